"""A user's received frames, from a file or an array, and what they say of themselves."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.batches import batches
from mbsd_hw.codes.code import Code
from mbsd_hw.design.received import FORMAT_VERSION, KINDS, Meaning
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.frame_search import ComplexValues
from mbsd_hw.files.frames import read_frames
from mbsd_hw.files.framing import WrongLength, wrong_length
from mbsd_hw.files.raw import HEX_FORMS, PACKINGS
from mbsd_hw.files.remarks import read_remark
from mbsd_hw.files.text import naming
from mbsd_hw.link.link import Link
from mbsd_hw.link.rate_matching import NrShape

_NOT_BPSK = "the values are complex symbols, and not BPSK's"
# A capture's scale and noise are estimated from about this many of its values.
SAMPLE_VALUES = 2**20


class Capture(NamedTuple):
    """Received values, a frame a row. A QAM symbol is two real numbers, I and then Q."""

    # The values keep the type of their file or array, as they may be too many to convert at once.
    values: NDArray
    # What the file's own comment says that the values are.
    stated: Meaning | None = None
    # The kind of values that their form implies, as complex numbers and hex do.
    implied: str | None = None
    # Complex BPSK symbols are kept as they are. This factor turns them onto the real axis.
    turn: complex = 1

    def real(self, rows: NDArray) -> NDArray[np.float64]:
        """Some rows of `values`, as floats."""
        if rows.dtype.kind == "c":
            return (rows.astype(np.complex128) * self.turn).real
        return rows.astype(np.float64)

    def sample(self) -> NDArray[np.float64]:
        """Frames from all over the capture, with about SAMPLE_VALUES values; or all the frames."""
        return self.real(_sample(self.values))

    def meaning(self, link: Link, kind: str | None, **given: Any) -> Meaning:
        """The values' meaning. What the user says, in `kind` and `given`, overrules the file."""
        stated = self.stated or Meaning(self.implied or "llr")
        if self.stated and kind not in (None, stated.kind):
            warn(f"the file says that it holds --{stated.kind}, not --{kind}")
        known: dict[str, Any] = {"kind": kind or stated.kind, "sigma": stated.sigma, "link": link}
        return Meaning(**known | {key: value for key, value in given.items() if value is not None})


def read_capture(
    source: Any, code: Code, link: Link, kind: str | None, raw: str | None, hard: bool = False
) -> Capture:
    """Read a file or an array. On a BPSK link, other complex symbols raise `ComplexValues`.

    With `hard`, the values are expected to be bits, which hex and raw files pack.
    """
    bits = len(link.positions(code))
    symbols = link.mapping.symbols_for(bits)
    samples = symbols * link.mapping.axes
    length = samples if kind == "samples" else bits
    if not isinstance(source, str | os.PathLike):
        return _real(_from_memory(source, code, link, kind, (length, symbols)), link, kind)
    path = os.fspath(source)
    if hard and raw in (*HEX_FORMS, *PACKINGS):
        try:
            return Capture(read_frames(path, bits, bits=True, raw=raw).values)
        except InputError:
            if raw in PACKINGS:  # hex may still have a byte for each bit
                raise
    read = partial(_from_file, path, code, link, kind, raw)
    # Pairs of I and Q differ from LLRs in length, and only the comment in mbsd_hw's own files can
    # tell them apart.
    if kind is None and samples != bits:
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            if (pairs := read(samples, None)).stated and pairs.stated.kind == "samples":
                return pairs
    try:
        capture = read(length, symbols)
    except WrongLength as error:
        if link.modulation == "bpsk" and _is_complex(partial(read, length, None)):
            raise ComplexValues(f"{path}: {_NOT_BPSK}") from None
        if NrShape.of(code) and not link.rate_match:
            hint = "for a 5G block as it was sent, give --rate-match E:RV"
            raise WrongLength(f"{error}; {hint}") from None
        raise
    with naming(path):
        return _real(capture, link, kind)


def _from_file(
    path: str,
    code: Code,
    link: Link,
    kind: str | None,
    raw: str | None,
    length: int,
    symbols: int | None,
) -> Capture:
    names = KINDS.get(kind, ()) if kind else KINDS["llr"] + KINDS["bytes"]
    if link.modulation != "bpsk" and not kind:
        names += ("symbols",)
    hints = _length_hints(code, link, length)
    frames = read_frames(
        path,
        length,
        symbols=symbols,
        pairs=kind == "samples" and link.mapping.axes == 2,
        raw=raw,
        names=names,
        hints=hints,
        refused=_binary_texts(length),
    )
    with naming(path):
        stated = _stated(frames.comments)
    return Capture(frames.values, stated, "bytes" if frames.is_bytes else None)


