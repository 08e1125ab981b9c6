"""Markdown for datasheets and studies."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from mbsd_hw.codes.positions import format_positions
from mbsd_hw.progress import one_line


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def escaped(text: str) -> str:
    """Text that must not be taken for markup. An underscore inside a word is not emphasis."""
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def listed_bits(positions: Any) -> str:
    """Positions as ranges, with a space after each comma so that a long list can wrap."""
    return format_positions(positions).replace(",", ", ")
