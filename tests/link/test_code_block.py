"""The model of the hardware's 5G stages, against `Link`, which is held to DPDK's vectors."""

import numpy as np
import pytest

from mbsd_hw import Link, load_code
from mbsd_hw.link.code_block import CodeBlock
from mbsd_hw.link.crc import CRC24B
from mbsd_hw.link.descriptor import Descriptor
from mbsd_hw.products.nr.bench import random_descriptor

MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
NOTHING = np.zeros(0, np.int8)
# K = 80, and the buffer has 64 systematic bits among its 400.
GOOD = Descriptor(8, True, 0, 2, 60, 400, 120, has_crc=True)


@pytest.mark.parametrize(("graph", "z", "rows"), [(1, 3, 46), (2, 7, 42)])
def test_random_blocks_are_sent_and_recovered_as_by_a_link(graph, z, rows):
    rng, code = np.random.default_rng(z), load_code(f"nr-bg{graph}-z{z}")
    for _ in range(60):
        given = random_descriptor(graph, z, rows, rng)
        block, filler = CodeBlock(given), code.n - code.m - given.block_bits
        sent = [(given.sent_bits, given.redundancy_version)]
        link = Link(MODULATIONS[given.bits_per_symbol], None, filler, sent, given.buffer_bits)
        message = rng.integers(2, size=block.message_bits, dtype=np.uint8)
        whole = CRC24B.append(message) if given.has_crc else message
        assert block.makes_sense
        assert block.rows == block.shape.rows_for(link.last_position(code))
        assert block.encode(code, message).tolist() == link.encode(code, whole)[0].tolist()
        values = rng.integers(-9, 10, given.sent_bits, dtype=np.int8)
        recovered = np.minimum(link.recover(code, values[None] * 1.0)[0], 127)
        assert block.soft_buffer(values, NOTHING, rows, 1).tolist() == recovered.tolist()


def test_repeated_values_saturate_as_they_are_added_and_the_earlier_buffer_comes_last():
    block = CodeBlock(Descriptor(2, True, 0, 1, 20, 16, 48))
    values = np.repeat(np.array([100, 100, -100], np.int8), 16)
    assert block.soft_buffer(values, NOTHING, 4, 8).tolist() == [27] * 16 + [0] * 8
    earlier = np.full(24, 120, np.int8)
    assert block.soft_buffer(values, earlier, 4, 8).tolist() == [127] * 16 + [120] * 8


@pytest.mark.parametrize(
    ("field", "last_good", "first_bad"),
    [
        ("z", 8, 17),
        ("bits_per_symbol", 6, 3),
        ("block_bits", 80, 81),
        ("block_bits", 25, 24),
        ("buffer_bits", 400, 401),
        ("buffer_bits", 64, 63),
        ("sent_bits", 2, 0),
        ("sent_bits", 122, 121),
    ],
)
def test_the_limits_of_a_descriptor(field, last_good, first_bad):
    assert CodeBlock(GOOD._replace(**{field: last_good})).makes_sense
    assert not CodeBlock(GOOD._replace(**{field: first_bad})).makes_sense


def test_a_buffer_of_nothing_but_filler_makes_no_sense():
    short = GOOD._replace(has_crc=False, block_bits=16, buffer_bits=64)
    assert not CodeBlock(short).makes_sense
    assert CodeBlock(short._replace(buffer_bits=65)).makes_sense
