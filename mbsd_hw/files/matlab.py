"""MATLAB's files of `save -v4`, `-v6` and `-v7`.

SciPy's `loadmat` is used for version 4 only: on later ones a damaged byte can crash Python.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files.table import MAX_VARIABLES, Numbers, Sparse, Variable
from mbsd_hw.files.text import MAX_BYTES, blaming, require_bytes

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
HDF5_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
# Version 4 has no signature. It starts with a type code, two sizes, a complex flag and a name.
VERSION_4 = re.compile(
    rb"(?s)([\0-4]\0{3}.{8}[\0\1]\0{3}[\2-@]\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-@])(?!\d)\w+\0"
)
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
NUMBER_TYPES |= {12: "i8", 13: "u8"}
MATRIX, COMPRESSED = 14, 15
CELL_CLASS, STRUCT_CLASS, SPARSE_CLASS, NUMERIC_CLASSES, OPAQUE_CLASS = 1, 2, 5, range(5, 16), 17
LOGICAL, COMPLEX = 0x200, 0x800
DEEPEST = 8
NOT_NUMBERS = Variable.unread("it is not an array of numbers; convert it with double()")

Element = tuple[int, memoryview]
Named = Iterator[tuple[str, Variable]]


def variables(data: bytes) -> dict[str, Variable] | None:
    """The arrays under MATLAB's names, such as `codes(2).H`. None if this is no MATLAB file."""
    mark = data[HEADER_BYTES - 4 : HEADER_BYTES]
    if mark in HDF5_MARKS:
        raise InputError("a MATLAB -v7.3 file, which is HDF5; save it with save(..., '-v7')")
    if order := BYTE_ORDERS.get(mark):
        found = _version_5(memoryview(data)[HEADER_BYTES:], order)
    elif VERSION_4.match(data):
        found = _version_4(data)
    else:
        return None
    named = list(islice(found, MAX_VARIABLES + 1))
    if len(named) > MAX_VARIABLES:
        raise InputError(f"more than {MAX_VARIABLES:,} arrays; save the one that you mean")
    return {name: variable for name, variable in named if name}


def _version_4(data: bytes) -> Named:
    from scipy.io import loadmat

    with blaming("truncated or damaged MATLAB file"):
        arrays = loadmat(io.BytesIO(data))
    for name, array in arrays.items():
        numbers = array if isinstance(array, np.ndarray) else Sparse.of(array)
        variable = Variable(array.shape, partial(lambda found: found, numbers))
        yield name, NOT_NUMBERS if array.dtype.kind == "U" else variable


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise InputError(f"damaged MATLAB file: {cause}")


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    while data:
        _require(len(data) >= 8, "it is truncated")
        kind, size = struct.unpack_from(f"{order}II", data)
        if small := kind >> 16:
            _require(small <= 4, "an element's tag is invalid")
            yield kind & 0xFFFF, data[4 : 4 + small]
            data = data[8:]
        else:
            _require(8 + size <= len(data), "it is truncated")
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == COMPRESSED else -size % 8) :]


def _numbers(element: Element, order: str) -> NDArray:
    kind, content = element
    _require(kind in NUMBER_TYPES, f"unknown data type {kind}")
    dtype = np.dtype(order + NUMBER_TYPES[kind])
    _require(len(content) % dtype.itemsize == 0, "an element ends within a number")
    return np.frombuffer(content, dtype)


def _integers(element: Element, order: str) -> NDArray[np.int64]:
    values = _numbers(element, order)
    _require(values.dtype.kind in "iu", "sizes or indices are not integers")
    return values.astype(np.int64)


def _version_5(data: memoryview, order: str) -> Named:
    room, listed = MAX_BYTES, 0
    for kind, content in _elements(data, order):
        if kind == COMPRESSED:
            unpacked = _unpack(content, room)
            room -= len(unpacked)
            kind, content = next(_elements(memoryview(unpacked), order))
        _require(kind == MATRIX, f"an element of type {kind} is not a variable")
        # A saved workspace may hold countless cells, which must not hide the variables after them.
        share = MAX_VARIABLES // 10 if listed < MAX_VARIABLES // 2 else 1
        found = list(islice(_arrays(content, order, "", 0), share))
        listed += len(found)
        yield from found


