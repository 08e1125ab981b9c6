"""`mbsd ber`: error rates of hardware and reference decoders, on the same noise."""

import argparse
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mbsd_hw.cli import project
from mbsd_hw.cli.code_options import add_code_options, code_files
from mbsd_hw.cli.decoder_options import DECODERS, decoders_from, require_as_built
from mbsd_hw.cli.design_options import (
    able_architectures,
    add_design_options,
    add_list_argument,
    default_arch,
    refuse_encoder,
)
from mbsd_hw.cli.link_options import (
    add_link_options,
    add_select_option,
    add_transport_options,
    channels_for,
    code_for,
    link_from,
    require_build_to_select,
)
from mbsd_hw.cli.measuring import add_run_options, allow_negative_values, measure_all, simulation
from mbsd_hw.cli.outputs import PLOT_ENDINGS, require_writable
from mbsd_hw.cli.port_options import add_port_options, board_link, require_port_options
from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.design.products import load_decoder, require_decoder
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.writing import write_atomically
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.measure import MAX_FRAMES
from mbsd_hw.lab.ber.point import Point
from mbsd_hw.lab.ber.results import as_csv, as_table, failure_files, failure_report, write_failures
from mbsd_hw.lab.ber.run import paced
from mbsd_hw.lab.ber.source import Source
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.selection import fitted_to_link

SWEPT = ("k", "iterations", "nds", "window", "commit", "answers")
BOARD_FRAMES = 10**12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_values(parser)
    built = "measure the design of a build, in place of --code and the design options"
    parser.add_argument("--build", dest="folder", type=Path, metavar="DIR", help=built)
    add_select_option(parser)
    project.add_config_option(parser)
    refuse_encoder(parser)
    parser.add_argument("--code", metavar="H", help="a file or a built-in name")
    names = ", ".join(DECODERS)
    add_list_argument(parser, "--arch", str, metavar="NAME", help=f"any of {names}, or all (mbsd)")

    one = "One of these, unless the code has fixed priors; values, or FIRST:LAST:STEP."
    channel = parser.add_argument_group("channel", one).add_mutually_exclusive_group()
    for name, metavar, text in (
        ("--ebn0", "DB", "Gaussian noise, by the energy of a message bit"),
        ("--esn0", "DB", "Gaussian noise, by the energy of a symbol"),
        ("--crossover", "P", "binary symmetric; with fixed priors, errors of this probability"),
        ("--erasure", "P", "binary erasure"),
        ("--noise-factor", "X", "draw errors at X times the fixed priors, which stay as built (1)"),
    ):
        add_list_argument(channel, name, str, metavar=metavar, help=text)
    period = "with --window: a round comes every N clocks; gives the backlog in the FIFO"
    parser.add_argument("--round-clocks", type=int, metavar="N", help=period)
    add_link_options(parser)
    add_transport_options(parser)
    add_run_options(parser)
    add_port_options(parser, "count on the tester of --build, on this serial port")

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--csv", type=Path, metavar="FILE", help="write a row for each point")
    add("--plot", type=Path, metavar="FILE", help=f"draw the waterfall: {', '.join(PLOT_ENDINGS)}")
    failing = "save the failing frames for `mbsd decode`, and show their patterns"
    add("--failures", type=Path, metavar="FILE", help=failing)
    add_code_options(parser)
    add_design_options(parser, sweep=SWEPT)


def run(args: argparse.Namespace) -> None:
    _require_one_origin(args)
    with project.filling_in(args):
        outputs = {"--csv": args.csv, "--plot": args.plot, "--failures": args.failures}
        inputs = {
            args.code: "--code",
            **code_files(args),
            args.config: "--config",
            args.folder: "--build",
        }
        require_writable(outputs, inputs)
        decoders: Sequence[Design | Reference] = (
            [fitted_to_link(_built(args), args.select, link_from(args))]
            if args.folder
            else _decoders(code_for(link_from(args), args), args)
        )
    channels = paced(channels_for(decoders[0].code, args), decoders, args.round_clocks)
    if args.failures:
        if len(decoders) > 1:
            raise InputError(f"--failures is for one decoder, and this run has {len(decoders)}")
        require_writable(
            outputs | {"--failures": failure_files(args.failures, decoders[0])[-1]}, inputs
        )

    usual_frames = BOARD_FRAMES if args.port else MAX_FRAMES
    with _tester(args, decoders[0], channels) if args.port else simulation(args) as source:
        points, outcome = measure_all(decoders, channels, source, args, usual_frames)

    if args.folder and args.transport_block is None:  # a datasheet's frames are code blocks
        _record(args, points)
    if args.failures:
        _save_failures(args.failures, points)
        outcome["failures"] = failure_report(points)
    if args.csv:
        write_atomically(args.csv, as_csv(outcome))
    if args.plot:
        from mbsd_hw.lab.ber.plot import save, waterfall

        save(waterfall(outcome), args.plot, outcome["command"])
    print(json.dumps(outcome, indent=1) if args.json else as_table(outcome))
    short = sum(point.counts.frame_errors < args.frame_errors for point in points)
    if short and args.max_frames is None:
        ended = f"{short} of {len(points)} points ended at {usual_frames:,} frames"
        note(f"{ended}; a higher --max-frames goes on")


