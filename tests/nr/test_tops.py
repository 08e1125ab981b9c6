"""Both tops of `--wrapper nr` against their model, with random blocks and with chosen ones."""

import json
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, InputError, TransportBlock, load_code, quantize
from mbsd_hw.design.nr import NrSize
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.cosim.verify import compare
from mbsd_hw.flow.soak import soak
from mbsd_hw.flow.verilog import emit_verilog, unnamed_wires
from mbsd_hw.link.code_block import BITS_PER_SYMBOL, CodeBlock
from mbsd_hw.link.descriptor import Descriptor
from mbsd_hw.products.nr.bench import SentBlock
from tests.encoders.designs import needs_icarus
from tests.flow.test_verilog import lint
from tests.nr.designs import (
    bits_of,
    clocks_through_verilog,
    decoder,
    encoder,
    exchange_of,
    harq_packet_of,
    status_of,
)


@needs_icarus
@pytest.mark.parametrize(
    "make",
    [
        lambda: encoder(lanes=4),
        pytest.param(lambda: decoder(lanes=2, iterations=2), marks=pytest.mark.slow),
    ],
    ids=["tx", "rx"],
)
def test_random_blocks_and_faults_leave_no_undefined_value(make):
    design, rng = make(), np.random.default_rng(2)
    top = tops_of(design)[1]
    packets = Exchange.joined([top.exchange(n, range(5), rng, early=0.1, late=0.1) for n in (0, 5)])
    assert {status_of(packets, at)["framing_error"] for at in range(10)} == {0, 1}
    outcome = compare(top, emit_verilog(design), packets, simulator="icarus", seed=1)
    assert (outcome.mismatch, outcome.frames) == (None, 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [lambda: encoder(lanes=16), lambda: decoder(lanes=1, iterations=4)], ids=["tx", "rx"]
)
def test_soak(make):
    design = make()
    outcome = soak(design, emit_verilog(design), 300, None)
    assert (outcome.mismatch, outcome.frames) == (None, 300)
    assert outcome.resets > 100


@pytest.mark.slow
def test_the_verilog_is_clean(tmp_path):
    for design in encoder(), decoder(lanes=8, overlap=True):
        assert "%Warn" not in lint(tmp_path, design)
        assert unnamed_wires(*(top.part(design) for top in tops_of(design))) == []


def test_blocks_without_information_are_erasures_and_fail_their_crc():
    design = decoder("nr-bg2-z8", lanes=8)
    given = Descriptor(8, True, 0, 2, 72, 400, 160, has_crc=True)
    message = np.random.default_rng(1).integers(2, size=48, dtype=np.uint8)

    def clean(descriptor):
        sent = CodeBlock(descriptor).encode(design.code, message)
        return SentBlock(descriptor, quantize(8 - 16.0 * sent))

    parity_alone = given._replace(redundancy_version=2, sent_bits=60)
    blocks = clean(given), SentBlock(given, np.zeros(160, np.int8)), clean(parity_alone)
    packets = exchange_of(design, blocks)
    flags = [(s["satisfied"], s["crc_holds"], s["erasure"]) for s in map_statuses(packets)]
    assert flags == [(1, 1, 0), (1, 0, 1), (flags[2][0], 0, 1)]
    assert bits_of(packets, 0, 48, 8).tolist() == message.tolist()


def map_statuses(packets):
    return [status_of(packets, at) for at in range(len(packets))]


def test_a_block_takes_the_shortest_code_that_has_its_rows():
    names = ["nr-bg2-z8-rows9", "nr-bg2-z4", *(f"nr-bg2-z8-rows{rows}" for rows in (10, 11, 12))]
    catalogue = encoder(",".join(names)).nr_catalogue
    assert catalogue.sizes == {(2, 8): NrSize(2, 10, 12), (2, 4): NrSize(1, 42, 42)}
    assert [catalogue.sizes[2, 8].number(rows) for rows in (4, 10, 11, 12)] == [2, 2, 3, 4]
    fitting = Descriptor(8, True, 0, 1, 80, 400, 160)
    assert catalogue.size_for(CodeBlock(fitting)) == NrSize(2, 10, 12)
    assert catalogue.size_for(CodeBlock(fitting._replace(sent_bits=161))) is None


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("wifi-648-1/2", {"encoder": True}, "wifi-648-1/2 is not one; use the family nr"),
        ("nr-bg2-z8", {"encoder": True, "lanes": 6}, "power of two up to 32, not 6"),
        ("nr-bg2-z8", {"arch": "min-sum"}, "is for --arch layered"),
        ("nr-bg2-z8", {"arch": "layered", "syndrome": True}, "--syndrome"),
    ],
)
def test_designs_that_cannot_have_the_top_are_refused(code, options, cause):
    with pytest.raises(InputError, match=cause):
        Design.create(code, wrapper="nr", **options)


