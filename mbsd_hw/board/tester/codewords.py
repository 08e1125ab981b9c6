"""The tester's codewords: each is the last one, XOR a row of a random generator matrix.

The rows are taken in the order of a Gray code. So the codeword of any frame follows from its
number, and is never zero. Each block of frames has rows of its own.
"""

import hashlib
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code

# The width of the board's frame counter. A batch lies within one block of frames, so the counter
# cannot wrap.
FRAME_BITS = 30
BLOCK_FRAMES = 2**FRAME_BITS - 1
# The board's table has a row for each bit of the Gray code, one for its wrap, and one for the first
# codeword. Each row is a codeword in block RAM, so a long code has fewer.
ROWS, LONG_CODE_ROWS, MAX_SHORT_CODE = FRAME_BITS + 2, 8, 4096


def table_rows(code: Code) -> int:
    return ROWS if code.n <= MAX_SHORT_CODE else LONG_CODE_ROWS


def gray_bits(code: Code) -> int:
    return min(code.information_bits, table_rows(code) - 2)


def gray_count(code: Code, frame: int | NDArray[np.int64]) -> NDArray[np.int64]:
    """The counter behind the Gray code, which skips zero, for a frame or several."""
    return np.asarray(frame) % BLOCK_FRAMES % (2 ** gray_bits(code) - 1) + 1


def codewords(code: Code, key: str, first: int, frames: int) -> NDArray[np.uint8]:
    """The codewords of `frames` frames from number `first`, in one block. `key` picks the rows."""
    rows = _rows(code, key, first // BLOCK_FRAMES)
    counts = gray_count(code, first + np.arange(frames))
    chosen = (counts ^ counts >> 1)[:, None] >> np.arange(len(rows)) & 1
    return (chosen @ rows & 1).astype(np.uint8)


def step_table(code: Code, key: str, first: int) -> NDArray[np.uint8]:
    """The board's table. Row t is added after a count that ends in t ones.

    The last row is the codeword of the frame `first`.
    """
    rows = _rows(code, key, first // BLOCK_FRAMES)
    table = np.zeros((table_rows(code), code.n), np.uint8)
    table[: len(rows)] = rows
    table[len(rows)] = rows[0] ^ rows[-1]
    table[-1] = codewords(code, key, first, 1)[0]
    return table


@lru_cache(maxsize=4)
def _rows(code: Code, key: str, block: int) -> NDArray[np.uint8]:
    """Random codewords that are linearly independent."""
    size = code.information_bits
    messages: list[list[int]] = []
    reduced: list[int] = []
    attempts = count()
    while len(messages) < gray_bits(code):
        data = hashlib.shake_256(f"{key}/{block}/{next(attempts)}".encode()).digest(-(-size // 8))
        rest = message = int.from_bytes(data) % 2**size
        for earlier in reduced:
            rest = min(rest, rest ^ earlier)
        if rest:
            reduced.append(rest)
            messages.append([message >> bit & 1 for bit in range(size)])
    return code.encoder.encode(messages)
