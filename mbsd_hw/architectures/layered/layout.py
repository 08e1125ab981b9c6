"""A quasi-cyclic code folded onto P check units.

A word of RAM has a *position* for each check unit. With q = Z / P, bit b of a block column lies in
word b mod q, at position b div q. Checks are folded in the same way, so a block row falls into q
*groups* of P checks, and a circulant connects a group to one word under a rotation.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix, Block

# Flags for the check units that have no edge to a word.
FIRST_UNIT, OTHER_UNITS = 1, 2


class Access(NamedTuple):
    """A group's edges to one word: check c has the variable at (c + `rotation`) mod P."""

    address: int
    rotation: int
    absent: int = 0


Group = tuple[Access, ...]


class Region(NamedTuple):
    """Words whose variables follow each other in H: down the words, then to the next position."""

    address: int
    depth: int


def units_for(size: int, parallel: int) -> int:
    """The largest divisor of Z up to P."""
    return max(units for units in range(1, min(size, parallel) + 1) if size % units == 0)


def useful_parallel(sizes: Collection[int], parallel: int) -> tuple[int, int | None]:
    """The check units that P gives codes with these values of Z, and the next P that gives more."""
    built = max(units_for(size, parallel) for size in sizes)
    larger = range(parallel + 1, max(sizes) + 1)
    return built, next((p for p in larger if any(size % p == 0 for size in sizes)), None)


@dataclass(frozen=True)
class Layout:
    """Where each variable lies in RAM, and which checks are updated together.

    With `syndrome`, each check has one more variable, after the code's: its syndrome bit.
    """

    matrix: BaseMatrix
    units: int
    syndrome: bool = False

    @property
    def folds(self) -> int:
        """q: the words of a block column, and the groups of a block row."""
        return self.matrix.size // self.units

    @property
    def words(self) -> int:
        return (self.matrix.columns + (self.matrix.rows if self.syndrome else 0)) * self.folds

    @cached_property
    def regions(self) -> list[Region]:
        matrix, q = self.matrix, self.folds
        like_rows = [q * matrix.rows] if matrix.accumulator else [q] * matrix.rows
        depths = [q] * matrix.columns
        if matrix.accumulator:
            depths[-matrix.rows :] = like_rows
        if self.syndrome:
            depths += like_rows
        return list(map(Region, np.cumsum([0, *depths[:-1]]).tolist(), depths))

    def region_end(self, address: int) -> int:
        """The address after the region that holds this word."""
        return next(start + depth for start, depth in self.regions if address < start + depth)

    @cached_property
    def variables(self) -> NDArray[np.int64]:
        """The variable at each address (axis 0) and position (axis 1)."""
        parts = (
            address * self.units + np.arange(self.units * depth).reshape(self.units, depth).T
            for address, depth in self.regions
        )
        return np.vstack(list(parts))

    @cached_property
    def layers(self) -> list[list[Group]]:
        """The groups of each block row that has edges."""
        matrix = self.matrix
        rows: list[list[Block]] = [[] for _ in range(matrix.rows)]
        for block in matrix.blocks:
            rows[block.row].append(block)
        if self.syndrome:
            for row, blocks in enumerate(rows):
                blocks.append(Block(row, matrix.columns + row, 0))
        layers = [
            [tuple(self._access(block, fold) for block in blocks) for fold in range(self.folds)]
            for blocks in rows
            if blocks
        ]
        # A variable without checks passes through all the same, on its way to the output.
        used = {block.column for blocks in rows for block in blocks}
        for column in sorted(set(range(matrix.columns)) - used):
            addresses = (self._address(column, word) for word in range(self.folds))
            layers.append([(Access(at, 0, FIRST_UNIT | OTHER_UNITS),) for at in addresses])
        return layers

    def _access(self, block: Block, fold: int) -> Access:
        turns, word = divmod(fold + block.shift, self.folds)
        absent = FIRST_UNIT if fold == 0 and block == self.matrix.open_block else 0
        return Access(self._address(block.column, word), turns % self.units, absent)

    def _address(self, column: int, word: int) -> int:
        matrix = self.matrix
        parity = column - (matrix.columns - matrix.rows)
        if not matrix.accumulator or parity < 0:
            return column * self.folds + word
        row = parity % matrix.rows
        return (column - row) * self.folds + word * matrix.rows + row


def updates_needed(group: Group) -> int:
    """An update writes a word once, so two circulants that meet in a word need two updates."""
    return max(Counter(access.address for access in group).values())
