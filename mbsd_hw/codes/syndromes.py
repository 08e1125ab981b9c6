"""Syndromes from a file or an array: rows of bits, or Stim's detection events, packed or not."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.errors import InputError
from mbsd_hw.files.frame_search import FrameSearch, NeedsRaw
from mbsd_hw.files.frames import is_bit_packed, read_bit_rows
from mbsd_hw.files.framing import wrong_length
from mbsd_hw.files.raw import unpacked

_APPENDED = "if Stim appended the observables, write them apart with --obs_out"
# Stim's binary formats that are not read, and would pass for b8.
_BINARY_FORMATS = "ptb64", "r8"


def read_syndromes(source: Any, code: Code, raw: str | None = None) -> NDArray[np.uint8]:
    """Read a row of m bits for each shot. Give `raw="b8"` for a packed file of another suffix.

    If the code keeps only some of its model's detectors, a row may have them all, as Stim writes
    it, and a packed row must. For a `RepeatingModel`, the rows have and keep all detectors.
    """
    if isinstance(code, RepeatingModel):
        return _read_experiments(source, code, raw)
    every = code.m + len(code.dropped_detectors)
    hints = {code.n: "that is the length of an error, not of its syndrome"}
    rows = _read_shots(source, (every, code.m), len(code.observables), raw, hints)
    return rows if rows.shape[1] == code.m else rows[:, code.detectors]


def _read_experiments(source: Any, model: RepeatingModel, raw: str | None) -> NDArray[np.uint8]:
    """Shots with all the detectors of the model's source. An array's length gives its rounds."""
    every = model.detectors_in(model.rounds)
    is_array = isinstance(source, np.ndarray) and source.ndim > 0
    if (
        is_array
        and model.rounds_with(source.shape[-1])
        and not is_bit_packed(np.atleast_2d(source), (every,))
    ):
        every = source.shape[-1]
    try:
        return _read_shots(source, (every, every), len(model.observables), raw, {})
    except InputError as error:
        raise InputError(
            f"{error}. A shot of {model.rounds:,} rounds has {model.detectors_in(model.rounds):,} "
            f"detectors, and each further round adds {model.stride:,}; "
            "--rounds N reads another length"
        ) from None


def _read_shots(
    source: Any, lengths: tuple[int, int], observables: int, raw: str | None, hints: dict[int, str]
) -> NDArray:
    """Rows of either of the `lengths`: with every detector, or with only the kept detectors."""
    if observables:
        hints = hints | {lengths[0] + observables: _APPENDED}
    if isinstance(source, str | os.PathLike):
        return _from_file(os.fspath(source), lengths, observables, raw, hints)
    return _from_memory(source, lengths, hints)


def _from_file(
    path: str, lengths: tuple[int, int], observables: int, raw: str | None, hints: dict[int, str]
) -> NDArray:
    every, kept = lengths
    form = Path(path).suffix.lower()[1:]
    if form in _BINARY_FORMATS:
        raise InputError(f"{path}: Stim's {form} is not read; {_conversion(form, every)}")
    rival = (every + observables, _APPENDED) if observables else None
    search = FrameSearch(every, bits=True, names=("syndrome", "syndromes"), rival=rival)
    try:
        return read_bit_rows(path, search, kept, raw, hints)
    except NeedsRaw:  # --raw describes the file of soft values, so do not suggest it
        raise InputError(
            f"{path}: not rows of 0 and 1; for Stim's ptb64 or r8, {_conversion('FORMAT', every)}; "
            "if the bits are packed as in its b8, eight to a byte and the first lowest, give the "
            "file a name that ends in .b8"
        ) from None
    except InputError as error:
        if form == "hits":
            raise InputError(f"{error}; for Stim's {form}, {_conversion(form, every)}") from None
        if observables and "padd" in str(error) and _APPENDED not in str(error):
            raise InputError(f"{error}; {_APPENDED}") from None
        raise


def _conversion(form: str, detectors: int) -> str:
    return (
        f"run `stim convert --in FILE --in_format {form} --num_detectors {detectors} "
        "--out_format b8 --out shots.b8`"
    )


def _from_memory(source: Any, lengths: tuple[int, int], hints: dict[int, str]) -> NDArray:
    try:
        rows = np.atleast_2d(np.asarray(source))
    except ValueError:
        raise InputError("the syndromes differ in length") from None
    if rows.ndim == 2 and is_bit_packed(rows, lengths):
        rows = unpacked(rows, lengths[0], "b8")
    if rows.ndim > 2 or rows.dtype.kind not in "biuf" or not ((rows == 0) | (rows == 1)).all():
        raise InputError("syndromes are rows of bits, each 0 or 1")
    if rows.shape[1] not in lengths:
        cause = wrong_length(rows.shape[1], lengths[1], hints, "syndrome")
        raise InputError(f"each row has {cause}")
    return rows.astype(np.uint8)