def _binary_texts(length: int) -> dict[str, str]:
    """Texts of zeros and ones that would pass for decimal numbers, each with its refusal."""
    word = rf"[01_]{{3,{max(min(length, 20) - 1, 3)}}}+\b"
    return {
        rf"(?s)\A(?=.*?(?<![\w.])0[01]{{2}})(?:\s++|//[^\n]*+|@\w++|{word})++[01]*\Z": (
            "these are binary words, as for $readmemb, whose bits may be hard decisions in either "
            "order, or soft values; write each frame's hard decisions on one line, the first bit "
            "first, or its soft values in decimal"
        ),
        r"(?m)^[01][01 ,]*+-[ ,]*+-[- ,]*+[01 ,]*+$": (
            "each - marks a filler bit, which is not sent; delete the marks, and give their number "
            "in a frame as --filler F"
        ),
    }


def _sample(values: NDArray) -> NDArray:
    if values.size <= SAMPLE_VALUES:
        return values
    step, taken, first = -(-values.size // SAMPLE_VALUES), [], 0
    for rows in batches(values):
        taken.append(rows[-first % step :: step].copy())
        first += len(rows)
    return np.vstack(taken)


def _length_hints(code: Code, link: Link, length: int) -> dict[int, str]:
    unsent = {code.n: "punctured or shortened" if code.shortened else "punctured"}
    unsent.setdefault(len(code.decoded), "punctured")
    unsent.setdefault(code.n - len(code.punctured), "shortened")
    hints = {n: f"leave out the {bits} bits" for n, bits in unsent.items()}
    if link.filler:
        hints[len(code.sent)] = "leave out the filler bits"
    if link.rate_match:
        hints = dict.fromkeys(hints, "with --rate-match, give the values as they were sent")
    hints.pop(length, None)
    return hints


def _is_complex(read: Callable[[], Capture]) -> bool:
    try:
        read()
    except InputError as error:
        return isinstance(error, ComplexValues)
    return False


def _real(capture: Capture, link: Link, kind: str | None) -> Capture:
    symbols = capture.values
    if symbols.dtype.kind != "c":
        return capture
    if kind not in (None, "samples"):
        raise InputError(f"complex values are symbols, so --{kind} does not apply")
    if not all(np.isfinite(rows).all() for rows in batches(symbols)):
        raise InputError("a complex symbol is not finite")
    if link.modulation != "bpsk":
        pairs = np.ascontiguousarray(symbols).view(symbols.real.dtype)
        return capture._replace(values=pairs, implied="samples")
    # The squares of BPSK symbols point one way, at twice their angle. Those of QAM cancel.
    symbols = _sample(symbols).astype(np.complex128)
    scaled = symbols / (np.abs(symbols).max(initial=0) or 1)
    squares, chance = np.sum(scaled**2), 0.05 + 3 / np.sqrt(max(symbols.size, 16))
    if abs(squares) < chance * np.sum(np.abs(scaled) ** 2):
        raise ComplexValues(_NOT_BPSK)
    angle = float(np.angle(squares)) / 2
    note(f"took the complex symbols as BPSK, with bit 0 at {np.degrees(angle):z.0f}°")
    return capture._replace(turn=np.exp(-1j * angle), implied="samples")


def _from_memory(
    soft: Any, code: Code, link: Link, kind: str | None, lengths: tuple[int, int]
) -> Capture:
    """A capture from an array. `lengths` are those of a real and of a complex frame."""
    try:
        values = np.atleast_2d(np.asarray(soft))
    except ValueError:
        raise InputError("the frames differ in length") from None
    if values.dtype.kind not in "iufc" or values.ndim > 2:
        raise InputError(f"expected rows of numbers, not {values.dtype} of shape {values.shape}")
    is_complex = values.dtype.kind == "c"
    if values.shape[1] != (length := lengths[is_complex]):
        if is_complex and link.modulation == "bpsk":
            raise ComplexValues(_NOT_BPSK)
        hints = {} if is_complex else _length_hints(code, link, length)
        if len(values) == length:
            hints[values.shape[1]] = "is the array transposed?"
        raise InputError(f"each row has {wrong_length(values.shape[1], length, hints)}")
    if kind is None and values.dtype.kind == "f":
        raise InputError(
            "soft values are integers from -128 to 127, which `quantize` makes; or say what these "
            'are, as kind="llr" or kind="samples"'
        )
    if values.dtype.kind in "fc" and any(np.isnan(rows).any() for rows in batches(values)):
        frame, place = np.argwhere(np.isnan(values))[0]
        raise InputError(f"frame {frame + 1}, value {place + 1} is not a number")
    if is_complex or kind:
        return Capture(values)
    return Capture(values, Meaning("bytes") if values.max(initial=0) < 128 else None, "bytes")


def _stated(comments: dict[str, int]) -> Meaning | None:
    remarks = [read_remark(text, FORMAT_VERSION) for text in comments if "mbsd_hw" in text]
    try:
        stated = {
            Meaning(fields["values"], float(fields["sigma"]) if "sigma" in fields else None)
            for _, fields in filter(None, remarks)
        }
    except (KeyError, ValueError):
        raise InputError("its mbsd_hw comment is not that of soft values") from None
    if len({meaning.kind for meaning in stated}) > 1:
        raise InputError("its comments give different kinds of values; split the file")
    # Files of several noise levels may have been joined.
    return Meaning(stated.pop().kind) if len(stated) > 1 else next(iter(stated), None)
