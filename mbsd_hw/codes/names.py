"""Which text names a code and which a file, and the names near to a misspelt one."""

import difflib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from mbsd_hw.codes.builtin import BUILT_IN
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.standards import STANDARDS

# A name with this prefix means the built-in code, even where a file has that name.
PREFIX = "builtin:"
SUGGESTIONS = 4


@cache
def named_codes() -> dict[str, Callable[[], Code]]:
    return BUILT_IN | {name: make for family in STANDARDS for name, make in family.codes().items()}


def named_code(name: str) -> Code:
    return replace(named_codes()[name](), name=name)


def name_meant(source: str | os.PathLike[str]) -> str | None:
    """The built-in code that `source` stands for, or None if it is to be read as a file.

    A file wins over a standard's name, because releases that lacked the name read that file.
    """
    text = os.fspath(source)
    # A Path loses the ./ that sets a file apart from a name.
    if text in BUILT_IN and isinstance(source, str):
        return text
    name = text.removeprefix(PREFIX)
    return name if name in named_codes() and not is_file(text) else None


def source_in(folder: Path, source: str) -> str:
    """What `load_code` must be given for a `source` that was written down in `folder`."""
    path, name = str(folder / source), source.removeprefix(PREFIX)
    if source in BUILT_IN:
        return source
    if name in named_codes() and not is_file(path):
        return PREFIX + name if is_file(name) else name
    return f"./{path}" if path in named_codes() else path


def is_file(path: str) -> bool:
    """Whether `path` is a file, a pipe or a broken link. A folder, such as a build ft8, is none."""
    return os.path.lexists(path) and not os.path.isdir(path)  # noqa: PTH112


def nearest_names(text: str) -> list[str]:
    """The built-in names nearest to `text`, the likeliest first.

    Only the end of the text counts, because a project puts its folder before a name.
    """
    parts = text.lower().replace("\\", "/").removeprefix(PREFIX).split("/")
    has_rate = len(parts) > 1 and parts[-2][-1:].isdigit() and parts[-1][:1].isdigit()
    typed = "/".join(parts[-2:] if has_rate else parts[-1:])[:80]
    # The thousands of cuts of NR's graphs would crowd out all else.
    names = [name for name in named_codes() if ("-rows" in name) == ("row" in typed)]
    if same := [name for name in names if _squeezed(name) == _squeezed(typed)]:
        return same
    if siblings := [name for name in names if _letters(name) == _letters(typed)]:
        wanted = _numbers(typed)
        found = sorted(siblings, key=lambda name: _distance(_numbers(name), wanted))
    else:
        found = [name for name in names if len(typed) > 1 and _squeezed(typed) in _squeezed(name)]
    return (found or difflib.get_close_matches(typed, names, SUGGESTIONS, 0.6))[:SUGGESTIONS]


def _squeezed(name: str) -> str:
    return re.sub(r"[-_/ .]", "", name.lower())


def _letters(name: str) -> str:
    """A name's pattern: each number becomes a 0, and the A or B of a WiMAX rate is dropped."""
    return _squeezed(re.sub("[0-9]+([ABab]$)?", "0", name))


def _numbers(name: str) -> list[int]:
    return list(map(int, re.findall("[0-9]+", name)))


def _distance(ours: list[int], theirs: list[int]) -> float:
    return sum(abs(a - b) / (a + b) for a, b in zip(ours, theirs, strict=True))
