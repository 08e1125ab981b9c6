"""A systematic encoder for any H, and the choice of the bits that carry the message."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.solver import Solver, earliest_solver
from mbsd_hw.errors import InputError

if TYPE_CHECKING:
    from mbsd_hw.codes.circulant_solver import CirculantSolver

# On single bits, the time to solve the checks grows with the cube of Z.
LARGE_CIRCULANT = 1024
# On circulants that time grows as n × m² ÷ Z, and this value takes about half a minute.
MAX_CIRCULANT_WORK = 2**40


class Constraints(NamedTuple):
    """What an encoder reads of a `Code`, under the same names."""

    n: int
    checks: tuple[tuple[int, ...], ...]
    punctured: tuple[int, ...]
    shortened: tuple[int, ...]
    information: tuple[int, ...]


class Encoder:
    """A systematic encoder, whose `information_positions` hold the message, in its order.

    Unless the code names the positions, they are its first K bits that are not shortened, punctured
    or not, as in every standard. If the checks do not leave all of these bits free, the positions
    are the earliest bits that are free, with sent bits before punctured ones.
    """

    def __init__(self, code: Constraints) -> None:
        self.n = code.n
        self._solver = _chosen_solver(code) if code.information else _default_solver(code)
        self.information_positions = np.array(code.information or self._solver.free, dtype=np.int32)
        self.information_positions.flags.writeable = False

    def encode(self, info: ArrayLike) -> NDArray[np.uint8]:
        """From (frames, K) information bits to (frames, n) codewords, or from one word to one."""
        bits, size = np.asarray(info), len(self.information_positions)
        if bits.ndim not in (1, 2) or bits.shape[-1] != size:
            raise InputError(f"expected {size} information bits a frame, not shape {bits.shape}")
        if not ((bits == 0) | (bits == 1)).all():
            raise InputError("information bits must be 0 or 1")
        if bits.ndim == 1:
            return self.encode(bits[None])[0]
        packed = np.packbits(bits.astype(np.uint8), axis=0, bitorder="little")
        return self._solver.codewords(self.information_positions.tolist(), packed.T, len(bits))

    def random_codewords(self, frames: int, rng: np.random.Generator) -> NDArray[np.uint8]:
        """(frames, n) codewords, drawn uniformly."""
        positions, width = self.information_positions.tolist(), -(-frames // 8)
        packed = np.frombuffer(rng.bytes(len(positions) * width), np.uint8)
        return self._solver.codewords(positions, packed.reshape(len(positions), width), frames)


@lru_cache(maxsize=4)
def encoder_for(code: Constraints) -> Encoder:
    """The encoder, shared by equal codes, since a worker unpickles the same code for every task."""
    return Encoder(code)


def _all_checks(code: Constraints) -> list[tuple[int, ...]]:
    """The code's checks, and for each shortened bit one more that holds the bit at 0."""
    return [*code.checks, *((bit,) for bit in code.shortened)]


def _on_circulants(code: Constraints) -> "CirculantSolver | None":
    """The solver on circulants, for a code whose circulants are large.

    None for any other code, and where that solver would choose other free bits than `Encoder`
    promises.
    """
    from mbsd_hw.codes.base_matrix import find_circulants
    from mbsd_hw.codes.circulant_solver import CirculantSolver

    matrix = None if code.shortened else find_circulants(code.n, code.checks, LARGE_CIRCULANT)
    if not matrix or matrix.accumulator or matrix.n * matrix.m * matrix.rows > MAX_CIRCULANT_WORK:
        return None
    solver = CirculantSolver(matrix)
    is_leading = solver.free == list(range(len(solver.free)))
    return solver if is_leading or set(code.punctured).isdisjoint(solver.free) else None


def _default_solver(code: Constraints) -> "Solver | CirculantSolver":
    if on_circulants := _on_circulants(code):
        return on_circulants
    checks, decoded = _all_checks(code), sorted(set(range(code.n)).difference(code.shortened))
    solver = earliest_solver(checks, [*decoded, *code.shortened])
    if solver.free == decoded[: len(solver.free)] or set(code.punctured).isdisjoint(solver.free):
        return solver
    sent = sorted(set(decoded).difference(code.punctured))
    return earliest_solver(checks, [*sent, *code.punctured, *code.shortened])


def _chosen_solver(code: Constraints) -> Solver:
    given = len(code.information)
    # A wrong count is the likeliest slip, and the default solver finds the right count without a
    # large dense system.
    if given != (size := len(_default_solver(code).free)):
        raise InputError(f"{given} information positions, but the code has {size} information bits")
    solver = Solver(code.n, _all_checks(code), list(code.information))
    if bound := set(code.information).difference(solver.free):
        raise InputError(
            f"these information positions cannot hold every message: the checks fix bit "
            f"{min(bound)} once the others are set"
        )
    return solver
