import binascii
import json

import numpy as np
import pytest

from mbsd_hw import InputError, Link, TransportBlock
from mbsd_hw.link.crc import CRC16, CRC24A, CRC24B
from mbsd_hw.link.descriptor import Descriptor

BY_BITS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
TWICE = TransportBlock(
    payload_bits=7608,
    code_rate=0.2,
    layers=2,
    modulation="16qam",
    rate_match="9008:0,6000:3",
    buffer=9000,
)


@pytest.mark.parametrize(
    ("crc", "check"), [(CRC16, 0x31C3), (CRC24A, 0xCDE703), (CRC24B, 0x23EF52)]
)
def test_the_crcs_have_their_published_check_values(crc, check):
    """Those of CRC-16/XMODEM, CRC-24/LTE-A and CRC-24/LTE-B, for the text 123456789."""
    block = crc.append(np.unpackbits(np.frombuffer(b"123456789", np.uint8)))
    assert int.from_bytes(np.packbits(block[72:])) == check
    assert crc.holds(block) and not crc.holds(block ^ np.eye(len(block), dtype=np.uint8)).any()


def test_a_short_payload_is_one_code_block_with_its_16_bit_crc():
    block = TransportBlock(payload_bits=32, code_rate=0.5, rate_match="100:0")
    (part,) = block.segment(np.unpackbits(np.frombuffer(b"LDPC", np.uint8)))
    assert np.packbits(part).tobytes() == b"LDPC" + binascii.crc_hqx(b"LDPC", 0).to_bytes(2)
    assert [one.word for one in block.descriptors()] == [0x00_000064_00_00_0190_0030_1208]


@pytest.mark.slow
def test_sionnas_transport_blocks(shared):
    """test/unit/nr/tb_refs of NVlabs/sionna at 20d2bca, without scrambling."""
    vectors = np.load(shared / "standards/nr-transport-blocks.npz")
    for number in range(6):
        info = json.loads(str(vectors[f"{number}_info"]))
        block = TransportBlock(
            payload_bits=info["A"],
            code_rate=info["rate"],
            layers=info["layers"],
            modulation=BY_BITS[info["Qm"]],
            rate_match=[(info["G"], 0)],
        )
        payload = np.unpackbits(vectors[f"{number}_payload"], count=info["A"])
        sent = np.unpackbits(vectors[f"{number}_sent"], count=info["G"])
        assert np.array_equal(block.encode(block.code, payload)[0], sent)
        assert (block.code_blocks, block.sizes.z) == (info["C"], info["Z"])
        assert sorted({one.sent_bits for one in block.descriptors()}) == info["E"]


def test_the_descriptors_fields_lie_where_the_hardware_reads_them():
    first, second = TWICE.descriptors(0, max_iterations=9), TWICE.descriptors(1)
    # From the left: the tag, E, the iterations, the flags, Ncb, B, and Qm with rv, graph and Z.
    assert first[0].word == 0x00_001198_09_05_2328_0F00_4380
    assert second[1].word == 0x01_000BB8_00_03_2328_0F00_4F80
    assert Descriptor.from_word(second[1].word) == second[1]
    with pytest.raises(InputError, match="tag is 0 to 255, not 256"):
        assert first[0]._replace(tag=256).word


@pytest.mark.parametrize("size", [7608, pytest.param(7633, marks=pytest.mark.slow)])
def test_each_code_block_is_sent_and_recovered_as_its_descriptor_says(size):
    block = TransportBlock(**TWICE.to_dict() | {"payload_bits": size, "filler": 0})
    payload = np.random.default_rng(1).integers(0, 2, size)
    code = block.code
    sent, parts = block.encode(code, payload)[0], CRC24B.append(block.segment(payload))
    recovered = np.zeros((block.code_blocks, len(code.sent)))
    for transmission, bits in enumerate(np.split(sent, [9008])):
        pieces = block.split(bits, transmission)
        for one, part, piece in zip(block.descriptors(transmission), parts, pieces, strict=True):
            assert code.name.startswith(f"nr-bg{1 + one.is_base_graph_2}-z{one.z}-")
            sending = [(one.sent_bits, one.redundancy_version)]
            filler = code.information_bits - one.block_bits
            link = Link(BY_BITS[one.bits_per_symbol], None, filler, sending, one.buffer_bits)
            assert np.array_equal(link.encode(code, part)[0], piece)
            recovered[one.tag] += link.recover(code, 1 - 2.0 * piece[None])[0]
    assert np.array_equal(block.recover(code, 1 - 2.0 * sent[None]), recovered.clip(max=600))
    assert [x.tolist() for x in block.join(parts)] == [[payload.tolist()], [True]]
    # Either CRC alone catches what the other cannot see.
    wrong_parity = parts ^ (np.arange(parts.shape[1]) == parts.shape[1] - 1)
    assert not block.join(wrong_parity)[1][0] and not block.join(parts[::-1])[1][0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"payload_bits": 0}, "--transport-block must be"),
        ({"code_rate": 658}, "below 1"),
        ({"code_rate": "1e999999999"}, "takes a number"),
        ({"layers": 5}, "--layers must be"),
        ({"filler": 3}, "drop --filler"),
        ({"rate_match": None}, "needs --rate-match G:RV.* about 38400"),
        ({"rate_match": "9004:0"}, "multiple of 8"),
        ({"rate_match": "8:0"}, "each of the 2 code blocks"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        TransportBlock(**TWICE.to_dict() | changes)
