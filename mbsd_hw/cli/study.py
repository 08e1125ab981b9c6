"""`mbsd study`: a sweep of designs, for area, clock, throughput and error rate."""

import argparse
import json
import math
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbsd_hw.cli import project
from mbsd_hw.cli.code_options import CODE_OPTIONS, add_code_options, code_from
from mbsd_hw.cli.design_options import (
    able_architectures,
    add_design_options,
    add_encoder_options,
    add_list_argument,
    default_arch,
    encoder_options,
    given_options,
    warn_of_unused_options,
)
from mbsd_hw.cli.link_options import add_link_options, link_from
from mbsd_hw.cli.measuring import count
from mbsd_hw.cli.outputs import PLOT_ENDINGS, require_writable
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet, load_code_set
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import option_names
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.errors import CheckFailed, InputError, note, warn
from mbsd_hw.files.writing import write_atomically
from mbsd_hw.flow.families import FAMILIES, family_named
from mbsd_hw.lab.ber.channels import CHANNEL_PARAMETERS, Channel
from mbsd_hw.lab.ber.measure import FRAME_ERRORS, MAX_FRAMES, Limits
from mbsd_hw.lab.executors import open_pool
from mbsd_hw.progress import say

if TYPE_CHECKING:
    from mbsd_hw.lab.study.rows import Request
    from mbsd_hw.lab.study.sweep import Plan

EBN0 = 3.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Give several values to sweep an option: --k 64,128 or --k 64 128."
    # Lets --lanes be defined again below, with `auto`.
    parser.conflict_handler = "resolve"
    add = parser.add_argument
    sources = "parity-check matrices or error models, a core for each: files or built-in names"
    add("--code", nargs="+", action="extend", metavar="H", help=sources)
    together = "one encoder or layered decoder that holds all of these codes or families"
    add("--codes", type=lambda text: text.split(","), metavar="A,B", help=together)
    chosen = "with --codes: those to measure, by name or number (the longest)"
    add_list_argument(parser, "--select", str, metavar="NAME", help=chosen)
    project.add_config_option(parser)
    names = f"architectures: all that can, or any of {', '.join(ARCHITECTURES)} (mbsd)"
    add_list_argument(parser, "--arch", str, metavar="NAME", help=names)
    families = f"FPGA families: any of {', '.join(FAMILIES)} (ecp5)"
    add_list_argument(parser, "--family", str, metavar="NAME", help=families)
    add_list_argument(
        parser, "--synth", str, dest="family", metavar="NAME", help="the same as --family"
    )
    add("--route", action="store_true", help="place and route, for the clock and Mb/s")
    seeds = "with --route: route so many times, and give the median clock and the range (1)"
    add("--route-seeds", type=int, default=1, metavar="N", help=seeds)
    add("--liberty", type=Path, metavar="FILE", help="add area and timing in these standard cells")

    add = parser.add_argument_group("error rate").add_argument
    level = f"Eb/N0, per information bit, in Gaussian noise ({EBN0:g}); off measures no error rates"
    add("--ebn0", type=decibels, metavar="DB|off", help=level)
    add("--esn0", type=float, metavar="DB", help="Es/N0, per symbol, in place of --ebn0")
    factor = "with fixed priors: draw errors at this multiple of them (1)"
    add("--noise-factor", type=float, metavar="X", help=factor)
    for flag, default, text in (
        ("--frame-errors", FRAME_ERRORS, "measure until this many frames are wrong"),
        ("--max-frames", MAX_FRAMES, "stop after this many frames, however few are wrong"),
    ):
        add(flag, type=count, default=default, metavar="N", help=f"{text} ({default})")

    add_link_options(parser)

    add = parser.add_argument_group("run").add_argument
    add("--workers", type=int, metavar="N", help="most tools to run at once (one a core)")
    add("--memory", type=float, metavar="GB", help="memory that they may share (what is free)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the tables")
    add("--csv", type=Path, metavar="FILE", help="write every figure, a row for each design")
    add("--html", type=Path, metavar="FILE", help="write one page with the tables and plots")
    add("--markdown", type=Path, metavar="FILE", help="write the table that compares the designs")
    plot = f"draw throughput per LUT against error rate: {', '.join(PLOT_ENDINGS)}"
    add("--plot", type=Path, metavar="FILE", help=plot)

    add_code_options(parser)
    add_encoder_options(parser)
    add_design_options(
        parser,
        sweep={
            "nds",
            "window",
            "commit",
            "untested",
            "fifo",
            *(n for a in ARCHITECTURES for n in option_names(a)),
        },
    )
    ports = "values in each beat (1); auto keeps each decoder busy, with --overlap where needed"
    add_list_argument(
        parser.add_argument_group("ports"), "--lanes", lanes, metavar="N|auto", help=ports
    )


