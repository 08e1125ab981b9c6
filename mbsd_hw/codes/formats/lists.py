"""H as the places of its ones: a list for each row or each column, or a pair for each one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.formats import base
from mbsd_hw.codes.formats.reading import Reading, from_entries
from mbsd_hw.codes.validation import MAX_EDGES, require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table, counts_up
from mbsd_hw.files.text import doubt

FORMATS = ("rows", "columns", "pairs")


def table_of(lists: Any) -> Table:
    """A table of indices from an array, or from lists in memory, which may differ in length."""
    try:
        if isinstance(lists, np.ndarray):
            table = Table.of(np.asarray(lists))
        else:
            rows = [np.array(list(row)) for row in lists]
            widths = np.array([len(row) for row in rows])
            table = Table(np.concatenate(rows), widths, np.arange(1, len(rows) + 1), "row")
        sound = table.values.dtype.kind in "iuf" and table.values.ndim == 1 and len(table.values)
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError("expected lists of indices")
    require_size(1, 1, len(table.values) // 4)
    if not (whole := base.are_shifts(table.values)).all():
        raise InputError(f"{table.locate(int(whole.argmin()))} is not an index")
    return replace(table, values=table.values.astype(np.int64))


def read(table: Table, format: str, lift: int | None) -> Reading:
    if len(table.values) > 4 * MAX_EDGES:
        raise InputError(f"more ones than the limit of {MAX_EDGES:,}")
    table = replace(table, values=table.values.astype(np.int64), inferred=[])
    if format == "pairs":
        return _pairs(table, lift)
    require_size(1, len(table))
    if len(table) > 2 and table.values.max() <= 1 and table.widths.max() > 2:
        raise InputError(f"only zeros and ones, which look like H itself; drop --format {format}")
    size = None
    if table.widths[0] == 2 and len(table) > 2 and len(table) - 1 in (top := table[0].values):
        other = int(top.sum()) - (len(table) - 1)
        indices = table.below(1).values
        stands_out = table.widths[1:].min() > 2 or top.max() > indices.max() + 1
        if other >= _count(indices) and stands_out:
            size, table = other, table.without_heading()
    if len(table) > 3 and table.widths.min() > 1:
        if (table.first_column == table.widths - 1 - _end_in_zero(table)).all():
            table = table.without_first_column("the lists' lengths")
        elif counts_up(table.first_column):
            doubt("took the first column as indices; if it numbers the lists, delete it")
    return _lists(table, format, size, _origin(table))


def read_peg(table: Table) -> Reading:
    """Read the output of Xiao-Yu Hu's PEG program: n, m, the largest degree, then padded rows."""
    n, m, widest = table.values[:3].tolist()
    body = replace(table.below(3), inferred=["read as the output of the PEG program"])
    if len(body) != m or (body.widths != widest).any():
        raise InputError(
            f"{table.place(-1)}: the first three lines announce {m} rows of {widest} columns, as "
            f"the PEG program writes them, but the {len(body)} rows that follow differ from that"
        )
    return _lists(body, "rows", n, 1)


def _lists(table: Table, format: str, size: int | None, origin: int) -> Reading:
    if table.values.min() < -1:
        raise InputError(f"{table.locate(int(table.values.argmin()))} is not an index")
    owners = np.repeat(np.arange(len(table)), table.widths)
    listed = table.values >= origin
    owners, members = owners[listed], table.values[listed].astype(np.int64) - origin
    shape, sides = (len(table), size or int(members.max(initial=0)) + 1), (owners, members)
    if format == "columns":
        shape, sides = shape[::-1], sides[::-1]
    code = from_entries(shape, *sides, place=lambda index: table.place(owners[index]))
    if code.m > code.n:
        other = "rows" if format == "columns" else "columns"
        doubt(f"{code.m} checks on {code.n} bits; is --format {other} meant?")
    inferred = [*table.inferred, f"the indices count from {origin}"]
    if format == "rows" and size is None:
        inferred.append(_size_taken(code.n))
    return Reading(code, inferred, oriented=True)


def _size_taken(columns: int) -> str:
    return f"the largest is column {columns}, so any empty ones after it are lost"


