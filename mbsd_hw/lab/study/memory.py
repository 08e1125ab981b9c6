"""Sharing this machine's memory between tasks."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# What a container may use, under cgroups version 2 and version 1.
_LIMITS = "sys/fs/cgroup/memory.max", "sys/fs/cgroup/memory/memory.limit_in_bytes"
# The memory that is taken to be free where the system will not say.
ASSUMED_BYTES = 4 * 2**30


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that new processes can take."""
    sizes = []
    with suppress(OSError):
        found = re.findall(r"MemAvailable:\s*(\d+) kB", (root / "proc/meminfo").read_text())
        sizes += [1024 * int(kilobytes) for kilobytes in found]
    if not sizes:
        with suppress(AttributeError, ValueError, OSError):
            sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    for limit in _LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int((root / limit).read_text()))
    return min(sizes, default=ASSUMED_BYTES)


class MemoryGate:
    """Lets tasks in while their needs fit. A task that needs more than there is runs alone."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._taken = 0
        self._available = 0

    @contextmanager
    def holding(self, need: int, budget: int | None = None) -> Iterator[None]:
        with self._changed:
            while self._taken and self._taken + need > (budget or self._available):
                self._changed.wait()
            # Read only while no task runs, or what they use would count twice.
            if not self._taken:
                self._available = available_memory()
            self._taken += need
        try:
            yield
        finally:
            with self._changed:
                self._taken -= need
                self._changed.notify_all()
