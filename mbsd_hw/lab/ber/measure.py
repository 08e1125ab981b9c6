"""Monte Carlo: decode frames 1, 2, 3, ... until enough of them have failed."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.checkpoints import Checkpoint, Checkpoints
from mbsd_hw.lab.ber.counts import Limits, all_merged, merged
from mbsd_hw.lab.ber.failures import max_kept
from mbsd_hw.lab.ber.point import Point
from mbsd_hw.lab.ber.rounds import warn_if_saturated
from mbsd_hw.lab.ber.simulation import Simulation
from mbsd_hw.lab.ber.source import Source
from mbsd_hw.lab.executors import Pool, open_pool
from mbsd_hw.lab.reference import Reference

FRAME_ERRORS = 100
MAX_FRAMES = 1_000_000


def measure(
    decoder: Design | Reference,
    channel: Channel | float,
    *,
    frame_errors: int = FRAME_ERRORS,
    max_frames: int = MAX_FRAMES,
    seed: int = 1,
    resume: bool = True,
    pool: Pool | None = None,
    source: Source | None = None,
    on_progress: Callable[[Point], None] | None = None,
) -> Point:
    """Measure one decoder on a `Channel`, or over AWGN at an Eb/N0 in dB.

    `seed` picks the codewords and the noise. The frames are decoded by `source`, or else by the
    compiled model on a `pool` from `open_pool`, or else on one core. `on_progress` sees the counts
    that are resumed, if any, and those after every batch.
    """
    require_integer("frame_errors", frame_errors, 1, 10**18)
    require_integer("max_frames", max_frames, 1, 10**18)
    require_integer("seed", seed, 0, 2**64 - 1)
    if not isinstance(channel, Channel):
        channel = Channel("awgn", channel)
    channel.require_suited_to(decoder.code, decoder.syndrome)
    experiment, limits = Experiment(decoder, channel, seed), Limits(frame_errors, max_frames)

    with ExitStack() as stack:
        source = source or Simulation(pool or stack.enter_context(open_pool(1)))
        checkpoints = Checkpoints(source.digest(experiment))
        start = checkpoints.furthest_within(limits) if resume else Checkpoint()
        point = Point(decoder, channel, *start, checkpoints.failures_in(start.counts))
        if on_progress and point.counts.frames:
            on_progress(point)
        batches = stack.enter_context(closing(source.batches(experiment, point.counts, limits)))
        while not limits.reached(point.counts):
            batch = next(batches)
            reached = Checkpoint(
                point.counts.plus(batch.counts),
                point.seconds + batch.seconds,
                merged(point.histogram, batch.histogram),
                all_merged(point.histograms, batch.histograms),
            )
            failures = (*point.failures, *batch.failures)[: max_kept(decoder.code)]
            checkpoints.save(reached, failures if len(failures) > len(point.failures) else None)
            point = Point(decoder, channel, *reached, failures)
            if on_progress:
                on_progress(point)
    warn_if_saturated(point.counts, decoder)
    return point
