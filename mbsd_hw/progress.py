"""Progress on standard error: live on a terminal, plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SECONDS_BETWEEN_LINES = 10


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def one_line(message: object) -> str:
    """A message as one printable line. A file's name may hold line breaks or terminal escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(message))


@contextmanager
def step(label: str) -> Iterator[None]:
    """Show that a step of unknown length is running, and how long it took."""
    started = time.monotonic()
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False)
        console = Console(stderr=True)
        with Progress(*columns, TimeElapsedColumn(), console=console, transient=True) as bar:
            bar.add_task(label, total=None)
            yield
    else:
        say(f"{label} ...")
        with _signs_of_life(label, started):
            yield
    say(f"{label}: {time.monotonic() - started:.1f} s")


@contextmanager
def _signs_of_life(label: str, started: float) -> Iterator[None]:
    """Print a line now and then, ever more seldom, so that a log shows that the step goes on."""
    over = threading.Event()

    def speak() -> None:
        while not over.wait(max(SECONDS_BETWEEN_LINES, (time.monotonic() - started) / 2)):
            say(f"{label}: {time.monotonic() - started:.0f} s so far")

    speaker = threading.Thread(target=speak, daemon=True)
    speaker.start()
    try:
        yield
    finally:
        over.set()
        speaker.join()


@contextmanager
def counting(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show progress towards `total`. Gives a function to call with the number done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    last_shown = time.monotonic()

    def show(done: int) -> None:
        nonlocal last_shown
        if time.monotonic() - last_shown >= SECONDS_BETWEEN_LINES:
            last_shown = time.monotonic()
            say(f"{label}: {done} of {total}")

    yield show
