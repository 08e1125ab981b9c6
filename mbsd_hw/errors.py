"""The errors, warnings and notes for the user. Each error carries the command's exit status."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from mbsd_hw.keywords import with_keywords

_commands_running = 0


@contextmanager
def naming_flags() -> Iterator[None]:
    """While a command runs, messages name its flags. At other times they name keywords."""
    global _commands_running
    _commands_running += 1
    try:
        yield
    finally:
        _commands_running -= 1


def _for_caller(message: str) -> str:
    return message if _commands_running else with_keywords(message)


class MbsdError(Exception):
    """A failure with a one-line message that needs no traceback."""

    exit_status = 1

    def __str__(self) -> str:
        return _for_caller(super().__str__())


class CheckFailed(MbsdError):
    """A check or a tool failed, or the design does not fit or misses its clock."""


class InputError(MbsdError, ValueError):
    """A bad file or parameter. The message names the file, the place and the cause."""

    exit_status = 2


class ToolMissing(MbsdError):
    """An external program is not installed. The message says what to install."""

    exit_status = 3


class MbsdWarning(UserWarning):
    """A warning about input that is legal but suspect."""


class MbsdNote(MbsdWarning):
    """Something that was inferred on the user's behalf."""


def warn(message: str) -> None:
    warnings.warn(_for_caller(message), MbsdWarning, stacklevel=3)


def note(message: str) -> None:
    warnings.warn(_for_caller(message), MbsdNote, stacklevel=3)