def _built(args: argparse.Namespace) -> Design:
    return load_decoder(args.folder, "`mbsd ber`", args.rounds)


def _require_one_origin(args: argparse.Namespace) -> None:
    """Refuse flags that contradict each other about what is measured, and where."""
    require_port_options(args)
    if args.port and not args.folder:
        raise InputError("--port needs --build DIR, the folder of the board's build")
    if args.port and (args.workers is not None or args.scheduler is not None):
        raise InputError("--workers and --scheduler are for the model, and not for --port")
    if not (args.folder or args.config or args.code is not None):
        raise InputError("give --code H, --config FILE or --build DIR")
    require_build_to_select(args)
    if args.folder:
        require_as_built(args, "--build measures the design as built", allowed=["seed", "rounds"])


@contextmanager
def _tester(
    args: argparse.Namespace, design: Design | Reference, channels: Sequence[Channel]
) -> Iterator[Source]:
    from mbsd_hw.lab.tester import Tester, require_supported

    assert isinstance(design, Design)
    for channel in channels:
        require_supported(require_decoder(_built(args), "--port"), channel)
    with board_link(args, design) as link:
        yield Tester(link)


def _record(args: argparse.Namespace, points: Sequence[Point]) -> None:
    """Add points to the build's datasheet. A point replaces only one with no more frames."""
    from mbsd_hw.flow.bundle import Bundle

    try:
        bundle = Bundle.open(args.folder)
        earlier, results = bundle.results(), {}
        for point in points:
            condition = point.channel.title
            if bundle.design.codes is not None:
                condition = f"{point.decoder.code.name}, {condition}"
            if (rounds := point.to_dict()["rounds"]) is not None:
                condition = f"{condition}, {rounds:,} rounds"
            if point.counts.frames >= earlier.get(f"ber {condition}", {}).get("frames", 0):
                origin = {"condition": condition, "source": "board" if args.port else "model"}
                results[f"ber {condition}"] = point.to_dict() | origin
        bundle.record(results, {})
    except FileNotFoundError:
        pass  # a design.json alone has no datasheet
    except (InputError, OSError) as error:
        warn(f"the error rates were not added to the build's datasheet: {error}")


def _save_failures(path: Path, points: Sequence[Point]) -> None:
    failures = [failure for point in points for failure in point.failures]
    write_failures(path, points[0].decoder, failures)
    if len(files := failure_files(path, points[0].decoder)) > 1:
        note(f"{files[1]}: holds the syndromes of the frames in {path}, for --syndromes")
    kept, failed = len(failures), sum(point.counts.frame_errors for point in points)
    if not failed:
        note(f"{path}: no frame failed, so it holds none")
    elif kept < failed:
        note(f"{path}: holds {kept:,} of the {failed:,} failing frames; the rest were not kept")


def _decoders(code: Code, args: argparse.Namespace) -> list[Design | Reference]:
    """The decoders to measure. `all` stands for each architecture that can decode what is asked."""
    able = able_architectures(code, args)
    chosen = (able if name == "all" else [name] for name in args.arch or [default_arch(args)])
    archs = list(dict.fromkeys(arch for names in chosen for arch in names))
    decoders = decoders_from(code, archs, args, SWEPT)
    if args.erasure and not args.nds and any(decoder.nds for decoder in decoders):
        note("NDS makes the bits that arrive look unsure; on an erasure channel try --nds off")
    designs = [decoder for decoder in decoders if isinstance(decoder, Design)]
    for concern in dict.fromkeys(text for design in designs for text in design.engine.concerns()):
        warn(concern)
    return decoders
