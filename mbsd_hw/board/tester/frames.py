"""The frames that a tester decodes. Frame i is the same whatever the batch or the copy."""

import hashlib
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, repeat

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.board.tester import generator
from mbsd_hw.board.tester.codewords import codewords
from mbsd_hw.board.tester.noise import DRAW_BITS, soft_values
from mbsd_hw.design.design import Design

LANES_PER_GENERATOR = generator.WORD_BITS // DRAW_BITS
# The distance between two generators' places in the cycle: over 2⁹⁵, and no round number.
SPACING = 0x9E3779B9_7F4A7C15_F39CC061


def generators(design: Design) -> int:
    return -(-design.lanes // LANES_PER_GENERATOR)


@dataclass(frozen=True)
class Frames:
    """A design's frames.

    `table` is the channel's `alias_table`; `key` picks codewords and noise.
    """

    design: Design
    table: tuple[int, ...]
    key: str

    def jumps(self, first: int) -> list[int]:
        """Each generator's jump to the start of the frame `first`.

        A generator gives one word a beat.
        """
        origin = int.from_bytes(hashlib.sha256(self.key.encode()).digest()[:16])
        start = generator.jump_to(origin + first * self.design.input_beats)
        others = repeat(_spacing(), generators(self.design) - 1)
        return list(accumulate(others, generator.product, initial=start))

    def draws(self, first: int, frames: int) -> NDArray[np.uint32]:
        """The frames' random draws, with a row for each beat and a column for each lane."""
        beats = frames * self.design.input_beats
        streams = [np.fromiter(generator.words(jump), "<u8", beats) for jump in self.jumps(first)]
        return np.stack(streams, axis=1).view("<u4")[:, : self.design.lanes]

    def take(self, first: int, frames: int) -> tuple[NDArray[np.uint8], NDArray[np.int8]]:
        """Codewords of one block, and the soft values of their sent bits."""
        code = self.design.code
        words = codewords(code, self.key, first, frames)
        noise = soft_values(self.table, self.draws(first, frames)).reshape(frames, -1)
        noise = noise[:, : len(code.sent)]
        return words, np.where(words[:, code.sent], -noise, noise)


@cache
def _spacing() -> int:
    return generator.jump_to(SPACING)
