"""A file of frames of one length: soft values, complex symbols or bits."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files import raw as raw_files
from mbsd_hw.files.frame_search import ComplexValues, FrameSearch
from mbsd_hw.files.framing import WrongLength, arrange, without_labels, wrong_length
from mbsd_hw.files.table import Table

FILLER = -1


class Frames(NamedTuple):
    values: NDArray
    comments: dict[str, int]
    # The file is hex, so the values are signed bytes.
    is_bytes: bool = False


def read_frames(
    name: str | Path,
    length: int,
    *,
    marks: bool = False,
    pairs: bool = False,
    raw: str | None = None,
    hints: dict[int, str] | None = None,
    noun: str = "frame",
    **options: Any,
) -> Frames:
    """One row for each frame: numbers as the file has them and never NaN, or zeros and ones.

    With `marks`, bits may also be FILLER, written -1 or `-`. With `pairs`, two columns are I and Q.
    `raw` is the form of a file without a header: a NumPy type, one of hex, or for bits "b8" or
    "packed". `hints` explains lengths that are wrong for a known reason. `options` are the fields
    of `FrameSearch`.
    """
    search = FrameSearch(length, **options)
    with search.table_in(name, raw) as table:
        if table.values.dtype.kind == "c":
            if search.symbols is None or search.bits:
                raise ComplexValues
            length, hints, pairs = search.symbols, {}, False
        table = without_labels(table, length)
        table.require_filled()
        if search.bits:
            _require_bits(table, marks, "; if the file is hex, give --raw hex")
        if pairs and length > 2 and (table.widths == 2).all():
            table.inferred.append("took the two columns for I and Q")
            table = Table.of(table.values[None])
        values = arrange(table, length, hints or {}, noun)
    dtype = (np.int8 if marks else np.uint8) if search.bits else values.dtype
    return Frames(values.astype(dtype, copy=False), search.comments, search.is_bytes)


def read_bit_rows(
    name: str | Path, search: FrameSearch, shorter: int, raw: str | None, hints: dict[int, str]
) -> NDArray[np.uint8]:
    """Syndromes, one a row. A row that is not packed may have the `shorter` length instead."""
    lengths, noun = (search.length, shorter), "syndrome"
    with search.table_in(name, raw) as table:
        if raw and raw not in (*raw_files.HEX_FORMS, *raw_files.PACKINGS):
            table = Table.of(arrange(table, lengths[0], {}, noun))
        elif table.unit == "row" and is_bit_packed(table.array(), lengths):
            table.inferred.append("read it as Stim's bit_packed arrays, the first bit lowest")
            table = Table.of(raw_files.unpacked(table.array(), lengths[0], "b8"))
        table = without_labels(table, lengths[0])
        table.require_filled()
        _require_bits(table, marks=False)
        length = next((each for each in lengths if each == table.widths[0]), lengths[0])
        if (odd := table.widths != length).any():
            cause = wrong_length(int(table.widths[odd.argmax()]), length, hints, noun)
            raise WrongLength(f"{table.place(int(odd.argmax()))}: {cause}")
    return table.array().astype(np.uint8)


def is_bit_packed(rows: NDArray, lengths: tuple[int, ...]) -> bool:
    """Whether the rows hold `lengths[0]` bits packed in bytes, and cannot be unpacked frames."""
    return rows.dtype == np.uint8 and -(-lengths[0] // 8) == rows.shape[1] not in lengths


def _require_bits(table: Table, marks: bool, if_large: str = "") -> None:
    odd = (table.values != 0) & (table.values != 1)
    if marks:
        odd &= table.values != FILLER
    if odd.any():
        place = int(odd.argmax())
        value = table.values[place]
        hint = if_large if value > 1 and table.unit == "line" else ""
        raise InputError(f"{table.locate(place)}, {value:g}, is not 0 or 1{hint}")
