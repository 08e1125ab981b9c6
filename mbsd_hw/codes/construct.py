"""Constructions. The same arguments give the same matrix in every release, on every system."""

import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import comb

from mbsd_hw.codes.base_matrix import BaseMatrix, Block
from mbsd_hw.codes.code import Code, require_size
from mbsd_hw.errors import InputError


class _Dice:
    """Random choices from `random()` alone, the one method whose stream Python promises to keep."""

    def __init__(self, seed: int) -> None:
        if seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}")
        self._random = random.Random(seed).random

    def below(self, limit: int) -> int:
        return int(self._random() * limit)

    def shuffled(self, items: Iterable[int]) -> list[int]:
        return sorted(items, key=lambda _: self._random())


def gallager(n: int, variable_degree: int = 3, check_degree: int = 6, seed: int = 1) -> Code:
    """Gallager's ensemble: bands of checks, each band a random partition of the variables."""
    _check_count(n, variable_degree, check_degree, None)
    if n % check_degree:
        raise InputError(f"Gallager's n must be a multiple of the check degree {check_degree}")
    dice = _Dice(seed)
    bands = [list(range(n)), *(dice.shuffled(range(n)) for _ in range(variable_degree - 1))]
    rows = [band[i : i + check_degree] for band in bands for i in range(0, n, check_degree)]
    return _from_rows(n, rows, f"gallager-{n}")


