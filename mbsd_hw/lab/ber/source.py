"""What `measure` asks of whatever decodes the frames: this machine, a cluster or a board."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, Protocol

from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.counts import NO_HISTOGRAMS, Counts, Histogram, Histograms, Limits
from mbsd_hw.lab.ber.failures import Failure


class Batch(NamedTuple):
    """One batch's results. `counts` are its own, but frames are numbered from the point's start."""

    counts: Counts
    seconds: float
    failures: Sequence[Failure] = ()
    histogram: Histogram = ()
    histograms: Histograms = NO_HISTOGRAMS


class Source(Protocol):
    def digest(self, experiment: Experiment) -> str:
        """The key of the experiment's saved counts. A run resumes from those under the same key."""

    def batches(
        self, experiment: Experiment, done: Counts, limits: Limits
    ) -> Generator[Batch, None, None]:
        """The frames that follow `done`, up to the very frame that meets a limit."""
