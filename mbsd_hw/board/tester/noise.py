"""Soft values from random words, by Walker's alias method: one table row and one comparison each.

A draw has 32 bits. Its top byte picks a row. If the rest is below the row's threshold, the soft
value is that byte, and otherwise it is the row's alias.
"""

import numpy as np
from numpy.typing import NDArray

DRAW_BITS, FRACTION_BITS = 32, 24
ROWS = 1 << (DRAW_BITS - FRACTION_BITS)
_ROW_DRAWS = 1 << FRACTION_BITS


def alias_table(probabilities: NDArray[np.float64]) -> tuple[int, ...]:
    """The table for these probabilities of the soft values -127 to 127.

    A row has its threshold in the low bits, and its alias above them.
    """
    # Rows go by the soft value's byte, and -128 is never drawn.
    draws = np.roll(_whole_draws(np.concatenate([[0], probabilities])), ROWS // 2).tolist()
    table = [row << FRACTION_BITS for row in range(ROWS)]
    short = [row for row in range(ROWS) if draws[row] < _ROW_DRAWS]
    ample = [row for row in range(ROWS) if draws[row] > _ROW_DRAWS]
    while short:
        row, alias = short.pop(), ample.pop()
        table[row] = draws[row] | alias << FRACTION_BITS
        draws[alias] -= _ROW_DRAWS - draws[row]
        if draws[alias] != _ROW_DRAWS:
            (short if draws[alias] < _ROW_DRAWS else ample).append(alias)
    return tuple(table)


def soft_values(table: tuple[int, ...], draws: NDArray[np.uint32]) -> NDArray[np.int8]:
    """The soft values that these draws give for bit 0. For bit 1 the channel negates them."""
    row = draws >> FRACTION_BITS
    alias, threshold = np.divmod(np.array(table, np.uint32)[row], _ROW_DRAWS)
    return np.where(draws % _ROW_DRAWS < threshold, row, alias).astype(np.int8)


def _whole_draws(probabilities: NDArray[np.float64]) -> NDArray[np.int64]:
    """How many of the 2³² draws give each value, to within one draw of its exact share."""
    exact = probabilities / probabilities.sum() * 2.0**DRAW_BITS
    draws = exact.astype(np.int64)
    draws[np.argsort(draws - exact, kind="stable")[: 2**DRAW_BITS - draws.sum()]] += 1
    return draws
