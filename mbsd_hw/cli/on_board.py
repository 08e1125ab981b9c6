"""The part of `mbsd build` that concerns a board. A build without one imports nothing heavy."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsd_hw.board.catalog import BOARDS
from mbsd_hw.board.protocol import USUAL_BAUD, USUAL_TESTER_EBN0
from mbsd_hw.errors import InputError, ToolMissing, warn

if TYPE_CHECKING:
    from mbsd_hw.board.target import Target

_NEED_A_BOARD = "baud", "revision", "tester", "copies", "tester_ebn0", "program", "flash"


def add_board_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("board options").add_argument
    add("--board", metavar="NAME", choices=list(BOARDS), help=f"bitstream for: {', '.join(BOARDS)}")
    add("--revision", help="revision printed on a ULX3S or ECPIX-5: v3.1.7, r03 (the earliest)")
    add("--baud", metavar="N", type=int, help=f"baud rate of the board's UART ({USUAL_BAUD})")
    add(
        "--tester",
        action=argparse.BooleanOptionalAction,
        help="add a channel and error counters, for `mbsd ber --build DIR --port PORT`",
    )
    add("--copies", metavar="N", type=int, help="with --tester: decoders that work at once (1)")
    add(
        "--tester-ebn0",
        metavar="DB",
        type=float,
        help=f"with --tester: the Eb/N0 at which its speed is computed ({USUAL_TESTER_EBN0:g})",
    )


def add_loading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--program", action="store_true", help="with --board: load the bitstream onto the board")
    add("--flash", action="store_true", help="with --board: write it to the board's flash memory")


def target_from(args: argparse.Namespace) -> "Target | None":
    if args.board is None:
        for name in _NEED_A_BOARD:
            if getattr(args, name) is not None and getattr(args, name) is not False:
                raise InputError(f"--{name.replace('_', '-')} needs --board NAME")
        return None
    from mbsd_hw.board.program import programmer_command
    from mbsd_hw.board.target import Target

    # --no-tester also sets aside a project's other keys for the tester.
    keys = () if args.tester is False else ("copies", "tester_ebn0")
    options = {key: getattr(args, key) for key in ("revision", *keys)}
    target = Target.create(args.board, args.clock, args.baud, tester=bool(args.tester), **options)
    if args.program or args.flash:
        if target.family == "xilinx":
            flag = "--flash" if args.flash else "--program"
            raise InputError(f"{flag} has nothing to load: Vivado must build for {target.name}")
        try:
            programmer_command(target, args.flash)
        except ToolMissing:
            warn("the board's programmer is missing; the bitstream will be built, but not loaded")
    return target


def load(args: argparse.Namespace, target: "Target | None", report: dict[str, Any]) -> None:
    if target and (args.program or args.flash):
        from mbsd_hw.board.program import program

        program(target, Path(report["bitstream"]), args.flash)


def summary(report: dict[str, Any]) -> list[str]:
    board = " ".join(report[key] for key in ("board", "revision") if key in report)
    rows = {"board": f"{board} ({report['device']}), UART at {report['baud']} baud"}
    if "copies" in report:
        rows["tester"] = (
            f"{report['tester_frames_per_second']:,.0f} frames a second at "
            f"{report['tester_ebn0']:g} dB, computed: {report['copies']} × "
            f"{report['clock_mhz']:g} MHz ÷ {report['tester_clocks_per_frame']:g} clocks a frame"
        )
    if report["bitstream"] is None:
        rows["project"] = f"{report['vivado_script']} (Vivado must build it)"
    else:
        rows["chip used"] = ", ".join(
            f"{count['used']:,} of {count['available']:,} {name} "
            f"({count['used'] / count['available']:.0%})"
            for name, count in report["resources"].items()
        )
        rows["clock"] = f"{report['clock_mhz']:g} MHz; it could run at {report['fmax_mhz']}"
        rows["bitstream"] = report["bitstream"]
    return [f"  {label:<11} {text}" for label, text in rows.items()]
