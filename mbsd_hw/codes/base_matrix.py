"""A quasi-cyclic parity-check matrix as its circulants: from them to H, and from H back to them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code


class Block(NamedTuple):
    """The identity, moved right by `shift`, in one block row and block column."""

    row: int
    column: int
    shift: int


@dataclass(frozen=True)
class BaseMatrix:
    """A matrix of `rows` by `columns` blocks of Z = `size`. A block may hold several circulants.

    With `accumulator`, the code is laid out as DVB-S2's are. Check r of block row i is row i + r ×
    `rows` of H, and the last `rows` block columns are interleaved in the same way. Those columns
    form a staircase, so the circulant `open_block` lacks the one that would close it into a ring.
    """

    size: int
    rows: int
    columns: int
    blocks: tuple[Block, ...]
    accumulator: bool = False

    def __post_init__(self) -> None:
        blocks = (Block(int(i), int(j), int(shift) % self.size) for i, j, shift in self.blocks)
        object.__setattr__(self, "blocks", tuple(sorted(blocks)))

    def __hash__(self) -> int:
        return hash((self.size, self.rows, self.columns, self.blocks[:8]))

    @classmethod
    def of(cls, size: int, blocks: Iterable[tuple[int, int, int]]) -> Self:
        """The smallest base matrix that holds these blocks, each a row, a column and a shift."""
        listed = tuple(Block(*block) for block in blocks)
        rows, columns, _ = map(max, zip(*listed, strict=True))
        return cls(size, rows + 1, columns + 1, listed)

    @property
    def n(self) -> int:
        return self.columns * self.size

    @property
    def m(self) -> int:
        return self.rows * self.size

    @property
    def open_block(self) -> Block | None:
        """The staircase's circulant whose first row is all zeros. None without an accumulator."""
        return Block(0, self.columns - 1, self.size - 1) if self.accumulator else None

    def cut(self, rows: int, columns: int) -> Self:
        """The top left corner, as 5G NR takes it for a higher rate."""
        if (rows, columns) == (self.rows, self.columns):
            return self
        blocks = tuple(block for block in self.blocks if block.row < rows)
        return replace(self, rows=rows, columns=columns, blocks=blocks)

    def check_numbers(self) -> NDArray[np.int64]:
        """The row of H for each block row (axis 0) and each place in it (axis 1)."""
        numbers = np.arange(self.m)
        if self.accumulator:
            return numbers.reshape(self.size, self.rows).T
        return numbers.reshape(self.rows, self.size)

    def variable_numbers(self) -> NDArray[np.int64]:
        """The column of H for each block column (axis 0) and each place in it (axis 1)."""
        numbers = np.arange(self.n).reshape(self.columns, self.size)
        if self.accumulator:
            numbers[-self.rows :] = self.n - self.m + self.check_numbers()
        return numbers

    def ones(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The row and the column of every one in H."""
        rows, columns, shifts = np.array(self.blocks, np.int64).reshape(-1, 3).T
        places = (shifts[:, None] + np.arange(self.size)) % self.size
        checks = self.check_numbers()[rows].ravel()
        variables = self.variable_numbers()[columns[:, None], places].ravel()
        if self.accumulator:
            kept = (checks != 0) | (variables != self.n - 1)
            return checks[kept], variables[kept]
        return checks, variables

    def expand(self, punctured: Iterable[int] = ()) -> Code:
        checks, variables = self.ones()
        members = variables[np.lexsort((variables, checks))].tolist()
        ends = np.bincount(checks, minlength=self.m).cumsum().tolist()
        rows = (tuple(members[a:b]) for a, b in zip([0, *ends[:-1]], ends, strict=True))
        return Code(self.n, tuple(rows), tuple(punctured))


@lru_cache(maxsize=16)
def find_base_matrix(code: Code) -> BaseMatrix:
    """The code's base matrix with the largest circulants. A matrix without structure has Z = 1."""
    if found := find_circulants(code.n, code.checks, 2):
        return found
    ones = zip(code.edge_check.tolist(), code.edge_variable.tolist(), strict=True)
    return BaseMatrix(1, code.m, code.n, tuple(Block(i, j, 0) for i, j in ones))


def find_circulants(n: int, rows: Sequence[Sequence[int]], least_size: int) -> BaseMatrix | None:
    """The base matrix with the largest circulants, if those are at least `least_size`."""
    m, common = len(rows), math.gcd(n, len(rows))
    if common < least_size:
        return None
    checks = np.repeat(np.arange(m), np.fromiter(map(len, rows), np.int64))
    variables = np.fromiter(chain.from_iterable(rows), np.int64)
    has_staircase = m < n and checks[variables == n - 1].tolist() == [m - 1]
    for size in range(common, least_size - 1, -1):
        if common % size == 0:
            for accumulator in (False, True) if has_staircase else (False,):
                empty = BaseMatrix(size, m // size, n // size, (), accumulator)
                if found := _filled(empty, checks, variables):
                    return found
    return None


def _filled(empty: BaseMatrix, checks: NDArray, variables: NDArray) -> BaseMatrix | None:
    """The base matrix `empty` with the circulants that these ones of H make up.

    None if the ones do not make up whole circulants.
    """
    size = empty.size
    if empty.accumulator:
        checks, variables = np.append(checks, 0), np.append(variables, empty.n - 1)
    if len(checks) % size:
        return None
    rows, row_places = np.divmod(np.argsort(empty.check_numbers().ravel())[checks], size)
    columns, places = np.divmod(np.argsort(empty.variable_numbers().ravel())[variables], size)
    keys = (rows * empty.columns + columns) * size + (places - row_places) % size
    found, counts = np.unique(keys, return_counts=True)
    if (counts != size).any():
        return None
    where, shifts = np.divmod(found, size)
    return replace(empty, blocks=tuple(map(Block, *np.divmod(where, empty.columns), shifts)))
