"""The check-node rule, known as A-min*, and the levels that a message's magnitude can take.

Belief propagation combines two magnitudes with the box-plus operator,

    a ⊞ b = min(a, b) - f(|a - b|) + f(a + b),    f(x) = ln(1 + exp(-x)).

A check keeps its first minimum, and folds all its other inputs into an accumulator with ⊞. The
minimum's edge gets the accumulator, and every other edge gets minimum ⊞ accumulator.

A magnitude is stored as the number of a *level*, and an extrinsic value rounds down to a level. The
low levels are one step of `llr_step` apart. In version 2 of the arithmetic the high levels spread
out, which gives the same bits more range and so removes an error floor. ⊞ works on the levels'
numbers, and is the plain minimum where both inputs are among the spread levels.

A channel value always rounds down to an even level, where ⊞ shrinks equal inputs. Otherwise, on
hard decisions, one wrong bit would exactly erase every bit that shares a check with it.
"""

import math

import numpy as np
from numpy.typing import NDArray

# The table of f counts in these parts of a step. Its entries and their number fit four bits.
QUARTERS, MAX_CORRECTION = 4, 15
# From f(|a - b|) - f(a + b) to the nearest whole step.
ROUNDED = tuple((quarters + 1) // QUARTERS for quarters in range(MAX_CORRECTION + 1))
# The steps at which each level starts, by the arithmetic's version and the bits of a message. A top
# level far below the message that it sends would let a wrong bit overturn equally sure right ones.
LEVELS = {
    (1, 5): tuple(range(16)),
    (1, 6): tuple(range(32)),
    (2, 5): (*range(13), 16, 20, 24),
    (2, 6): (*range(29), 32, 40, 56),
}


def exact_corrections(llr_step: float) -> tuple[int, ...]:
    """f(0), f(1), ... in quarters of a step, as far as they are not 0."""
    f = (math.log1p(math.exp(-x * llr_step)) / llr_step for x in range(MAX_CORRECTION))
    return tuple(filter(None, (min(round(QUARTERS * value), MAX_CORRECTION) for value in f)))


def even_levels(levels: tuple[int, ...]) -> int:
    """How many of the levels, from 0 up, are one step apart."""
    return sum(number == steps for number, steps in enumerate(levels))


def box_plus_table(levels: tuple[int, ...], corrections: tuple[int, ...]) -> NDArray[np.int64]:
    """a ⊞ b, by the levels' numbers. The top level stands for certainty, and changes nothing."""
    a, b = np.indices((len(levels), len(levels)))
    f = np.array([*corrections, *[0] * 2 * len(levels)])
    lesser, correction = np.minimum(a, b), np.array(ROUNDED)[f[abs(a - b)] - f[a + b]]
    plain = (np.maximum(a, b) == len(levels) - 1) | (lesser >= even_levels(levels))
    return np.where(plain, lesser, np.maximum(lesser - correction, 0))
