"""Matrices in memory: NumPy arrays, nested lists and SciPy's sparse types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.formats import base
from mbsd_hw.codes.formats.reading import Place, Reading, from_entries
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Sparse


def read(
    matrix: Any,
    lift: int | None = None,
    is_base: bool | None = None,
    place: Place = lambda row: f"row {row + 1}",
    sums: base.Sums | None = None,
) -> Reading:
    """Read H itself, or a base matrix of shifts. Unless `is_base` says which, the values decide."""
    if hasattr(matrix, "tocoo"):
        _require_matrix(matrix.dtype, matrix.shape)
        require_size(matrix.shape[1], matrix.shape[0], matrix.nnz)
        matrix = Sparse.of(matrix)
    if isinstance(matrix, Sparse):
        _require_matrix(matrix.values.dtype, matrix.shape)
        return Reading(from_entries(*matrix))
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise InputError(
            "the rows of the matrix differ in length; for lists of indices give format='rows'"
        ) from None
    _require_matrix(array.dtype, array.shape)
    odd = (array != 0) & (array != 1)
    if is_base or (is_base is None and lift is not None):
        if not is_base and not odd.any():
            raise InputError(
                "only zeros and ones, which look like H itself; drop --lift, or add --format base "
                "if they are shifts"
            )
        return base.read(array, lift, place, sums)
    if odd.any():
        row, column = np.unravel_index(odd.argmax(), odd.shape)
        raise InputError(
            f"{place(int(row))}: {array[row, column]:g} in column {column + 1} is not 0 or 1"
            + (_hint(array[odd], array.size) if is_base is None else "")
        )
    require_size(array.shape[1], array.shape[0], int(np.count_nonzero(array)))
    rows, columns = np.nonzero(array)
    return Reading(from_entries(array.shape, rows, columns))


def _require_matrix(dtype: np.dtype, shape: tuple[int, ...]) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"expected a matrix of real numbers, not of type {dtype}")
    if len(shape) != 2:
        raise InputError(f"expected a matrix of two dimensions, not of shape {shape}")
    require_size(shape[1], shape[0])


def _hint(odd: NDArray, cells: int) -> str:
    """Advice for a matrix of so many `cells`, in which the values `odd` are neither 0 nor 1."""
    numbers = odd[: 2**16][np.isfinite(odd[: 2**16])]
    if not len(numbers) or not base.are_shifts(numbers).all():
        return ""
    if numbers.min() > 0 and 2 * len(odd) < cells:
        return "; only binary codes are supported, and a base matrix has -1 for a zero block"
    return "; if this is a base matrix of shifts, give its size with --lift Z"
