"""The figures of docs/5g.md: clocks from block to block through the Verilog of `--wrapper nr`.

Usage: python benchmarks/nr_blocks.py [BLOCKS]. It takes some minutes. The decoder's chain is
compared with the bare decoder on the same frames, whose clocks come from the engine's exact timing.
"""

import sys

import numpy as np

from mbsd_hw import Design, Link, load_code_set, quantize
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.soak.batches import Batch
from mbsd_hw.flow.soak.harness import compile_harness
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.link.code_block import CodeBlock
from mbsd_hw.link.descriptor import Descriptor
from mbsd_hw.products.nr.bench import SentBlock

Z, BLOCK_BITS, BUFFER_BITS = 384, 8448, 25344
# The rate, the modulation, and an Eb/N0 in the waterfall.
ROWS = ((0.34, "qpsk", 0.45), (0.48, "qpsk", 0.8), (0.65, "qpsk", 1.7), (0.93, "256qam", 16.8))
# The blocks that fill the chain, and are left out of the mean.
FIRST_BLOCKS = 4


def clocks_per_block(design: Design, blocks: list[SentBlock]) -> tuple[float, list[dict]]:
    """The mean clocks from block to block without stalls, and each block's status."""
    top = tops_of(design)[1]
    harness = compile_harness(top, emit_verilog(design), 10**6)
    packets = Exchange.joined([top.exchange_of(block) for block in blocks])
    runs = [
        harness.run(Batch(packets.take(range(count)), seed=1, reset_chance=0, stalls=False))
        for count in (FIRST_BLOCKS, len(blocks))
    ]
    assert not any(run.fault for run in runs)
    output = packets.outputs["m_axis"]
    statuses = [STATUS.unpack(output.beat(end - 1)["m_axis_tuser"]) for end in output.starts[1:]]
    return (runs[1].clocks - runs[0].clocks) / (len(blocks) - FIRST_BLOCKS), statuses


def main(count: int) -> None:
    codes, rng = load_code_set(f"nr-bg1-z{Z}-rows"), np.random.default_rng(1)
    common = {"wrapper": "nr", "lanes": 8, "parallel": 64}
    encoder = Design.create(codes, encoder=True, **common)
    decoder = Design.create(codes, "layered", overlap=True, **common)
    print("| Rate | Modulation | Eb/N0 | Rows | Failed | Encoder | Decoder | Bare decoder |")
    for rate, modulation, ebn0 in ROWS:
        link = Link(modulation)
        width = link.mapping.bits
        length = width * round(BLOCK_BITS / rate / width)
        given = Descriptor(Z, False, 0, width, BLOCK_BITS, BUFFER_BITS, length, has_crc=True)
        block = CodeBlock(given)
        messages = rng.integers(2, size=(count, block.message_bits), dtype=np.uint8)
        sent = np.array([block.encode(decoder.code, message) for message in messages])
        sigma = link.sigma(decoder.code, esn0=ebn0 + 10 * np.log10(rate * width))
        llrs = link.transmit(sent, sigma, lambda size: rng.standard_normal((count, size), "f4"))[1]
        sending, _ = clocks_per_block(encoder, [SentBlock(given, bits) for bits in messages])
        received = [SentBlock(given, values) for values in quantize(llrs)]
        receiving, statuses = clocks_per_block(decoder, received)
        engine = decoder.select(block.shape.name(block.rows)).engine
        ends = engine.schedule([status["clocks"] for status in statuses]).ends
        bare = (ends[-1] - ends[FIRST_BLOCKS - 1]) / (count - FIRST_BLOCKS)
        failed = sum(not status["crc_holds"] for status in statuses)
        cells = rate, link.mapping.title, ebn0, block.rows, f"{failed} of {count}"
        cells += tuple(f"{clocks:,.0f}" for clocks in (sending, receiving, bare))
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 44)
