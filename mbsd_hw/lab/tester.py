"""A board's tester as the source of `ber`'s counts."""

import hashlib
import time
from collections.abc import Generator

import numpy as np

from mbsd_hw.board.host import Link
from mbsd_hw.board.tester.codewords import BLOCK_FRAMES
from mbsd_hw.board.tester.frames import Frames
from mbsd_hw.board.tester.host import BoardTester
from mbsd_hw.board.tester.noise import alias_table
from mbsd_hw.board.tester.packets import VERSION, Job, Kept, Report
from mbsd_hw.board.tester.reference_model import ReferenceModel
from mbsd_hw.board.tester.support import require_testable
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.counts import Counts, Limits
from mbsd_hw.lab.ber.failures import Failure
from mbsd_hw.lab.ber.source import Batch
from mbsd_hw.models.frame import decode_frame

FIRST_BATCH, GROWTH = 256, 16
# A reset loses one batch. A batch lasts this many seconds, or this many times as long as sending it
# takes.
BATCH_SECONDS, BATCH_LOADS = 4.0, 25


class Tester:
    """Measures on a board, or on the tester's reference model, with the same counts."""

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, board: Link | ReferenceModel) -> None:
        self.board = BoardTester(board) if isinstance(board, Link) else board

    def digest(self, experiment: Experiment) -> str:
        """The key of saved counts.

        It leaves out the program's version, so counts outlast an upgrade.
        """
        content = f"tester {VERSION}/{experiment.decoder.digest}/{frames_of(experiment).key}"
        return hashlib.sha256(content.encode()).hexdigest()

    def batches(
        self, experiment: Experiment, done: Counts, limits: Limits
    ) -> Generator[Batch, None, None]:
        frames, size = frames_of(experiment), FIRST_BATCH
        wanted_seconds = max(BATCH_SECONDS, BATCH_LOADS * self.board.line_seconds)
        while not limits.reached(done):
            jobs = _jobs(done, limits, size, self.board.copies)
            started = time.monotonic()
            reports = self.board.run(frames, jobs)
            seconds = max(time.monotonic() - started, 1e-6)

            counts, failures = Counts(), []
            for job, report in zip(jobs, reports, strict=True):
                # Each copy was given the whole limit. One that may have gone past the point's
                # last error does its frames again, in the next batch.
                errors = counts.frame_errors + report.tally.frame_errors
                if counts.frame_errors and errors >= job.frame_errors:
                    break
                counts = counts.plus(_counts(frames.design, job, report))
                failures += [_confirmed(frames, job, kept) for kept in report.failures]
            yield Batch(counts, seconds, failures)
            done = done.plus(counts)
            size = max(1, int(counts.frames * min(GROWTH, wanted_seconds / seconds)))


def require_supported(design: Design, channel: Channel) -> None:
    require_testable(design)
    if not channel.link.is_plain:
        raise InputError(
            f"the board's tester lacks this link ({channel.link}): it has BPSK with Gaussian "
            "noise, --crossover and --erasure, but no QPSK, QAM, fading or rate matching; leave "
            "out --port to measure the same design in software"
        )


def frames_of(experiment: Experiment) -> Frames:
    design, channel = experiment.decoder, experiment.channel
    assert isinstance(design, Design)
    require_supported(design, channel)
    table = alias_table(channel.soft_probabilities(design.nds, design.code.rate))
    kind = channel.parameter if channel.per_symbol else channel.kind
    return Frames(design, table, f"{experiment.seed}/{kind}/{channel.level!r}")


def _jobs(done: Counts, limits: Limits, size: int, copies: int) -> list[Job]:
    """The next frames, in runs of nearly equal length, one for each copy."""
    first = done.frames
    end = min(first + size, limits.max_frames, first - first % BLOCK_FRAMES + BLOCK_FRAMES)
    errors = min(limits.frame_errors - done.frame_errors, BLOCK_FRAMES)
    share = -(-(end - first) // copies)
    return [Job(start, min(share, end - start), errors) for start in range(first, end, share)]


def _counts(design: Design, job: Job, report: Report) -> Counts:
    tally = report.tally
    worst = design.engine.iterations_in(np.array([tally.worst_clocks]))
    shared = {name: getattr(tally, name) for name in Counts._fields if name in tally._fields}
    return Counts(**shared)._replace(
        worst_iterations=0 if worst is None else int(worst[0]),
        last_error=tally.last_error and job.first + tally.last_error,
    )


def _confirmed(frames: Frames, job: Job, kept: Kept) -> Failure:
    """A kept failure, once the golden model agrees. This checks the board's channel too."""
    number = job.first + kept.number
    (codeword,), (soft,) = frames.take(number - 1, 1)
    model = decode_frame(frames.design, soft)
    wrong = tuple(np.flatnonzero(model.bits != codeword).tolist())
    if kept != Kept(kept.number, wrong, model.satisfied, model.clocks):
        raise CheckFailed(
            f"the board disagrees with the golden model on frame {number:,}: {len(kept.wrong)} "
            f"wrong bit(s) after {kept.clocks} clocks, against {len(wrong)} after {model.clocks}. "
            "Its batch was not counted; try a slower --clock"
        )
    return Failure(number, soft, wrong)
