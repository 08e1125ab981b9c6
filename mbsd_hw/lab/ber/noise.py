"""Gaussian noise, as plain loops that the compiler turns into vector code.

NumPy's generator would take longer than the quickest decoders do. Every operation here is exactly
rounded and their order is fixed, so the noise is the same on every processor.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from mbsd_hw.lab.generators import fill_words
from mbsd_hw.models.compiled.vectors import kernel

_f: Any = np.float32
_i: Any = np.int32


@kernel
def fill_normals(key: int, stream: int, words: NDArray, normals: NDArray) -> None:
    """Fill `normals` with two normal numbers for each of `words`, which is scratch space."""
    fill_words(key, stream, words)
    halves, pairs = words.view(np.int32), len(words)
    _box_muller(halves[:pairs], halves[pairs:], normals[:pairs], normals[pairs:])


@kernel
def _box_muller(high: NDArray, low: NDArray, along: NDArray, across: NDArray) -> None:
    """Two independent normal numbers from two words of 32 bits.

    The radius takes 40 of the bits, which reach 7.5 sigma, and the angle the other 24. Processors
    overlap the turns of short loops better than those of one long one.
    """
    for index in range(len(high)):
        coarse = _f(_i(high[index] >> 8 & 0xFFFFFF))
        fine = _f(_i((high[index] & 0xFF) << 8 | low[index] >> 24 & 0xFF)) + _f(0.5)
        along[index] = coarse * _f(2.0**-24) + fine * _f(2.0**-40)
    for index in range(len(high)):
        along[index] = _f(-2) * _log(along[index])
    for index in range(len(high)):
        radius = np.sqrt(along[index])
        # The angle lies in a half circle, and one more bit mirrors it.
        half = (_f(_i(low[index] & 0x7FFFFF)) - _f(2**22 - 0.5)) * _f(math.pi / 2**24)
        sine, cosine = _sine_and_cosine(half)
        mirrored = -radius if _i(low[index] << 8) < 0 else radius
        along[index] = mirrored * ((cosine - sine) * (cosine + sine))
        across[index] = radius * (_f(2) * sine * cosine)


@register_jitable(inline="always")
def _log(value: float) -> float:
    """The logarithm of a number in (0, 1]: its exponent, and the series of artanh for the rest."""
    bits = _f(value).view(_i)
    exponent = _i(_i(bits - 0x3F3504F3) >> 23)  # so that √½ ≤ rest < √2
    rest = _i(bits - (exponent << 23)).view(_f)
    ratio = (rest - _f(1)) / (rest + _f(1))
    square = ratio * ratio
    series = _f(2) + square * (_f(2 / 3) + square * (_f(2 / 5) + square * _f(2 / 7)))
    return _f(exponent) * _f(math.log(2)) + ratio * series


@register_jitable(inline="always")
def _sine_and_cosine(angle: float) -> tuple[float, float]:
    """The sine and the cosine by Taylor's series, good to single precision within ±π/4."""
    square = angle * angle
    odd = _f(-1 / 6) + square * (_f(1 / 120) + square * _f(-1 / 5040))
    even = _f(1 / 24) + square * (_f(-1 / 720) + square * _f(1 / 40320))
    return angle + angle * square * odd, _f(1) + square * (_f(-1 / 2) + square * even)
