"""What a `Code` requires of its size and its lists."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from mbsd_hw.errors import InputError

MAX_NODES = 1_000_000
MAX_EDGES = 10_000_000


def require_size(n: int, m: int, edges: int = 0) -> None:
    """Refuse a matrix that is empty or beyond the limit. Readers ask before they allocate."""
    for count, what in (n, "columns"), (m, "rows"):
        if count < 1:
            raise InputError(f"a matrix cannot have {count} {what}")
        if count > MAX_NODES:
            raise InputError(f"{count:,} {what} are more than the limit of {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,} ones are more than the limit of {MAX_EDGES:,}")


def as_integer(value: Any, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{what}: {value!r:.40} is not a whole number")
    return int(value)


def as_tuple(values: Any, what: str) -> tuple[Any, ...]:
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{what}: {values!r:.40} is not a list")
    return tuple(values)


def as_positions(values: Any, n: int, what: str) -> tuple[int, ...]:
    positions = tuple(v if type(v) is int else as_integer(v, what) for v in as_tuple(values, what))
    for earlier, later in pairwise(positions):
        if earlier >= later:
            cause = "is repeated" if earlier == later else "is out of ascending order"
            raise InputError(f"{what}: bit {later} {cause}")
    for position in positions[:1] + positions[-1:]:
        if not 0 <= position < n:
            raise InputError(f"{what}: bit {position} is outside 0 to {n - 1}")
    return positions


def as_probabilities(values: Any, n: int, what: str) -> tuple[float, ...]:
    """Check that there is a probability for each of `n` bits, or none at all.

    0 and 1 have no finite LLR, and are refused.
    """
    given = as_tuple(values, what)
    if given and len(given) != n:
        raise InputError(f"{what}: {len(given):,} probabilities, but the matrix has {n:,} columns")
    for bit, value in enumerate(given):
        if not isinstance(value, float | np.floating) or not 0 < value < 1:
            raise InputError(
                f"{what}: bit {bit} has {value!s:.40}, but a probability must be above 0 "
                "and below 1"
            )
    return tuple(map(float, given))
