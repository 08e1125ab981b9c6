"""Text with one row a line: the zeros and ones of H, or the shifts of a base matrix."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats import arrays
from mbsd_hw.codes.formats.base import Sums
from mbsd_hw.codes.formats.reading import Reading, remark
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.headings import WRITTEN_LINE
from mbsd_hw.files.table import BLANK, Table, counts_up
from mbsd_hw.files.text import MAX_BYTES, doubt

# A shorter run of shifts may count up by chance.
SURELY_LABELS = 5
# Beyond this many rows, how the lines were laid out is not looked at.
MAX_TYPED_ROWS = 200_000


def write(code: Code, separator: str = " ") -> bytes:
    if (size := 2 * code.m * code.n) > MAX_BYTES:
        raise InputError(f"as dense text this matrix takes {size >> 20:,} MiB; use a sparse format")
    text = np.full((code.m, 2 * code.n), ord(separator), dtype=np.uint8)
    text[:, ::2] = code.to_array() + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes() + (f"# {comment}\n".encode() if (comment := remark(code)) else b"")


def is_binary(values: NDArray) -> bool:
    return bool(values.min() >= 0 and values.max() <= 1)


def is_grid(table: Table) -> bool:
    """Whether every line has as many cells, if the empty ones at its end count."""
    if table.separator is None or len(table) > MAX_TYPED_ROWS:
        return table.is_rectangle
    return len({line.count(table.separator) for line in _written(table)}) == 1


def has_heading(table: Table) -> bool:
    """Whether zeros and ones follow a line with their shape, or with column numbers."""
    top = table[0].values
    if len(table) == 1 or is_binary(top):
        return False
    body = table.below(1)
    if not body.is_rectangle or not is_binary(body.values):
        return False
    width = body.widths[0]
    return sorted(top[:3]) == sorted([len(body), width]) or (len(top) == width and counts_up(top))


def read(table: Table, lift: int | None, is_base: bool | None, sums: Sums) -> Reading:
    if lift is None:
        sums.refuse_in(table)
    shifts = bool(is_base or lift is not None)
    table = _filled(table, -1 if shifts or table.values.max() > 1 else 0)
    table = _base_without_labels(table, lift, is_base) if shifts else _without_labels(table)
    if (lines := _lines_per_row(table)) > 1:
        table.inferred.append(f"joined every {lines} lines into one row")
        widths = table.widths.reshape(-1, lines).sum(axis=1)
        table = replace(table, widths=widths, lines=table.lines[::lines])
    require_size(1, len(table))
    return arrays.read(table.array(), lift, is_base, table.place, sums)


def _written(table: Table) -> list[str]:
    return WRITTEN_LINE.findall(table.text)[-len(table) :]


def _filled(table: Table, nothing: int) -> Table:
    """The table with `nothing` in its empty cells, provided that no cell has that value written."""
    if table.is_rectangle and not table.blanks.any() and "\t\t" not in table.text:
        return table
    if not (table.values == nothing).any():
        if table.separator is None and "\t\t" in table.text:
            raise InputError(f"tabs leave cells empty, but not evenly; write {nothing} in each")
        if is_grid(table) and (table.blanks.any() or not table.is_rectangle):
            cells = np.full((len(table), table.widths.max()), BLANK)
            cells[np.arange(cells.shape[1]) < table.widths[:, None]] = table.values
            table.inferred.append(f"took empty cells and NaN for {nothing}")
            _doubt_empty_columns(table, nothing)
            values = np.where(cells == BLANK, nothing, cells).ravel()
            return replace(table, values=values, widths=np.full(len(table), cells.shape[1]))
    table.require_filled()
    return table


def _doubt_empty_columns(table: Table, nothing: int) -> None:
    """Warn of empty last columns, which may be the matrix's or only separators at line ends."""
    width = int(table.widths.max())
    if table.separator and _written(table)[0].count(table.separator) >= width:
        doubt(
            f"left out the cells after column {width}, which are all empty; if they belong to the "
            f"matrix, write {nothing} in every empty cell"
        )


def _without_labels(table: Table) -> Table:
    if has_heading(table):
        return table.without_heading()
    if _has_labels(table):
        return table.without_first_column()
    # In a heading of numbers, the labels' column has a number too.
    if len(table) > 1 and counts_up(table[0].values[1:]) and _has_labels(table.below(1)):
        return table.without_heading().without_first_column()
    return table


def _has_labels(table: Table) -> bool:
    counting = len(table) > 2 and table.widths.min() > 1 and counts_up(table.first_column)
    return bool(counting) and is_binary(np.delete(table.values, table.starts[:-1]))


def _base_without_labels(table: Table, lift: int | None, is_base: bool | None) -> Table:
    """A base matrix without its heading. An array code's shifts count up too, but it has no -1."""
    top, sparse = table[0].values, table.values.min() < 0
    if len(table) > 1 and len(top) > 2 and counts_up(top) and top.max() > 1:
        unlikely = sparse or len(top) > (lift or 0) + 1
        if len(top) >= SURELY_LABELS and unlikely and not is_base:
            table = table.without_heading()
        elif table.separator or sparse:
            doubt(f"took {table.place(0)} as shifts; if it is a heading, delete it")
    if len(table) > 2 and counts_up(table.first_column) and (table.separator or sparse):
        doubt("took the first column as shifts; if it numbers the rows, delete it")
    return table


def _lines_per_row(table: Table) -> int:
    """How many lines each row is wrapped over, from a pattern of line lengths that rows repeat."""
    pattern = table.widths
    if table.is_rectangle:
        if not table.text or len(table) > MAX_TYPED_ROWS or not is_binary(table.values):
            return 1
        lines = _written(table)
        followed = [
            following[0].isspace() or line.rstrip().endswith((",", ";"))
            for line, following in pairwise(lines)
        ]
        pattern = np.array([*followed, False])
    period = int(pattern.argmin()) + 1
    if len(pattern) % period or len(pattern) == period:
        return 1
    return period if (pattern.reshape(-1, period) == pattern[:period]).all() else 1
