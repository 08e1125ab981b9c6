"""`mbsd tune`: fit an architecture's options to a code, and write them as a project."""

import argparse
import json
import shlex
from pathlib import Path

from mbsd_hw.cli import project
from mbsd_hw.cli.code_options import add_code_options, code_files, code_from
from mbsd_hw.cli.design_options import (
    add_design_options,
    default_arch,
    flag,
    given_options,
    refuse_encoder,
    warn_of_unused_options,
)
from mbsd_hw.cli.link_options import add_link_options, one_channel
from mbsd_hw.cli.measuring import add_worker_options, allow_negative_values, count
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import Design, option_names
from mbsd_hw.errors import InputError, MbsdError, note, warn
from mbsd_hw.files.writing import require_writable
from mbsd_hw.lab.executors import open_pool
from mbsd_hw.lab.tuning.report import as_text, report
from mbsd_hw.lab.tuning.search import AIMS, Search
from mbsd_hw.lab.tuning.tune import FRAME_ERRORS, MINUTES, Budget, Tuning, tune
from mbsd_hw.progress import one_line, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    allow_negative_values(parser)
    parser.epilog = "A design option that is given as a flag is held; one from --config is a start."
    add = parser.add_argument
    add("--code", metavar="H", help="a file or a built-in name")
    add("--arch", choices=list(ARCHITECTURES), help="decoder architecture (mbsd)")
    project.add_config_option(parser)
    refuse_encoder(parser)
    level = parser.add_mutually_exclusive_group().add_argument
    level("--ebn0", type=float, metavar="DB", help="the Eb/N0 at which the decoder is to do well")
    level("--esn0", type=float, metavar="DB", help="the level as Es/N0, in place of --ebn0")
    factor = "with fixed priors, in place of those: draw errors at X times the priors (1)"
    level("--noise-factor", type=float, metavar="X", help=factor)
    aims = "fewer errors, or fewer clocks with no more errors (errors)"
    add("--for", dest="aim", choices=AIMS, default=AIMS[0], help=aims)
    add("--out", type=Path, required=True, metavar="FILE.toml", help="the project to write")
    add("--json", action="store_true", help="print one JSON object in place of the report")

    group = parser.add_argument_group("budget")
    add = group.add_argument
    add("--minutes", type=float, metavar="X", help=f"time to run ({MINUTES:g} without --trials)")
    add("--trials", type=count, metavar="N", help="designs to try; this repeats exactly")
    errors = f"end each final measurement at this many wrong frames ({FRAME_ERRORS})"
    add("--frame-errors", type=count, default=FRAME_ERRORS, metavar="N", help=errors)
    add("--max-frames", type=count, metavar="N", help="or at this many frames (from the budget)")
    add_worker_options(group)
    add_link_options(parser)
    add_code_options(parser)
    add_design_options(parser)


def run(args: argparse.Namespace) -> None:
    held = [name for name, value in vars(args).items() if value is not None]
    with project.filling_in(args):
        if args.code is None:
            raise InputError("give --code H or --config FILE")
        inputs = {args.code: "--code", **code_files(args), args.config: "--config"}
        require_writable({"--out": args.out}, inputs)
        arch = args.arch or default_arch(args)
        warn_of_unused_options(args, option_names(arch), arch)
        start = Design.create(code_from(args.code, args), arch, **given_options(args, arch))
    search = Search(start, one_channel(start.code, args), args.aim, held)
    budget = Budget(args.trials, args.minutes, args.frame_errors, args.max_frames)
    heading = f"Tuned by mbsd tune at {search.channel}."
    try:
        with open_pool(args.workers, args.scheduler) as pool:
            tuning = tune(search, budget, pool)
        outcome = report(tuning, shlex.join(args.command_line))
    except (KeyboardInterrupt, MbsdError):
        if search.best != start:
            state = f"the best of {search.trials:,} trials, not yet measured on other frames"
            project.write_project(args.out, search.best, args, f"{heading}\nIt is {state}.")
            say(f"{one_line(args.out)} holds {state}")
        raise
    project.write_project(args.out, tuning.design, args, f"{heading}\n{as_text(outcome)}")
    print(json.dumps(outcome | {"out": str(args.out)}, indent=1) if args.json else as_text(outcome))
    _remark_on(tuning)
    say(f"wrote {one_line(args.out)}, for --config")


def _remark_on(tuning: Tuning) -> None:
    at, above = tuning.comparisons
    name = flag(tuning.search.channel.parameter)
    noisier, cleaner = ("higher", "lower") if name == "--noise-factor" else ("lower", "higher")
    if tuning.improved and above.has_more_errors:
        where = above.after.channel
        warn(f"at {where} the tuned design makes more errors than before; tune there if it matters")
    if not tuning.search.trials:
        note("the time ran out in the first round of trials; give more --minutes")
    elif at.before.counts.frame_errors < 20 and tuning.search.aim == "errors":
        note(f"errors are too rare here to compare; give a {noisier} {name}, or more --minutes")
    elif at.after.fer > 0.9:
        note(f"nearly every frame fails here, whatever the options; give a {cleaner} {name}")
