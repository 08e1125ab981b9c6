"""The 96-bit word that tells 5G hardware how one code block is sent."""

from typing import NamedTuple, Self

from mbsd_hw.errors import InputError
from mbsd_hw.packing import Word

# `Descriptor` says what each field means. The hardware ignores the reserved bits.
DESCRIPTOR = Word(
    z=9,
    is_base_graph_2=1,
    redundancy_version=2,
    bits_per_symbol=4,
    block_bits=16,
    buffer_bits=16,
    has_crc=1,
    harq_in=1,
    harq_out=1,
    reserved=5,
    max_iterations=8,
    sent_bits=24,
    tag=8,
)


class Descriptor(NamedTuple):
    """One transmission of one code block. `word` is the beat for `s_axis_ctrl_tdata`."""

    # Z: the lifting size.
    z: int
    is_base_graph_2: bool
    redundancy_version: int
    # Qm: the bits in a modulation symbol, which is 1, 2, 4, 6 or 8.
    bits_per_symbol: int
    # B: the block's bits with its CRC, and without filler.
    block_bits: int
    # Ncb: the bits in the circular buffer.
    buffer_bits: int
    # E: the bits that are sent.
    sent_bits: int
    # The block ends in a CRC-24B, which the encoder appends and the decoder checks.
    has_crc: bool = False
    # For the decoder: add an earlier soft buffer, and send the combined one.
    harq_in: bool = False
    harq_out: bool = False
    # The decoder's limit for this block; 0 selects the design's own limit.
    max_iterations: int = 0
    # A number of the user's choice, which comes back with the block's output.
    tag: int = 0

    @property
    def word(self) -> int:
        fields = dict(zip(self._fields, map(int, self), strict=True))
        for name, value in fields.items():
            if not 0 <= value < (limit := 1 << DESCRIPTOR.widths[name]):
                raise InputError(f"a descriptor's {name} is 0 to {limit - 1}, not {value}")
        return DESCRIPTOR.pack(**fields)

    @classmethod
    def from_word(cls, word: int) -> Self:
        fields = DESCRIPTOR.unpack(word)
        return cls._make(fields[name] for name in cls._fields)
