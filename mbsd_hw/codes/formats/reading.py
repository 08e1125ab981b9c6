"""What every reader gives, and the comment that keeps a code's punctured bits and the like."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.positions import format_positions, parse_positions
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.remarks import read_remark, write_remark

# Names the place of the entry with this index, or of this row, in an error.
Place = Callable[[int], str]
# The lists of bits that each version of the comment has.
_ROLES = {1: ("punctured",), 2: ("punctured", "shortened", "information")}


@dataclass
class Reading:
    code: Code
    inferred: list[str] = field(default_factory=list)
    # The file itself says which side is the checks, so the shape must not be second-guessed.
    oriented: bool = False
    lifted: bool = False  # the file holds a base matrix


def from_entries(
    shape: tuple[int, ...],
    rows: NDArray,
    columns: NDArray,
    values: NDArray | None = None,
    place: Place | None = None,
) -> Code:
    """A code from the coordinates of its ones, from 0. Zeros are allowed, but repeats are not."""
    m, n = map(int, shape)
    require_size(n, m, len(rows))
    values = np.ones(len(rows), np.uint8) if values is None else values

    def refuse(faulty: NDArray, cause: str) -> None:
        for i in faulty[:1]:
            entry = f"the entry in row {int(rows[i]) + 1}, column {int(columns[i]) + 1}"
            prefix = f"{place(i)}: " if place else ""
            raise InputError(f"{prefix}{entry} {cause.format(value=values[i])}")

    outside = (rows < 0) | (rows >= m) | (columns < 0) | (columns >= n)
    refuse(np.flatnonzero(outside), f"is out of the range of {m} rows and {n} columns")
    refuse(np.flatnonzero((values != 0) & (values != 1)), "is {value:g}, not 0 or 1")
    keys = rows.astype(np.int64) * n + columns.astype(np.int64)
    order = np.argsort(keys, kind="stable")
    refuse(np.sort(order[1:][np.diff(keys[order]) == 0]), "is repeated")
    ones = keys[order][values[order] != 0]
    members = (ones % n).tolist()
    starts = np.searchsorted(ones, np.arange(m + 1) * n).tolist()
    return Code(n, tuple(tuple(members[start:end]) for start, end in pairwise(starts)))


def remark(code: Code) -> str:
    """The comment to save with a code. It is empty for a plain code, as some tools read none."""
    version = 2 if code.shortened or code.information else 1
    if version == 1 and not code.punctured and code.m <= code.n:
        return ""
    lists = {key: format_positions(getattr(code, key)).replace(",", " ") for key in _ROLES[version]}
    return write_remark(version, n=code.n, **lists)


def apply_remark(reading: Reading, comment: str) -> None:
    """Give the reading the bit lists that `remark` wrote. Any other comment changes nothing."""
    if (found := read_remark(comment, max(_ROLES))) is None:
        return
    version, fields = found
    n = reading.code.n
    if "values" in fields:
        raise InputError("this is a file of frames, not a matrix")
    if fields.pop("n", None) != str(n) or tuple(fields) != _ROLES[version]:
        raise InputError("the mbsd_hw comment does not fit the matrix; correct or delete it")
    bits = {key: parse_positions(fields.get(key, "none"), n) for key in _ROLES[2]}
    reading.code = replace(
        reading.code,
        punctured=tuple(sorted(bits["punctured"])),
        shortened=tuple(sorted(bits["shortened"])),
        information=bits["information"],
    )
    reading.oriented = True
