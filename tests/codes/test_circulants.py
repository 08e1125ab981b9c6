import numpy as np
import pytest

from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.circulant_solver import CirculantSolver


@pytest.mark.parametrize("size", [2, 5, 8, 9, 12, 600])
def test_solving_on_circulants_gives_what_solving_on_bits_does(size):
    rng = np.random.default_rng(size)
    for _ in range(2 if size > 100 else 30):
        rows, columns = int(rng.integers(2, 4)), int(rng.integers(3, 6))
        blocks = np.argwhere(rng.random((rows, columns, size)) < 1.5 / size).tolist()
        matrix = BaseMatrix(size, rows, columns, tuple(blocks))
        on_bits, solver = matrix.expand().encoder, CirculantSolver(matrix)
        assert solver.free == on_bits.information_positions.tolist()
        messages = rng.integers(2, size=(11, len(solver.free)), dtype=np.uint8)
        packed = np.packbits(messages, axis=0, bitorder="little").T
        assert (solver.codewords(solver.free, packed, 11) == on_bits.encode(messages)).all()


def test_a_large_lift_needs_no_dense_elimination(monkeypatch):
    monkeypatch.setattr("mbsd_hw.codes.solver.MAX_GAP", 0)
    rng = np.random.default_rng(1)
    code = BaseMatrix.of(
        1024, [(i, j, rng.integers(1024)) for i in range(3) for j in range(6)]
    ).expand()
    words = code.encoder.random_codewords(3, rng)
    assert code.rank == code.m - 2 and words.any() and not code.syndrome(words).any()
