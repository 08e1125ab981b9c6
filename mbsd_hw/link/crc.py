"""5G NR's cyclic redundancy checks (3GPP TS 38.212, 5.1), on rows of bits.

Each CRC starts from zero and takes the first bit first, so a row that ends in its CRC has the CRC
0.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Crc(NamedTuple):
    """A CRC, given by its generator polynomial: bit i is the coefficient of x^i."""

    polynomial: int

    @property
    def bits(self) -> int:
        return self.polynomial.bit_length() - 1

    def append(self, messages: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The messages, whose bits are in the last axis, each followed by its parity bits."""
        parity = self._remainders(messages)[..., None] >> np.arange(self.bits)[::-1] & 1
        return np.concatenate([messages, parity.astype(np.uint8)], axis=-1)

    def holds(self, blocks: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Whether each block, whose bits are in the last axis, ends in its own CRC."""
        return self._remainders(blocks) == 0

    def _remainders(self, rows: NDArray[np.uint8]) -> NDArray[np.int32]:
        return np.bitwise_xor.reduce(rows * _unit_remainders(self, rows.shape[-1]), axis=-1)


CRC16, CRC24A, CRC24B = Crc(0x11021), Crc(0x1864CFB), Crc(0x1800063)


@lru_cache(maxsize=8)
def _unit_remainders(crc: Crc, length: int) -> NDArray[np.int32]:
    """For each bit of a message, the CRC of that bit alone. A CRC is the sum of its ones' CRCs."""
    remainders, remainder, top = [], 1 << crc.bits - 1, 1 << crc.bits
    for _ in range(length):
        remainder <<= 1
        remainder ^= crc.polynomial if remainder & top else 0
        remainders.append(remainder)
    return np.array(remainders[::-1], np.int32)
