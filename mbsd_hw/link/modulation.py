"""BPSK and square QAM, with the Gray maps of 5G NR (3GPP TS 38.211, 5.1) and exact demapping.

A symbol has an average energy of 1. Its even bits choose the real part and its odd bits the
imaginary part, so QAM is pulse-amplitude modulation (PAM) on each of two axes. Arrays of samples
are real, with a frame a row: I, Q, I, Q, ... for QAM, and one sample a bit for BPSK.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

# Samples that are demapped at a time, so that their distances to every level stay in the cache.
CHUNK = 1 << 12


@dataclass(frozen=True)
class Modulation:
    title: str
    bits: int  # in each symbol

    @property
    def axes(self) -> int:
        return min(self.bits, 2)

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        """The Gray map of one axis, with a row for each bit and a column for each level."""
        width = self.bits // self.axes
        return np.arange(1 << width) >> np.arange(width)[:, None] & 1

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        """The amplitude of each column of `labels`. The first bit is the sign, + for 0."""
        levels = np.zeros(self.labels.shape[1])
        for depth, bits in enumerate(self.labels[::-1]):
            levels = (1 - 2 * bits) * (2**depth - levels)
        return levels / np.sqrt(self.axes * np.mean(levels**2))

    def symbols_for(self, bits: int) -> int:
        return -(-bits // self.bits)

    def modulate(self, bits: NDArray[np.uint8]) -> NDArray[np.float32]:
        """Map rows of bits to rows of samples. Zeros fill up the last symbol of each row."""
        frames, width = len(bits), len(self.labels)
        padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % self.bits)))
        by_axis = padded.reshape(frames, -1, width, self.axes)
        columns = sum(by_axis[:, :, place] << place for place in range(width))
        return self.levels.astype(np.float32)[columns].reshape(frames, -1)

    def demap(self, samples: NDArray, sigma: float, gains: NDArray | None = None) -> NDArray:
        """The log-likelihood ratio of each bit, positive for 0, of samples y = h·x + noise.

            LLR = ln Σ exp(-(y - h·x)² / 2σ²) over the levels x whose bit is 0, less that for 1

        `gains` has h for each sample. The sums are exact, and not the max-log approximation. They
        saturate where the floating-point type ends: near 87 for float32, and 708 for float64.
        """
        matched = samples if gains is None else samples * gains
        if len(self.labels) == 1:
            return matched * float(2 * self.levels[0] / sigma**2)
        kind = samples.dtype
        slopes = (self.levels / sigma**2).astype(kind)[:, None]
        energies = (self.levels**2 / (2 * sigma**2)).astype(kind)[:, None]
        members = np.vstack([1 - self.labels, self.labels]).astype(kind)
        floor = np.log(np.finfo(kind).tiny) + 1
        llrs = np.empty((matched.size, len(self.labels)), kind)
        for start in range(0, matched.size, CHUNK):
            part = slice(start, start + CHUNK)
            power = 1 if gains is None else gains.ravel()[part] ** 2
            exponents = slopes * matched.ravel()[part] - energies * power
            exponents -= exponents.max(axis=0)
            zero, one = np.split(np.log(members @ np.exp(np.maximum(exponents, floor))), 2)
            llrs[part] = (zero - one).T
        by_axis = llrs.reshape(-1, self.axes, len(self.labels))
        return by_axis.transpose(0, 2, 1).reshape(len(samples), -1)


MODULATIONS = {
    "bpsk": Modulation("BPSK", 1),
    "qpsk": Modulation("QPSK", 2),
    "16qam": Modulation("16-QAM", 4),
    "64qam": Modulation("64-QAM", 6),
    "256qam": Modulation("256-QAM", 8),
}