def random_regular(
    n: int, variable_degree: int = 3, check_degree: int = 6, seed: int = 1, *, m: int | None = None
) -> Code:
    """A random regular graph without 4-cycles.

    With `m`, the graph has so many checks, whose degrees differ by at most one, and `check_degree`
    is not used.
    """
    m = _check_count(n, variable_degree, check_degree, m)
    shape = f"{n} variables of degree {variable_degree} and {m} checks"
    largest = -(-n * variable_degree // m)
    if largest * (variable_degree - 1) > m - 1 or n * comb(variable_degree, 2) > comb(m, 2):
        raise InputError(f"every graph of {shape} has 4-cycles; raise n or lower the degrees")
    dice = _Dice(seed)
    sockets = dice.shuffled(edge % m for edge in range(n * variable_degree))
    columns = [sockets[i : i + variable_degree] for i in range(0, len(sockets), variable_degree)]
    if not _untangle(columns, dice):
        raise InputError(
            f"found no graph of {shape} without 4-cycles; raise n, lower the degrees or try "
            "another seed"
        )
    return _from_columns(m, columns, f"regular-{n}")


def peg(
    n: int, variable_degree: int = 3, check_degree: int = 6, seed: int = 1, *, m: int | None = None
) -> Code:
    """Progressive edge growth (Hu, Eleftheriou and Arnold), in time quadratic in n.

    Each edge goes to the emptiest of the checks farthest from its variable, so `check_degree` is
    only the mean. `m` gives the number of checks in place of `check_degree`.
    """
    m = _check_count(n, variable_degree, check_degree, m)
    dice = _Dice(seed)
    columns: list[list[int]] = [[] for _ in range(n)]
    neighbours: list[set[int]] = [set() for _ in range(m)]
    degrees = [0] * m
    for column in columns:
        for _ in range(variable_degree):
            farthest = _farthest_checks(column, neighbours)
            least = min(map(degrees.__getitem__, farthest))
            emptiest = sorted(check for check in farthest if degrees[check] == least)
            chosen = emptiest[dice.below(len(emptiest))]
            for check in column:
                neighbours[check].add(chosen)
                neighbours[chosen].add(check)
            column.append(chosen)
            degrees[chosen] += 1
    return _from_columns(m, columns, f"peg-{n}")


def random_tree(n: int, seed: int = 1, *, check_degree: int = 4) -> Code:
    """A connected graph without cycles, on which sum-product is exact.

    Each check joins one earlier variable to new ones, and has 2 to `check_degree` in all.
    """
    if n < 2 or check_degree < 2:
        raise InputError("a tree needs n and the check degree to be at least 2")
    require_size(n, 1)
    dice = _Dice(seed)
    rows, grown = [], 1
    while grown < n:
        new = min(1 + dice.below(check_degree - 1), n - grown)
        rows.append([dice.below(grown), *range(grown, grown + new)])
        grown += new
    return _from_rows(n, rows, f"tree-{n}")


def hamming(parity_bits: int = 3) -> Code:
    """Hamming's code in systematic form: every nonzero column once, the identity last."""
    values = sorted(range(1, 2**parity_bits), key=lambda value: value.bit_count() == 1)
    rows = [[v for v, value in enumerate(values) if value >> bit & 1] for bit in range(parity_bits)]
    return _from_rows(len(values), rows, f"hamming-{len(values)}-{len(values) - parity_bits}")


def quasi_cyclic(shifts: Sequence[Sequence[int]], lift: int) -> Code:
    """Expand a base matrix: -1 is a zero block, and s the identity shifted right by s."""
    cells = (Block(i, j, shift) for i, row in enumerate(shifts) for j, shift in enumerate(row))
    base = BaseMatrix(lift, len(shifts), len(shifts[0]), tuple(c for c in cells if c.shift >= 0))
    require_size(base.n, base.m, len(base.blocks) * lift)
    return replace(base.expand(), name=f"qc-{base.n}")


def _check_count(n: int, variable_degree: int, check_degree: int, m: int | None) -> int:
    """The number of checks: `m`, or else what the degrees imply. Refuses impossible sizes."""
    if variable_degree < 1 or check_degree < 2:
        raise InputError("the variable degree must be at least 1, and the check degree at least 2")
    edges = n * variable_degree
    if m is None:
        m, rest = divmod(edges, check_degree)
        if rest:
            raise InputError(
                f"n × variable degree = {edges} is not a multiple of the check degree "
                f"{check_degree}"
            )
    require_size(n, m, edges)
    if not variable_degree <= m <= edges:
        raise InputError(f"{n} variables of degree {variable_degree} cannot have {m} checks")
    return m


def _untangle(columns: list[list[int]], dice: _Dice) -> bool:
    """Swap the ends of edges until no two columns share two checks. False if that fails."""
    pairs: Counter[tuple[int, int]] = Counter()
    degree = len(columns[0])

    def pairs_at(column: list[int], place: int) -> list[tuple[int, int]]:
        a = column[place]
        return [(a, b) if a < b else (b, a) for i, b in enumerate(column) if i != place]

    def clashes(pair: tuple[int, int]) -> bool:
        return pair[0] == pair[1] or pairs[pair] > 1

    def put(column: list[int], place: int, check: int) -> int:
        """Move one edge to `check`. Gives the change in the number of clashes."""
        change = 0
        for pair in pairs_at(column, place):
            change -= clashes(pair)
            pairs[pair] -= 1
        column[place] = check
        for pair in pairs_at(column, place):
            pairs[pair] += 1
            change += clashes(pair)
        return change

    pairs.update(p for c in columns for i in range(degree) for p in pairs_at(c, i)[i:])
    edges = [(column, place) for column in columns for place in range(degree)]
    tries = 100_000 + 20 * len(edges)
    while faulty := [edge for edge in edges if any(map(clashes, pairs_at(*edge)))]:
        for column, place in faulty:
            for _ in range(20):
                if not any(map(clashes, pairs_at(column, place))):
                    break
                other, spot = edges[dice.below(len(edges))]
                ours, theirs = column[place], other[spot]
                if put(column, place, theirs) + put(other, spot, ours) > 0:
                    put(other, spot, theirs)
                    put(column, place, ours)
                if (tries := tries - 1) < 0:
                    return False
    return True


def _farthest_checks(column: list[int], neighbours: list[set[int]]) -> set[int]:
    """The checks that cannot be reached from `column`, or else those reached last."""
    frontier = set(column)
    rest = set(range(len(neighbours))) - frontier
    while True:
        if len(frontier) < len(rest):
            frontier = rest & set().union(*map(neighbours.__getitem__, frontier))
        else:
            frontier = {check for check in rest if not frontier.isdisjoint(neighbours[check])}
        if len(frontier) in (0, len(rest)):
            return rest
        rest -= frontier


def _from_rows(n: int, rows: Iterable[Iterable[int]], name: str) -> Code:
    return Code(n, tuple(tuple(sorted(row)) for row in rows), name=name)


def _from_columns(m: int, columns: list[list[int]], name: str) -> Code:
    rows: list[list[int]] = [[] for _ in range(m)]
    for variable, column in enumerate(columns):
        for check in column:
            rows[check].append(variable)
    return _from_rows(len(columns), rows, name)