def run(args: argparse.Namespace) -> None:
    from mbsd_hw.lab.study.sweep import prepare, run_study
    from mbsd_hw.lab.study.tables import as_text

    with project.filling_in(args):
        if args.code and args.codes:
            raise InputError("give either --code, for a core each, or --codes, for one core")
        if args.select and not args.codes:
            raise InputError("--select chooses among --codes")
        sources = _sources(args.codes or args.code or [])
        inputs = dict.fromkeys(sources, "--code")
        inputs |= {args.liberty: "--liberty", args.config: "--config"}
        files = ("csv", "html", "markdown", "plot")
        require_writable({f"--{name}": getattr(args, name) for name in files}, inputs)
        plan = _plan(args)
        if args.codes:
            codes = load_code_set(sources, **{key: getattr(args, key) for key in CODE_OPTIONS})
            numbers = dict.fromkeys(map(codes.number, args.select or [codes.longest]))
            entries = prepare(_requests([*map(codes.code, numbers)], codes, args))
        else:
            entries = prepare(_requests(_codes(sources, args), None, args))
    try:
        with open_pool(args.workers, args.scheduler) as pool:
            study = run_study(entries, plan, pool, shlex.join(args.command_line))
    except KeyboardInterrupt:
        say("the same command resumes from here")
        raise
    try:
        _write_files(study, args)
    finally:
        print(json.dumps(study, indent=1) if args.json else as_text(study))
    if failed := sum(bool(row["error"]) for row in study["rows"]):
        raise CheckFailed(f"{failed} of {len(study['rows'])} designs failed; their rows say why")


def decibels(text: str) -> float | str:
    return text if text == "off" else float(text)


def lanes(text: str) -> int | str:
    return text if text == "auto" else int(text)


def _sources(words: list[str]) -> list[str]:
    """The codes' names. Commas separate them, unless a file has the whole word as its name."""
    parted = ([word] if Path(word).exists() else word.split(",") for word in words)
    if sources := list(dict.fromkeys(name for names in parted for name in names if name)):
        return sources
    raise InputError("--code needs a file or a built-in name; or give --config FILE")


def _codes(sources: list[str], args: argparse.Namespace) -> list[Code]:
    """The codes of these sources. Files of one name in different folders go by their paths."""
    codes = {source: code_from(source, args) for source in sources}
    uses = Counter(code.name for code in codes.values())
    return [replace(c, name=source) if uses[c.name] > 1 else c for source, c in codes.items()]


def _requests(
    codes: list[Code], together: CodeSet | None, args: argparse.Namespace
) -> "list[Request]":
    """Each code and architecture, with every combination of the options that it has."""
    from mbsd_hw.lab.study.rows import ENCODER, Request

    if args.encoder:
        swept = list(_combinations(encoder_options(args)))
        return [Request(code, ENCODER, settings, together) for code in codes for settings in swept]
    asked = args.arch or ["layered" if together else default_arch(args)]
    chosen = (ARCHITECTURES if name == "all" else [name] for name in asked)
    archs = list(dict.fromkeys(arch for names in chosen for arch in names))
    used = {name for arch in archs for name in option_names(arch)}
    warn_of_unused_options(args, used, " or ".join(archs))
    requests = []
    for code, arch in product(codes, archs):
        if arch not in asked and arch not in able_architectures(code, args):
            continue
        channel = _channel(code, args)
        for settings in _combinations(given_options(args, arch)):
            requests.append(Request(code, arch, settings, together, channel))
    return requests


