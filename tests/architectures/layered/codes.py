"""Small quasi-cyclic codes with every awkward feature, and designs with every mix of options."""

from dataclasses import replace

import numpy as np

from mbsd_hw import Design, load_code
from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.code_set import load_code_set


def random_code(rng, name="own"):
    """Blocks have 0 to 3 shifts, rows and columns may be empty, and some end in a staircase."""
    size, rows = int(rng.choice([1, 2, 3, 4, 6, 8, 12])), int(rng.integers(1, 4))
    columns = rows + int(rng.integers(1, 4))
    staircase = size > 1 and rows > 1 and rng.random() < 0.25
    free = columns - rows if staircase else columns
    blocks = {(0, 0, 0), *map(tuple, np.argwhere(rng.random((rows, free, size)) < 0.9 / size))}
    if staircase:
        blocks |= {
            (i + down, free + i, 0) for i in range(rows) for down in (0, 1) if i + down < rows
        }
        blocks.add((0, columns - 1, size - 1))
    code = BaseMatrix(size, rows, columns, tuple(blocks), staircase).expand()
    roles = np.zeros(code.n, int)
    for _ in range(2 * (rng.random() < 0.5)):
        start, length = int(rng.integers(code.n)), int(rng.integers(1, 4))
        if rng.random() < 0.5:
            start, length = start // size * size, size
        roles[start : start + length] = rng.integers(1, 3)
    roles[rng.integers(code.n)] = 0
    punctured, shortened = (tuple(np.flatnonzero(roles == role).tolist()) for role in (1, 2))
    return replace(code, name=name, punctured=punctured, shortened=shortened)


def random_design(seed, several=None):
    rng = np.random.default_rng(seed)

    def chance(share):
        return bool(rng.random() < share)

    code = first = random_code(rng, "a")
    if chance(0.35) if several is None else several:
        nested = ["nr-bg2-z2-rows4", "nr-bg2-z2-rows6"] if chance(0.4) else []
        code = load_code_set([first, random_code(rng, "b"), random_code(rng, "c"), *nested])
    elif chance(0.2) and len(first.sent) == first.n:
        code = first = load_code(first, priors=rng.choice([0.02, 0.1], first.n).tolist())
    dma = chance(0.4)
    carries_data = not first.priors and all(
        each.information_bits for each in ([first] if code is first else map(code.code, range(3)))
    )
    return Design.create(
        code,
        "layered",
        name="dut",
        parallel=int(rng.choice([1, 2, 3, 4, 6, 12])),
        iterations=int(rng.integers(4)),
        lanes=min(first.n, int(rng.choice([1, 1, 2, 3, 5, 8, 16]))),
        overlap=chance(0.5),
        sideband=chance(0.5),
        early_stop=chance(0.8),
        syndrome=chance(0.25),
        wrapper="dma" if dma else None,
        information_only=chance(0.4) and carries_data,
        message_bits=5 + chance(0.2),
        stopping_version=1 + chance(0.75),
        arithmetic_version=1 + chance(0.75),
        ports_version=1 + chance(0.8),
        soft_output=chance(0.3),
        scheduler_version=1 + chance(0.8),
        message_scale=0.6 if seed % 5 == 1 else 1,
        **({"reorder": False} if chance(0.3) else {}),
    )


def nr_design(seed):
    """NR's codes with an entry for each block, whose bits of degree 1 have no stored posteriors."""
    codes = load_code_set("nr-bg2-z6-rows4,nr-bg2-z6-rows24,nr-bg2-z4-rows5,nr-bg2-z3-rows18")
    options = {"overlap": True, "sideband": True, "soft_output": bool(seed % 2), "lanes": 2}
    return Design.create(codes, "layered", name="dut", parallel=3, iterations=2, **options)


def wide_design(seed):
    """A design whose ports take wide steps in a staircase, a syndrome and parts of blocks."""
    rng = np.random.default_rng(seed)
    size, rows = int(rng.choice([10, 12, 18])), int(rng.integers(2, 6))
    staircase = bool(rng.random() < 0.7)
    blocks = {(row, column, int(rng.integers(size))) for row in range(rows) for column in (0, 1)}
    blocks |= {(i + down, 2 + i, 0) for i in range(rows) for down in (0, 1) if i + down < rows}
    if staircase:
        blocks.add((0, rows + 1, size - 1))
    code = BaseMatrix(size, rows, rows + 2, tuple(blocks), staircase).expand()
    shortened = range(int(rng.integers(size)), int(rng.integers(2 * size - 1)))
    punctured = range(*sorted(rng.integers(2 * size, code.n + 1, 2).tolist()))
    code = first = replace(code, name="a", shortened=tuple(shortened), punctured=tuple(punctured))
    if rng.random() < 0.3:
        code = load_code_set([first, "nr-bg2-z4-rows4"])
    switches = "overlap", "syndrome", "soft_output", "information_only"
    return Design.create(
        code,
        "layered",
        name="dut",
        parallel=size // int(rng.integers(1, 3)),
        iterations=1,
        lanes=int(rng.integers(2, 7)),
        wrapper="dma" if rng.random() < 0.3 else None,
        **{name: bool(rng.random() < 0.4) for name in switches},
    )
