"""The frames of an experiment on 5G transport blocks, each of which is several code blocks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.lab.ber.frames import Frames
from mbsd_hw.lab.generators import split_mix


@dataclass(frozen=True)
class TransportFrames(Frames):
    """Frames that are transport blocks.

    A word is a payload; inputs have a row for each code block.
    """

    def words(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        size = self.channel.message_bits(self.code)
        drawn, key = np.empty((len(numbers), -(-size // 64)), np.uint64), self.key("payloads")
        for number, row in zip(numbers.tolist(), drawn, strict=True):
            split_mix(key, number * len(row) % 2**63, row)
        return np.unpackbits(drawn.astype("<u8").view(np.uint8), axis=1, count=size)

    def failed(
        self, first: int, bits: NDArray[np.uint8], satisfied: NDArray[np.bool_] | bool = True
    ) -> NDArray[np.int64]:
        """Which payloads from number `first` on are wrong, or not `satisfied` by their CRCs."""
        wrong = (bits != self.words(np.arange(first, first + len(bits)))).any(axis=1)
        return np.flatnonzero(wrong | np.logical_not(satisfied))

    def generators(self, first: int, end: int) -> NDArray[np.uint64]:
        count = self.channel.link.code_blocks
        return super().generators(first * count, end * count)

    def sent_bits(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        return self.channel.link.encode(self.code, self.words(numbers))
