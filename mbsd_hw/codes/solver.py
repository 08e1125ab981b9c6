"""Solving a sparse system of parity checks, after Richardson and Urbanke.

Most parity bits follow one by one, each from a check whose other bits are known. Where that stalls,
some bits are assumed, and a small dense system over the checks left unused gives their values.

Vectors over GF(2) are Python integers. In encoding, one integer holds one bit of every frame.
"""

import heapq
from collections.abc import Sequence
from functools import reduce
from itertools import compress
from operator import xor

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError

Checks = Sequence[Sequence[int]]

# Limits that keep the dense system within about a gigabyte. The gap is its number of checks.
MAX_GAP = 2**15
MAX_DENSE_BITS = 2**33


def earliest_solver(checks: Checks, order: list[int]) -> "Solver":
    """The solver whose free bits come as early as they can in `order`, a list of all the bits."""
    n, m = len(order), len(checks)
    head, tail = order[: max(n - m, 0)], order[-m:]
    solver = Solver(n, checks, known=head)
    if loose := sorted(set(tail) & set(solver.free)):
        # The last m columns are dependent, and which of them came out free is an accident.
        chosen = sorted(set(head) & set(solver.free))
        return Solver(n, checks, known=chosen + _earliest(solver, loose, tail))
    return solver


class Solver:
    """Completes a codeword from its `free` bits, which include as many of `known` as can be."""

    def __init__(self, n: int, checks: Checks, known: list[int]) -> None:
        self.n = n
        solved, assumed, unused = peel(n, checks, known)
        # Each step is a bit, and the bits whose XOR it is.
        self.steps = [(bit, [v for v in checks[check] if v != bit]) for bit, check in solved]
        self.unused = [checks[check] for check in unused]
        if (gap := len(self.unused)) > MAX_GAP or gap * n > MAX_DENSE_BITS:
            raise InputError(
                f"too large to find its rank: {gap:,} checks on {n:,} bits "
                "would need dense elimination; use a shorter code, or a smaller lift"
            )
        # effect[v] has a bit for each unused check that flips when v flips, together with all the
        # bits that are solved from v.
        effect = [0] * n
        for index, members in enumerate(self.unused):
            for variable in members:
                effect[variable] |= 1 << index
        for variable, others in reversed(self.steps):
            for other in others:
                effect[other] ^= effect[variable]
        inverse = _invert([(v, effect[v]) for v in assumed + known[::-1]], len(self.unused))
        self.free = sorted(set(known + assumed) - inverse.keys())
        self.corrections = [(v, _flags(row)) for v, row in inverse.items()]

    def solve(self, given: dict[int, int]) -> list[int]:
        """The value of every bit, from the `given` values of the free bits."""
        values = [given.get(variable, 0) for variable in range(self.n)]
        self._substitute(values)
        if self.corrections:
            failed = [reduce(xor, [values[v] for v in members], 0) for members in self.unused]
            for variable, flags in self.corrections:
                values[variable] = reduce(xor, compress(failed, flags), 0)
            self._substitute(values)
        return values

    def codewords(self, positions: list[int], packed: NDArray[np.uint8], frames: int) -> NDArray:
        """A codeword for each of the `frames`, from the values of its free bits.

        `packed` has a row for each of `positions`, which holds that bit of every frame, eight to a
        byte.
        """
        info, width = packed.tobytes(), packed.shape[1]
        given = {
            variable: int.from_bytes(info[i * width : (i + 1) * width], "little")
            for i, variable in enumerate(positions)
        }
        data = b"".join([value.to_bytes(width, "little") for value in self.solve(given)])
        columns = np.frombuffer(data, dtype=np.uint8).reshape(self.n, width).T.copy()
        bits = columns[:, None, :] >> np.arange(8, dtype=np.uint8)[:, None]
        bits &= 1
        return bits.reshape(8 * width, self.n)[:frames]

    def _substitute(self, values: list[int]) -> None:
        for variable, others in self.steps:
            parity = 0
            for other in others:
                parity ^= values[other]
            values[variable] = parity


def peel(
    n: int, checks: Checks, known: list[int]
) -> tuple[list[tuple[int, int]], list[int], list[int]]:
    """Solve the checks one by one, each for a single bit, and assume bits where that stalls.

    Gives each solved bit with the check that gives it, the bits assumed, and the checks left
    unused.
    """
    columns: list[list[int]] = [[] for _ in range(n)]
    for check, row in enumerate(checks):
        for variable in row:
            columns[variable].append(check)
    unknown = set(range(n)).difference(known)
    missing = [len(unknown.intersection(members)) for members in checks]
    queue = sorted((count, check) for check, count in enumerate(missing) if count)
    steps, assumed, used = [], [], set()
    while queue:
        count, check = heapq.heappop(queue)
        if count != missing[check]:
            continue
        members = [variable for variable in checks[check] if variable in unknown]
        steps.append((members[-1], check))
        assumed += members[:-1]
        used.add(check)
        unknown.difference_update(members)
        touched = [neighbour for variable in members for neighbour in columns[variable]]
        for neighbour in touched:
            missing[neighbour] -= 1
        for neighbour in set(touched):
            if missing[neighbour]:
                heapq.heappush(queue, (missing[neighbour], neighbour))
    unused = [check for check, row in enumerate(checks) if row and check not in used]
    return steps, assumed + sorted(unknown), unused


def _invert(columns: list[tuple[int, int]], height: int) -> dict[int, NDArray[np.uint64]]:
    """Pick independent columns greedily, and give each one's row of their inverse over GF(2)."""
    words, places = -(-height // 64), np.arange(height)
    rows = np.zeros((height, words), dtype="<u8")
    rows[places, places // 64] = np.uint64(1) << (places % 64).astype(np.uint64)
    picked: list[int] = []
    for name, bits in columns:
        if (done := len(picked)) == height:
            break
        column = np.frombuffer(bits.to_bytes(8 * words, "little"), dtype="<u8")
        # The rows from `done` on are orthogonal to all picked columns, and so to their span.
        if len(odd := done + _odd_rows(rows[done:], column)):
            rows[[done, odd[0]]] = rows[[odd[0], done]]
            rows[np.concatenate([_odd_rows(rows[:done], column), odd[1:]])] ^= rows[done].copy()
            picked.append(name)
    return dict(zip(picked, rows, strict=False))


def _odd_rows(rows: NDArray[np.uint64], column: NDArray[np.uint64]) -> NDArray[np.intp]:
    return np.flatnonzero(np.bitwise_count(np.bitwise_xor.reduce(rows & column, axis=1)) & 1)


def _earliest(solver: Solver, loose: list[int], tail: list[int]) -> list[int]:
    """The first bits of `tail` that tell apart the codewords which the `loose` bits span."""
    values = solver.solve({variable: 1 << index for index, variable in enumerate(loose)})
    return list(_invert([(variable, values[variable]) for variable in tail], len(loose)))


def _flags(row: NDArray[np.uint64]) -> bytes:
    return np.unpackbits(row.view(np.uint8), bitorder="little").tobytes()
