"""Solving the checks of a quasi-cyclic code on whole circulants, which suits a very large Z."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.circulants import CirculantRows, divide, echelon_rows, shifts_of

# A spectrum takes eight bytes for each bit, so frames are completed a few at a time.
BITS_AT_ONCE = 1 << 20


class CirculantSolver:
    """Completes a codeword from its `free` bits, which are the earliest that can be chosen.

    Elimination from the last block column to the first leaves one equation for a column: the
    column times a divisor g of x^Z - 1 is a sum over the earlier columns. So the column's first
    bits are free, as many as the degree of g, and each later bit follows from the bits before it.
    """

    def __init__(self, matrix: BaseMatrix) -> None:
        self.size, self.columns = matrix.size, matrix.columns
        ring, rows = CirculantRows(self.size, self.columns), [0] * matrix.rows
        for row, column, shift in matrix.blocks:
            rows[row] ^= ring.unit(column) << shift
        self._equations = {
            column: [ring.entry(row, earlier) for earlier in range(column + 1)]
            for column, row in echelon_rows(ring, rows, reversed(range(self.columns)))
        }
        free_counts = [
            self._equations[column][-1].bit_length() - 1 if column in self._equations else self.size
            for column in range(self.columns)
        ]
        is_free = np.arange(self.size) < np.array(free_counts)[:, None]
        self.free: list[int] = np.flatnonzero(is_free).tolist()

    def codewords(self, positions: list[int], packed: NDArray[np.uint8], frames: int) -> NDArray:
        """A codeword for each of the `frames`, from the values of its free bits.

        `packed` has a row for each of `positions`, which holds that bit of every frame, eight to a
        byte.
        """
        words = np.zeros((frames, self.columns * self.size), np.uint8)
        words[:, positions] = np.unpackbits(packed, axis=1, count=frames, bitorder="little").T
        blocks = words.reshape(frames, self.columns, self.size)
        step = max(BITS_AT_ONCE // words.shape[1], 1)
        for first in range(0, frames, step):
            self._complete(blocks[first : first + step])
        return words

    @cached_property
    def _spectra(self) -> dict[int, dict[int, NDArray]]:
        """The Fourier spectra of the equations' circulants, in which a product is pointwise."""
        return {
            column: {
                earlier: np.fft.rfft(self._bits(polynomial)).conj()
                for earlier, polynomial in enumerate(row[:-1])
                if polynomial
            }
            for column, row in self._equations.items()
        }

    def _complete(self, blocks: NDArray[np.uint8]) -> None:
        known: list[NDArray] = []
        for column in range(self.columns):
            if column in self._equations:
                products = (known[at] * factor for at, factor in self._spectra[column].items())
                total = sum(products, np.zeros((len(blocks), self.size // 2 + 1), complex))
                divisor = self._equations[column][-1]
                blocks[:, column] = self._divided(blocks[:, column], total, divisor)
            known.append(np.fft.rfft(blocks[:, column]))

    def _bits(self, polynomial: int) -> NDArray[np.uint8]:
        bits = np.zeros(self.size, np.uint8)
        bits[list(shifts_of(polynomial))] = 1
        return bits

    def _divided(self, given: NDArray, spectrum: NDArray, divisor: int) -> NDArray[np.uint8]:
        """The block that starts like `given`, and that times `divisor` has this `spectrum`."""
        product, free = _parities(np.fft.irfft(spectrum, self.size)), divisor.bit_length() - 1
        if not free:
            return product
        # Read backwards, the divisor is a filter along the block, and the quotient undoes it.
        taps = int(f"{divisor:b}"[::-1], 2)
        filtered = self._filtered(given, taps)
        filtered[:, free:] = product[:, :-free]
        return self._filtered(filtered, divide(1 << self.size | 1, taps)[0])

    def _filtered(self, blocks: NDArray, taps: int) -> NDArray[np.uint8]:
        length = 2 * self.size
        spectrum = np.fft.rfft(blocks, length) * np.fft.rfft(self._bits(taps), length)
        return _parities(np.fft.irfft(spectrum, length)[:, : self.size])


def _parities(sums: NDArray[np.float64]) -> NDArray[np.uint8]:
    return (np.rint(sums).astype(np.int64) & 1).astype(np.uint8)
