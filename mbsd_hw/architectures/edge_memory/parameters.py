"""Options and schedule of the edge-memory decoder."""

from dataclasses import dataclass

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parameters import (
    option,
    require_integer,
)
from mbsd_hw.models.up_down import FIRST_BIT, UpDownParameters

# Only this many sources make addresses, as memories that share one still hold unrelated bits.
ADDRESS_SOURCES = 8


@dataclass(frozen=True)
class EdgeMemoryParameters(UpDownParameters):
    arch = "edge-memory"
    summary = "the stochastic decoder with edge memories, of Tehrani, Gross and Mannor"
    default_nds = 2.0

    memory_bits: int = option(25, "bits in each edge's memory")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("memory_bits", self.memory_bits, 1, 256)

    @property
    def last_start(self) -> int:
        """The last core clock on which the memories take channel bits, whatever the checks say."""
        return FIRST_BIT + self.memory_bits

    @property
    def address_bits(self) -> int:
        return max(1, (self.memory_bits - 1).bit_length())

    @property
    def addresses(self) -> tuple[int, ...]:
        """The age of the stored bit that each random word picks, as evenly as a few bits allow."""
        length = self.memory_bits
        word_bits = self.address_bits + (2 if length & (length - 1) else 0)
        return tuple(word * length >> word_bits for word in range(1 << word_bits))

    @property
    def word_bits(self) -> int:
        """The bits of a random word: the low ones draw a channel bit, and the rest an address."""
        return self.channel_bits + (len(self.addresses) - 1).bit_length()

    @property
    def clock_limit(self) -> int:
        return self.max_clocks

    @property
    def channel_bits(self) -> int:
        return 8

    def variables_size(self, code: Code) -> Size:
        address_tables = 0 if len(self.addresses) == self.memory_bits else 40 * ADDRESS_SOURCES
        luts = code.edges * (0.93 * self.memory_bits + 2) + code.n * (self.counter_bits + 8)
        ffs = code.edges * (self.memory_bits + 2)
        ffs += code.n * (self.channel_bits + self.address_bits + self.counter_bits + 2)
        return Size(luts + address_tables, ffs)


PARAMETERS = EdgeMemoryParameters
