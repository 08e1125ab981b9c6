"""The bench of the encoder for 5G code blocks."""

from dataclasses import replace

import numpy as np

from mbsd_hw.design.nr import NrSize
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.link.code_block import CodeBlock
from mbsd_hw.products.nr.bench import NrBench, SentBlock


class NrEncoderBench(NrBench):
    inputs = "s_axis", "s_axis_ctrl"
    packets_text = """\
The packet has B bits, or B − 24 if the encoder appends the CRC. The output has the E interleaved
bits. A packet of the wrong length gives one beat of zeros with the framing error."""

    def random_block(self, block: CodeBlock, size: NrSize, rng: np.random.Generator) -> SentBlock:
        return SentBlock(block.descriptor, rng.integers(2, size=block.message_bits, dtype=np.uint8))

    def exchange_of(self, block: SentBlock) -> Exchange:
        described = CodeBlock(block.descriptor)
        size = self.design.nr_catalogue.size_for(described)
        sent, framing_error = self.sent(block, 1, described.message_bits if size else None)
        bits = np.zeros(1, np.uint8)
        if not framing_error:
            code = self.design.code_of(size.number(size.most_rows))
            bits = described.encode(code, block.values[: described.message_bits])
        status = STATUS.pack(framing_error=framing_error)
        output = self.stream("m_axis", bits, 1, tuser=status, tid=block.descriptor.tag)
        return replace(sent, outputs={"m_axis": output}, satisfied=np.zeros(1, bool))