def _end_in_zero(table: Table) -> bool:
    """Whether a 0 closes each list and stands nowhere else, as a C program's tables have it."""
    ends = table.values[table.starts[1:] - 1]
    return 2 < len(table) == np.count_nonzero(table.values == 0) and not ends.any()


def _origin(table: Table) -> int:
    """The first index: 0 if a 0 occurs, unless zeros only close each list or pad the rows."""
    if not (table.values == 0).any():
        return 1
    if _end_in_zero(table):
        table.inferred.append("took the 0 after each list for its end")
        return 1
    if table.is_rectangle and table.values.min() == 0:
        array = table.array()
        zeros = array == 0
        if (zeros[:, :-1] <= zeros[:, 1:]).all():
            ascending = ((np.diff(array) > 0) | zeros[:, 1:]).all()
            if not ascending and zeros.sum(axis=1).max() < 2:
                doubt("took the 0 that ends a list as padding; if it is an index, sort the lists")
            return 1
    _doubt_heading(table)
    return 0


def _pairs(table: Table, lift: int | None) -> Reading:
    if len(table) in (2, 3) and table.is_rectangle and table.widths[0] > 3:
        table = replace(Table.of(table.array().T), unit="column")
    shape: tuple[int, ...] | None = table.sizes
    if not shape and len(table) > 2 and _gives_size(table):
        shape, table = tuple(table[0].values[:2].tolist()), table.without_heading()
    entries = table.array()
    if entries.shape[1] not in (2, 3) or (lift is not None and entries.shape[1] == 2):
        third = "perhaps a 1" if lift is None else "a shift"
        raise InputError(f"{table.place(0)}: expected a row, a column and {third}")
    if entries[:, :2].min() < 0:
        raise InputError(
            f"{table.place(int(entries[:, :2].min(axis=1).argmin()))}: a negative index"
        )
    origin = int(entries[:, :2].min() > 0)
    _doubt_heading(table)
    rows, columns = entries[:, 0] - origin, entries[:, 1] - origin
    inferred = [*table.inferred, f"the indices count from {origin}"]
    if not shape:
        shape = int(rows.max()) + 1, int(columns.max()) + 1
        inferred.append(_size_taken(shape[1]))
    elif lift is not None and (rows.max() >= shape[0] or columns.max() >= shape[1]):
        raise InputError(f"a block lies outside the {shape[0]} rows and {shape[1]} columns")
    if lift is not None:
        code = base.expand(shape, rows, columns, entries[:, 2], lift, inferred)
        return Reading(code, inferred, oriented=True, lifted=True)
    values = entries[:, 2] if entries.shape[1] == 3 else None
    return Reading(from_entries(shape, rows, columns, values, table.place), inferred)


def _gives_size(table: Table) -> bool:
    """Whether the first line holds the counts of rows and columns, and perhaps of entries."""
    top, body = table[0].values.tolist(), table.below(1)
    if not body.is_rectangle or body.widths[0] < 2:
        return False
    places = body.array()[:, :2]
    counts = (places.max(axis=0) + int(places.min() == 0)).tolist()
    # The counts exceed the largest indices if the last rows or columns are empty.
    if len(top) < 2 or top[0] < counts[0] or top[1] < counts[1]:
        return False
    if top[2:] == [len(body)]:
        return True
    # Counted from 1, the sizes are also the place of the last entry.
    ordered = any((np.diff(side) >= 0).all() for side in places.T)
    return len(top) == 2 and (ordered or places.min() == 0 or body.widths[0] == 3)


def _count(indices: NDArray) -> int:
    return int(indices.max()) + int(indices.min() == 0 and indices[-1] != 0)


def _doubt_heading(table: Table) -> None:
    top = table[0].values
    if table.separator and len(top) > 1 and top[0] == 0 and counts_up(top):
        out_of_order = table.values[len(top) : 2 * len(top)].tolist() <= top.tolist()
        if out_of_order or not (table.below(1).first_column == 0).any():
            doubt(f"took {table.place(0)} as indices; if it is a heading, delete it")
