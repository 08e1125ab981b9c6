"""Writing without loss: `require_writable` before the work, and `write_atomically` after it."""

import os
import re
import shutil
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from mbsd_hw.errors import InputError
from mbsd_hw.files.manifest import belongs_to_a_build

# What a command reads, each with the flag that named it: a file, FILE:VARIABLE or a build's folder.
# None and built-in names are passed over.
Inputs = Mapping[Any, str]
ABANDONED_SECONDS = 600
_PARTIAL = re.compile(r"\.[0-9a-f]{16}\.partial")


def require_writable(outputs: Mapping[str, Path | None], inputs: Inputs | None = None) -> None:
    """Refuse an output that is an input, another output or a build's file. The keys are flags."""
    taken = {
        _identity(file_of(source) or Path(source)): flag
        for source, flag in (inputs or {}).items()
        if source and (file_of(source) or Path(source).suffix)
    }
    for flag, path in outputs.items():
        if path is None:
            continue
        kind = _kind(path)
        file = path if kind else path.resolve()  # absent/../x leads to x, once it is written
        kind = kind or _kind(file)
        if kind == stat.S_IFDIR:
            raise InputError(f"{path}: is a folder; {flag} needs the name of a regular file")
        if kind and not os.access(file, os.W_OK):
            raise InputError(f"{path}: is read-only")
        if kind not in (None, stat.S_IFREG):  # a pipe or a device holds nothing to lose
            continue
        if other := taken.get(_identity(file)):
            raise InputError(f"{path}: {flag} would overwrite the file of {other}")
        taken[_identity(file)] = flag
        if kind and belongs_to_a_build(path.resolve()):
            raise InputError(f"{path}: {flag} would overwrite a file of a build")
        if not _is_open_already(path):
            require_folder(path.resolve().parent if path.is_symlink() else path.parent, path)


def require_folder(folder: Path, output: Path) -> None:
    """Require that `folder`, which is to hold `output`, can be written in or else made."""
    nearest = next(p for p in (folder, *folder.parents) if os.path.lexists(p))
    if not nearest.is_dir():
        what = "a file" if nearest.exists() else "a broken link"
        raise InputError(f"{output}: cannot write in {nearest}, which is {what}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{output}: cannot write in {nearest}")


def file_of(source: str | Path | None) -> Path | None:
    """The file that is read for `source`, if there is one."""
    if not source:
        return None
    name = os.fspath(source)
    files = Path(name), Path(name, "design.json"), Path(name.rpartition(":")[0])
    return next((file for file in files if os.path.isfile(file)), None)  # noqa: PTH113


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, behind any link to it; or write into a pipe or a device.

    Text is UTF-8 with Unix line ends on every system. An `OSError` names `path`.
    """
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if stream := _standard_stream(path):
            stream.flush()
            with os.fdopen(stream.fileno(), "wb", closefd=False) as file:
                file.write(data)
        elif _is_open_already(path) or (path.exists() and not path.is_file()):
            with path.open("ab") as file:
                file.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _replace(file: Path, data: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    _remove_leftovers(file.parent)
    partial = file.with_name(f".{os.urandom(8).hex()}.partial")
    try:
        partial.write_bytes(data)
        with suppress(OSError):  # a new file, or a file system without permissions
            shutil.copymode(file, partial)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


def _remove_leftovers(folder: Path) -> None:
    """Delete old partial files, which only a writer that was killed leaves behind."""
    with suppress(OSError):
        for name in filter(_PARTIAL.fullmatch, os.listdir(folder)):  # noqa: PTH208
            if time.time() - (folder / name).stat().st_mtime > ABANDONED_SECONDS:
                (folder / name).unlink()


def _kind(path: Path) -> int | None:
    """The file type (`stat.S_IFREG` and so on) that `path` leads to, or None if there is none."""
    try:
        return stat.S_IFMT(path.stat().st_mode)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path}: not a file name") from None


def _identity(path: Path) -> object:
    """A key that is the same for every name of a file, whether or not the file exists yet."""
    with suppress(OSError, ValueError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return path if "\0" in str(path) else os.path.realpath(path)


def _standard_stream(path: Path) -> TextIO | None:
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError, ValueError, AttributeError):  # a notebook's has no descriptor
            if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                return stream
    return None


def _is_open_already(path: Path) -> bool:
    """Whether the path is a descriptor such as /dev/stdout, whose file must not be replaced."""
    return path.parent == Path("/dev/fd") or _standard_stream(path) is not None
