"""The period of a sequence that has a number for each detector."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Files often give probabilities to six digits, and their sums then differ in the last of those.
TOLERANCE = 2e-5


def is_same(one: ArrayLike, other: ArrayLike) -> NDArray[np.bool_]:
    return np.asarray(np.isclose(one, other, rtol=TOLERANCE, atol=0))


def shortest_period(signature: NDArray) -> int | None:
    """The least shift under which the middle half of `signature` repeats, if there is one."""
    quarter = len(signature) // 4
    middle = signature[quarter : len(signature) - quarter]
    half = len(middle) // 2
    if not half:
        return None
    sample = int(np.argmax(middle[:half]))
    for shift in 1 + np.flatnonzero(is_same(middle[sample + 1 :][:half], middle[sample])):
        if is_same(middle[:-shift], middle[shift:]).all():
            return int(shift)
    return None


def periodic_stretch(signature: NDArray, period: int) -> range:
    """The longest stretch around the middle of `signature` that has this period."""
    breaks = np.flatnonzero(~is_same(signature[:-period], signature[period:]))
    middle = (len(signature) - period) // 2
    stop = breaks[breaks >= middle].min(initial=len(signature) - period) + period
    return range(breaks[breaks < middle].max(initial=-1) + 1, stop)
