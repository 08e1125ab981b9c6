"""The compiled models as a source of counts, on a pool of workers.

A point ends exactly at the frame that reaches a limit. So its counts do not depend on how the
frames were cut into batches, and batches can be sized by the clock.
"""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future

from mbsd_hw.lab.ber.batches import Experiment, Simulated, run_batch
from mbsd_hw.lab.ber.counts import Counts, Limits, histogram_of, total
from mbsd_hw.lab.ber.source import Batch
from mbsd_hw.lab.executors import Pool, result_of

BATCH_SECONDS = 0.5
SMALLEST_BATCH = 16


class Simulation:
    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    def digest(self, experiment: Experiment) -> str:
        return experiment.digest

    def batches(
        self, experiment: Experiment, done: Counts, limits: Limits
    ) -> Generator[Batch, None, None]:
        executor, size = self.pool
        digest = experiment.digest
        running: deque[Future[Simulated]] = deque()
        submitted, per_batch = done.frames, SMALLEST_BATCH
        try:
            while not limits.reached(done):
                # Spare batches keep the workers busy while the oldest is awaited.
                workers, expected = size(), limits.expected_frames(done)
                while len(running) < 2 * workers - 1 and submitted < expected:
                    share = max((expected - done.frames) // workers, SMALLEST_BATCH)
                    end = min(submitted + min(per_batch, share), limits.max_frames)
                    running.append(executor.submit(run_batch, experiment, digest, submitted, end))
                    submitted = end
                rows, seconds, failures, clocks, samples = result_of(running.popleft())
                wanted = min(limits.frame_errors - done.frame_errors, len(rows))
                counts, frames = total(rows[:wanted]), total(rows).frames
                done = done.plus(counts)
                histogram = () if clocks is None else histogram_of(clocks[: counts.frames])
                others = {name: histogram_of(s[: counts.frames]) for name, s in samples.items()}
                seconds_used = seconds * counts.frames / frames
                yield Batch(counts, seconds_used, failures[:wanted], histogram, others)
                # A few frames say little about the speed or the error rate, so grow by steps. One
                # very slow frame must not shrink the batches, as it holds a small one just as long.
                in_time = int(frames * BATCH_SECONDS / max(seconds, 1e-6))
                worthwhile = max(in_time, experiment.frames_to_fill_slots)
                per_batch = max(per_batch, min(worthwhile, 3 * done.frames // workers))
        finally:
            for future in running:
                future.cancel()