def test_a_build_describes_the_top_and_advises_only_lanes_that_it_can_have(mbsd):
    flags = "--code", "nr-bg2-z12-rows4", "--arch", "layered", "--wrapper", "nr", "--out", "out"
    status, out, _ = mbsd("build", *flags, "--iterations", 1, "--name", "rx", "--json")
    assert status == 0 and json.loads(out)["faster_ports"]["lanes"] in (2, 4, 8)
    sheet = Path("out/datasheet.md").read_text()
    assert "| 87..64 | E, " in sheet and "rx_nr u_rx_nr (" in sheet and "aclk" not in sheet
    assert Design.load("out").wrapper == "nr"
    status, _, err = mbsd("build", *flags, "--throughput", 1, "--clock", 100)
    assert status == 2 and "depends on each block's descriptor" in err


def test_one_code_with_some_rows_serves_but_not_with_shortened_bits():
    assert encoder("nr-bg1-z6-rows7").nr_catalogue.sizes == {(1, 6): NrSize(0, 7, 7)}
    alone = Design.create("nr-bg1-z6-rows7", encoder=True, wrapper="nr")
    assert alone.nr_catalogue.sizes == {(1, 6): NrSize(0, 7, 7)}
    with pytest.raises(InputError, match="is not one"):
        Design.create(load_code("nr-bg2-z8", shorten="70-79"), encoder=True, wrapper="nr")


@pytest.mark.slow
def test_a_transport_block_from_payload_to_payload_and_eight_values_a_clock():
    codes, rng = "nr-bg2-z208-rows", np.random.default_rng(1)
    sender, receiver = encoder(codes), decoder(codes, lanes=8, parallel=16, overlap=True)
    whole = TransportBlock(
        payload_bits=4000, code_rate="1/4", modulation="64qam", rate_match="4800:0,6000:2"
    )
    payload, harq = rng.integers(2, size=(1, 4000)), [None, None]
    for transmission in 0, 1:
        descriptors = whole.descriptors(transmission)
        packets = exchange_of(sender, map(SentBlock, descriptors, whole.segment(payload)))
        clocks_through_verilog(sender, packets)
        sent = [bits_of(packets, at, given.sent_bits, 8) for at, given in enumerate(descriptors)]
        llrs = [
            quantize(2 * (1 - 2.0 * bits + rng.normal(0, 0.9, len(bits))) / 0.81) for bits in sent
        ]
        packets = exchange_of(receiver, map(SentBlock, descriptors, llrs, harq))
        clocks_through_verilog(receiver, packets)
        harq = [harq_packet_of(packets, at) for at in (0, 1)]
        assert [status["crc_holds"] for status in map_statuses(packets)] == [transmission] * 2
    decoded, holds = whole.join(
        [bits_of(packets, at, descriptors[0].block_bits, 8) for at in (0, 1)]
    )
    assert holds.all() and (decoded == payload).all()

    # A further 48,000 values take 6,000 clocks, and one more wherever a row meets filler or wraps.
    for design, values in (sender, lambda _: np.zeros(2080, np.uint8)), (receiver, np.ones):
        for bits_per_symbol in BITS_PER_SYMBOL:
            given = Descriptor(208, True, 0, bits_per_symbol, 2080, 10400, 0)
            blocks = (
                SentBlock(given._replace(sent_bits=e), values(e).astype("i1"))
                for e in (24000, 72000)
            )
            short, long = (
                clocks_through_verilog(design, exchange_of(design, [block]), stalls=False)
                for block in blocks
            )
            assert 6000 <= long - short <= 6020


@pytest.mark.slow
def test_all_of_dpdks_vectors(shared):
    """Those of app/test-bbdev/test_vectors in DPDK/dpdk at 38f72e5, gathered in one file."""
    cases = json.loads((shared / "standards/nr-vectors.json").read_text())
    codes = ",".join(dict.fromkeys(f"nr-bg{case['base_graph']}-z{case['z']}" for case in cases))
    sender, receiver = encoder(codes), decoder(codes, lanes=8, parallel=16)
    exchanges = {sender: [], receiver: []}
    for case in cases:
        message, harq, parts = [*map(int, case["message"])], None, case["transmissions"]
        for count, part in enumerate(parts):
            sizes = case["qm"], len(message), case["n_cb"], part["e"], "v2342" in case["name"]
            given = Descriptor(case["z"], case["base_graph"] == 2, part["rv"], *sizes)
            if "bits" in part:
                taken = np.array(message[: CodeBlock(given).message_bits], np.uint8)
                exchanges[sender].append(packets := exchange_of(sender, [SentBlock(given, taken)]))
                assert "".join(map(str, bits_of(packets, 0, part["e"], 8))) == part["bits"]
                continue
            # DPDK's values have one fraction bit.
            given = given._replace(harq_in=count > 0, harq_out=True)
            block = SentBlock(given, quantize(np.array(part["soft"]) / 2), harq)
            exchanges[receiver].append(packets := exchange_of(receiver, [block]))
            status, harq = status_of(packets, 0), harq_packet_of(packets, 0)
            is_right = bits_of(packets, 0, len(message), 8).tolist() == message
            assert is_right == status["satisfied"] == (len(parts) == 1 or count > 0)
            assert status["crc_holds"] == given.has_crc
    for design, packets in exchanges.items():
        clocks_through_verilog(design, Exchange.joined(packets))
