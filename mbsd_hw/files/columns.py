"""A table whose columns have names, as a logic analyser or a logger writes it.

The columns hold different quantities, so only one of them can hold the wanted values.
"""

import re
from itertools import islice
from typing import NamedTuple

from mbsd_hw.errors import InputError
from mbsd_hw.files.cells import NUMBER, split_line
from mbsd_hw.files.headings import WRITTEN_LINE, count_numbered, heading_separator

MAX_HEADING_LINES = 40
_RADIXES = {"SIGNED", "UNSIGNED", "HEX", "BINARY", "OCTAL"}
_UNNAMED = ("", "index", "unnamed: 0")


class Columns(NamedTuple):
    names: list[str]
    separator: str | None
    # Where the rows start in the text.
    start: int
    # Vivado's logic analyser gives each column's radix, below the names.
    radixes: list[str]

    @property
    def named(self) -> list[str]:
        return [name for name in self.names if name.lower() not in _UNNAMED]

    @property
    def are_alike(self) -> bool:
        """Whether there is at most one name, or the names only count, as `frame1, frame2` do."""
        named = self.named
        return len(named) < 2 or count_numbered(named) >= min(3, len(named))

    def matching(self, wanted: tuple[str, ...]) -> list[int]:
        """The columns with one of these names, perhaps inside `top/llr[7:0]` or `llr (dB)`."""
        exact = [index for index, name in enumerate(self.names) if name in wanted]
        lowered = [name.lower() for name in wanted]
        return exact or [i for i, name in enumerate(self.names) if short(name).lower() in lowered]

    def is_hex(self, index: int) -> bool:
        return self.radixes[index : index + 1] == ["HEX"]

    def text_of(self, index: int, text: str) -> str:
        """One column alone, with each cell on the line where it stood."""
        if self.radixes[index : index + 1] in (["BINARY"], ["OCTAL"]):
            raise InputError(f"its radix is {self.radixes[index]}; export it as signed decimal")

        def cell(line: str) -> str:
            cells = split_line(line, self.separator)
            return "".join(cells[index : index + 1]) or ("nan" if cells else "")

        above = "\n" * text.count("\n", 0, self.start)
        return above + "\n".join(map(cell, text[self.start :].split("\n")))


def find_columns(text: str) -> Columns | None:
    """The named columns of a text without comments, from the last heading above the numbers."""
    above: list[str] = []
    for line in islice(WRITTEN_LINE.finditer(text), MAX_HEADING_LINES):
        separator = heading_separator(line[0]) or heading_separator("".join(above[-1:]))
        cells = split_line(line[0], separator)
        headings = [names for title in above if _is_heading(names := split_line(title, separator))]
        # The row's last cells may be empty.
        widths = len(cells), line[0].count(separator or "\n") + 1
        fitting = [names for names in headings if len(names) > 1 and len(names) in widths]
        if fitting and any(map(NUMBER.fullmatch, cells)):
            radixes = fitting.pop() if fitting[1:] and _RADIXES.intersection(fitting[-1]) else []
            radixes = [radix.removeprefix("Radix - ") for radix in radixes]
            return Columns(fitting[-1], separator, line.start(), radixes)
        if all(map(NUMBER.fullmatch, cells)):
            return None
        above.append(line[0])
    return None


def short(name: str) -> str:
    """The part of a column's name that can be typed after FILE: without quotes."""
    bare = re.sub(r"\s*[\[(].*", "", name).rpartition("/")[2]
    return re.sub(r"\W+", "_", bare).strip("_")


def _is_heading(cells: list[str]) -> bool:
    return not any(map(NUMBER.fullmatch, cells)) and any(re.search(r"[^\W\d]", c) for c in cells)
