"""Where in a file the frames are: which array or column, or all of a raw or hex file."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError, note
from mbsd_hw.files import raw as raw_files
from mbsd_hw.files.columns import find_columns, short
from mbsd_hw.files.framing import WrongLength
from mbsd_hw.files.large import mapped, spooled
from mbsd_hw.files.npz import NPY_MAGIC
from mbsd_hw.files.rows import bare_table
from mbsd_hw.files.table import Numbers, Sparse, Table, counts_up
from mbsd_hw.files.text import NotText, decode_text, naming, read_bytes, unpacked_name
from mbsd_hw.files.variables import Content, last_part, listed, read_content, split_name

MAX_VALUES = 2**27
_PACKED_BITS = (
    "give --raw packed for eight bits to a byte, the first highest; --raw b8 for the first lowest; "
    "or --raw uint8 for one to a byte"
)
_COLUMN = re.compile("column([0-9]{1,9})")


class NeedsRaw(InputError):
    """The file is binary or hex, and the message tells which --raw would read it."""


class ComplexValues(InputError):
    """The file holds complex symbols, and the caller gave no number of symbols for a frame."""

    def __init__(self, message: str = "it holds complex symbols, not real numbers") -> None:
        super().__init__(message)


@dataclass
class FrameSearch:
    """Finds the table that holds the frames, and keeps what it learns of the file."""

    length: int
    bits: bool = False
    # Where a file has several arrays or columns, one with any of these names is taken.
    names: tuple[str, ...] = ()
    # The length of a frame of complex values, where those are wanted.
    symbols: int | None = None
    # `rival` is passed to `raw.packed_rows`, and `refused` to `read_content`.
    rival: tuple[int, str] | None = None
    refused: dict[str, str] | None = None
    comments: dict[str, int] = field(default_factory=dict)
    inferred: list[str] = field(default_factory=list)
    is_bytes: bool = False

    @contextmanager
    def table_in(self, name: str | Path, raw: str | None) -> Iterator[Table]:
        """Give the file's table. Errors name the file, and a note on what was inferred follows."""
        path, wanted = split_name(name)
        if raw is None and self.bits and unpacked_name(path).suffix.lower() == ".b8":
            raw = "b8"
        with naming(name):
            part, load = ("", partial(self._raw, path, raw)) if raw else self._choose(path, wanted)
            with naming(part):
                table = self._table(load())
                yield table
        if inferred := self.inferred + table.inferred:
            note(f"{name}: {'; '.join(inferred)}")

    def _raw(self, path: Path, form: str) -> NDArray:
        if form in raw_files.HEX_FORMS:
            return self._hex(decode_text(read_bytes(path)), form)
        if self.bits and form in raw_files.PACKINGS:
            rows = raw_files.packed_rows(raw_files.read_raw(path), self.length, self.rival)
            return raw_files.unpacked(rows, self.length, form)
        return raw_files.numbers(path, form, "hex, packed or b8" if self.bits else "hex")

    def _hex(self, text: str, form: str = "hex-le") -> NDArray:
        if self.bits:
            return raw_files.hex_bits(text, self.length, form)
        self.is_bytes = True
        if form == "hex" and re.search(r"(?im)^[ \t]*+(0x)?[0-9a-f_]{3}", text):
            self.inferred.append("took each word's lowest byte first; --raw hex-be is the reverse")
        return raw_files.hex_bytes(text, self.length, form)

    def _plain_rows(self, lines: bytes) -> NDArray:
        """The rows of one piece of a long text. Refuses a piece whose layout must be inferred."""
        content = self._content(lines)
        self.comments |= content.comments
        table = content.variables[""].load() if content.text else None
        if isinstance(table, Table) and not table.inferred and table.values.dtype.kind != "c":
            width = table.widths[0]
            if width == 1 or (width == self.length and not counts_up(table[0].values)):
                return table.array()
        raise InputError("the text has to be read as a whole")

    def _choose(self, path: Path, wanted: str | None) -> tuple[str, Callable[[], Numbers]]:
        if not (data := mapped(path)) or data[:6] != NPY_MAGIC:
            if data and not wanted and (rows := spooled(data, self._plain_rows)) is not None:
                return "", rows.ravel if rows.shape[1] == 1 else rows.view
            data = read_bytes(path)
        content = self._content(data)
        self.comments = content.comments
        if content.text is not None:
            if column := self._column(content.text, wanted):
                return column
            is_ours = any("s_axis_tdata" in comment for comment in content.comments)
            if is_ours or raw_files.is_hex(content.text):
                self._require_plain_hex(content.text, is_ours)
                self.inferred.append("read it as signed bytes in hex")
                return "", partial(self._hex, decode_text(data))
        if list(content.variables) == [""] and (number := _COLUMN.fullmatch(wanted or "")):
            return "", partial(self._numbered_column, content, int(number[1]))
        variable, self.inferred = content.choose(
            wanted, partial(self._fitting, content), ("array", "arrays fit")
        )
        return variable and f"variable {variable}", content.variables[variable].load

    def _numbered_column(self, content: Content, number: int) -> NDArray:
        array = self._table(content.variables[""].load()).array()
        if not 1 <= number <= array.shape[1]:
            raise InputError(f"its columns count from 1 to {array.shape[1]}")
        return array[:, number - 1 : number]

    def _content(self, data: bytes) -> Content:
        try:
            return read_content(data, whole=self.bits, respell=self._spread, refused=self.refused)
        except NotText as error:
            remedy = _PACKED_BITS if self.bits else "give its type, as --raw float32"
            raise NeedsRaw(f"{error}; if it is a raw file, {remedy}") from None

    def _spread(self, text: str) -> str:
        """Put spaces between hard decisions written as 0110, or with filler marks as 01--."""
        if self.bits and "--" not in text:
            return text
        if "i" in text or "j" in text:  # MATLAB shows a complex number as 1.5 + 2.5i
            text = re.sub(r"(?<=\d) ([-+]) (?=[-+.\de]++[ij]\b)", r"\1", text)
        row = r"[01]++--[-01]*+" if self.bits else rf"[01]{{{min(max(self.length, 4), 20)},}}+"
        return re.sub(rf"(?m)^[ \t]*+({row})[ \t]*+$", lambda found: " ".join(found[1]), text)

    def _require_plain_hex(self, text: str, is_ours: bool) -> None:
        """Refuse hex without --raw unless it is single bytes, as their order would be a guess."""
        if self.bits:
            raise NeedsRaw("this is hex; give --raw hex for a frame a line, the first bit highest")
        if not is_ours and re.search(r"(?i)[0-9a-f_]{3}", text):
            raise NeedsRaw(
                "this is hex, in words of more than a byte; give --raw hex if each word is a beat "
                "of signed bytes, the earliest lowest"
            )

    def _column(self, text: str, wanted: str | None) -> tuple[str, Callable[[], Numbers]] | None:
        columns = find_columns(text)
        if columns is None or (
            wanted is None and (columns.are_alike or len(columns.names) >= self.length)
        ):
            return None
        axes = columns.matching(("i", "re", "real")) + columns.matching(("q", "im", "imag"))
        if wanted is None and len(axes) == 2:
            real, imaginary = (bare_table(columns.text_of(at, text), False).values for at in axes)
            return "", (real + 1j * imaginary).view
        found = columns.matching(self.names if wanted is None else (wanted,))
        if not found and (number := _COLUMN.fullmatch(wanted or "")):
            found = [index for index in range(len(columns.names)) if index + 1 == int(number[1])]
        if len(found) != 1:
            likely = short(columns.names[found[0]] if found else columns.named[-1])
            if len(columns.matching((likely,))) != 1 or not likely.isidentifier():
                likely = f"column{found[0] + 1 if found else len(columns.names)}"
            advice = "" if wanted else ", or delete the heading if each column is a frame"
            raise InputError(
                f"its columns have names ({listed(columns.named)}); name the one that holds the "
                f"values, as FILE:{likely}{advice}"
            )
        part = f"column {columns.names[found[0]]:.60}"
        if wanted is None:
            self.inferred.append(f"took the {part}")
        with naming(part):
            cells = columns.text_of(found[0], text)
        if not self.bits and (columns.is_hex(found[0]) or raw_files.is_hex(cells)):
            self._require_plain_hex(cells, is_ours=columns.is_hex(found[0]))
            return part, partial(self._hex, cells)
        return part, partial(bare_table, cells, self.bits)

    def _fitting(self, content: Content) -> list[str]:
        if len(content.variables) == 1:
            return list(content.variables)
        lengths = [self.length, *filter(None, [self.symbols])]
        shapes = {name: found.shape for name, found in content.variables.items() if found.shape}
        fitting = []
        for name, shape in shapes.items():
            is_vector = np.prod(shape) == max(shape)
            stream = max(shape) if is_vector else content.variables[name].listed_values
            if any(n in (shape[0], shape[-1]) or (stream and stream % n == 0) for n in lengths):
                fitting.append(name)
        named = [name for name in content.variables if last_part(name).lower() in self.names]
        # A parity-check matrix has rows of a frame's length too.
        if choice := named or [name for name in fitting if last_part(name) not in ("H", "G")]:
            return choice
        loaded = (content.variables[name].load() for name in shapes if self.symbols is None)
        if any(isinstance(array, np.ndarray) and array.dtype.kind == "c" for array in loaded):
            raise ComplexValues
        found = listed([f"{name} {'×'.join(map(str, shape))}" for name, shape in shapes.items()])
        raise WrongLength(f"no array holds frames of {self.length} values; found {found}")

    def _table(self, numbers: Numbers) -> Table:
        if isinstance(numbers, Sparse) or (isinstance(numbers, Table) and numbers.is_pairs):
            raise InputError("a sparse matrix, not frames; save it as a full array")
        if (numbers.values if isinstance(numbers, Table) else numbers).size > MAX_VALUES:
            raise InputError(f"more values than the limit of {MAX_VALUES:,}; split the file")
        if isinstance(numbers, Table):
            return numbers
        if numbers.dtype.kind not in "biufc":
            raise InputError(f"holds {numbers.dtype} values, not numbers")
        array = numbers.squeeze() if numbers.ndim > 2 else numbers
        length = self.symbols if array.dtype.kind == "c" else self.length
        if not array.size or (array.ndim > 2 and length not in (None, array.shape[-1])):
            raise WrongLength(f"holds an array of shape {numbers.shape}, not one frame a row")
        return Table.of(array.reshape(-1, array.shape[-1] if array.ndim else 1))
