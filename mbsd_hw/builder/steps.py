"""From a design to its Verilog, and to a build's folder."""

import os
import shlex
import subprocess
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsd_hw.builder.forecast import announce
from mbsd_hw.builder.throughput import SpeedGoal, sized_for_speed, speed_report, speed_result
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.products import load_design, require_decoder
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.flow.bundle import Bundle
from mbsd_hw.flow.bundle.measured import SPEED
from mbsd_hw.flow.command import chosen_options
from mbsd_hw.flow.families import family_named
from mbsd_hw.flow.pace import speed_text
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.size import require_buildable
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.progress import step

if TYPE_CHECKING:
    from mbsd_hw.board.target import Target

Result = dict[str, Any]
Files = dict[str, str | bytes]
AREA_KEYS = ("luts", "ffs", "block_rams", "lut_rams")
# The checks of a shorter code are solved within a second or two.
LONG_CODE = 70_000


def to_verilog(design: BaseDesign) -> str:
    """A design in Verilog-2005: the text of a build's `TOP.v`."""
    _require_design(design)
    _review(design)
    return emit_verilog(design)


def write_build(
    design: BaseDesign,
    folder: str | os.PathLike[str] | None = None,
    *,
    synth: str | None = None,
    route: bool = False,
    board: "str | Target | None" = None,
    throughput: float | None = None,
    clock: float | None = None,
    ebn0: float | None = None,
    **board_options: Any,
) -> dict[str, Any]:
    """Do what `mbsd build` does, into `folder` (build/TOP). Gives the object that `--json` prints.

    `synth` names an FPGA family to count LUTs and RAMs for, and `route` adds its clock. `board`
    names a board to make a bitstream for, and `board_options` are that flag's own, such as `baud`.

    The report gives the speed at a `clock` in MHz: the mean at `ebn0` dB, or else the worst case.
    With a `throughput` in Mb/s, the smallest variant of the design that is so fast is built. Those
    of `parallel`, `lanes` and `overlap` that the design has at their defaults are chosen for it.

    Raises `InputError`, `CheckFailed` or `ToolMissing`, and then leaves the folder as it was.
    """
    _require_flow(synth, route)
    _require_design(design)
    target = _target(board, clock, board_options)
    goal = SpeedGoal(throughput, target.clock_mhz if target else clock, ebn0)
    if throughput is not None:
        design = sized_for_speed(design, goal, kept=chosen_options(design))
    _review(design, for_board=board is not None)
    if target:
        from mbsd_hw.board.fit import Fit

        Fit(require_decoder(design, "--board"), target).require_plausible()
    place = _usual_folder(design) if folder is None else Path(folder)
    logs = [f"{tool}_{synth}.log" for tool, runs in (("yosys", synth), ("nextpnr", route)) if runs]
    Bundle.require_writable(place, design, logs)
    announce(design, synth, route, target)
    speed = speed_result(design, goal)
    with step(f"elaborating {design.code.edges:,} edges"):
        bundle = Bundle(place, design, emit_verilog(design))

    # The folder changes only at the end, so a step that fails leaves the last build whole.
    results: dict[str, Result] = {}
    files: Files = {}
    if synth:
        results[f"synth {synth}"] = _synthesize(bundle, synth, files)
    if synth and route:
        results[f"route {synth}"] = _route(bundle, synth, files)
    report: Result = {"top": design.name, "verilog": str(bundle.verilog_path), "folder": str(place)}
    report |= product_of(design).clocks()
    if design.codes:
        report["codes"] = list(design.codes.names)
    for result in results.values():
        report |= result
    if target:
        results[f"board {target.name}"], paths = _for_board(bundle, target, files)
        # `synth` may name another family, and its area is the one that was asked for.
        area = {key: report[key] for key in AREA_KEYS if key in report}
        report |= results[f"board {target.name}"] | paths | area
    report |= speed_report(design, goal, report.get("fmax_mhz"))
    if speed:
        results[SPEED] = speed
    if route and not target and clock and report["fmax_mhz"] < clock:
        _warn_of_slow_clock(report)
    with step("writing the build and its test vectors"):
        bundle.write(results, files)
    return report


