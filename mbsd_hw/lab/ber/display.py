"""Progress through a run's points, on standard error: a bar on a terminal, lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta

from mbsd_hw.lab.ber.counts import Limits
from mbsd_hw.lab.ber.point import Point
from mbsd_hw.progress import say

LOG_SECONDS = 10.0


@contextmanager
def showing(title: str, limits: Limits) -> Iterator[Callable[[Point], None]]:
    """Give an `on_progress` callback for `measure`, and print one line when the point is done."""
    first: tuple[float, int] | None = None
    latest = "starting"

    with status_line(title) as show:

        def on_progress(point: Point) -> None:
            nonlocal first, latest
            counts, now = point.counts, time.monotonic()
            # Speed is taken from the first report on, which leaves out compiling and resuming.
            first = first or (now, counts.frames)
            expected = limits.expected_frames(counts)
            status = latest = f"{counts.frame_errors:,} errors in {counts.frames:,} frames"
            if done := counts.frames - first[1]:
                left = (expected - counts.frames) * (now - first[0]) / done
                status += f", {timedelta(seconds=round(min(left, 1e12)))} left"
            show(counts.frames / expected, status)

        yield on_progress
    say(f"{title}: {latest}")


def status_line(title: str) -> AbstractContextManager[Callable[[float, str], None]]:
    """Gives a function to call with the share that is done, and a few words."""
    return (_bar if sys.stderr.isatty() else _log)(title)


@contextmanager
def _bar(title: str) -> Iterator[Callable[[float, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.fields[status]}"),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None, status="starting")
        yield lambda share, status: bar.update(task, total=1, completed=share, status=status)


@contextmanager
def _log(title: str) -> Iterator[Callable[[float, str], None]]:
    due = time.monotonic() + LOG_SECONDS

    def show(share: float, status: str) -> None:
        nonlocal due
        if time.monotonic() >= due and share < 1:
            say(f"{title}: {status}")
            due = time.monotonic() + LOG_SECONDS

    yield show
