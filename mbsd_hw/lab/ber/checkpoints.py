"""The counts so far of one experiment, in the per-user cache, so that a run can resume."""

from collections.abc import Sequence
from typing import NamedTuple

from mbsd_hw.files.cache import recall, remember
from mbsd_hw.lab.ber.counts import NO_HISTOGRAMS, Counts, Histogram, Histograms, Limits
from mbsd_hw.lab.ber.failures import Failure

# Runs with different limits end at different frames; the cache remembers this many ends.
KEPT = 16


class Checkpoint(NamedTuple):
    counts: Counts = Counts()
    seconds: float = 0.0
    histogram: Histogram = ()
    histograms: Histograms = NO_HISTOGRAMS


class Checkpoints:
    """What earlier runs left of the experiment with this digest."""

    def __init__(self, digest: str) -> None:
        self._digest = digest
        self._earlier: list[Checkpoint] = recall("error-rates", digest) or []
        self._failures: list[Failure] = recall("failing-frames", digest) or []

    def furthest_within(self, limits: Limits) -> Checkpoint:
        """The latest checkpoint that a fresh run with these limits would pass through."""

        def passed(counts: Counts) -> bool:
            spare_errors = limits.frame_errors - counts.frame_errors
            at_last_error = spare_errors == 0 and counts.last_error == counts.frames
            return counts.frames <= limits.max_frames and (spare_errors > 0 or at_last_error)

        return max((c for c in self._earlier if passed(c.counts)), default=Checkpoint())

    def failures_in(self, counts: Counts) -> tuple[Failure, ...]:
        return tuple(failure for failure in self._failures if failure.frame <= counts.frames)

    def save(self, latest: Checkpoint, failures: Sequence[Failure] | None) -> None:
        """Save a checkpoint. `failures` are all that the point has kept, or None if unchanged."""
        if failures is not None:
            later = [old for old in self._failures if old.frame > latest.counts.frames]
            remember("failing-frames", self._digest, [*failures, *later])
        others = [old for old in self._earlier if old.counts.frames != latest.counts.frames]
        remember("error-rates", self._digest, [*sorted(others)[1 - KEPT :], latest])
