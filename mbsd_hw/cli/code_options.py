"""The options that say how to read a matrix, the same in every command that takes one."""

import argparse
from typing import Any

from mbsd_hw.codes import FORMATS, load_code
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.rounds import load_rounds

CODE_OPTIONS = (
    "format",
    "transpose",
    "lift",
    "puncture",
    "shorten",
    "information_positions",
    "priors",
    "detectors",
    "observables",
)


def add_code_options(parser: argparse.ArgumentParser) -> None:
    """Add every flag but the matrix itself. A flag that is not given is None."""
    group = parser.add_argument_group("matrix options")
    group.add_argument("--format", choices=FORMATS, help="the file's format (from its content)")
    group.add_argument(
        "--transpose",
        action=argparse.BooleanOptionalAction,
        help="the file holds H transposed, as a rows-first alist does (from its shape)",
    )
    group.add_argument("--lift", type=int, metavar="Z", help="expand a base matrix by Z")
    group.add_argument(
        "--puncture",
        metavar="BITS",
        help="bits that are not sent, counted from 0: 0-31,40 or first:N or last:N or none",
    )
    group.add_argument(
        "--shorten", metavar="BITS", help="bits that are known to be 0: neither sent nor decoded"
    )
    group.add_argument(
        "--information-positions",
        metavar="BITS",
        help="the bits that hold the message, in its order (the first K, where they can)",
    )
    group.add_argument(
        "--priors",
        metavar="P|FILE",
        help="decode syndromes alone: each bit's probability of an error, as one number or a file "
        "of n (a .dem or .stim file has its own)",
    )
    group.add_argument(
        "--observables",
        metavar="FILE",
        help="with --priors: a matrix with a row for each logical observable, and H's columns",
    )
    group.add_argument(
        "--detectors",
        metavar="WHICH",
        help="the detectors of a .dem or .stim file to keep: one-basis (the observables' basis, "
        "for a much smaller decoder), a list such as 0-17,36-53, or all (the default)",
    )


def code_files(args: argparse.Namespace) -> dict[str, str]:
    """The files that the matrix options read, with their flags, so none is overwritten."""
    return {args.priors: "--priors", args.observables: "--observables"}


def code_from(source: str, args: argparse.Namespace) -> Code:
    load: Any = load_code if getattr(args, "window", None) is None else load_rounds
    return load(source, **{option: getattr(args, option) for option in CODE_OPTIONS})
