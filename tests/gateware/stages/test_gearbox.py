"""The gearbox's stages alone: a packet's bits stay the same, however they are cut."""

import numpy as np
import pytest

from mbsd_hw.gateware.stages.gearbox import Packer, Slicer, Widener
from mbsd_hw.gateware.stages.stage import Chunks
from tests.streams import packed, through


def random_packets(chunks, rng, count=12):
    """Each packet's bits, and the payloads of all. A payload has noise after its last bit."""
    packets, payloads = [], []
    for tag in range(count):
        counts = rng.integers(1, chunks.granules + 1, rng.integers(1, 7))
        packets.append([])
        for at, granules in enumerate(counts):
            bits = rng.integers(0, 2, chunks.bits).tolist()
            packets[-1] += bits[: granules * chunks.granule]
            fields = {"count": int(granules) if chunks.granules > 1 else 0, "tag": tag}
            payloads.append({"data": packed(bits, 1), "last": at == len(counts) - 1, **fields})
    return packets, payloads


@pytest.mark.parametrize(
    ("kind", "taken_bits", "granule", "bits"),
    [
        (Slicer, 12, 2, 4),
        (Slicer, 27, 27, 8),
        (Widener, 3, 3, 12),
        (Packer, 6, 2, 8),
        (Packer, 9, 3, 9),
        (Packer, 5, 5, 16),
    ],
)
def test_packets_keep_their_bits_and_tags(kind, taken_bits, granule, bits):
    stage = kind("gear", Chunks(taken_bits, granule, 4), bits)
    packets, payloads = random_packets(stage.taken, np.random.default_rng(bits))
    found = [[]]
    for chunk in through(stage, payloads)[0]:
        length = (chunk.count if stage.given.granules > 1 else 1) * stage.given.granule
        found[-1] += [chunk.data >> at & 1 for at in range(length)]
        if kind is not Slicer:
            assert chunk.data >> length == 0 and (chunk.last or length == bits)
        if chunk.last:
            assert chunk.tag == len(found) - 1
            found.append([])
    assert found == [*packets, []]
