"""Files without a header, whose form the user names with --raw: numbers, packed bits, or hex."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files.cells import NUMBER
from mbsd_hw.files.large import mapped
from mbsd_hw.files.rows import strip_comments
from mbsd_hw.files.text import doubt, read_bytes, unpacked_name

# Each packing's bit order within a byte. Both pad each frame to whole bytes.
PACKINGS = {"b8": "little", "packed": "big"}
# "hex-le" has a word's earliest byte lowest, and "hex-be" highest. Plain "hex" follows custom: soft
# values are lowest first, as on a bus, and bits are highest first, as in a written number.
HEX_FORMS = ("hex", "hex-le", "hex-be")
_HEX_WORD = re.compile(r"(?i)(?:0x)?([0-9a-f][0-9a-f_]*)")


def read_raw(path: Path) -> bytes:
    # Raw values may by chance start as a compressed file does, so here the file's name decides.
    packed = unpacked_name(path) != path
    data = (not packed and mapped(path)) or read_bytes(path, unpack=packed, text=False)
    if data[:8].startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ")) or (
        len(data) > 32 and not data[:4096].translate(None, b"0123456789+-.eE,; \t\r\n")
    ):
        raise InputError("this is not a raw file; drop --raw")
    return data


def numbers(path: Path, type_name: str, others: str) -> NDArray:
    """All the file's values in one row. `others` names the caller's other forms, for a message."""
    try:
        dtype = np.dtype(type_name)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    # To C and to NumPy, these names mean different sizes.
    if dtype.kind not in "iufc" or type_name in ("float", "int", "uint", "long", "complex"):
        raise InputError(
            "--raw takes a type with its size, such as int8, int16, float32, '>f4' or complex64, "
            f"or {others}, not {type_name!r:.40}"
        )
    data = read_raw(path)
    if not data or len(data) % dtype.itemsize:
        raise InputError(f"its {len(data)} bytes are not values of {dtype.itemsize} bytes each")
    return np.frombuffer(data, dtype)


def packed_rows(data: bytes, length: int, rival: tuple[int, str] | None) -> NDArray[np.uint8]:
    """Each frame's bytes. `rival` is a wrong frame length that is common, and its explanation."""
    width, whole = -(-length // 8), np.frombuffer(data, np.uint8)
    other, cause = (-(-rival[0] // 8), rival[1]) if rival else (width, "")
    also = f"frames of {other:,} bytes: {cause}"
    if not data or len(data) % width:
        raise InputError(
            f"its {len(data):,} bytes are not frames of {length:,} bits, padded to {width:,} bytes"
            + (f", but they are {also}" if data and not len(data) % other else "")
        )
    # The only rival length with padding is that of Stim's files, whose first bit is the lowest.
    fits = rival and other != width and not len(data) % other
    if rival and fits and not (whole[other - 1 :: other] >> (rival[0] % 8 or 8)).any():
        doubt(f"read {len(data) // width:,} frames, but the file could also be {also}")
    return whole.reshape(-1, width)


def unpacked(rows: NDArray[np.uint8], length: int, packing: str) -> NDArray[np.uint8]:
    """From a row of bytes for each frame to a row of `length` bits."""
    bits = np.unpackbits(rows, axis=1, bitorder=PACKINGS[packing])  # type: ignore[call-overload]
    if (padded := bits[:, length:].any(axis=1)).any():
        raise InputError(
            f"frame {padded.argmax() + 1} has ones after its {length:,} bits, where the padding "
            "must be zeros"
        )
    return bits[:, :length]


def is_hex(text: str) -> bool:
    """Whether text without comments is hexadecimal throughout, and could not be decimal."""
    if "." in text or "-" in text or not re.search("[a-fxA-FX]", text):
        return False
    words = [_HEX_WORD.fullmatch(word) for word in text.replace(",", " ").split()]
    # Unless all words have one width, a first line such as d0, d1, d2 may be a heading.
    is_even = len({len(word[1].replace("_", "")) for word in words if word}) == 1
    body = text if is_even else text.strip().partition("\n")[2]
    return all(words) and not all(map(NUMBER.fullmatch, body.replace(",", " ").split()))


def hex_bits(text: str, length: int, form: str) -> NDArray[np.uint8]:
    """A row of bits for each frame, each byte's highest bit first.

    Unless the words have their earliest byte lowest, a line is a frame, in whole digits or bytes.
    """
    if form == "hex-le":
        return unpacked(hex_bytes(text, -(-length // 8), form).view(np.uint8), length, "packed")
    lines, digits = _hex_lines(strip_comments(text)[0]), -(-length // 4)
    remedy = "give --raw hex-le if each word has its earliest byte lowest, as DPDK's have"
    for number, found in enumerate((sum(map(len, words)) for words in lines), 1):
        if found not in (digits, digits + digits % 2):
            cause = f"has {found:,} hex digits, but {length:,} bits take {digits:,}"
            raise InputError(f"frame {number} {cause}; write a frame a line, or {remedy}")
    if form == "hex" and any(len(words) > 1 and len(words[0]) > 2 for words in lines):
        doubt(f"took each word's highest byte first, as --raw hex-be does; {remedy}")
    padded = "".join("".join(words).ljust(digits + digits % 2, "0") for words in lines)
    return unpacked(packed_rows(bytes.fromhex(padded), length, None), length, "packed")


def hex_bytes(text: str, length: int, form: str) -> NDArray[np.int8]:
    """A row of signed bytes for each frame, which starts a new word.

    A build's own `_in.hex` may have the sideband word first, which is left out.
    """
    bare, comments = strip_comments(text)
    skipped = 8 if any("s_axis_tuser _" in comment for comment in comments) else 0
    words = [word[skipped:] for line in _hex_lines(bare) for word in line]
    lanes, step = max(len(words[0]) // 2, 1), 1 if form == "hex-be" else -1
    beats, rest = -(-length // lanes), length % lanes
    # A frame's last word may leave out the bytes that it does not fill.
    for at in range(beats - 1, len(words) if rest else 0, beats):
        if len(words[at]) == 2 * rest:
            words[at] = words[at][::step].ljust(2 * lanes, "0")[::step]
    if set(map(len, words)) != {2 * lanes}:
        raise InputError("its hex words are not all the same number of bytes; write 0a for a")
    if len(words) % beats:
        raise InputError(f"{len(words):,} hex words, but a frame takes {beats:,} of that width")
    values = np.frombuffer(bytes.fromhex("".join(words)), np.int8).reshape(-1, lanes)
    return values[:, ::step].reshape(-1, beats * lanes)[:, :length]


def _hex_lines(text: str) -> list[list[str]]:
    """The words of each written line, as bare digits."""

    def digits(word: str) -> str:
        if found := _HEX_WORD.fullmatch(word):
            return found[1].replace("_", "")
        raise InputError(f"{word!r:.24} is not a hex word")

    lines = filter(None, map(str.split, text.replace(",", " ").split("\n")))
    if written := [list(map(digits, words)) for words in lines]:
        return written
    raise InputError("the file is empty")
