"""Files of frames that are too large to copy. They are mapped into memory instead."""

import mmap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.batches import batches
from mbsd_hw.errors import InputError
from mbsd_hw.files.text import require_bytes
from mbsd_hw.progress import counting

LARGE_BYTES = 2**22


def mapped(path: Path) -> Any:
    """A large file's bytes, as a map that takes no memory of its own. None for any other file."""
    with suppress(OSError):
        if (size := path.stat().st_size) > LARGE_BYTES:
            require_bytes(size)
            with path.open("rb") as file:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return None


def spooled(text: mmap.mmap, convert: Callable[[bytes], NDArray]) -> NDArray | None:
    """A text's rows, converted piece by piece into a mapped file. None if `convert` refuses."""
    widths, progress = set(), counting("bytes read", len(text))
    with suppress(InputError, OSError), TemporaryFile() as spool, progress as show:
        for _ in batches(np.frombuffer(text, np.uint8), LARGE_BYTES):
            if lines := text.read(LARGE_BYTES) + text.readline():
                widths.add((rows := convert(lines)).shape[1])
                spool.write(rows.astype(np.float64).tobytes())
            show(text.tell())
        spool.flush()
        return np.memmap(spool, np.float64, "r").reshape(-1, *widths) if len(widths) == 1 else None
    return None
