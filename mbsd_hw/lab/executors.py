"""Where work runs: on this machine's cores, or on a Dask cluster."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import lru_cache, partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple, TypeVar

from mbsd_hw.design.parameters import require_integer
from mbsd_hw.errors import CheckFailed, InputError, ToolMissing
from mbsd_hw.progress import say

CONNECT_SECONDS = 10
CLOSING_SECONDS = 0.3

T = TypeVar("T")


class Pool(NamedTuple):
    """Workers. `size()` is how many tasks can run at once, which on a cluster may change."""

    executor: Executor
    size: Callable[[], int]


def open_pool(
    workers: int | None = None, scheduler: str | None = None
) -> AbstractContextManager[Pool]:
    """The cluster at `scheduler`, or else `workers` threads, by default one a core.

    For a cluster, tasks and their results must pickle. Leaving the block cancels those that wait.
    """
    if scheduler is None:
        return _threads(usable_cores() if workers is None else workers)
    if workers is not None:
        raise InputError("--workers is for this machine; with --scheduler the cluster decides")
    return _cluster(scheduler)


def result_of(future: Future[T], deadline: float = math.inf) -> T:
    """A future's result. Unlike `future.result()`, this never sleeps through a Ctrl-C.

    Raises `TimeoutError` once `time.monotonic()` passes the `deadline`.
    """
    while time.monotonic() < deadline:
        if future.done():
            return future.result()
        with suppress(TimeoutError):
            future.exception(0.2)
    raise TimeoutError


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Threads(Executor):
    """A pool of daemon threads. Compiled code cannot be interrupted, so Python must not wait."""

    def __init__(self, workers: int) -> None:
        self._tasks: SimpleQueue[tuple[Future, Callable[[], Any]] | None] = SimpleQueue()
        self._closed = False
        self._threads = [Thread(target=self._work, daemon=True) for _ in range(workers)]
        for thread in self._threads:
            thread.start()

    def submit(self, function: Callable, /, *args: Any, **keywords: Any) -> Future:
        future: Future = Future()
        self._tasks.put((future, partial(function, *args, **keywords)))
        return future

    def close(self, patience: float) -> None:
        """Cancel the tasks that wait, and give those that run so many seconds."""
        self._closed, deadline = True, time.monotonic() + patience
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _work(self) -> None:
        for future, task in iter(self._tasks.get, None):
            if self._closed:
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)


@contextmanager
def _threads(workers: int) -> Iterator[Pool]:
    """A pool of threads, which serve as the models run without the GIL, and leave no orphans."""
    require_integer("workers", workers, 1, 1024)
    executor = _Threads(workers)
    try:
        yield Pool(executor, lambda: workers)
    finally:
        executor.close(CLOSING_SECONDS)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise ToolMissing("--scheduler needs Dask: pip install 'mbsd_hw[cluster]'") from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    # The client logs tracebacks of what is reported here in a line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address}: {error}") from None

    def threads() -> int:
        try:
            return sum(client.nthreads().values())
        except OSError as error:
            # Dask gives up reconnecting with a plain OSError, which elsewhere may be the disk's.
            raise CommClosedError from error

    @lru_cache(maxsize=1)
    def threads_during(_second: int) -> int:
        return max(1, threads())

    try:
        if not threads():
            say(f"waiting for a worker to join {address} ...")
        executor = client.get_executor(pure=False)
        yield Pool(executor, lambda: threads_during(int(time.monotonic())))
    except KilledWorker:
        raise CheckFailed(f"{address}: a task lost every worker that it was given to") from None
    except (CancelledError, CommClosedError):
        raise CheckFailed(f"{address}: lost the scheduler; what was finished is kept") from None
    except ImportError as error:
        raise ToolMissing(f"{address}: {error}; install mbsd_hw on every machine") from None
    finally:
        client.close()
