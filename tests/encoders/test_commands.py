"""The commands, with an encoder."""

import gc
import json
from pathlib import Path

import pytest

import mbsd_hw
from mbsd_hw import Design, EncoderDesign, InputError


def test_a_build_is_stored_and_built_again(mbsd):
    flags = "--encoder", "--codes", "wifi-648-1/2,ccsds-tc-128", "--lanes", 9, "--parallel", 27
    report = json.loads(mbsd("build", *flags, "--name", "tx", "--json")[1])
    design = Design.load("build/tx")
    assert isinstance(design, EncoderDesign) and (design.lanes, design.parallel) == (9, 27)
    assert report["clocks_per_frame"] == 123 and report["codes"] == list(design.codes.names)
    sheet = Path("build/tx/datasheet.md").read_text()
    assert "| 1 | ccsds-tc-128 | 64 | 128 |" in sheet and "decod" not in sheet

    assert mbsd("build", "--design", "build/tx/design.json", "--out", "again")[0] == 0
    assert Path("again/tx.v").read_text() == Path("build/tx/tx.v").read_text()
    from_build = mbsd("encode", "build/tx", "--select", 1, "--random", 2)
    assert from_build[:2] == mbsd("encode", "--code", "ccsds-tc-128", "--random", 2)[:2]
    assert from_build[0] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("build --code small-24 --encoder --board icebreaker", "--board needs a decoder"),
        ("ber --code small-24 --encoder --ebn0 3", "`mbsd ber` needs a decoder"),
        ("ber --build tx --ebn0 3", "`mbsd ber` needs a decoder"),
        ("ber --config tx.toml --ebn0 3", "`mbsd ber` needs a decoder"),
        ("tune --code small-24 --encoder --ebn0 3 --out a.toml", "`mbsd tune` needs a decoder"),
        ("decode tx tx.toml", "`mbsd decode` needs a decoder"),
        ("verify tx --ebn0 3", "--ebn0 does not apply to an encoder"),
        ("study --code small-24 --encoder --ebn0 3", "an encoder has no error rates"),
        ("build --code small-24 --encoder --priors 0.1", "no message to encode"),
        ("build --code small-24 --encoder --lanes 0", "lanes must be a whole number from 1"),
    ],
)
def test_what_an_encoder_cannot_do(mbsd, words, said):
    Path("tx.toml").write_text('code = "hamming-7-4"\nencoder = true\n')
    assert mbsd("build", "--config", "tx.toml", "--out", "tx")[0] == 0
    status, _, error = mbsd(*words.split())
    assert status == 2 and said in error


def test_a_decoders_options_are_ignored_aloud(mbsd):
    status, _, said = mbsd("build", "--code", "hamming-7-4", "--encoder", "--k", 64)
    assert status == 0 and "--k does not apply to an encoder" in said


@pytest.mark.parametrize(
    "use",
    [
        mbsd_hw.Decoder,
        mbsd_hw.DecoderModel,
        lambda design: mbsd_hw.decode_frame(design, [0] * 7),
        lambda design: mbsd_hw.decode_frames(design, [[0] * 7]),
        lambda design: mbsd_hw.measure_error_rates(design, ebn0=3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*created but never used")
def test_the_decoders_api_refuses_an_encoder(use):
    with pytest.raises(InputError, match="decoder"):
        use(EncoderDesign.create("hamming-7-4"))
    gc.collect()  # while Amaranth's warning of the refused component is ignored


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"schedule_version": 2}, "schedule version 2 is unknown"),
        ({"product": "modem"}, "the product 'modem' is unknown"),
        ({"arch": "mbsd"}, "unknown key 'arch'"),
        ({"method": "fast"}, "method must be program or generator"),
    ],
)
def test_a_stored_encoder_is_read_strictly(tmp_path, change, said):
    saved = EncoderDesign.create("hamming-7-4").to_dict() | change
    (tmp_path / "design.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=said):
        Design.load(tmp_path)


@pytest.mark.slow
def test_a_study_of_encoders(mbsd):
    flags = "--encoder", "--code", "ccsds-tc-128", "--parallel", "8,16", "--workers", 1
    status, out, _ = mbsd("study", *flags, "--json", "--html", "study.html", "--csv", "study.csv")
    narrow, wide = json.loads(out)["rows"]
    assert status == 0 and (wide["frame_period"], wide["bits_per_clock"]) == (79, 128 / 79)
    assert narrow["frame_period"] > 79 and 100 < narrow["luts"] < wide["luts"]
    assert "bits sent" in Path("study.html").read_text()
