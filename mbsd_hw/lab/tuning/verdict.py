"""Whether a search's result is better than its start, on frames that the search never saw."""

import math
from typing import NamedTuple

from mbsd_hw.design.design import Design
from mbsd_hw.flow.size import memory_bits
from mbsd_hw.lab.ber.counts import Counts
from mbsd_hw.lab.ber.point import Point

# The chance that noise alone passes for a difference.
SIGNIFICANCE = 0.05


class Comparison(NamedTuple):
    """The start and the search's result, on one channel."""

    before: Point
    after: Point

    def is_better(self, aim: str) -> bool:
        before, after = self.before.counts, self.after.counts
        if aim == "errors":
            return _fewer_errors(after, before)
        return _fewer_clocks(after, before) and not self.has_more_errors

    @property
    def has_more_errors(self) -> bool:
        return _fewer_errors(self.before.counts, self.after.counts)


def _fewer_errors(one: Counts, other: Counts) -> bool:
    """Whether `one` has fewer errors than its share of the frames, beyond chance."""
    from scipy.special import bdtr

    errors, share = one.frame_errors + other.frame_errors, one.frames / (one.frames + other.frames)
    return bool(bdtr(one.frame_errors, errors, share) < SIGNIFICANCE)


def _fewer_clocks(one: Counts, other: Counts) -> bool:
    """Whether `one` takes fewer clocks, beyond chance.

    Variance is at most mean × (worst - mean).
    """
    from scipy.special import ndtr

    means = [counts.clocks / counts.frames for counts in (one, other)]
    variance = sum(
        mean * (counts.worst_clocks - mean) / counts.frames
        for mean, counts in zip(means, (one, other), strict=True)
    )
    if not variance:
        return means[0] < means[1]
    return bool(ndtr((means[0] - means[1]) / math.sqrt(variance)) < SIGNIFICANCE)


def area(design: Design) -> dict[str, int]:
    """The decoder's area, as its engine estimates it without synthesis."""
    luts, ffs, _ = design.size()
    return {"luts": round(luts), "ffs": round(ffs), "memory_bits": memory_bits(design)}
