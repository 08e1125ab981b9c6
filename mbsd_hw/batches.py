"""Work on a large array a few rows at a time, so that no copy of the whole is ever made."""

import mmap
from collections.abc import Iterator
from contextlib import suppress

from numpy.typing import NDArray

BATCH_VALUES = 2**18


def batches(array: NDArray, values: int = BATCH_VALUES) -> Iterator[NDArray]:
    """The array in batches of rows, each of about `values` values.

    If the array is a mapped file, its pages are released after each batch.
    """
    rows, owner = max(1, values // max(array[:1].size, 1)), array
    while (base := getattr(owner, "base", getattr(owner, "obj", None))) is not None:
        owner = base
    for start in range(0, len(array), rows):
        yield array[start : start + rows]
        # A caller's own map may be a private copy, whose changes would be lost with its pages.
        if isinstance(owner, mmap.mmap) and memoryview(owner).readonly:
            with suppress(AttributeError):  # Windows has no such call
                owner.madvise(mmap.MADV_DONTNEED)
