"""What the benches of both tops for 5G code blocks share: random descriptors, and their streams."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.frames import packed_values
from mbsd_hw.design.nr import NrSize
from mbsd_hw.flow.cosim.streams import Exchange, Stream
from mbsd_hw.flow.cosim.tops import TopBench, in_beats
from mbsd_hw.gateware.nr.planner import PLANNING_CLOCKS
from mbsd_hw.link.code_block import BITS_PER_SYMBOL, CodeBlock
from mbsd_hw.link.crc import CRC24B
from mbsd_hw.link.descriptor import DESCRIPTOR, Descriptor
from mbsd_hw.products.nr import datasheet

# E is drawn between these shares of the circular buffer.
LEAST_SENT, MOST_SENT = 0.15, 4.0


class SentBlock(NamedTuple):
    """What a user sends for one code block. Zeros fill each packet's last beat."""

    descriptor: Descriptor
    # The bits or the soft values on `s_axis`.
    values: NDArray
    # The bytes on `s_axis_harq`, if the descriptor asks for them.
    harq: NDArray[np.int8] | None = None


class NrBench(TopBench):
    """The bench of a top for 5G code blocks.

    Every block has its own random descriptor, and a decoder's block its own level of noise.
    """

    title = "top for 5G code blocks"
    is_measured = True
    # The datasheet's paragraphs on what the streams carry.
    packets_text: ClassVar[str]

    def sections(self) -> dict[str, str]:
        return {f"The {self.title}": datasheet.section(self, self.packets_text)}

    @abstractmethod
    def random_block(self, block: CodeBlock, size: NrSize, rng: np.random.Generator) -> SentBlock:
        """Random packets of the right lengths, for a descriptor that makes sense."""

    @abstractmethod
    def exchange_of(self, block: SentBlock) -> Exchange:
        """One block's packets, and the packets that the model says must come out."""

    def exchange(
        self,
        number: int,
        frames: NDArray,
        rng: np.random.Generator,
        *,
        early: float,
        late: float,
        answered: bool = True,
    ) -> Exchange:
        """A random block of the code's base graph and Z stands in for each of the `frames`.

        As many descriptors are spoilt as packets are too short or too long.
        """
        member, exchanges = self.design.members[number], []
        graph, z = member.nr_base_graph, member.matrix.size
        size = self.design.nr_catalogue.sizes[graph, z]
        for _ in frames:
            drawn = CodeBlock(random_descriptor(graph, z, size.most_rows, rng))
            descriptor, *packets = self.random_block(drawn, size, rng)
            if rng.random() < early + late:
                descriptor = spoilt(drawn, rng)
            values, harq = (self._resized(packet, early, late, rng) for packet in packets)
            exchanges.append(self.exchange_of(SentBlock(descriptor, values, harq)))
        return Exchange.joined(exchanges)

    def _resized(self, packet: Any, early: float, late: float, rng: np.random.Generator) -> Any:
        """The packet, perhaps made too short or too long, with junk to fill its last beat."""
        if packet is None:
            return None
        lanes, draw = self.design.lanes, rng.random()
        beats = -(-len(packet) // lanes)
        if draw < early:
            beats = rng.integers(1, beats + 1)
        elif draw >= 1 - late:
            beats += int(np.geomspace(1, beats + 8, 20)[rng.integers(20)])
        return np.resize(packet, beats * lanes)

    def stream(self, name: str, values: NDArray, value_bits: int, **held: int) -> Stream:
        """One packet, which has no beats if there are no `values`."""
        data = packed_values(in_beats(values[None], self.design.lanes), value_bits)
        return Stream.of(self.beats(name, data, **{k: np.array([v]) for k, v in held.items()}))

    def sent(
        self, block: SentBlock, value_bits: int, expected_values: int | None
    ) -> tuple[Exchange, bool]:
        """The descriptor and the packet on `s_axis`, and whether those give the framing error.

        `expected_values` is the packet's right length, or None for a void descriptor.
        """
        word = block.descriptor.word.to_bytes(DESCRIPTOR.bits // 8, "little")
        control = Stream.of(self.beats("s_axis_ctrl", np.frombuffer(word, np.uint8)[None, None]))
        packet = self.stream("s_axis", block.values, value_bits)
        beats = 0 if expected_values is None else -(-expected_values // self.design.lanes)
        # A reset empties the soft buffer, and a buffer of a few positions slows the last chunks.
        waits = (
            3 * self.design.nr_catalogue.buffer_values // self.design.lanes + 50 * self.design.lanes
        )
        most_clocks = self._most_clocks + waits + 4 * PLANNING_CLOCKS
        frame_beats = np.minimum(packet.lengths, max(beats, 1))
        inputs = {"s_axis": packet, "s_axis_ctrl": control}
        return Exchange(inputs, frame_beats, np.array([most_clocks])), beats != packet.lengths[0]

    @cached_property
    def _most_clocks(self) -> int:
        return self.product.most_clocks(self.design.longest)


def random_descriptor(graph: int, z: int, most_rows: int, rng: np.random.Generator) -> Descriptor:
    """A descriptor that makes sense, and needs no more than `most_rows` block rows."""
    blank = CodeBlock(Descriptor(z, graph == 2, 0, 1, 0, 0, 0))
    whole, systematic = blank.shape.graph.information * z, blank.buffer_values(0)
    # Few filler bits are the rule, but any number must work.
    filler = rng.integers(rng.choice([1, z, 4 * z, whole]))
    block_bits, buffer_bits = int(whole - filler), blank.buffer_values(most_rows)
    if rng.random() < 1 / 2:
        buffer_bits = int(rng.integers(systematic + (block_bits <= 2 * z), buffer_bits + 1))
    bits_per_symbol = int(rng.choice(BITS_PER_SYMBOL))
    share = LEAST_SENT * (MOST_SENT / LEAST_SENT) ** rng.random()
    return Descriptor(
        z=z,
        is_base_graph_2=graph == 2,
        redundancy_version=int(rng.integers(4)),
        bits_per_symbol=bits_per_symbol,
        block_bits=block_bits,
        buffer_bits=buffer_bits,
        sent_bits=bits_per_symbol * max(round(share * (buffer_bits - filler) / bits_per_symbol), 1),
        has_crc=block_bits > CRC24B.bits and rng.random() < 3 / 4,
        harq_in=rng.random() < 1 / 3,
        harq_out=rng.random() < 1 / 2,
        max_iterations=int(rng.choice([0, 0, 1, 2, int(rng.integers(32)), 255])),
        tag=int(rng.integers(256)),
    )


def spoilt(block: CodeBlock, rng: np.random.Generator) -> Descriptor:
    """The block's descriptor with one field at a limit, just beyond it, or at any value."""
    given, whole = block.descriptor, block.shape.graph.information * block.shape.z
    longest = block.buffer_values(block.shape.rows)
    tries = {
        "z": (0, 1, 17, given.z + 1),
        "bits_per_symbol": (0, 3, 7, 9),
        "block_bits": (0, CRC24B.bits, CRC24B.bits + 1, whole, whole + 1),
        "buffer_bits": (0, block.filler.stop - 1, block.filler.stop, longest, longest + 1),
        "sent_bits": (0, given.sent_bits + 1, given.sent_bits + 24),
    }
    name = rng.choice(list(tries))
    # Any E would do for a decoder, but an encoder would really send so many bits.
    limit = 4 * longest if name == "sent_bits" else 1 << DESCRIPTOR.widths[name]
    changed: dict[str, Any] = {name: int(rng.choice([*tries[name], int(rng.integers(limit))]))}
    return given._replace(**changed)