def _arrays(content: memoryview, order: str, name: str, depth: int) -> Named:
    """One variable, and all that it holds."""
    parts = _elements(content, order)
    head = list(islice(parts, 3))
    _require(len(head) == 3 and len(_integers(head[0], order)), "a variable has no class")
    flags = int(_integers(head[0], order)[0])
    kind = flags & 0xFF
    name = name or _text(head[1 if kind == OPAQUE_CLASS else 2][1])
    if kind in NUMERIC_CLASSES:
        shape, rest = tuple(_integers(head[1], order)[:32].tolist()), list(islice(parts, 4))
        _require(rest and min(shape, default=-1) >= 0, "a variable has no data")
        yield name, Variable(shape, partial(_load, flags, shape, rest, order))
        return
    yield name, NOT_NUMBERS
    if kind not in (CELL_CLASS, STRUCT_CLASS) or depth == DEEPEST or not name:
        return
    fields = _fields(parts, order) if kind == STRUCT_CLASS else []
    several = (_integers(head[1], order) > 1).any()
    for index, (_, member) in enumerate(parts):
        place = f"{{{index + 1}}}"
        if fields:
            element, field = divmod(index, len(fields))
            place = f"({element + 1}){fields[field]}" if several else fields[field]
        yield from (
            _arrays(member, order, name + place, depth + 1) if member else [("", NOT_NUMBERS)]
        )


def _fields(parts: Iterator[Element], order: str) -> list[str]:
    head = list(islice(parts, 2))
    _require(len(head) == 2 and len(_integers(head[0], order)), "a struct has no fields")
    step, names = max(int(_integers(head[0], order)[0]), 1), head[1][1][: 2**20]
    return [f".{_text(names[start : start + step])}" for start in range(0, len(names), step)]


def _text(content: memoryview) -> str:
    return bytes(content[:64]).partition(b"\0")[0].decode("latin-1")


def _unpack(content: memoryview, room: int) -> bytes:
    stream = zlib.decompressobj()
    try:
        unpacked = stream.decompress(content, room + 1)
    except zlib.error as error:
        raise InputError(f"damaged MATLAB file: {error}") from None
    require_bytes(MAX_BYTES - room + len(unpacked))
    _require(stream.eof and unpacked, "a compressed variable is incomplete")
    return unpacked


def _load(flags: int, shape: tuple[int, ...], parts: list[Element], order: str) -> Numbers:
    if flags & COMPLEX:
        if flags & 0xFF == SPARSE_CLASS:
            raise InputError("it is a sparse matrix of complex values")
        _require(len(parts) > 1, "a complex array has no imaginary part")
        real, imaginary = (np.asarray(_load(0, shape, [part], order)) for part in parts[:2])
        return real + 1j * imaginary
    if flags & 0xFF != SPARSE_CLASS:
        values = _numbers(parts[0], order)
        _require(0 < len(values) == math.prod(shape), f"{len(values)} values for the shape {shape}")
        return values.reshape(shape, order="F")
    _require(len(parts) == 3 and len(shape) == 2, "a sparse matrix lacks a part")
    rows, starts = _integers(parts[0], order), _integers(parts[1], order)
    _require(len(starts) == shape[1] + 1 and starts[0] == 0, "the column starts do not fit")
    _require((starts[:-1] <= starts[1:]).all(), "the column starts decrease")
    count, (kind, content) = int(starts[-1]), parts[2]
    # MATLAB tags the bytes of a sparse logical matrix as doubles.
    values = _numbers((2 if flags & LOGICAL and len(content) < 8 * count else kind, content), order)
    _require(count <= min(len(rows), len(values)), "a sparse matrix lacks entries")
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return Sparse(shape, rows[:count], columns, values[:count])
