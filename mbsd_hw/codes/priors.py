"""Fixed priors as users give them: one probability for all bits, a list, or a file."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.errors import InputError
from mbsd_hw.files.frame_search import NeedsRaw
from mbsd_hw.files.frames import read_frames
from mbsd_hw.files.text import doubt

# A per cent sign after a number or in a heading would pass for the start of a comment.
_PER_CENT = {
    r'(?im)^[^#%/\n]*(\d\s?%[ \t,;"]*($|[\d.,]+\s?%)|[(\[]%[)\]]|\bin %|per ?cent)': (
        "the priors are in per cent; write them as probabilities, such as 0.001 for 0.1 %"
    )
}
# The prior that stands in for 0, where the bit must keep its column. No shot will draw it.
NEVER = 1e-18


def with_priors(code: Code, given: Any, observables: Code | None = None) -> tuple[Code, list[str]]:
    """The code with these priors, and notes on what had to be changed.

    Each row of the matrix `observables` is one observable.
    """
    if code.punctured or code.shortened:
        kind, flag = ("punctured", "puncture") if code.punctured else ("shortened", "shorten")
        raise InputError(f"with priors no bit is sent, so none can be {kind}; give --{flag} none")
    if isinstance(given, str):
        with suppress(ValueError):
            given = float(given)
    if isinstance(given, str | os.PathLike):
        given = _read(os.fspath(given), code.n)
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"priors: {given!r:.40} is not a probability or a list of them") from None
    if values.ndim == 0:
        if not 0 < values < 1:
            raise InputError(f"priors: a probability must be above 0 and below 1, not {given}")
        values = np.full(code.n, values)
    if values.ndim != 1 or not values.size:
        raise InputError(f"priors: expected {code.n:,} probabilities, not shape {values.shape}")
    never = (values == 0) & values.any()
    code = replace(
        code,
        priors=tuple(np.where(never, NEVER, values).tolist()),
        observables=observables.checks if observables else code.observables,
    )
    if np.median(values) >= 0.5:
        doubt("most priors are 0.5 or more, but a prior is the probability of an error, a 1")
    return _without_bits(code, never) if never.any() else (code, [])


def _without_bits(code: Code, never: np.ndarray) -> tuple[Code, list[str]]:
    """The code without the errors that `never` happen, and a note that says so.

    If the decoder's output is the error itself, their columns stay, and are only emptied.
    """
    stays = ~never if code.observables else np.ones(code.n, bool)
    place = (np.cumsum(stays) - 1).tolist()

    def narrowed(rows: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(place[bit] for bit in row if not never[bit]) for row in rows)

    changed = replace(
        code,
        n=int(stays.sum()),
        checks=narrowed(code.checks),
        observables=narrowed(code.observables),
        priors=tuple(np.array(code.priors)[stays].tolist()),
    )
    fate = "left out" if code.observables else "emptied"
    return changed, [f"{fate} the columns with a prior of 0 ({never.sum():,})"]


def _read(name: str, n: int) -> np.ndarray:
    if not os.path.lexists(name) and ":" not in name:
        raise InputError(f"priors: {name!r:.60} is neither a file nor a number, such as 0.01")
    try:
        names = "priors", "prior", "p"
        rows = read_frames(name, n, names=names, refused=_PER_CENT, noun="prior list").values
    except NeedsRaw:  # --raw applies to a command's frames, never to priors
        raise InputError(
            f"{name}: priors must be decimal text, or a NumPy or MATLAB file"
        ) from None
    if len(rows) > 1:
        raise InputError(f"{name}: {len(rows)} lists of {n:,} priors, where one is needed")
    return rows[0]