def _combinations(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The options, once for each choice among the values of those that are lists."""
    swept = [name for name in reversed(given) if isinstance(given[name], list)]
    for values in product(*(given[name] for name in swept)):
        yield given | dict(zip(swept, values, strict=True))


def _channel(code: Code, args: argparse.Namespace) -> Channel | None:
    if args.ebn0 == "off":
        return None
    given = {name: getattr(args, name) for name in ("ebn0", "esn0", "noise_factor")}
    levels = {name: level for name, level in given.items() if level is not None}
    if len(levels) > 1:
        raise InputError("give only one of --ebn0, --esn0 and --noise-factor")
    # Whether the channel suits the code is found out row by row.
    usual = ("noise_factor", 1) if code.priors else ("ebn0", EBN0)
    name, level = levels.popitem() if levels else usual
    return Channel(CHANNEL_PARAMETERS[name].kind, level, link_from(args), name == "esn0")


def _plan(args: argparse.Namespace) -> "Plan":
    from mbsd_hw.flow.routing import require_router
    from mbsd_hw.flow.standard_cells import read_liberty, timer_version
    from mbsd_hw.lab.study.sweep import Plan

    families = args.family or ["ecp5"]
    unroutable = [name for name in families if family_named(name).router is None]
    require_integer("route_seeds", args.route_seeds, 1, 100)
    if args.route_seeds > 1 and not args.route:
        raise InputError("--route-seeds needs --route")
    if args.route and unroutable == families:
        require_router(families[0])
    if args.route and unroutable:
        warn(f"there is no open router for {', '.join(unroutable)}, so those rows have no clock")

    if args.encoder:
        levels = None if args.ebn0 == "off" else args.ebn0, args.esn0, args.noise_factor
        has_channel = any(level is not None for level in levels) or not link_from(args).is_plain
        if has_channel or args.plot or "auto" in (args.lanes or ()):
            raise InputError(
                "an encoder has no error rates; leave out the channel, --plot and --lanes auto"
            )
    elif args.ebn0 == "off":
        if args.plot or "auto" in (args.lanes or ()):
            raise InputError("--plot and --lanes auto need error rates; leave out --ebn0 off")
        if args.esn0 is not None or args.noise_factor is not None or not link_from(args).is_plain:
            raise InputError("a channel or a link is for error rates; leave out --ebn0 off")
    limits = Limits(args.frame_errors, args.max_frames)
    for name, value in limits._asdict().items():
        require_integer(name, value, 1, 10**18)
    if args.memory is not None and not 0 < args.memory < math.inf:
        raise InputError(f"--memory must be a positive number of gigabytes, not {args.memory:g}")

    liberty = args.liberty and read_liberty(args.liberty)
    if liberty and not liberty.buffer:
        note(f"{args.liberty} has no buffer with delays, so its cells get an area and no clock")
    elif liberty and not timer_version():
        note("OpenSTA (`sta`) is not installed, so standard cells get an area and no clock")
    seed = 1 if args.seed is None else args.seed
    memory = args.memory and math.ceil(args.memory * 2**30)
    return Plan(families, args.route, liberty, limits, seed, memory, args.route_seeds)


def _write_files(study: dict[str, Any], args: argparse.Namespace) -> None:
    from mbsd_hw.lab.study.tables import as_csv, as_markdown

    if args.csv:
        write_atomically(args.csv, as_csv(study).encode(errors="backslashreplace"))
    if args.markdown:
        write_atomically(args.markdown, as_markdown(study))
    if args.html:
        from mbsd_hw.lab.study.page import as_html

        write_atomically(args.html, as_html(study))
    if args.plot:
        from mbsd_hw.lab.ber.plot import save
        from mbsd_hw.lab.study.plots import efficiency

        if figure := efficiency(study):
            save(figure, args.plot, study["command"])
        else:
            warn(f"{args.plot} is not written, as no design has both an area and an error rate")
