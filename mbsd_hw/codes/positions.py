"""The notation for lists of bits: `0-31,40`, `first:32`, `last:512` or `none`."""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from mbsd_hw.errors import InputError

SYNTAX = "give bits counted from 0, as in 0-31,40, or first:N, last:N or none"


def parse_positions(given: Any, n: int) -> tuple[int, ...]:
    """The positions in `given`, which is text in the notation or a list, in the order given."""
    if isinstance(given, str):
        words = re.split(r"[,\s]+", re.sub(r"\s*([-:])\s*", r"\1", given.strip(", ")))
        spans = [] if words == ["none"] else [_span(word, n) for word in words]
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        spans = [_single(position) for position in given]
    else:
        raise InputError(f"{given!r:.40} is not a list of bits; {SYNTAX}")
    bits: set[int] = set()
    for span in spans:
        if span[0] < 0 or span[-1] >= n:
            outside = span[0] if span[0] < 0 else span[-1]
            raise InputError(f"bit {outside} is outside 0 to {n - 1}")
        # A repeat most likely means a mask, such as 1,1,1,0, which must not pass as bits 0 and 1.
        if repeated := bits.intersection(span):
            raise InputError(f"bit {min(repeated)} is given twice; {SYNTAX}")
        bits.update(span)
    return tuple(bit for span in spans for bit in span)


def format_positions(positions: Iterable[int]) -> str:
    """Positions in the notation, such as `0-31,40`."""
    runs = groupby(enumerate(map(int, positions)), key=lambda pair: pair[1] - pair[0])
    spans = ([position for _, position in run] for _, run in runs)
    return ",".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans) or "none"


def _single(position: Any) -> range:
    if isinstance(position, bool) or not isinstance(position, int | np.integer):
        raise InputError(f"{position!r:.40} is not a bit's position")
    return range(int(position), int(position) + 1)


def _span(word: str, n: int) -> range:
    if match := re.fullmatch(r"(first|last):([0-9]{1,18})", word):
        count = int(match[2])
        if not 1 <= count <= n:
            raise InputError(f"{word} does not fit a code of {n} bits")
        return range(count) if match[1] == "first" else range(n - count, n)
    match = re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", word)
    if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(f"cannot read {word[:40]!r}; {SYNTAX}")
    return span
