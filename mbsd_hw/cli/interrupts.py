"""Ctrl-C and `kill` end a command with `KeyboardInterrupt`, wherever they arrive."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

RETRY_SECONDS = 0.05


@contextmanager
def interruptible() -> Iterator[None]:
    """Make `kill` unwind like Ctrl-C, so that tools are stopped and scratch files removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, _: Any) -> NoReturn:
        arrived.append(number)
        raise KeyboardInterrupt

    def try_again(lost: Any) -> None:
        """Interrupt again, as Python drops an exception from a destructor or a callback from C."""
        if arrived and issubclass(lost.exc_type, KeyboardInterrupt):
            retry = threading.Timer(RETRY_SECONDS, _thread.interrupt_main, arrived[-1:])
            retry.daemon = True
            retry.start()
        elif not arrived:  # after an interrupt, lost errors come from half-made objects
            usual_hook(lost)

    # A shell starts a background job with Ctrl-C ignored.
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    numbers = [signal.SIGTERM, signal.SIGINT] if heeded else [signal.SIGTERM]
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    sys.unraisablehook = try_again
    try:
        yield
    except Exception:
        if arrived:  # an import of NumPy, say, reports an interrupt as a broken installation
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
