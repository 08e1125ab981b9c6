"""Replacing the files of a build, all or none, without losing anyone's work.

The new files are written into STAGING, which one rename turns into PENDING. Only then are they
moved into place. Whoever comes next discards the first folder and finishes the second, so a
command that is killed at any point leaves the old build or the new one.
"""

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from mbsd_hw.errors import InputError, warn
from mbsd_hw.files.manifest import MANIFEST, fingerprint, manifest_text, written_files
from mbsd_hw.files.writing import require_folder, write_atomically

STAGING, PENDING = ".staging-mbsd", ".pending-mbsd"
# A file in those two folders, beside the numbered files and their manifest. It says that files of
# earlier builds are to be removed.
DROP_OTHERS = "drop-others"


def require_writable(folder: Path, names: Iterable[str]) -> None:
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder}: is a file, not a folder; choose another --out")
    require_folder(folder, folder)
    recover(folder)
    ours = written_files(folder)
    for name in names:
        path = folder / name
        if path.is_dir() or (os.path.lexists(path) and name not in ours):
            raise InputError(f"{path}: no build wrote this; move it, or choose another --out")


def recover(folder: Path) -> None:
    """Finish the work of a command that was killed while it moved its files into place."""
    if os.path.isdir(folder / PENDING):  # noqa: PTH112
        with _locked(folder), _uninterrupted():
            _finish(folder)


def publish(folder: Path, files: Mapping[str, str | bytes], *, drop_others: bool) -> None:
    """Write `files` into the folder. A file that the user has edited is kept beside the new one.

    With `drop_others`, also remove the other files that earlier builds wrote and nobody changed.
    """
    require_writable(folder, files)
    contents = {k: v.encode() if isinstance(v, str) else v for k, v in files.items()}
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        _finish(folder)
        try:
            _stage(folder, contents, drop_others)
            with _uninterrupted():
                (folder / STAGING).rename(folder / PENDING)
                _finish(folder)
        finally:
            _discard_staging(folder)


def _stage(folder: Path, contents: Mapping[str, bytes], drop_others: bool) -> None:
    """Write the new files into STAGING. A full disk fails here, before anything is replaced."""
    staging = folder / STAGING
    try:
        _discard_staging(folder)
        staging.mkdir()
        for index, name in enumerate(sorted(contents)):
            (staging / str(index)).write_bytes(contents[name])
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        fingerprints = {name: fingerprint(data) for name, data in contents.items()}
        write_atomically(staging / MANIFEST, manifest_text(fingerprints))
        if drop_others:
            (staging / DROP_OTHERS).touch()
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(folder)) from None


def _finish(folder: Path) -> None:
    """Move the pending files into place. Every step can be taken again."""
    pending = folder / PENDING
    if not pending.is_dir():
        return
    earlier, current = written_files(folder), written_files(pending)
    for index, name in enumerate(sorted(current)):
        staged, path = pending / str(index), folder / name
        if not staged.exists():
            continue
        ours = {earlier.get(name), current[name]} - {None}
        if os.path.lexists(path) and _content(path) not in ours:
            warn(f"{path} was edited; your version is kept as {_set_aside(path)}")
        if path.is_symlink():
            write_atomically(path, staged.read_bytes())
            staged.unlink()
        else:
            staged.replace(path)
    if (pending / DROP_OTHERS).exists():
        for name in earlier.keys() - current.keys():
            if _content(folder / name) == earlier[name]:
                (folder / name).unlink()
            if not (folder / name).exists():
                del earlier[name]
    write_atomically(pending / "merged", manifest_text(earlier | current))
    (pending / "merged").replace(folder / MANIFEST)
    _discard_staging(folder)
    pending.rename(folder / STAGING)
    _discard_staging(folder)


def _discard_staging(folder: Path) -> None:
    """Remove STAGING, and also earlier releases' staging folders, which have random names."""
    for staging in folder / STAGING, *folder.glob(".staging-????????"):
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock the folder, so that commands take turns, on systems that can lock a folder."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            held.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _content(path: Path) -> str | None:
    return fingerprint(path.read_bytes()) if path.is_file() else None


def _set_aside(path: Path) -> Path:
    """Rename an edited file, to a name that is free and that `*.v` does not match."""
    stem = f"{path.name}.edited"
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return path.rename(next(p for p in map(path.with_name, names) if not os.path.lexists(p)))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and `kill` back until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: pending.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if pending:
            signal.raise_signal(pending[0])
