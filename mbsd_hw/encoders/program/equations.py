"""Each block column of a codeword as a sum of rotated vectors, after Richardson and Urbanke.

1. A block row with one unknown column gives that column. Where no row has just one, columns are
   set aside. Those columns are the gap.
2. Substitution with the gap at zero leaves a residue in the rows that were not used.
3. The gap is a fixed matrix of circulants times the residue. Where the matrix is short of rank,
   a column of the gap starts with message bits, and its other bits follow from a division.
4. A second substitution, with the true gap, gives the other columns.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.circulants import CirculantRows, divide, echelon_rows, shifts_of
from mbsd_hw.codes.solver import peel
from mbsd_hw.errors import InputError

# The number of the vector that is the whole message. Every other vector has Z bits.
MESSAGE = 0
# Marks in the array `roles`, whose other entries are a bit's place in the message.
SHORTENED, PARITY = -1, -2
# A division takes a masked copy for each term that it adds. Beyond this many, a program on single
# bits is better.
MAX_DIVISION_TERMS = 1000
# The most columns in the gap. A program has half their square in terms, which for this many is some
# 30 Mbit of ROM.
MAX_GAP = 2048


class Term(NamedTuple):
    """Bit r of a term is bit (r + `shift`) mod Z of the vector with the number `vector`."""

    vector: int
    shift: int = 0


class Window(NamedTuple):
    """`length` consecutive bits of a vector. As a vector itself, it has zeros after those bits."""

    vector: int
    start: int
    length: int


Sum = tuple[Term, ...]


class Equations(NamedTuple):
    """A codeword as sums of rotated vectors of Z = `size` bits."""

    size: int
    # Each vector's definition, which refers to earlier vectors. The definition of MESSAGE is empty.
    vectors: list[Sum | Window]
    # The vector of each block column. For a column of DVB-S2's staircase it is the block row's sum
    # over the message, from which the accumulator makes the parity bits.
    columns: list[int]


def runs(numbers: NDArray, places: NDArray) -> Iterator[tuple[int, int, int]]:
    """The first number, first place and length of each run in which both count up by one."""
    breaks = np.flatnonzero((np.diff(numbers) != 1) | (np.diff(places) != 1)) + 1
    edges = [0, *breaks.tolist(), len(numbers)] if len(numbers) else []
    for first, end in pairwise(edges):
        yield int(numbers[first]), int(places[first]), end - first


def equations_of(matrix: BaseMatrix, roles: NDArray[np.int64]) -> Equations | None:
    """The equations of a code, or None if its circulants cannot give them. Z = 1 always can.

    `roles` has, for each bit of the codeword, its place in the message, SHORTENED or PARITY.
    """
    return _Derivation(matrix, roles).equations()


class _Derivation:
    def __init__(self, matrix: BaseMatrix, roles: NDArray[np.int64]) -> None:
        self.matrix, self.size = matrix, matrix.size
        self.roles = roles.reshape(matrix.columns, matrix.size)
        self.vectors: list[Sum | Window] = [()]
        # The blocks of each block row, as (column, shift).
        self.rows: list[list[tuple[int, int]]] = [[] for _ in range(matrix.rows)]
        for row, column, shift in matrix.blocks:
            self.rows[row].append((column, shift))
        parity = self.roles == PARITY
        self.known = np.flatnonzero(~parity.any(axis=1)).tolist()
        self.mixed = np.flatnonzero(parity.any(axis=1) & ~parity.all(axis=1)).tolist()

    def equations(self) -> Equations | None:
        columns = {column: self._from_message(column) for column in self.known}
        if self.matrix.accumulator:
            if self.known != list(range(self.matrix.columns - self.matrix.rows)):
                return None
            sums = [self._sum(self._terms(blocks, columns)) for blocks in self.rows]
            return Equations(self.size, self.vectors, [*columns.values(), *sums])
        if not self._solve(columns):
            return None
        return Equations(self.size, self.vectors, [columns[j] for j in range(self.matrix.columns)])

    def _add(self, definition: Sum | Window) -> int:
        self.vectors.append(definition)
        return len(self.vectors) - 1

    def _sum(self, terms: Iterable[Term]) -> int:
        """The vector that is the sum of these terms. Zero vectors and equal pairs are left out."""
        counts = Counter(
            Term(vector, shift % self.size) for vector, shift in terms if self.vectors[vector]
        )
        kept = tuple(term for term, count in counts.items() if count % 2)
        if len(kept) == 1 and not kept[0].shift:
            return kept[0].vector
        return self._add(kept)

    @staticmethod
    def _terms(blocks: Iterable[tuple[int, int]], columns: dict[int, int]) -> list[Term]:
        """The terms for these blocks. Columns that have no vector yet count as zero."""
        return [Term(columns[column], shift) for column, shift in blocks if column in columns]

    def _from_message(self, column: int, end: int | None = None) -> int:
        """The message's bits in a column, up to the place `end`, with zeros for the other bits."""
        places = np.flatnonzero(self.roles[column, :end] >= 0)
        return self._sum(
            Term(self._add(Window(MESSAGE, first, length)), -place)
            for first, place, length in runs(self.roles[column, places], places)
        )

    def _triangulate(self) -> tuple[dict[int, list[tuple[int, int]]], list[int], list[int]]:
        """Each solved column with the blocks whose sum it is, the gap, and the rows left unused."""
        members = [sorted({column for column, _ in blocks}) for blocks in self.rows]
        steps, assumed, unused = peel(self.matrix.columns, members, self.known + self.mixed)
        solved, gap = {}, self.mixed + assumed
        for column, row in steps:
            own, *others = (shift for at, shift in self.rows[row] if at == column)
            if others:  # a block of several circulants has no simple inverse
                gap.append(column)
                unused.append(row)
            else:
                solved[column] = [(at, shift - own) for at, shift in self.rows[row] if at != column]
        return solved, gap, unused

    def _solve(self, columns: dict[int, int]) -> bool:
        """Add the parity columns to `columns`, if they can be found."""
        solved, gap, unused = self._triangulate()
        if len(gap) > MAX_GAP:
            raise InputError(
                f"{len(gap):,} of its parity bits depend on each other all at once, and a program "
                f"can solve at most {MAX_GAP:,}; give the matrix in a quasi-cyclic order, with the "
                "usual information positions"
            )
        ring = CirculantRows(self.size, len(gap) + len(unused))
        # How each column depends on the gap.
        effects = {column: ring.unit(index) for index, column in enumerate(gap)}

        def effect_of(blocks: list[tuple[int, int]]) -> int:
            total = 0
            for column, shift in blocks:
                total ^= ring.shifted(effects.get(column, 0), shift)
            return total

        # Only the columns that reach the residue are worked out twice.
        reaching = {column for row in unused for column, _ in self.rows[row]} if gap else set()
        for column in reversed(solved):
            if column in reaching:
                reaching.update(other for other, _ in solved[column])
        without_gap = dict(columns)
        for column in (column for column in solved if column in reaching):
            without_gap[column] = self._sum(self._terms(solved[column], without_gap))
            effects[column] = effect_of(solved[column])

        residue = [self._sum(self._terms(self.rows[row], without_gap)) for row in unused]
        system = [
            effect_of(self.rows[row]) | ring.unit(len(gap) + at) for at, row in enumerate(unused)
        ]
        if (found := self._solve_gap(ring, system, gap, residue)) is None:
            return False
        columns |= found

        for column, blocks in solved.items():
            terms = self._terms(blocks, columns)
            if column in reaching and effects[column].bit_count() < len(terms):
                added = (Term(columns[gap[at]], shift) for at, shift in ring.terms(effects[column]))
                terms = [Term(without_gap[column]), *added]
            columns[column] = self._sum(terms)
        return True

    def _solve_gap(
        self, ring: CirculantRows, system: list[int], gap: list[int], residue: list[int]
    ) -> dict[int, int] | None:
        """The vector of each column of the gap. A row of `system` has the gap, then the residue."""
        pivots = dict(echelon_rows(ring, system, reversed(range(len(gap)))))
        if len(pivots) < len(gap):
            return None
        sources, done = dict(enumerate(residue, len(gap))), list[tuple[int, int, int]]()
        for at, column in enumerate(gap):
            row, divisor = pivots[at], ring.entry(pivots[at], at)
            # Clearing the earlier columns of the gap makes the sums independent of each other.
            for earlier, other_row, other_divisor in reversed(done):
                if entry := ring.entry(row, earlier):
                    row ^= ring.times(other_row, divide(entry, other_divisor)[0])
            done.append((at, row, divisor))
            terms = [Term(sources[other], shift) for other, shift in ring.terms(row) if other != at]
            if (vector := self._quotient(terms, divisor, column)) is None:
                return None
            sources[at] = vector
        return {column: sources[at] for at, column in enumerate(gap)}

    def _quotient(self, product: list[Term], divisor: int, column: int) -> int | None:
        """The column whose product with `divisor` is known, and whose first bits are given.

        Read backwards, the divisor is a filter f along the column. Over GF(2), 1 / f(x) is
        f(x) f(x²) f(x⁴) and so on, so a few shifted copies undo the filter.
        """
        free = divisor.bit_length() - 1
        if not free:
            return self._sum(product)
        length, delays = self.size - free, [free - shift for shift in shifts_of(divisor)][:-1]
        stages = [
            [delay << doubling for delay in delays if delay << doubling < length]
            for doubling in range(length.bit_length())
        ]
        if PARITY in self.roles[column, :free] or sum(map(len, stages)) > MAX_DIVISION_TERMS:
            return None
        given = self._from_message(column, free)
        rest = self._sum([*product, *(Term(given, shift) for shift in shifts_of(divisor))])
        for stage in stages:
            copies = [Term(self._add(Window(rest, 0, length - delay)), -delay) for delay in stage]
            rest = self._sum([Term(rest), *copies])
        return self._sum([Term(given), Term(self._add(Window(rest, 0, length)), -free)])
