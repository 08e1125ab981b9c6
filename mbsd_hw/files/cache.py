"""The per-user cache, which may be dropped at any time.

An entry is a tool's folder (`cached`) or one value (`remember` and `recall`). Its key is a hash of
all its inputs (`key_of`). It also has a seal, a hash of its content, which reveals damage.
"""

import hashlib
import json
import os
import pickle
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.writing import write_atomically

FORMAT_VERSION = 2
# A topic keeps this many folders, the most recently used. Single values are never dropped.
KEPT_RESULTS = 100
# How long the folder of an attempt that failed or was killed stays, for its logs.
KEPT_ATTEMPT_SECONDS = 2 * 24 * 3600
# The file in each cached folder that holds the hashes of the folder's other files.
SEAL = ".seal.json"
_ELSEWHERE = "set MBSD_CACHE_DIR to a folder that can be written"


def cache_folder(topic: str) -> Path:
    """A topic's folder in the cache (MBSD_CACHE_DIR). An absolute `topic` is used as it is."""
    root = os.environ.get("MBSD_CACHE_DIR") or platformdirs.user_cache_dir("mbsd_hw")
    folder = Path(root).resolve() / topic
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def key_of(*inputs: object) -> str:
    """A cache key for these inputs, whose `repr` must describe them completely."""
    described = repr((FORMAT_VERSION, *inputs))
    return hashlib.sha256(described.encode(errors="surrogatepass")).hexdigest()[:24]


def recall(topic: str, key: str) -> Any:
    """What was last remembered under `key`; None if nothing was, or if it is damaged."""
    try:
        file = cache_folder(topic) / key
        seal, _, data = file.read_bytes().partition(b"\n")
    except OSError:
        return None
    if seal != _seal_of(key, data):
        note(f"{file} in the cache is damaged, and is made again")
        return None
    # A pickle is as trusted as the programs in the cache, and the key covers its classes' source.
    return pickle.loads(data)


def remember(topic: str, key: str, value: object, *, quietly: bool = False) -> None:
    """Store a value under `key`. A cache that cannot be written gives one warning, and no error."""
    data = pickle.dumps(value)
    try:
        write_atomically(cache_folder(topic) / key, _seal_of(key, data) + b"\n" + data)
    except OSError as error:
        if not quietly:
            _warn_once(os.environ.get("MBSD_CACHE_DIR"), error.strerror)


@cache
def _warn_once(place: str | None, cause: str | None) -> None:
    warn(f"cannot write to the cache ({cause}), so this run will not resume; {_ELSEWHERE}")


def _seal_of(key: str, data: bytes) -> bytes:
    return hashlib.sha256(f"{FORMAT_VERSION} {key} ".encode() + data).hexdigest().encode()


def cached(topic: str, inputs: Sequence[str], make: Callable[[Path], object]) -> Path:
    """The folder that `make` filled for these inputs, now or earlier.

    The folder is made again if one of its files has changed or gone, so callers must only read it.
    A failed attempt's folder stays for its logs, and is never taken for a result.
    """
    key = key_of(sys.platform, *inputs)
    with _suggesting_another_place():
        result = cache_folder(topic) / key
    if _is_intact(result):
        with suppress(OSError):  # a read-only cache serves too
            result.touch()
        return result
    if result.exists():
        note(f"{result} in the cache is damaged, and is made again")
        _remove(result)
    with _suggesting_another_place():
        attempt = Path(tempfile.mkdtemp(prefix=f"{key}-", dir=result.parent))
    try:
        make(attempt)
        _seal(attempt)
    except KeyboardInterrupt:
        _remove(attempt)
        raise
    try:
        attempt.rename(result)
    except OSError:
        if not result.is_dir():
            raise
        _remove(attempt)  # another process made the same thing first
    _forget_oldest(result.parent)
    return result


@contextmanager
def _suggesting_another_place() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}"
        raise InputError(f"cannot use the cache ({cause}); {_ELSEWHERE}") from None


def _seal(folder: Path) -> None:
    files = (path for path in folder.rglob("*") if path.is_file())
    states = {path.relative_to(folder).as_posix(): _state(path) for path in files}
    (folder / SEAL).write_text(json.dumps(states))


def _is_intact(folder: Path) -> bool:
    try:
        states = json.loads((folder / SEAL).read_bytes())
        return all(_state(folder / name) == state for name, state in states.items())
    except (OSError, ValueError, AttributeError):
        return False


def _state(path: Path) -> str:
    """A file's hash, marked if it is executable: an archived cache may lose that permission."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return f"{digest}x" if os.access(path, os.X_OK) else digest


def _remove(entry: Path) -> None:
    with suppress(OSError):
        entry.unlink()
    shutil.rmtree(entry, ignore_errors=True)


def _forget_oldest(topic: Path) -> None:
    try:
        ages = {entry: time.time() - entry.stat().st_mtime for entry in topic.iterdir()}
    except FileNotFoundError:  # another process is doing the same
        return
    for place, entry in enumerate(sorted(ages, key=ages.__getitem__)):
        is_attempt = "-" in entry.name
        if place >= KEPT_RESULTS or (is_attempt and ages[entry] > KEPT_ATTEMPT_SECONDS):
            _remove(entry)
