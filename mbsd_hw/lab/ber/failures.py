"""The frames that a decoder got wrong: how many are kept, and the patterns among them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code

# A point keeps its first failures, up to this many frames or this many values.
MAX_FRAMES = 10_000
MAX_VALUES = 1 << 24
MAX_PATTERNS = 10


class Failure(NamedTuple):
    frame: int  # counted from 1
    values: NDArray  # a design's input frame, or a software decoder's LLRs and syndrome bits
    wrong: tuple[int, ...]


def max_kept(code: Code) -> int:
    return min(MAX_FRAMES, MAX_VALUES // code.n)


def patterns(code: Code, failures: Sequence[Failure]) -> list[dict[str, Any]]:
    """The most frequent pairs of wrong bits and unsatisfied checks, each with its commonest set."""
    if code.observables:
        return []  # many errors give the right observables, so no bit is wrong by itself
    sets: dict[tuple[int, int], Counter[tuple[int, ...]]] = defaultdict(Counter)
    for failure in failures:
        sets[len(failure.wrong), len(_unsatisfied(code, failure.wrong))][failure.wrong] += 1
    found = []
    for size in sorted(sets, key=lambda size: (-sets[size].total(), size))[:MAX_PATTERNS]:
        ((bits, frames),) = sets[size].most_common(1)
        found.append(
            {
                "wrong_bits": size[0],
                "unsatisfied_checks": size[1],
                "frames": sets[size].total(),
                "commonest": {
                    "bits": [int(bit) for bit in bits],
                    "checks": _unsatisfied(code, bits),
                    "frames": frames,
                },
            }
        )
    return found


def _unsatisfied(code: Code, wrong: Sequence[int]) -> list[int]:
    word = np.zeros(code.n, dtype=np.uint8)
    word[list(wrong)] = 1
    return np.flatnonzero(code.syndrome(word)).tolist()
