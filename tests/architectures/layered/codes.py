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
        information_only=dma and chance(0.5) and carries_data,
        message_bits=5 + chance(0.2),
        stopping_version=1 + chance(0.75),
        arithmetic_version=1 + chance(0.75),
    )
