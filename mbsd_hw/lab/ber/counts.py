"""Raw counts over a run of frames, and how far the rates that follow from them can be trusted."""

from collections import Counter
from collections.abc import Mapping
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.95


class Counts(NamedTuple):
    """A run's counts. All are sums over frames but the last three, which are maxima."""

    frames: int = 0
    frame_errors: int = 0
    # The wrong frames that satisfy every check.
    undetected_errors: int = 0
    bit_errors: int = 0
    # The sum of the squares of each frame's wrong bits, for the confidence interval.
    bit_errors_squared: int = 0
    information_frame_errors: int = 0
    information_bit_errors: int = 0
    information_bit_errors_squared: int = 0
    iterations: int = 0
    clocks: int = 0
    worst_iterations: int = 0
    worst_clocks: int = 0
    # The number of the last wrong frame, counting from 1.
    last_error: int = 0

    def plus(self, later: "Counts") -> "Counts":
        return Counts(*map(add, self[:SUMS], later[:SUMS]), *map(max, self[SUMS:], later[SUMS:]))


SUMS = Counts._fields.index("worst_iterations")


def total(rows: NDArray[np.int64]) -> Counts:
    """The total of rows that each hold the fields of `Counts`."""
    return Counts(*rows[:, :SUMS].sum(axis=0).tolist(), *rows[:, SUMS:].max(axis=0).tolist())


# For each number of clocks that occurred, in rising order, the frames that took so many.
Histogram = tuple[tuple[int, int], ...]
# The same for the other quantities that some designs have, by name, such as "confidence".
Histograms = Mapping[str, Histogram]
NO_HISTOGRAMS: Histograms = {}


def histogram_of(samples: NDArray) -> Histogram:
    """A negative sample stands for none."""
    values, frames = np.unique(samples[samples >= 0], return_counts=True)
    return tuple(zip(values.tolist(), frames.tolist(), strict=True))


def merged(one: Histogram, other: Histogram) -> Histogram:
    return tuple(sorted((Counter(dict(one)) + Counter(dict(other))).items()))


def all_merged(one: Histograms, other: Histograms) -> Histograms:
    return {name: merged(one.get(name, ()), other.get(name, ())) for name in {**one, **other}}


def percentile(histogram: Histogram, per_10_000: int) -> int:
    """The fewest clocks within which at least that share of the frames ended."""
    clocks, frames = np.array(histogram).T
    needed = -(-int(frames.sum()) * per_10_000 // 10_000)
    return int(clocks[np.searchsorted(np.cumsum(frames), needed)])


class Limits(NamedTuple):
    """A point ends as soon as it has this many wrong frames, or this many frames."""

    frame_errors: int
    max_frames: int

    def reached(self, counts: Counts) -> bool:
        return counts.frame_errors >= self.frame_errors or counts.frames >= self.max_frames

    def expected_frames(self, counts: Counts) -> int:
        """Where the point will end if errors keep coming as they have."""
        if not counts.frame_errors:
            return self.max_frames
        return min(self.max_frames, -(-counts.frames * self.frame_errors // counts.frame_errors))


def rate_interval(errors: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, for independent trials."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors > 0 else 0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1
    return float(low), float(high)


def bit_rate_interval(errors: int, squared: int, frames: int, bits: int) -> tuple[float, float]:
    """The confidence interval of a bit error rate, with `bits` bits a frame and errors in bursts.

    The spread between frames says how many independent trials the bits are worth (Korn and
    Graubard's method). Where there is no spread to see, a frame is worth one.
    """
    from scipy.special import ndtri, stdtrit

    rate = errors / (frames * bits)
    trials = float(frames)
    if spread := frames * squared - errors**2:
        variance = spread / (frames - 1) / (frames * bits) ** 2
        level = (1 + CONFIDENCE) / 2
        few_frames = (ndtri(level) / stdtrit(frames - 1, level)) ** 2
        trials = min(max(few_frames * rate * (1 - rate) / variance, frames), frames * bits)
    return rate_interval(rate * trials, trials)
