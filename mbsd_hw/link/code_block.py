"""One 5G NR code block under its descriptor: the model of the hardware's stages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.standards.matrices import NR_SIZES
from mbsd_hw.link.crc import CRC24B
from mbsd_hw.link.descriptor import Descriptor
from mbsd_hw.link.rate_matching import BASE_GRAPHS, NrShape, select_bits
from mbsd_hw.packing import Word

BITS_PER_SYMBOL = (1, 2, 4, 6, 8)
# The soft value of a filler bit, which is a certain 0.
FILLER_VALUE = 127
# The first byte of a HARQ packet. `rows` is 0 if the packet holds no values.
HARQ_HEADER = Word(rows=6, version=2)
HARQ_VERSION = 1


@dataclass(frozen=True)
class CodeBlock:
    """What one descriptor implies: the positions sent, the rows needed, and the soft buffer.

    Positions count from the start of the circular buffer, which is the codeword's bit 2·Z.
    """

    descriptor: Descriptor

    @cached_property
    def shape(self) -> NrShape:
        graph = BASE_GRAPHS[self.descriptor.is_base_graph_2]
        return NrShape(graph, self.descriptor.z, graph.buffer + 2 - graph.information)

    @property
    def message_bits(self) -> int:
        """The bits that the encoder takes: B, without a CRC that the encoder appends."""
        return self.descriptor.block_bits - CRC24B.bits * self.descriptor.has_crc

    def buffer_values(self, rows: int) -> int:
        """The number of buffer positions that a code with this many block rows covers."""
        return (self.shape.graph.information - 2 + rows) * self.shape.z

    @property
    def filler(self) -> range:
        """The positions of the filler bits. The parity bits follow them."""
        return range(max(self.descriptor.block_bits - 2 * self.shape.z, 0), self.buffer_values(0))

    @property
    def makes_sense(self) -> bool:
        """Whether the descriptor is valid: its fields are in range, and agree with each other."""
        given, shape = self.descriptor, self.shape
        return (
            given.z in NR_SIZES
            and given.bits_per_symbol in BITS_PER_SYMBOL
            and given.sent_bits > 0
            and given.sent_bits % given.bits_per_symbol == 0
            and self.message_bits > 0
            and given.block_bits <= shape.graph.information * given.z
            and self.filler.stop <= given.buffer_bits <= self.buffer_values(shape.rows)
            and given.buffer_bits > len(self.filler)
        )

    def positions(self, count: int | None = None) -> NDArray[np.int64]:
        """The position of each of the E bits, or of the first `count`, in the order sent."""
        given = self.descriptor
        start = self.shape.start(given.redundancy_version, given.buffer_bits)
        buffer, filler = np.arange(given.buffer_bits), np.array(self.filler)
        return select_bits(buffer, start, filler, given.sent_bits, given.bits_per_symbol, count)

    @cached_property
    def rows(self) -> int:
        """The fewest block rows whose code has every bit that is sent."""
        # Beyond one turn of the buffer, a larger E reaches no further.
        given = self.descriptor
        once = given._replace(sent_bits=min(given.sent_bits, given.buffer_bits), bits_per_symbol=1)
        return self.shape.rows_for(2 * given.z + int(CodeBlock(once).positions().max()))

    def encode(self, code: Code, message: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The E bits to send. `code` is of this block's size, with at least `rows` block rows."""
        block = CRC24B.append(message) if self.descriptor.has_crc else message
        filled = np.pad(block, (0, code.n - code.m - len(block)))
        return code.encoder.encode(filled[None])[0, 2 * self.shape.z + self.positions()]

    def soft_buffer(
        self, received: NDArray[np.int8], earlier: NDArray[np.int8], rows: int, lanes: int
    ) -> NDArray[np.int8]:
        """The values that the decoder gets, in whole beats of `lanes`, for a code of `rows` rows.

        The E `received` values are added with saturation, so their order matters: the hardware
        takes `lanes` symbols at a time, and of those the first bits first. The `earlier` soft
        buffer is added last.
        """
        symbol, bit = np.divmod(np.arange(len(received)), self.descriptor.bits_per_symbol)
        positions = self.positions(len(received))
        order = np.lexsort((symbol, bit, symbol // lanes, positions))
        positions, values = positions[order], received[order]
        # How many values have been added at each value's position before it.
        turns = np.arange(len(order)) - np.searchsorted(positions, positions)
        sums = np.zeros(-(-self.buffer_values(rows) // lanes) * lanes, np.int16)
        for turn in range(turns.max() + 1):
            places = positions[turns == turn]
            sums[places] = np.clip(sums[places] + values[turns == turn], -128, 127)
        sums[: len(earlier)] += earlier
        sums[self.filler] = FILLER_VALUE
        return np.clip(sums, -128, 127).astype(np.int8)