def _require_hard_decisions(design: Design) -> None:
    flags = {
        "--soft-output": design.soft_output,
        "--information-only": design.frame_format().sends_information_only(dma=False),
    }
    if given := [flag for flag in flags if flags[flag]]:
        raise InputError(
            f"a board's UART carries every bit's hard decision; leave out {' and '.join(given)}"
        )


def _warn_of_slow_clock(report: Result) -> None:
    asked, reached = report["mbps_clock_mhz"], report["fmax_mhz"]
    warn(
        f"the routed design reaches {reached:g} MHz and not the {asked:g} of --clock, so on "
        f"{report['device']} it gives only {speed_text(report['mbps'] * reached / asked)} Mb/s"
    )


def _require_design(design: object) -> None:
    if not isinstance(design, BaseDesign):
        raise InputError(f"expected a Design, as from Design.create, not a {type(design).__name__}")


def _review(design: BaseDesign, *, for_board: bool = False) -> None:
    if for_board:
        _require_hard_decisions(require_decoder(design, "--board"))
    require_buildable(design)
    if design.code.n > LONG_CODE and not design.code.priors:
        # The datasheet and the test vectors need the encoder, and a refusal should not come last.
        with step(f"solving {design.code.m:,} parity checks"):
            _ = design.code.encoder
    for concern in product_of(design).concerns():
        warn(concern)


def _require_flow(synth: str | None, route: bool) -> None:
    if synth is not None:
        family_named(synth)
    if route:
        from mbsd_hw.flow.routing import require_router

        if synth is None:
            raise InputError("--route needs --synth FAMILY")
        require_router(synth)


def _target(
    board: "str | Target | None", clock: float | None, options: dict[str, Any]
) -> "Target | None":
    if not isinstance(board, str):
        if options:
            raise InputError(f"{min(options)} is no option of a build, or needs a board's name")
        return board
    from mbsd_hw.board.target import Target

    return Target.create(board, clock, **options)


def _usual_folder(design: BaseDesign) -> Path:
    """The default folder, build/TOP.

    Matrix files with similar names get the same folder, so a note says when a build replaces that
    of another matrix.
    """
    folder = Path("build", design.name)
    with suppress(InputError):
        earlier = load_design(folder).code
        if earlier.checks != design.code.checks:
            note(f"this replaces the build of another matrix in {folder}; --name keeps both")
    return folder


def _synthesize(bundle: Bundle, family: str, files: Files) -> Result:
    from mbsd_hw.flow.synthesis import synthesize

    area = asdict(synthesize(bundle.design, bundle.verilog, family))
    files[f"yosys_{family}.log"] = (area.pop("folder") / "yosys.log").read_bytes()
    return {"family": family, **area}


def _route(bundle: Bundle, family: str, files: Files) -> Result:
    from mbsd_hw.flow.routing import route

    timing = asdict(route(bundle.design, bundle.verilog, family))
    files[f"nextpnr_{family}.log"] = (timing.pop("folder") / "nextpnr.log").read_bytes()
    return timing


def _for_board(bundle: Bundle, target: "Target", files: Files) -> tuple[Result, Result]:
    """Build for a board. Gives the result to keep in the folder, and more keys to report."""
    from mbsd_hw.board.bitstream import build_for_board

    built = build_for_board(require_decoder(bundle.design, "--board"), bundle.verilog, target)
    files |= built.files
    path = str(bundle.folder / built.product)
    if target.family != "xilinx":
        return built.result, {"bitstream": path}
    words = ["vivado", "-mode", "batch", "-source", path]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    note(f"no bitstream yet: Vivado must build it, with `{command}`")
    return built.result, {"bitstream": None, "fmax_mhz": None, "vivado_script": path}
