"""The bench of the decoder for 5G code blocks."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.channel import awgn_samples, noise_sigma
from mbsd_hw.design.nr import NrSize
from mbsd_hw.design.soft import quantize
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.product import Product, product_of
from mbsd_hw.flow.stimulus import design_of, shannon_ebn0
from mbsd_hw.link.code_block import HARQ_HEADER, HARQ_VERSION, CodeBlock
from mbsd_hw.link.crc import CRC24B
from mbsd_hw.packing import word_bytes
from mbsd_hw.products.nr.bench import NrBench, SentBlock, random_descriptor

NOTHING = np.zeros(0, np.int8)
# The noise of a block, in dB from Shannon's limit for its rate. The last saturates every value.
MARGINS_DB = (0.0, 2.0, 3.0, 4.0, 6.0, 20.0)


class NrDecoderBench(NrBench):
    inputs = "s_axis", "s_axis_ctrl", "s_axis_harq"
    outputs = "m_axis", "m_axis_harq"
    packets_text = """\
The packet has the E soft values, and the output the B bits. On the last beat, `m_axis_tuser` is the
plain top's status with two more bits. Bit 2 says that the block has a CRC and that the CRC holds.
Bit 3 says that the block is an erasure, as one of its bits has a posterior of 0; bit 2 is then low.
A packet of the wrong length is filled with zeros or cut, and sets the framing error.

A HARQ packet is one beat of header, and then a byte for each bit that the block's code takes. Store
the packet from `m_axis_harq`, and send it back unchanged on `s_axis_harq`."""

    def random_block(self, block: CodeBlock, size: NrSize, rng: np.random.Generator) -> SentBlock:
        """A noisy block. Its HARQ packet comes from another transmission of the same message."""
        given, code = block.descriptor, self.design.code_of(size.number(size.most_rows))
        message = rng.integers(2, size=block.message_bits, dtype=np.uint8)
        rate = min(given.block_bits / given.sent_bits, 0.95)
        sigma = noise_sigma(shannon_ebn0(rate) + rng.choice(MARGINS_DB), rate)

        def received(transmission: CodeBlock) -> NDArray[np.int8]:
            samples = awgn_samples(transmission.encode(code, message)[None], sigma, rng)[0]
            return quantize(samples * 2 / sigma**2)

        if not given.harq_in:
            return SentBlock(given, received(block))
        other = random_descriptor(block.shape.graph.number, given.z, size.most_rows, rng)
        same = {name: getattr(given, name) for name in ("block_bits", "buffer_bits", "has_crc")}
        first = CodeBlock(other._replace(**same))
        earlier = first.soft_buffer(received(first), NOTHING, first.rows, self.design.lanes)
        packet = self._harq_packet(first.rows, earlier)
        if rng.random() < 1 / 16:
            packet[0] = rng.integers(-128, 128)
        return SentBlock(given, received(block), packet)

    def exchange_of(self, block: SentBlock) -> Exchange:
        given, described = block.descriptor, CodeBlock(block.descriptor)
        size = self.design.nr_catalogue.size_for(described)
        sent, framing_error = self.sent(block, 8, given.sent_bits if size else None)
        harq = NOTHING if block.harq is None else block.harq
        rows, buffer, bits = 0, NOTHING, np.zeros(1, np.uint8)
        flags: dict[str, int] = {}
        if size:
            rows, earlier, is_wrong = self._earlier_buffer(described, size, harq)
            rows, framing_error = (
                max(rows, described.rows, size.fewest_rows),
                framing_error or is_wrong,
            )
            received = block.values[: given.sent_bits]
            buffer = described.soft_buffer(received, earlier, rows, self.design.lanes)
            bits, flags = self._decode(described, size.number(rows), buffer)

        status = STATUS.pack(framing_error=framing_error, **flags)
        held = status & ~(STATUS.mask("crc_holds") | STATUS.mask("erasure"))
        output = self.stream("m_axis", bits, 1, tuser=held, tid=given.tag)
        output.pins["m_axis_tuser"][-1] = word_bytes(status)
        combined = self._harq_packet(rows, buffer) if given.harq_out else NOTHING
        return replace(
            sent,
            inputs=sent.inputs | {"s_axis_harq": self.stream("s_axis_harq", harq, 8)},
            outputs={"m_axis": output, "m_axis_harq": self.stream("m_axis_harq", combined, 8)},
            satisfied=np.array([flags.get("satisfied", False)]),
        )

    def _harq_packet(self, rows: int, buffer: NDArray[np.int8]) -> NDArray[np.int8]:
        header = np.zeros(self.design.lanes, np.int8)
        header[0] = HARQ_HEADER.pack(rows=rows, version=HARQ_VERSION)
        return np.concatenate([header, buffer])

    def _earlier_buffer(
        self, block: CodeBlock, size: NrSize, packet: NDArray[np.int8]
    ) -> tuple[int, NDArray[np.int8], bool]:
        """A HARQ packet's block rows and values, and whether its header or its length is wrong."""
        if not block.descriptor.harq_in:
            return 0, NOTHING, False
        header, lanes = HARQ_HEADER.unpack(int(packet[0])), self.design.lanes
        if header["version"] != HARQ_VERSION or header["rows"] > size.most_rows:
            return 0, NOTHING, True
        beats = -(-block.buffer_values(header["rows"]) // lanes) if header["rows"] else 0
        return (
            header["rows"],
            packet[lanes:][: beats * lanes],
            -(-len(packet) // lanes) != beats + 1,
        )

    @cached_property
    def _model(self) -> Product:
        """The plain decoder with soft output, whose values are 0 only where a posterior is 0."""
        return product_of(replace(self.design, wrapper=None, soft_output=True))

    def _decode(
        self, block: CodeBlock, number: int, buffer: NDArray[np.int8]
    ) -> tuple[NDArray[np.uint8], dict[str, int]]:
        """The block's B bits, and the fields of its status but for the framing error."""
        given, one = block.descriptor, design_of(self._model.design, number)
        lengths = one.engine.frame_lengths
        limit = lengths[min(given.max_iterations or len(lengths), len(lengths) - 1)]
        answers = self._model.answers(number, buffer[None, : one.input_bytes], np.array([limit]))
        posteriors = answers.bits[0, : given.block_bits]
        bits, erasure = (posteriors < 0).astype(np.uint8), not posteriors.all()
        crc_holds = given.has_crc and not erasure and bool(CRC24B.holds(bits))
        flags = {"satisfied": bool(answers.satisfied[0]), "clocks": int(answers.clocks[0])}
        return bits, flags | {"crc_holds": crc_holds, "erasure": erasure}
