"""Quantum LDPC codes, and error models of them that need no circuit."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, code_of

# A polynomial in x and y, as the two exponents of each term.
Polynomial = Sequence[tuple[int, int]]
# x³ + y + y² and y³ + x + x², of the [[72,12,6]] and [[144,12,12]] codes.
GROSS_POLYNOMIALS = ((3, 0), (0, 1), (0, 2)), ((0, 3), (1, 0), (2, 0))


class CssCode(NamedTuple):
    """The X and the Z checks, with a column for each qubit. The Z checks see bit flips."""

    x_checks: NDArray[np.uint8]
    z_checks: NDArray[np.uint8]

    def logical_operators(self) -> NDArray[np.uint8]:
        """A basis of the Z operators that commute with the X checks and are no sum of Z checks."""
        n = self.x_checks.shape[1]
        # Each column carries a marker bit for its qubit, below its own bits. Where elimination
        # cancels the columns, the markers that remain name an operator that commutes with the
        # checks.
        columns = (_number(column) << n | 1 << at for at, column in enumerate(self.x_checks.T))
        commuting = [row for row in _reduced(columns) if not row >> n]
        stabilizers = _reduced(map(_number, self.z_checks))
        logical = _reduced([*stabilizers, *commuting])[len(stabilizers) :]
        bits = [[row >> qubit & 1 for qubit in range(n)] for row in logical]
        return np.array(bits, np.uint8).reshape(-1, n)


def bivariate_bicycle(sizes: tuple[int, int], a: Polynomial, b: Polynomial) -> CssCode:
    """X checks [A | B] and Z checks [Bᵀ | Aᵀ], where x and y are cyclic shifts of these sizes."""

    def matrix(terms: Polynomial) -> NDArray[np.uint8]:
        x, y = (np.eye(size, dtype=np.uint8) for size in sizes)
        shifts = [np.kron(np.roll(x, i, axis=1), np.roll(y, j, axis=1)) for i, j in terms]
        return np.bitwise_xor.reduce(shifts)

    left, right = matrix(a), matrix(b)
    return CssCode(np.hstack([left, right]), np.hstack([right.T, left.T]))


def hypergraph_product(classical: Code) -> CssCode:
    """The product of a classical code with itself, on n² + m² qubits."""
    h = classical.to_array()
    checks, bits = (np.eye(size, dtype=np.uint8) for size in h.shape)
    return CssCode(
        np.hstack([np.kron(h, bits), np.kron(checks, h.T)]),
        np.hstack([np.kron(bits, h), np.kron(h.T, checks)]),
    )


def bit_flip_model(code: CssCode, probability: float, rounds: int = 1) -> Code:
    """The error model in which each qubit and each measurement flips with `probability`.

    Flips happen in every round, but the last round is measured without error. A detector is the
    change of a check between rounds.
    """
    checks, logical = len(code.z_checks), code.logical_operators()
    errors = []
    for first in range(0, rounds * checks, checks):
        for seen, flipped in zip(code.z_checks.T, logical.T, strict=True):
            errors.append(Mechanism(probability, _ones(seen, first), _ones(flipped)))
    for detector in range((rounds - 1) * checks):
        errors.append(Mechanism(probability, frozenset({detector, detector + checks}), frozenset()))
    return code_of(errors, rounds * checks, len(logical))


def _ones(bits: NDArray, first: int = 0) -> frozenset[int]:
    return frozenset((first + np.flatnonzero(bits)).tolist())


def _number(bits: NDArray) -> int:
    return sum(1 << at for at in _ones(bits))


def _reduced(rows: Iterable[int]) -> list[int]:
    """Gaussian elimination over GF(2), in order. Rows that depend on earlier ones are left out."""
    by_top_bit: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in by_top_bit:
            row ^= by_top_bit[row.bit_length()]
        if row:
            by_top_bit[row.bit_length()] = row
    return list(by_top_bit.values())


# A name means the same model in every release.
QUANTUM_MODELS: dict[str, Callable[[], Code]] = {
    "bicycle-18": lambda: bit_flip_model(
        bivariate_bicycle((3, 3), ((1, 0), (0, 0), (0, 2)), ((0, 1), (0, 0), (2, 0))), 0.005, 3
    ),
    "bicycle-72": lambda: bit_flip_model(bivariate_bicycle((6, 6), *GROSS_POLYNOMIALS), 0.01, 6),
    "bicycle-144": lambda: bit_flip_model(bivariate_bicycle((12, 6), *GROSS_POLYNOMIALS), 0.03),
}
