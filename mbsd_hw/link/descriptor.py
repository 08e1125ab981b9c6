"""The 96-bit word that tells 5G hardware how one code block is sent."""

from typing import NamedTuple, Self

from mbsd_hw.errors import InputError

DESCRIPTOR_BITS = 96
# Each field's lowest bit and its width. The other bits are 0.
FIELDS = {
    "z": (0, 9),
    "is_base_graph_2": (9, 1),
    "redundancy_version": (10, 2),
    "bits_per_symbol": (12, 4),
    "block_bits": (16, 16),
    "buffer_bits": (32, 16),
    "has_crc": (48, 1),
    "harq_in": (49, 1),
    "harq_out": (50, 1),
    "max_iterations": (56, 8),
    "sent_bits": (64, 24),
    "tag": (88, 8),
}


class Descriptor(NamedTuple):
    """One transmission of one code block. `word` is the beat for `s_axis_ctrl_tdata`."""

    # The lifting size.
    z: int
    is_base_graph_2: bool
    redundancy_version: int
    # Qm: 1, 2, 4, 6 or 8.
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
    # For the decoder; 0 is the design's own limit.
    max_iterations: int = 0
    # Comes back with the block's output.
    tag: int = 0

    @property
    def word(self) -> int:
        word = 0
        for name, (lowest, width) in FIELDS.items():
            if not 0 <= (value := int(getattr(self, name))) < 1 << width:
                raise InputError(f"a descriptor's {name} is 0 to {(1 << width) - 1}, not {value}")
            word |= value << lowest
        return word

    @classmethod
    def from_word(cls, word: int) -> Self:
        fields = (FIELDS[name] for name in cls._fields)
        return cls._make(word >> lowest & (1 << width) - 1 for lowest, width in fields)
