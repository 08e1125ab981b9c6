"""Base matrices of quasi-cyclic codes: a cell is a zero block, or a sum of shifted identities."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix, Block
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats.reading import Place, Reading
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import doubt

# What programs write for a zero block where they cannot write -1.
PLACEHOLDERS = (99, 127, 255, 999, 9999, 32767, 65535, 99999, 2**31 - 1, 2**32 - 1)
# The standards' tables have shifts up to this, to be taken mod Z. A larger value is no shift.
LARGEST_STANDARD_SHIFT = 511
_FIRST_SUM = 2**52
_TYPED_SIZE = 2**22
_SUM = re.compile(r"(?<![\w.&+-])-?\d{1,9}(?:[&+]-?\d{1,9})++(?![\w.])")
_BRACKETED = re.compile(r"\((\d{1,9}(?:, ?\d{1,9})+)\)")
_QUOTED = re.compile(r'"(-?\d{1,9}(?:, ?\d{1,9})+)"')
_CELL = r"(?:-?\d{1,9}(?:,\d{1,9})*+|-)"
_SPACED_ROW = re.compile(rf"(?m)^[ \t]*+{_CELL}(?:[ \t]++{_CELL})++[ \t]*+$")


@dataclass
class Sums:
    """Cells with several shifts. Each is replaced by a unique number before the text is parsed."""

    lifted: bool = False
    shifts: dict[int, list[int]] = field(default_factory=dict)

    def respell(self, text: str) -> str:
        if len(text) > _TYPED_SIZE:
            return text
        if "," in text and (self.lifted or _has_qc_header(text)):
            text = _BRACKETED.sub(_joined, text)
            text = _commas_as_sums(text)
        return _SUM.sub(self._stand_in, text) if "&" in text or "+" in text else text

    def _stand_in(self, cell: re.Match) -> str:
        number = _FIRST_SUM + len(self.shifts)
        self.shifts[number] = list(map(int, re.split("[&+]", cell[0])))
        return str(number)

    def refuse_in(self, table: Table) -> None:
        if self.shifts and (found := np.isin(table.values, list(self.shifts))).any():
            raise InputError(
                f"{table.locate(int(found.argmax()))} is several shifts, as only a base matrix "
                "has; give its size with --lift Z"
            )


def _has_qc_header(text: str) -> bool:
    top = _SPACED_ROW.search(text)
    return bool(top and re.fullmatch(r"\s*(?:[1-9]\d*\b\s*){3}", top[0]))


def _joined(cell: re.Match) -> str:
    return re.sub(", ?", "&", cell[cell.lastindex or 0])


def _commas_as_sums(text: str) -> str:
    """Respell commas within cells as sums of shifts, unless they are decimal commas."""
    rows = {}
    for number, line in enumerate(text.split("\n"), 1):
        if _SPACED_ROW.fullmatch(line):
            rows[number] = line.split()
        elif _QUOTED.search(line):
            rows[number] = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;]+', line)]
    if any(re.search(r", ?0*[1-9]|,.*,", cell) for cells in rows.values() for cell in cells):
        return _QUOTED.sub(_joined, _SPACED_ROW.sub(_joined, text))
    for number, cells in rows.items():
        mixed = any("," not in cell for cell in cells if cell != "-")
        for cell in cells if mixed else ():
            if unclear := re.fullmatch(r"([1-9]\d*), ?0", cell):
                raise InputError(
                    f"line {number}: {cell} may be two shifts or a decimal; write {unclear[1]}&0 "
                    f"for two shifts in one block, or {unclear[1]} for one"
                )
    return text


def are_shifts(array: NDArray) -> NDArray[np.bool_]:
    values = array.astype(np.float64)
    return (values >= -1) & (values <= 2**53) & (values == np.floor(values))


def read(array: NDArray, lift: int | None, place: Place, sums: Sums | None = None) -> Reading:
    """Expand a base matrix, in which -1 is a zero block and s the identity shifted right by s."""
    if lift is None:
        raise InputError("a base matrix needs its lifting size: give --lift Z")
    require_size(array.shape[1] * lift, array.shape[0] * lift)
    inferred = []
    if array.dtype.kind == "f" and not np.isfinite(array).all() and not (array == -1).any():
        array = np.where(np.isfinite(array), array, -1)
        inferred.append("took NaN and infinity for zero blocks")
    if not (sound := are_shifts(array)).all():
        row, column = np.unravel_index(sound.argmin(), sound.shape)
        value = array[row, column]
        remedy = "; if it stands for a zero block, write -1 for it" if value < -1 else ""
        raise InputError(
            f"{place(int(row))}: {value:g} in column {column + 1} is neither a shift nor -1{remedy}"
        )
    require_size(1, 1, int(np.count_nonzero(array >= 0)))
    rows, columns = np.nonzero(array >= 0)
    shifts = array[rows, columns].astype(np.int64)
    if sums and sums.shifts:
        cells = [sums.shifts.get(shift, [shift]) for shift in shifts.tolist()]
        rows, columns = (np.repeat(side, list(map(len, cells))) for side in (rows, columns))
        shifts = np.concatenate([np.zeros(0, np.int64), *cells])
    elif len(shifts) == array.size:
        shifts = _without_placeholder(shifts, lift, inferred)
        if shifts.min() == 0:
            _doubt_zeros(array, lift)
    code = expand(array.shape, rows, columns, shifts, lift, inferred)
    return Reading(code, inferred, oriented=True, lifted=True)


def expand(
    shape: tuple[int, ...],
    rows: NDArray,
    columns: NDArray,
    shifts: NDArray,
    lift: int,
    inferred: list[str],
) -> Code:
    """A code from each circulant's block row, block column and shift, unless that is negative."""
    rows, columns, shifts = (x[shifts >= 0].astype(np.int64) for x in (rows, columns, shifts))
    require_size(shape[1] * lift, shape[0] * lift, len(shifts) * lift)
    if shifts.max(initial=0) >= lift:
        # 5G reduces its shifts this way, but 802.16e scales them.
        inferred.append(f"took shifts up to {shifts.max()} mod {lift}")
    keys = np.sort((rows * shape[1] + columns) * lift + shifts % lift)
    for key in keys[1:][np.diff(keys) == 0][:1].tolist():
        row, column = divmod(key // lift, shape[1])
        raise InputError(f"the block in row {row + 1}, column {column + 1} has a shift twice")
    blocks = map(Block, rows.tolist(), columns.tolist(), shifts.tolist())
    return BaseMatrix(lift, shape[0], shape[1], tuple(blocks)).expand()


def _without_placeholder(shifts: NDArray, lift: int, inferred: list[str]) -> NDArray:
    """For a matrix without any -1: the shifts, with -1 for a value that stands for zero blocks."""
    top = int(shifts.max())
    count, alone = np.count_nonzero(shifts == top), (shifts[shifts != top] < lift).all()
    if count == len(shifts):
        return shifts
    stands_out = top >= lift and alone and count > 1
    if top in PLACEHOLDERS and (stands_out or top > max(lift, LARGEST_STANDARD_SHIFT)):
        inferred.append(f"took {top} for a zero block")
        return np.where(shifts == top, -1, shifts)
    if stands_out and top > lift:
        doubt(f"took {top} as a shift, mod {lift}; if it stands for a zero block, write -1 for it")
    elif stands_out and shifts.min() > 0:
        doubt(f"took {top} as the shift 0; if it stands for a zero block, write -1 for it")
    return shifts


def _doubt_zeros(shifts: NDArray, lift: int) -> None:
    """Warn if 0 may mean a zero block: as a shift it is usual only in the first row and column."""
    inner = shifts[1:, 1:]
    beyond_chance = np.count_nonzero(inner == 0) > max(1, 2 * inner.size / lift)
    if shifts.max() == lift:
        doubt(
            f"it has both 0 and {lift}, which are the same shift; write -1 for the one that stands "
            "for a zero block, and if that is 0, take 1 from the other shifts"
        )
    elif shifts.max() > 1 and (
        beyond_chance or 2 * np.count_nonzero(shifts == 0) > shifts.size > 8
    ):
        doubt(
            "took each 0 as an identity; if it stands for a zero block, write -1 for it, and take "
            "1 from the other shifts if they count from 1"
        )
