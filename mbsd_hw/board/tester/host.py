"""Running batches on a board's tester."""

import time
from collections.abc import Sequence

from mbsd_hw.board.host import ATTEMPTS, Link, NotUnderstood
from mbsd_hw.board.protocol import Kind
from mbsd_hw.board.tester import packets
from mbsd_hw.board.tester.frames import Frames
from mbsd_hw.board.tester.packets import HEAD, Job, Report, State, Tally
from mbsd_hw.errors import CheckFailed

PAUSE_SECONDS = 0.005


class BoardTester:
    """The tester on a board. Any request to it can be repeated.

    One packet holds a whole batch, and reading a report changes nothing on the board. So a batch
    that the board lost is simply sent again.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.copies = self._poll(0)[1]
        batch = packets.batch_bytes(link.design, self.copies)
        # The time to send a batch, during which the decoders are idle.
        self.line_seconds = link.seconds_for(batch)
        link.allow_for(max(batch, HEAD.size + packets.store_bytes(link.design.code.n)))

    def run(self, frames: Frames, jobs: Sequence[Job]) -> list[Report]:
        """A report for each job. There may be fewer jobs than copies."""
        link, idle = self.link, [Job(0, 0, 0)] * (self.copies - len(jobs))
        body = packets.batch_body(frames, [*jobs, *idle])
        for _ in range(ATTEMPTS):
            link.ask(Kind.TEST, body, "a batch was not started")
            reports: list[Report] = []
            while report := self._await(len(reports), jobs[len(reports)]):
                reports.append(report)
                if len(reports) == len(jobs):
                    return reports
            link.faults["the board lost its batch"] += 1
            # A reset may have brought up another bitstream, from the board's flash.
            link.require_design()
        raise CheckFailed(f"{link.port}: the board lost a batch {ATTEMPTS} times; check its power")

    def _await(self, copy: int, job: Job) -> Report | None:
        """Wait for one copy's report. None if the board has no batch, as after a reset."""
        link, counted, since = self.link, None, 0.0
        while True:
            body = self._poll(copy)
            _, _, state, *counters = HEAD.unpack_from(body)
            if not state & State.STARTED:
                return None
            if state & State.FINISHED:
                return self._report(body, job)
            if (frames := Tally(*counters).frames) != counted:
                counted, since = frames, time.monotonic()
            elif time.monotonic() - since > ATTEMPTS * link.timeout:
                raise CheckFailed(f"{link.port}: the tester has stopped counting; program it again")
            time.sleep(PAUSE_SECONDS)

    def _poll(self, copy: int) -> bytes:
        link = self.link
        try:
            body = link.ask(Kind.POLL, bytes([copy]), "the tester gave no report")
        except NotUnderstood:
            raise CheckFailed(
                f"{link.port}: the board's bitstream has no tester; "
                "load one with `mbsd build ... --tester --program`"
            ) from None
        if body[:1] != bytes([packets.VERSION]) or len(body) < HEAD.size:
            raise CheckFailed(
                f"{link.port}: the board's tester is of version {int.from_bytes(body[:1])}, and "
                f"this release's of version {packets.VERSION}; build its bitstream again"
            )
        return body

    def _report(self, body: bytes, job: Job) -> Report:
        n = self.link.design.code.n
        try:
            tally, failures = report = packets.report_from(body, n)
            within = tally.frames <= job.frames and tally.frame_errors <= job.frame_errors
            ended = tally.frames == job.frames or tally.frame_errors == job.frame_errors
            if not (within and ended) or tally.kept != min(tally.frame_errors, packets.capacity(n)):
                raise ValueError(f"{tally.frame_errors} errors in {tally.frames} frames")
            if not all(0 < failure.number <= tally.frames for failure in failures):
                raise ValueError("a failing frame from outside the batch")
        except ValueError as error:
            raise CheckFailed(
                f"{self.link.port}: the tester's report is impossible ({error}); program it again"
            ) from None
        return report
