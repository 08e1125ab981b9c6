"""Tables that look like a matrix and are another form: what each is, and the way to read it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files.table import BLANK, Table
from mbsd_hw.files.text import doubt

MAX_VALUES = 2**22
LISTS = "--format rows if each list is a check, or --format columns if each is a bit (no --lift)"
PAIRS = "--format pairs if each line has a row, a column and perhaps a 1 (with --lift Z, a shift)"
SHIFT_TABLE = (
    "this looks like a table of row, column and a shift for each set, as 3GPP prints 5G's base "
    "graphs; those codes are built in, as nr-bg1-z384 and so on (`mbsd code list`). For another "
    "code keep one column of shifts, fill in every row's number, and give --format pairs --lift Z"
)
ADDRESS_TABLE = (
    "this looks like a table of parity addresses, as DVB prints its codes; DVB-S2's codes are "
    "built in, as dvb-s2-normal-1/2 and so on (`mbsd code list`). Expand any other table, and "
    "save it as an alist"
)
COMPRESSED = (
    "the arrays of a compressed sparse matrix (CSR or CSC), which are not read as such. If their "
    "values are shifts, write a line with each one's row, column and shift, for --format pairs "
    "--lift Z; else use scipy.sparse.save_npz, or a list a line for --format rows or columns"
)


@contextmanager
def explaining(table: Table | None, lift: int | None) -> Iterator[None]:
    """Where no format was given, replace a reader's error by what the table seems to be."""
    try:
        yield
    except InputError:
        if table and (form := _form(table)):
            raise InputError(form) from None
        raise
    # Any whole numbers are valid shifts, so with --lift a wrong table raises no error.
    if table and lift is not None and (form := _form(table, lift)):
        if form == SHIFT_TABLE:
            raise InputError(form)
        doubt(f"took the numbers as shifts, as --format base does, but {form}")


def _form(table: Table, lift: int | None = None) -> str | None:
    values = table.values
    if table.label_columns == 2 and len(table) > table.widths.max() and values.max() > 2:
        return SHIFT_TABLE
    if len(table) < 2 or len(values) > MAX_VALUES or values.dtype.kind not in "iuf":
        return None
    if not (np.isfinite(values).all() and (values == values // 1).all() and values.max() > 2):
        return None
    if _has_pointers(table):
        return f"these look like {COMPRESSED}"
    owners = np.repeat(np.arange(len(table)), table.widths)
    # Padding is 0 or -1, and no index follows it.
    last_index = np.zeros(len(table), np.int64)
    last_index[owners[values > 0]] = np.flatnonzero(values > 0)
    listed = np.arange(len(values)) <= last_index[owners]
    members = values[listed].astype(np.int64)
    distinct = 0 <= members.min() <= members.max() < 2**31 and _all_differ(owners[listed], members)
    ascending = (np.diff(members) > 0)[np.diff(owners[listed]) == 0].all()
    flags = []
    wide = members.max() > table.widths.max() and (ascending or members.max() >= (lift or 0))
    if distinct and wide and len(members) > 1.5 * len(table) and _cover(members):
        flags.append(LISTS)
    if _are_pairs(table):
        flags.append(PAIRS)
    if flags:
        shifts = "" if ascending or lift or PAIRS in flags[-1] else "; for shifts give --lift Z"
        return f"these look like indices, not like a matrix; give {', or '.join(flags)}{shifts}"
    if _is_shift_table(table):
        return SHIFT_TABLE
    steps = np.diff(table.widths)
    if distinct and listed.all() and len(table) > 2 and steps.max() == steps[-1] == 0 > steps.min():
        return ADDRESS_TABLE if table.widths[-1] >= 3 else None
    return None


def _has_pointers(table: Table) -> bool:
    """Whether one of a few rows rises from the start to the end of another, as `indptr` does."""
    return len(table) <= 6 and any(
        len(row) > 3
        and row[0] in (0, 1)
        and (np.diff(row) >= 0).all()
        and len(row) <= row[-1] - row[0] in table.widths
        for _, row in table
    )


def _all_differ(first: NDArray, second: NDArray) -> bool:
    return bool(np.diff(np.sort(first.astype(np.int64) * 2**31 + second)).all())


def _cover(indices: NDArray) -> bool:
    """Whether nearly every index from 0 or 1 up to the largest occurs."""
    return bool(indices.min() in (0, 1) and len(np.unique(indices)) >= 0.95 * indices.max())


def _are_pairs(table: Table) -> bool:
    body = table.below(1)
    if len(body) < 4 or not body.is_rectangle or body.widths[0] not in (2, 3):
        return False
    # The first line may be an entry, or the sizes.
    rows, columns = (table if table.is_rectangle and table.values[0] <= 1 else body).array().T[:2]
    return _cover(rows) and _cover(columns) and _all_differ(rows, columns.astype(np.int64))


def _is_shift_table(table: Table) -> bool:
    """Whether this is 3GPP's layout: columns ascend within a row, whose number may stand once."""
    width = int(table.widths.max())
    if not 3 < width < len(table) or table.widths.min() < width - 1:
        return False
    numbered = (table.widths == width) & (table.first_column != BLANK)
    rows = np.maximum.accumulate(np.where(numbered, table.first_column, -1))
    columns = table.values[table.starts[1:] - (width - 1)]
    same_row = np.diff(rows) == 0
    return bool(
        rows[0] in (0, 1)
        and np.isin(np.diff(rows), (0, 1)).all()
        and 1 > same_row.mean() > 0.5
        and (np.diff(columns)[same_row] > 0).all()
    )
