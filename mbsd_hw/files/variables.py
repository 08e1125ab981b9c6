"""What a file holds, whatever its form: the one way in for matrices, soft values and messages."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from mbsd_hw.errors import InputError
from mbsd_hw.files import matlab, npz, octave, printed, source
from mbsd_hw.files.rows import strip_comments
from mbsd_hw.files.table import Variable
from mbsd_hw.files.text import decode_text

_VARIABLE = re.compile(r"[^\W\d][\w.(){}]*")


@dataclass
class Content:
    """A file's variables. A file without names has one variable, whose name is ""."""

    variables: dict[str, Variable]
    # For each comment, the line where it first stands; 0 in a binary file.
    comments: dict[str, int] = field(default_factory=dict)
    # The file's text without its comments, if the file is a plain table.
    text: str | None = None

    def choose(
        self, wanted: str | None, best: Callable[[], list[str]], nouns: tuple[str, str]
    ) -> tuple[str, list[str]]:
        """The name of the variable to read, and notes on that choice. `best` lists likely names."""
        names = list(self.variables)
        if wanted is not None:
            if names == [""]:
                raise InputError(f"the file has no names in it, and so no variable {wanted!r}")
            matches = [name for name in names if wanted in (name, last_part(name))]
            if wanted not in names and len(matches) != 1:
                raise InputError(f"no {nouns[0]} is named {wanted!r}; found {listed(names)}")
            return wanted if wanted in names else matches[0], []
        if names == [""]:
            return names[0], []
        if len(choice := best()) > 1:
            raise InputError(
                f"several {nouns[1]} ({listed(choice)}); name one after the file, as "
                f"FILE:{max(choice[:2], key=bool)}"
            )
        if len(names) == 1:
            return choice[0], []
        return choice[0], [f"took the variable {choice[0]}" if choice[0] else "took the bare array"]


def split_name(name: str | Path) -> tuple[Path, str | None]:
    """`codes.mat:Hx` names a file and a variable, unless a file has that whole name."""
    file, _, variable = os.fspath(name).rpartition(":")
    if not os.path.lexists(name) and _VARIABLE.fullmatch(variable) and os.path.lexists(file):
        return Path(file), variable
    return Path(name), None


def read_content(
    data: bytes,
    *,
    whole: bool,
    container: str | None = None,
    respell: Callable[[str], str] = str,
    refused: dict[str, str] | None = None,
) -> Content:
    """Read any form of file. `container` insists on "npz" or "mat". `respell` edits text rows.

    `refused` has patterns of text that the caller would misread, each with its message.
    """
    if container == "npz" or (
        not container and data[:6].startswith((npz.ZIP_MAGIC, npz.NPY_MAGIC))
    ):
        found, comment = npz.variables(data)
        return Content(found, {comment: 0})
    if (arrays := matlab.variables(data)) is not None:
        return Content(arrays)
    if container == "mat":
        raise InputError("not a MATLAB file of version 4 to 7; save it with save(..., '-v7')")
    text = decode_text(data)
    for pattern, message in (refused or {}).items():
        if re.search(pattern, text[: 2**16]):
            raise InputError(message)
    bare, comments = strip_comments(text)
    named = octave.variables(text, whole) or source.variables(text, whole, respell)
    plain = Variable((), lambda: printed.read(bare, whole, respell))
    return Content(named, comments) if named else Content({"": plain}, comments, bare)


def last_part(name: str) -> str:
    """The last part of a dotted name: `H` for `code.H`."""
    return name.rpartition(".")[2]


def listed(names: list[str]) -> str:
    return ", ".join(filter(None, [*names[:8], "..."] if len(names) > 8 else names)) or "none"
