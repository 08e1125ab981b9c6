"""The command line. A command is a module with `add_arguments(parser)` and `run(args)`."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

from mbsd_hw.cli.interrupts import interruptible
from mbsd_hw.errors import InputError, MbsdError, MbsdNote, MbsdWarning, naming_flags
from mbsd_hw.progress import one_line, say
from mbsd_hw.version import VERSION

COMMANDS = {
    "build": "write a decoder's or an encoder's Verilog; on request area, timing or a bitstream",
    "verify": "compare a build's Verilog, or a board, with the golden model",
    "encode": "turn messages into the bits to send, or into noisy soft values",
    "decode": "decode a file of soft values or syndromes, on the model or on a board",
    "ber": "measure error rates",
    "tune": "search an architecture's options for the lowest error rate on a code",
    "paper": "run the experiments of Noorshams and Iyengar's paper, and plot them",
    "study": "sweep designs for area, clock, throughput and error rate",
    "code": "inspect, convert and construct parity-check matrices",
}
INTERRUPTED = 130


class Formatter(argparse.HelpFormatter):
    """A usage line without the optional flags, which fill a screen and are listed below it."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        others = [argparse.Action(["options"], "", nargs=0)] if len(needed) < len(actions) else []
        super().add_usage(usage, [*others, *needed], [], prefix)


class Parser(argparse.ArgumentParser):
    """Reports a bad flag in one line, like any other bad input."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(**{"allow_abbrev": False, "formatter_class": Formatter, **settings})

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # Amaranth gives this warning for each part that an interruption left unfinished, as late as at
    # exit.
    warnings.filterwarnings("ignore", ".* created but never used")
    with warnings.catch_warnings(), naming_flags():
        warnings.simplefilter("default", MbsdWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            with interruptible():
                args = _parser(words).parse_args(words)
                args.command_line = ["mbsd", *words]
                return args.run(args) or 0
        except MbsdError as error:
            say(f"error: {one_line(error)}")
            return error.exit_status
        except MemoryError:
            say("error: out of memory; a large file of frames takes least as a raw or a .npy file")
            return MbsdError.exit_status
        except KeyboardInterrupt:
            say("interrupted")
            return INTERRUPTED
        except BrokenPipeError:
            # The reader, `head` say, has what it wanted. Keep Python's last flush quiet too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            say(f"error: {one_line(f'{place}{error.strerror or error}')}")
            return InputError.exit_status


def _parser(words: list[str]) -> Parser:
    description = "Generates LDPC decoders and encoders in Verilog, and verifies and measures them."
    parser = Parser(prog="mbsd", description=description)
    parser.add_argument("--version", action="version", version=VERSION)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job[0].upper() + job[1:] + ".")
        # Only the chosen command is imported, which keeps every start quick.
        if words[:1] == [name]:
            module = import_module(f"{__name__}.{name}")
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser


def _show_warning(
    shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any
) -> None:
    """Print a warning once.

    Python forgets what it has shown whenever a library changes a filter.
    """
    line = f"{'note' if issubclass(category, MbsdNote) else 'warning'}: {one_line(message)}"
    if line not in shown:
        shown.add(line)
        say(line)
