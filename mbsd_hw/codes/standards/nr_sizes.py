"""Which of 5G NR's codes carries a payload at a rate (3GPP TS 38.212, 5.2.2 and 7.2)."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from mbsd_hw.codes.standards.matrices import NR_SIZES
from mbsd_hw.errors import InputError

INFORMATION_BLOCKS = {1: 22, 2: 10}
# A whole number of symbols in every modulation, from QPSK to 256-QAM.
SENT_BITS_STEP = 24
# The CRC that each code block gets, where there are several.
BLOCK_CRC_BITS = 24


class BlockSizes(NamedTuple):
    """How a transport block becomes code blocks, which all have the same sizes."""

    base_graph: int
    z: int
    # The length of the transport block's own CRC.
    crc_bits: int
    # A code block's message: its part of the payload and of that CRC, and any CRC of its own.
    message_bits: int
    filler_bits: int
    # E, the bits that are sent of each code block.
    sent_bits: int
    code_blocks: int = 1
    # Zeros after the transport block's CRC, which make the parts equal. 5G's own sizes need none.
    padding_bits: int = 0

    @property
    def code(self) -> str:
        return f"nr-bg{self.base_graph}-z{self.z}"

    @property
    def total_sent_bits(self) -> int:
        """G, the bits that are sent of all code blocks together."""
        return self.code_blocks * self.sent_bits


def parse_rate(given: Any) -> Fraction:
    """A code rate from a number, or from text such as 1/2, 0.5 or 658/1024."""
    # Fraction would work out any exponent, however large.
    if not re.fullmatch(r"\d{0,20}\.?\d{1,20}(/[1-9]\d{0,20})?", str(given)):
        raise InputError(f"--rate takes a number such as 1/2, 0.5 or 658/1024, not {given!r:.40}")
    top, _, bottom = str(given).partition("/")
    return Fraction(top) / int(bottom or 1)


def block_sizes(payload: int, rate: Fraction) -> BlockSizes:
    """The code blocks' sizes for a transport block of `payload` bits at this code rate."""
    if payload < 1:
        raise InputError(f"--payload must be at least 1 bit, not {payload}")
    if not 0 < rate < 1:
        raise InputError("--rate must be above 0 and below 1, as 1/2, 0.5 or 658/1024 are")
    is_short = payload <= 3824
    crc = 16 if is_short else 24
    small_graph = payload <= 292 or rate <= Fraction("0.25")
    graph = 2 if small_graph or (is_short and rate <= Fraction("0.67")) else 1
    whole, columns = payload + crc, INFORMATION_BLOCKS[graph]
    longest = columns * max(NR_SIZES)
    count = 1 if whole <= longest else -(-whole // (longest - BLOCK_CRC_BITS))
    message = -(-whole // count) + (BLOCK_CRC_BITS if count > 1 else 0)
    used = columns if graph == 1 else _columns_used(whole)
    z = min(size for size in NR_SIZES if used * size >= message)
    sent = SENT_BITS_STEP * math.ceil(message / rate / SENT_BITS_STEP)
    return BlockSizes(graph, z, crc, message, columns * z - message, sent, count, -whole % count)


def _columns_used(bits: int) -> int:
    """How many of base graph 2's ten block columns of information a transport block fills."""
    return next(used for least, used in ((640, 10), (560, 9), (192, 8), (0, 6)) if bits > least)
