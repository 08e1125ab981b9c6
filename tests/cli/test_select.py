"""`--select` on a build with several codes."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, decode_frame, decode_frames, measure_error_rates, quantize
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.models.compiled.decoder import fast_decoder

CODES = "ccsds-tc-128,nr-bg2-z4,nr-bg2-z4-rows20,nr-bg2-z4-rows12,nr-bg2-z4-rows6"
DESIGN = Design.create(load_code_set(CODES), "layered")

pytestmark = pytest.mark.usefixtures("cache")


@pytest.fixture
def run(mbsd):
    Path("design.json").write_text(DESIGN.to_json())

    def json_and_remarks(*words):
        status, out, err = mbsd(*words, "--json")
        assert status == 0 and "warning" not in err, err
        return json.loads(out), err

    return json_and_remarks


def test_a_code_is_chosen_by_name_or_number(mbsd, run):
    sent, _ = run(
        "encode", ".", "--select", "ccsds-tc-128", "--random", 9, "--ebn0", 6, "--out", "y"
    )
    assert run("decode", ".", "y", "--select", 0)[0]["bits"] == sent["bits"]
    for words in ("decode", ".", "y"), ("encode", ".", "--random", 1), ("ber", "--build", "."):
        assert "as in --select ccsds-tc-128" in mbsd(*words)[2]
        assert "has no code 'wifi'" in mbsd(*words, "--select", "wifi")[2]


# 32 of the bits sent are information, and a row takes 4 more.
@pytest.mark.parametrize(("sent", "rows"), [(56, 6), (57, 12), (80, 12), (81, 20), (113, None)])
def test_no_more_rows_are_decoded_than_were_received(run, sent, rows):
    link = "--select", "nr-bg2-z4", "--rate-match", f"{sent}:0"
    messages = run("encode", ".", *link, "--random", 9, "--esn0", 8, "--out", "y")[0]["messages"]
    decoded, remarks = run("decode", ".", "y", *link)
    name = f"nr-bg2-z4-rows{rows}" if rows else "nr-bg2-z4"
    assert (f"decoded as {name}," in remarks) == bool(rows)
    assert decoded["bits"] == DESIGN.select(1).code.encoder.encode(messages).tolist()
    engine = DESIGN.select(name).engine
    ends = {update.frame_clocks % engine.pass_clocks for update in engine.folded.schedule.updates}
    assert min(decoded["clocks"]) >= engine.frame_lengths[0]
    assert {clocks % engine.pass_clocks for clocks in decoded["clocks"]} <= ends
    measured = run("ber", "--build", ".", *link, "--esn0", 8, "--max-frames", 9)[0]
    assert measured["code"]["name"] == name


@pytest.mark.filterwarnings("ignore:decoded as")
def test_a_board_is_sent_the_shorter_code_and_its_number():
    whole, sent = DESIGN.select(1).code, []
    words = whole.encoder.random_codewords(3, np.random.default_rng(1))
    soft = quantize(5 - 10.0 * words[:, whole.sent])
    soft[:, 70:] = 0

    def board(frames, code):
        sent.append((frames.shape, code))
        return fast_decoder(DESIGN.select(code)).decode(frames)

    assert np.array_equal(decode_frames(DESIGN, soft, select=1, decoder=board).bits, words)
    assert sent == [((3, 80), 3)]


def test_the_api_says_which_code_it_takes_unless_one_is_selected():
    soft, limits = np.full(200, 9), {"max_frames": 20, "progress": False, "workers": 1}
    with pytest.warns(UserWarning, match="took the longest, nr-bg2-z4, as no select="):
        assert len(decode_frame(DESIGN, soft).bits) == 208
    with pytest.warns(UserWarning, match="took the longest, nr-bg2-z4, as no select="):
        measure_error_rates(DESIGN, 3, **limits)
    with warnings.catch_warnings(action="error"):
        assert len(decode_frame(DESIGN, soft[:128], select="ccsds-tc-128").bits) == 128
        (chosen,) = measure_error_rates(DESIGN, 0, select=0, **limits)
    (alone,) = measure_error_rates(DESIGN.select(0), 0, **limits)
    assert chosen.bit_errors == alone.bit_errors > 0
