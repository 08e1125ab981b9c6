"""`mbsd verify`: a build's Verilog, or a board that runs it, against the golden model."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsd_hw.cli.port_options import add_port_options, board_link, require_port_options
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.flow.cosim.simulators import SIMULATORS

if TYPE_CHECKING:
    from mbsd_hw.flow.bundle import Bundle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="a folder that `mbsd build` wrote")
    text = "frames to compare (100, or fewer where they are slow)"
    add("--frames", metavar="N", type=int, help=text)
    add("--soak", metavar="FRAMES", type=int, help="compare only each frame's result, far faster")
    add("--jobs", metavar="N", type=int, help="with --soak: simulations at once (one a core)")
    add("--ebn0", metavar="DB", type=float, help="Eb/N0 of the frames (3 dB above Shannon's limit)")
    text = "seed of the frames, the stalls and the power-up state (1)"
    add("--seed", metavar="N", type=int, default=1, help=text)
    add("--simulator", choices=SIMULATORS, help="what runs the Verilog (Verilator, if it can)")
    add("--json", action="store_true", help="print one JSON object")
    add_port_options(parser, "check the board at this serial port, not the Verilog")


def run(args: argparse.Namespace) -> None:
    from mbsd_hw.builder.verification import require_no_mismatch, simulate
    from mbsd_hw.flow.bundle import Bundle
    from mbsd_hw.flow.cosim.tops import tops_of
    from mbsd_hw.flow.product import product_of

    require_port_options(args)
    for flag in "simulator", "soak", "jobs":
        if args.port and getattr(args, flag) is not None:
            raise InputError(f"--{flag} does not go with --port, which checks a board")
    bundle = Bundle.open(args.folder)
    if args.port:
        report, tops, where = _on_board(args, bundle), "", "on the board"
    else:
        stimulus = args.frames, args.soak, args.jobs, args.ebn0, args.seed
        report = simulate(bundle, *stimulus, args.simulator)
        tops, where = (
            "".join(f" and its {top.title}" for top in tops_of(bundle.design)[1:]),
            f"under {report['simulator']}",
        )
    if args.json:
        print(json.dumps(report))
    if args.port and report["mismatches"]:
        raise CheckFailed(
            f"{args.port}: {report['mismatches']} of {report['compared_frames']} frames differ "
            f"from the model; {report['first_mismatch']['message']}"
        )
    require_no_mismatch(report)
    if not args.json:
        frames, outcome = product_of(bundle.design).test_words(report)
        print(
            f"{bundle.design.name}{tops}: no mismatch in {report['frames']} frames {frames} "
            f"({report['clocks']:,} clocks {where}{outcome})"
        )


def _on_board(args: argparse.Namespace, bundle: "Bundle") -> dict[str, Any]:
    from mbsd_hw.board.verify import verify_board
    from mbsd_hw.builder.verification import checked_stimulus, record
    from mbsd_hw.design.products import require_decoder
    from mbsd_hw.flow.stimulus import mixed_frames

    design = require_decoder(bundle.design, "--port")
    frames, ebn0 = checked_stimulus(bundle, args.frames, args.ebn0, args.seed)
    rows, numbers = mixed_frames(design, frames, ebn0, args.seed)
    with board_link(args, design) as link:
        outcome = verify_board(link, rows, None if design.codes is None else numbers)
    report: dict[str, Any] = {
        "frames": outcome.frames,
        "clocks": outcome.clocks,
        "mismatches": len(outcome.mismatches),
        "satisfied_frames": outcome.satisfied,
        "ebn0": ebn0,
        "seed": args.seed,
        "compared_frames": outcome.compared,
        "retries": link.faults.total(),
    }
    record(bundle, "verify on a board", report, {})
    if outcome.mismatches:
        report["first_mismatch"] = outcome.mismatches[0]
    return report
