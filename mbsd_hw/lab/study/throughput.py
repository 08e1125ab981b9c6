"""The pace that the ports allow, with frames sent back to back and the output always ready."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mbsd_hw.design.design import Design
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.models.compiled.decoder import fast_decoder

# The waits between frames are averaged over at most this many.
SAMPLE_FRAMES = 10_000
# `--lanes auto` reaches this share of the throughput that the widest ports would give.
ENOUGH = 0.9


@dataclass(frozen=True)
class Traffic:
    """Decoding clocks: the mean over all frames measured, and those of the first, one by one."""

    mean_clocks: float
    sample: Sequence[int]

    def period(self, design: Design) -> float:
        """Mean clocks from the start of one frame to the start of the next."""
        waits = design.engine.start_times(self.sample)[-1] - sum(self.sample)
        return self.mean_clocks + waits / len(self.sample)


def keep_busy(design: Design, traffic: Traffic, overlap: bool | None = None) -> Design:
    """The design with the cheapest ports that give ENOUGH. An `overlap` that is given is kept."""
    n = design.max_lanes
    if design.rounds:
        overlap = False  # a sliding window's FIFO does that job
    widest = replace(design, lanes=n, overlap=overlap is not False)
    longest = traffic.period(widest) / ENOUGH
    plainest = replace(design, lanes=1, overlap=bool(overlap))
    if traffic.period(plainest) <= longest:
        return plainest

    def enough(lanes: int) -> bool:
        return traffic.period(replace(widest, lanes=lanes)) <= longest

    return replace(widest, lanes=1 + bisect_left(range(1, n + 1), True, key=enough))


def frame_clocks(experiment: Experiment, frames: int) -> list[int]:
    """The decoding clocks of each of the first frames that `measure` counts."""
    design = experiment.decoder
    assert isinstance(design, Design)
    model, size = fast_decoder(design), experiment.frames_at_once
    batches = (
        experiment.frames.inputs(first, min(first + size, frames), design.nds)
        for first in range(0, frames, size)
    )
    return [clocks for batch in batches for clocks in model.decode(batch).clocks.tolist()]
