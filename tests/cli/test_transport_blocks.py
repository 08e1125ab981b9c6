"""Whole 5G transport blocks through `encode`, `decode` and `ber`."""

import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, TransportBlock, decode_frames, load_code_set, measure_error_rates
from mbsd_hw.lab.ber import batches

# Two code blocks of nr-bg2-z208, of which the transmission reaches the first rows.
BLOCK = "--transport-block 4000 --rate 1/4 --modulation qpsk --rate-match 6000:0"
LINK = TransportBlock(payload_bits=4000, code_rate=0.25, modulation="qpsk", rate_match="6000:0")

pytestmark = pytest.mark.usefixtures("cache")


def run(mbsd, words):
    status, out, err = mbsd(*words.split(), "--json")
    assert status == 0, err
    return json.loads(out), err


def test_only_the_payloads_that_arrive_pass_their_crcs(mbsd):
    encoded, _ = run(mbsd, f"encode --code nr {BLOCK} --random 5 --esn0 8")
    assert encoded["descriptors"] == [[f"{one.word:024x}" for one in LINK.descriptors()]]
    llrs = np.array(encoded["soft"])
    llrs[1] = 0
    llrs[2, 3000:] = llrs[0, 3000:]  # a sound code block of another payload
    llrs[3, :3000] = llrs[3, 2999::-1].copy()
    np.save("rx.npy", llrs)
    decoded, err = run(mbsd, f"decode --code nr {BLOCK} --arch sum-product --iterations 9 rx.npy")
    assert decoded["crc"] == [True, False, False, False, True]
    assert decoded["satisfied"] == [True, True, True, False, True]
    assert decoded["erased"] == [False, True, False, False, False]
    assert decoded["bits"][::4] == encoded["messages"][::4]
    assert "2 of 5 frames pass their CRCs (not: 2, 3, 4); erasures: 1" in err


def test_zeros_pass_their_crcs_only_if_they_were_sent():
    for transmissions, sent in ("400:0", True), ("400:2", False), ("400:2,400:0", True):
        block = TransportBlock(payload_bits=300, code_rate=0.8, rate_match=transmissions)
        llrs = 9 - 18.0 * block.encode(block.code, [np.zeros(300), np.arange(300) % 2])
        with pytest.warns(match="are erasures") if not sent else nullcontext():
            decoded = decode_frames(block.code, llrs, kind="llr", link=block)
        assert decoded.crc.tolist() == [sent, sent] and not decoded.bits[0].any()


def test_ber_counts_transport_blocks_whatever_the_batches(mbsd, monkeypatch):
    flags = "--arch sum-product --iterations 12 --esn0 3.75 --max-frames 12 --workers 1"
    outcome, _ = run(mbsd, f"ber --code nr {BLOCK} {flags} --failures bad.npy")
    (point,) = outcome["points"]
    assert 0 < point["frame_errors"] == point["timeouts"] < point["frames"] == 12
    assert point["ber"] == point["bit_errors"] / 12 / 4000 and point["payload_bits"] == 4000
    assert point["esn0"] - point["ebn0"] == pytest.approx(10 * np.log10(2 * 4000 / 6000))
    assert np.load("bad.npy").shape == (2 * point["frame_errors"], len(LINK.code.sent))
    monkeypatch.setattr(batches, "REFERENCE_BITS", 1)
    (again,) = run(mbsd, f"ber --code nr {BLOCK} {flags} --fresh")[0]["points"]
    assert again | {"seconds": 0} == point | {"seconds": 0}


@pytest.mark.slow
def test_a_build_of_several_codes_needs_no_selection(mbsd):
    design = Design.create(load_code_set("nr-bg2-z208-rows,nr-bg2-z4"), "layered")
    Path("design.json").write_text(design.to_json())
    encoded, _ = run(mbsd, f"encode . {BLOCK} --random 2 --esn0 8 --out rx.npy")
    decoded, err = run(mbsd, f"decode . {BLOCK} rx.npy")
    assert decoded["bits"] == encoded["messages"] and f"decoded as {LINK.code.name}" in err
    (point,) = run(mbsd, f"ber --build . {BLOCK} --esn0 4 --max-frames 20")[0]["points"]
    (same,) = measure_error_rates(design, esn0=4, link=LINK, max_frames=20, resume=False)
    assert (same.frame_errors, same.mean_clocks) == (point["frame_errors"], point["mean_clocks"])
    other = BLOCK.replace("4000", "500").split()
    assert "takes nr-bg2-z72, which" in mbsd("decode", ".", *other, "rx.npy")[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--code nr", "needs --transport-block"),
        ("--code nr --transport-block 100", "needs --rate R"),
        ("--code nr-bg2-z4 --layers 2", "describe a --transport-block"),
        (f"--code nr-bg1-z208 {BLOCK}", "takes nr-bg2-z208, and not nr-bg1-z208"),
        (f"--code nr-bg2-z208-rows4 {BLOCK}", "reaches block row"),
    ],
)
def test_refusals(mbsd, flags, cause):
    status, _, err = mbsd("encode", *flags.split(), "--random", 1)
    assert status == 2 and cause in err
