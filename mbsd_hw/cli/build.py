"""`mbsd build`: Verilog and its bundle; on request area, timing or a bitstream."""

import argparse
import json
from pathlib import Path
from typing import Any

from mbsd_hw.cli import on_board, project
from mbsd_hw.cli.code_options import CODE_OPTIONS, code_from
from mbsd_hw.cli.design_options import (
    default_arch,
    encoder_options,
    given_options,
    warn_of_unused_options,
)
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet, load_code_set
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design, option_names
from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.design.products import load_design, require_decoder
from mbsd_hw.errors import InputError
from mbsd_hw.flow.families import FAMILIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    project.add_settings(parser)
    add("--design", metavar="FILE", type=Path, help="rebuild from a design.json, not from --code")
    project.add_config_option(parser)
    on_board.add_loading_options(parser)
    add("--synth", choices=list(FAMILIES), help="synthesize, and count LUTs and flip-flops")
    add("--route", action="store_true", help="with --synth: place and route, and give the clock")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from mbsd_hw.builder.steps import write_build
    from mbsd_hw.builder.throughput import SPEED_OPTIONS, SpeedGoal, sized_for_speed

    if args.config and args.design:
        raise InputError("give either --config FILE or --design FILE")
    with project.filling_in(args, building=True):
        target = on_board.target_from(args)
        goal = SpeedGoal(args.throughput, target.clock_mhz if target else args.clock, args.ebn0)
        design = _design(args)
    if goal.throughput:
        given = [name for name in SPEED_OPTIONS if getattr(args, name) is not None]
        design = sized_for_speed(design, goal, kept=given)
    elif target and not args.design and getattr(args, "parallel", None) is None:
        from mbsd_hw.board.advice import sized_for

        design = sized_for(require_decoder(design, "--board"), target)
    flow = {"synth": args.synth, "route": args.route, "board": target}
    report = write_build(design, args.out, **flow, clock=goal.clock, ebn0=goal.ebn0)
    print(json.dumps(report) if args.json else _summary(design, report), flush=True)
    on_board.load(args, target, report)


def _design(args: argparse.Namespace) -> BaseDesign:
    if sum(source is not None for source in (args.code, args.codes, args.design)) != 1:
        raise InputError("give either --code H or --design FILE, or --codes A,B for several codes")
    code: Code | CodeSet
    saved = None
    if args.codes is not None:
        code = load_code_set(args.codes, **{key: getattr(args, key) for key in CODE_OPTIONS})
    elif args.code is not None:
        code = code_from(args.code, args)
    else:
        saved = load_design(args.design)
        code = saved.codes or getattr(saved, "shot_model", saved.code)
        arch = getattr(saved, "arch", None)
        matrix_options = (getattr(args, key) for key in CODE_OPTIONS if key != "format")
        if args.arch not in (None, arch) or any(matrix_options):
            raise InputError(
                "--design fixes the code and the architecture; use --code to change them"
            )
        args.arch = arch
        if args.encoder is None:
            args.encoder = isinstance(saved, EncoderDesign)
        elif args.encoder != isinstance(saved, EncoderDesign):
            # The other end of the same link shares only the codes.
            saved = args.arch = None
    settings = saved.settings() if saved else {}
    if args.name is not None:
        settings["name"] = args.name
    if args.encoder:
        if saved and args.method not in (None, settings["method"]):
            del settings["parallel"]
        return EncoderDesign.create(code, **settings | encoder_options(args))
    arch = args.arch or default_arch(args)
    warn_of_unused_options(args, option_names(arch), arch)
    design = Design.create(code, arch, **settings | given_options(args, arch))
    if design.syndrome and args.syndrome is False:
        raise InputError("--no-syndrome does not go with fixed priors, whose frames are syndromes")
    return design


def _summary(design: BaseDesign, report: dict[str, Any]) -> str:
    from mbsd_hw.flow.product import product_of

    code, size, kind = design.code, "", getattr(design, "arch", design.product)
    if design.codes is not None:
        size = f"{len(design.codes):,} codes, of which the longest has "
    lines = [
        f"{design.name}: {kind}, {size}n = {code.n}, m = {code.m}, {code.edges} edges",
        f"  Verilog     {report['verilog']}",
        f"  datasheet   {Path(report['folder']) / 'datasheet.md'}",
    ]
    if report.get("clocks_per_iteration"):
        lines.append(f"  iteration   {report['clocks_per_iteration']:,} clocks")
    elif isinstance(design, EncoderDesign):
        clocks, bits = report["clocks_per_frame"], len(code.sent)
        lines.append(f"  frame       {clocks:,} clocks, for {bits / clocks:.3g} bits sent a clock")
    lines += _speed_lines(design, report)
    wired = product_of(design).graph_wires
    for label, key in (("LUTs", "luts"), ("flip-flops", "ffs")):
        if key in report:
            per_edge = f" ({report[key] / code.edges:.1f} per edge)" if wired else ""
            lines.append(f"  {label:<11} {report[key]:,}{per_edge}")
    for label, key in (("block RAMs", "block_rams"), ("LUT RAMs", "lut_rams")):
        if report.get(key):
            lines.append(f"  {label:<11} {report[key]:,}")
    if "board" in report:
        lines += on_board.summary(report)
    elif "fmax_mhz" in report:
        lines.append(f"  clock       {report['fmax_mhz']} MHz on {report['device']}")
    return "\n".join(lines)


def _speed_lines(design: BaseDesign, report: dict[str, Any]) -> list[str]:
    from mbsd_hw.flow.command import flags_text
    from mbsd_hw.flow.cosim.tops import measured_top
    from mbsd_hw.flow.pace import speed_text
    from mbsd_hw.flow.product import product_of

    pace, clock = product_of(design).pace(), report["mbps_clock_mhz"]
    frames, case = pace.typical, f"if a {pace.frame_name} is decoded in {pace.typical[0]:,} clocks"
    if (ebn0 := report["mbps_ebn0"]) is not None:
        frames, case = pace.measured(ebn0), f"on average at {ebn0:g} dB"
    speed = f"{speed_text(report['mbps_worst_case'])} Mb/s of {pace.bits_name} at {clock:g} MHz"
    if frames != pace.worst:
        speed += f" in the worst case, and {speed_text(pace.mbps(frames, clock))} {case}"
    if measured_top(design).module != design.name:
        speed += ", at the plain top"
    lines = [f"  speed       {speed}"]
    # On a board the UART is far slower than any port.
    if (options := report["faster_ports"]) and "board" not in report:
        faster = speed_text(pace.varied(**options).mbps(frames, clock))
        lines.append(f"  ports       are the limit: {flags_text(options)} would give {faster} Mb/s")
    return lines
