"""A file's bytes, and its text as editors and spreadsheets save it.

Errors raised here do not name the file. A caller adds the name with `naming`.
"""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from mbsd_hw.errors import InputError, warn

MAX_BYTES = 2**29
# Room for the largest matrix as a list of its ones.
MAX_LINES = 12_000_000
MAX_LINE_BYTES = 2**26

_PACKINGS: tuple[tuple[bytes, str, Any], ...] = (
    (rb"\x1f\x8b", "gzip", gzip),
    (rb"BZh[1-9]1AY&SY", "bzip2", bz2),
    (rb"\xfd7zXZ\0", "xz", lzma),
)
# Kinds of file that no reader takes, each with the way round it.
_UNREAD = (
    (rb"\x89HDF\r\n", "an HDF5 file; save the array as .npy, or in MATLAB or Octave with -v7"),
    (rb"Octave-1-[LB]", "Octave's binary format; save it with -v7 or -text"),
    (rb"\x80G\0\0", "a generator file of Radford Neal's programs; give the .pchk file"),
    (rb"(?s)\x80(\x02[\]}c(]|\x03[\]}c(]|[\x04\x05]\x95.{4}\0{4})", "a pickle; use numpy.save"),
    (rb"\xd0\xcf\x11\xe0", "an Office file; save the sheet as CSV"),
    (rb"PAR1\x15|ARROW1", "a Parquet or Arrow file; save the table as CSV"),
    (rb"shot( [DLM]\d+)*\r?\n", "in Stim's dets format; write it with --out_format 01 or b8"),
    (rb"(?sm).*^\w+ ?=\s*\n0x", "test-bbdev's sections; save one's words alone, for --raw hex-le"),
    (rb"%PDF-", "a PDF file; copy the numbers into a text file"),
    (rb"\x89PNG|\xff\xd8\xff[\xe0\xe1]|GIF8[79]a", "a picture; give the numbers as text"),
    (rb"(?s)RIFF....WAVE", "a sound recording; demodulate it to soft values first"),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|(?s:.{257})ustar", "an archive; unpack it first"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page; download the raw file that it shows"),
    (rb"version https://git-lfs", "a Git LFS pointer; fetch the file with `git lfs pull`"),
)
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_LOOKALIKES = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\u200e\u200f\u2060")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_PLACE = ContextVar("place", default="")


class NotText(InputError):
    """Binary data of no kind that is known."""


@contextmanager
def naming(place: str | Path | None) -> Iterator[None]:
    """Put this place before each error that the block raises, and each `doubt` that it has."""
    prefix = f"{place}: " if place else ""
    outer = _PLACE.set(_PLACE.get() + prefix)
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from None
    finally:
        _PLACE.reset(outer)


@contextmanager
def blaming(failure: str) -> Iterator[None]:
    """Blame the file for whatever another library's reader raises: there are a dozen kinds."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{failure}: {cause:.200}") from None


def doubt(message: str) -> None:
    """Warn that what is being read may mean something else."""
    warn(_PLACE.get() + message)


def read_bytes(path: str | Path, *, unpack: bool = True, text: bool = True) -> bytes:
    """The content of a file or a pipe, unpacked if gzip, bzip2 or xz has packed it.

    With `text`, content that has no zero byte is held to the limits on lines of a text file.
    """
    try:
        with Path(path).open("rb") as file:
            data = _at_most(file, text)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    for magic, name, module in _PACKINGS:
        if unpack and re.match(magic, data):
            try:
                return _at_most(module.open(io.BytesIO(data)), text)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"damaged {name} file ({error})") from None
    return data


def unpacked_name(path: Path) -> Path:
    """A file's name without the suffix of its compression: `h.alist` for `h.alist.gz`."""
    return path.with_suffix("") if path.suffix in (".gz", ".bz2", ".xz") else path


def require_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(f"the content is larger than the limit of {MAX_BYTES >> 20} MiB")


def decode_text(data: bytes) -> str:
    """Text with Unix line ends. Any code page will do, as all have the same digits."""
    for magic, form in _UNREAD:
        if re.match(magic, data[:512]):
            raise InputError(f"this is {form}")
    if bytes(8) in data[:4096]:
        raise NotText("binary data where text was expected")
    _lines_after(0, data)
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), None)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    is_unicode = True
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        is_unicode = False
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding or "cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise NotText(f"line {line}: binary data where text was expected")
    start = text[:4096]
    # A few packed bytes may pass for letters of a code page, but then hardly any are plain.
    is_foreign = 2 * sum(map(str.isascii, start)) < len(start) and start.count("\n") < 2
    if (
        50 * len(_CONTROL.findall(start)) > len(start)
        or (encoding and not re.search(r"\d", start))
        or (is_foreign and not is_unicode)
    ):
        raise NotText("binary data where text was expected")
    if not text.isascii():
        normal = (unicodedata.normalize("NFKC", chunk) for chunk in chunks(text))
        text = "\n".join(chunk.translate(_LOOKALIKES) for chunk in normal)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def chunks(text: str, size: int = 2**20) -> Iterator[str]:
    """The text in pieces of whole lines, which give `text` again when joined by line ends."""
    start = 0
    while (end := text.find("\n", start + size)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _lines_after(earlier: int, data: bytes) -> int:
    """`earlier` plus the number of lines in `data`. Refuses a total beyond the limit."""
    count = earlier + max(data.count(end) if end in data else 0 for end in (b"\n", b"\r"))
    if count > MAX_LINES:
        raise InputError(f"more lines than the limit of {MAX_LINES:,}")
    return count


def _at_most(file: Any, is_text: bool) -> bytes:
    """Read a file, checking the limits as it comes, since a small file can unpack to a huge one."""
    parts, size, lines, barren = [], 0, 0, 0
    while part := file.read(2**20):
        parts.append(part)
        require_bytes(size := size + len(part))
        if is_text := is_text and b"\0" not in part:
            earlier, lines = lines, _lines_after(lines, part)
            has_digit = any(digit in part for digit in b"0123456789")
            barren = 0 if lines > earlier and has_digit else barren + len(part)
            if barren > MAX_LINE_BYTES:
                lacking = "a line end" if has_digit else "a number"
                raise InputError(f"over {MAX_LINE_BYTES >> 20} MiB of text without {lacking}")
    return b"".join(parts)
