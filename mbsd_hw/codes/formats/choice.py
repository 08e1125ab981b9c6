"""Which of a file's arrays is H, and which format a table of numbers has."""

import re

from mbsd_hw.codes.formats import dense, qc
from mbsd_hw.codes.formats.hints import COMPRESSED
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table, Variable
from mbsd_hw.files.variables import last_part, listed

_POINTERS = re.compile(r"(?i)(\w*_)?(ind|row|col|column)_?(ptr|pointers?|offsets|starts)")


def is_generator(name: str) -> bool:
    return bool(re.fullmatch(r"G(_\w*|[a-z]*\d*)|g|(?i:gen.*)", last_part(name)))


def likely_matrices(variables: dict[str, Variable]) -> list[str]:
    """The likely names of H: any variable named H, or else the matrices, with a generator last."""
    holders = {name[: mark.start()] for name in variables for mark in re.finditer(r"[.({]", name)}
    shapes = {name: found.shape for name, found in variables.items() if name not in holders}
    # MATLAB's scalars and vectors have two dimensions too.
    long_sides = {
        name: sum(side > 1 for side in shape)
        for name, shape in shapes.items()
        if shape and len(shape) == 2
    }
    matrices = [name for name in long_sides if long_sides[name] == max(long_sides.values())]
    # An H that cannot be read is to be refused, not passed over.
    named = [n for n in shapes if last_part(n) == "H" and (n in matrices or n not in long_sides)]
    if named:
        return ["H"] if "H" in named else named
    if pointers := [name for name in variables if _POINTERS.fullmatch(last_part(name))]:
        raise InputError(f"{pointers[0]} suggests {COMPRESSED}")
    if not matrices:
        raise InputError(
            f"no two-dimensional array of numbers among {listed(list(variables))}; save the matrix "
            "as plain numbers, or with scipy.sparse.save_npz (pickled objects are never loaded)"
        )
    outer = [name for name in matrices if not re.search(r"[.{]", name)]
    choice = outer if len(outer) == 1 else matrices
    if len(choice) == 1 and is_generator(choice[0]):
        others = [name for name in shapes if name in matrices or shapes[name] is None]
        return [name for name in others if name not in choice] + choice
    return choice


def recognise(table: Table, lift: int | None) -> str | None:
    """The format that the text resembles, so that a damaged file gets that format's message.

    None stands for a bare array, whose values show whether it is H or a base matrix.
    """
    widths, top = table.widths, table[0].values
    if dense.is_binary(table.values) and widths[:3].tolist() != [2, 2, 1]:
        return None
    rectangle, signed = table.is_rectangle, table.values.min() < 0
    may_be_header = widths[0] == 3 and top.min() > 0 and table.values.max() > 1
    if table.blanks.any() and dense.is_grid(table) and not may_be_header:
        return None
    if widths[0] == 3 and top.min() > 0:
        if qc.count_fits(table) and (widths[1] != 2 or widths[1:].max() == 2):
            if rectangle and lift is not None:
                raise InputError(
                    f"{table.place(0)} may be a .qc header or the first row of a base matrix; "
                    "give --format qc or --format base"
                )
            return "qc"
        if not rectangle and not _is_reflowed_alist(table):
            return "alist" if widths[1] == 2 != top[0] and not signed else "qc"
    if lift is not None and rectangle:
        return None
    if dense.has_heading(table) and widths[1] > 2:
        return None
    if (widths[0] == 2 and top.min() >= 0) or _is_reflowed_alist(table):
        return "alist"
    if len(table) > 3 and widths[:3].tolist() == [1, 1, 1] and widths[3] > 1:
        return "peg"
    return "qc" if widths.tolist() == [3] and not signed else None


def _is_reflowed_alist(table: Table) -> bool:
    """Whether the numbers start as an alist's do, wherever the lines break."""
    values = table.values
    if len(values) < 4 or values[:4].min() < 1:
        return False
    n, m, widest_column, widest_row = values[:4].tolist()
    columns, checks = values[4 : 4 + n], values[4 + n : 4 + n + m]
    return bool(
        values.min() >= 0
        and len(values) >= 4 + n + m + 2 * int(columns.sum())
        and columns.sum() == checks.sum()
        and (columns.max(), checks.max()) == (widest_column, widest_row)
    )
