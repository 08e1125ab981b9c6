import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, InputError, Link, decode_frame, load_code, quantize
from mbsd_hw.design.received import remark
from mbsd_hw.files.frames_out import write_frames
from mbsd_hw.lab import captures, decoding, receiver
from mbsd_hw.lab.decoding import decode_frames
from tests.marks import exhaustive

# Its checks have an odd degree, so the complement of a codeword is none.
CODE = load_code("tanner-155")
DESIGN = Design.create(CODE, "half-stochastic", nds="off", max_clocks=200)
RNG = np.random.default_rng(1)
WORDS = CODE.encoder.random_codewords(6, RNG)
SIGMA = 0.65
SAMPLES = 1 - 2.0 * WORDS + SIGMA * RNG.standard_normal(WORDS.shape)
LLRS = 2 * SAMPLES / SIGMA**2
NOISE = RNG.integers(-9, 10, (2, CODE.n))


def decode(values, design=DESIGN, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = decode_frames(design, values, **options)
    return result, [str(w.message) for w in caught if w.category.__name__ == "MbsdWarning"]


@pytest.mark.parametrize("limit", [0, 30])
def test_the_results_are_the_reference_models(limit):
    soft = np.vstack([quantize(LLRS), NOISE])
    result, doubts = decode(soft, max_clocks=limit)
    frames = [decode_frame(DESIGN, row, limit) for row in soft]
    assert result.to_dict() == {
        key: np.array([getattr(frame, key) for frame in frames]).tolist()
        for key in ("bits", "satisfied", "clocks")
    } | {"erased": [False] * len(soft)}
    assert result.clocks.max() == (limit or 200) and not doubts


def test_the_reference_model_runs_only_while_it_is_quick(monkeypatch):
    expected = decode(np.tile(NOISE, (5, 1)))[0].to_dict()
    expected = {key: column[:2] for key, column in expected.items()}
    monkeypatch.delitem(sys.modules, "numba")
    with monkeypatch.context() as patch:
        patch.setattr(receiver, "fast_decoder", None)
        assert decode(NOISE)[0].to_dict() == expected
    clocks = []

    def counted(*arguments):
        clocks.append((frame := decode_frame(*arguments)).clocks)
        return frame

    monkeypatch.setattr(receiver, "decode_frame", counted)
    monkeypatch.setattr(receiver, "FEW_CLOCKS", 250)
    assert decode(NOISE)[0].to_dict() == expected and clocks == [200, 50]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (LLRS, {"kind": "llr"}),
        (-LLRS, {"kind": "llr", "gain": -1}),
        (SAMPLES, {"kind": "samples"}),
        (SAMPLES * 400, {"kind": "samples", "ebn0": 4.5}),
        (SAMPLES / 400, {"kind": "samples"}),
        (np.rint(SAMPLES * 32 + 128), {"kind": "samples", "zero": 128}),
        (1 / (1 + np.exp(LLRS)), {"kind": "probabilities"}),
    ],
)
def test_values_of_every_kind(values, options):
    result, doubts = decode(values, **options)
    assert np.array_equal(result.bits, WORDS) and not doubts


def advised(doubt):
    """The keywords that a warning's flags stand for."""
    kind, *words = re.search(r"give --([-\w. ]+?)(,| without)", doubt)[1].split()
    return {"kind": kind} | {k[2:]: float(v) for k, v in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(
    ("values", "options", "remedy"),
    [
        (1 / (1 + np.exp(LLRS)), {}, "give --probabilities,"),
        (np.clip(np.rint(3.5 - LLRS / 2), 0, 7), {}, "give --llr --zero 3.5 --gain -2,"),
        (np.clip(np.rint(3.5 + LLRS / 2), 0, 7), {}, "give --llr --zero 3.5 --gain 2,"),
        (np.rint(SAMPLES * 20 + 128), {"kind": "samples"}, "give --samples --zero 127.5,"),
        (np.rint(SAMPLES * 20 + 128), {"kind": "bytes"}, "--zero 127.5"),
        (quantize(LLRS).view(np.uint8), {}, "give --bytes,"),
        (quantize(LLRS).view(np.uint8), {"kind": "samples"}, "give --bytes,"),
        (SAMPLES + 9, {"kind": "samples"}, "give --samples --zero "),
        (np.exp(LLRS), {}, "take their logarithms, and give --llr,"),
        (SAMPLES, {}, "give --samples,"),
        (-LLRS, {}, "give --llr --gain -1,"),
        (LLRS / 12, {}, "give --samples,"),
        (-SAMPLES, {"kind": "samples"}, "give --samples --gain -1,"),
        (1 / (1 + np.exp(-LLRS)), {"kind": "probabilities"}, "--probabilities --zero 1 --gain -1"),
        (SAMPLES * 10, {"kind": "samples", "sigma": 6.5}, "sigma of 0.66; give --samples without"),
    ],
)
def test_a_wrong_meaning_gets_a_remedy_that_works(values, options, remedy):
    [doubt] = decode(values, **{"kind": "llr"} | options)[1]
    assert remedy in doubt and "inverted" not in doubt
    result, doubts = decode(np.log(values) if "logarithms" in doubt else values, **advised(doubt))
    assert np.array_equal(result.bits, WORDS) and not doubts


def test_no_flag_is_advised_for_values_that_none_would_decode():
    [doubt] = decode(np.random.default_rng(3).integers(0, 8, LLRS.shape), kind="llr")[1]
    assert "the same bit" in doubt and "--" not in doubt


def test_twos_complement_is_not_taken_for_an_offset_where_both_would_decode():
    # Its checks have an even degree, so the offset gives every bit inverted and every check held.
    design = Design.create("small-48", "half-stochastic")
    words = design.code.encoder.random_codewords(5, rng := np.random.default_rng(4))
    unsigned = quantize(4 - 8.0 * words + rng.standard_normal(words.shape)).view(np.uint8)
    assert np.array_equal(decode(unsigned, design, kind="bytes")[0].bits, words)
    [doubt] = decode(unsigned, design, kind="llr")[1]
    assert advised(doubt) == {"kind": "bytes"} and "not inverted" in doubt


@pytest.mark.parametrize("sigma", [0.15, 1.4])
@pytest.mark.parametrize("words", [WORDS, 0 * WORDS], ids=["random", "zero"])
def test_a_clean_or_a_hopeless_channel_gets_no_hint(words, sigma):
    samples = 1 - 2.0 * words + sigma * np.random.default_rng(2).standard_normal(words.shape)
    assert not decode(np.clip(2 / max(sigma, 0.8) ** 2 * samples, -9, 9), kind="llr")[1]


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".npy", ".npz"])
def test_our_own_files_say_what_they_hold(tmp_path, suffix):
    path, scaled = tmp_path / f"rx{suffix}", Design.create(CODE, "half-stochastic", nds=3)
    write_frames(path, quantize(LLRS), remark("bytes"), "soft")
    assert decode(path)[0].to_dict() == decode(quantize(LLRS))[0].to_dict()
    write_frames(path, np.rint(LLRS), remark("llr", 0.75), "llr")
    expected = decode(quantize(np.rint(LLRS) * 3 * 0.75**2 / 2), scaled)[0]
    assert decode(path, scaled)[0].to_dict() == expected.to_dict()
    assert "says that it holds --llr" in decode(path, kind="samples")[1][0]


def test_information_bits_are_the_chosen_ones():
    chosen = CODE.encoder.information_positions[::-1]
    design = Design.create(load_code(CODE, information_positions=chosen), "half-stochastic")
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(
            decode_frames(design, quantize(LLRS), information=True).bits, WORDS[:, chosen]
        )
    with pytest.warns(UserWarning, match="information bits are at 0-62,93"):
        decode_frames(DESIGN, quantize(LLRS), information=True)


@pytest.mark.parametrize(("values", "kind"), [(SAMPLES * 9j, "samples"), (quantize(LLRS), "bytes")])
def test_batches_change_no_result_and_no_frames_number(monkeypatch, values, kind):
    design = Design.create(CODE, "min-sum", syndrome=True)
    errors = np.random.default_rng(1).integers(0, 2, WORDS.shape, np.int8)
    options = {"kind": kind, "syndromes": CODE.syndrome(errors)}
    values = values * (1 - 2 * errors)
    whole = decode(values, design, **options)[0]
    monkeypatch.setattr(decoding, "BATCH_BITS", 4 * CODE.n)
    monkeypatch.setattr(decoding, "BATCH_VALUES", 3 * CODE.n)
    assert decode(values, design, **options)[0].to_dict() == whole.to_dict()
    assert np.array_equal(whole.bits, WORDS ^ errors)
    monkeypatch.setattr(captures, "SAMPLE_VALUES", 3 * CODE.n)
    for frame in 4, 5:  # within the sample, and outside it
        probabilities = np.full(WORDS.shape, 0.2)
        probabilities[frame, 7] = 2
        with pytest.raises(InputError, match=f"frame {frame + 1}, value 8: 2 is not a prob"):
            decode(probabilities, kind="probabilities")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize("name", ["rx.int8", "rx.npy", exhaustive("rx.txt")])
def test_a_large_file_takes_under_8_bytes_a_value(tmp_path, name):
    script = "import sys; from mbsd_hw.cli import main; main(sys.argv[1:])"
    script += "; print(open('/proc/self/status').read())"
    rows = np.random.default_rng(1).normal(8, 3, (1000, 1944)).round(2)
    (tmp_path / "design.json").write_text(Design.create("wifi-1944-1/2", "layered").to_json())

    def peak(copies):
        if name == "rx.npy":
            np.save(tmp_path / name, np.tile(rows, (copies, 1)))
        elif name == "rx.txt":
            write_frames(tmp_path / name, rows)
            (tmp_path / name).write_bytes((tmp_path / name).read_bytes() * copies)
        else:
            (tmp_path / name).write_bytes(rows.astype(np.int8).tobytes() * copies)
        words = ["decode", tmp_path, tmp_path / name, "--out", tmp_path / "bits.txt"]
        words += ["--raw", "int8"] if name == "rx.int8" else []
        done = subprocess.run(
            [sys.executable, "-c", script, *words], capture_output=True, text=True
        )
        assert f"{1000 * copies} of {1000 * copies} frames satisfy" in done.stderr
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", done.stdout)[1])

    peak(1)  # compiles the model
    assert peak(15) - peak(3) < 8 * 12 * rows.size


@pytest.mark.parametrize("arch", [pytest.param("layered", marks=pytest.mark.slow), "sum-product"])
def test_frames_that_leave_message_bits_unknown_are_erasures(arch):
    code = load_code("nr-bg1-z4")
    design = code if arch == "sum-product" else Design.create(code, arch)
    message = np.random.default_rng(1).integers(0, 2, (1, 88))
    for transmissions, erased in ("120:0", False), ("120:2", True), ("120:2,120:0", False):
        link = Link(rate_match=transmissions)
        llrs = (9 - 18.0 * link.encode(code, message)) * [[1], [0]]
        result, doubts = decode(llrs, design, link=link, kind="llr", information=True)
        assert result.erased.tolist() == [erased, True] and result.satisfied[1]
        assert (result.bits[0] == message).all() != erased
        assert f"{1 + erased} of 2 frames are erasures" in doubts[0]


def test_a_frame_of_zeros_is_an_erasure_and_nothing_else():
    [doubt] = decode(0 * LLRS, kind="llr")[1]
    assert "6 of 6 frames are erasures" in doubt and "samples" not in doubt


def test_an_amplitude_that_the_symbols_do_not_show_can_be_given():
    link = Link("64qam")
    symbols = 37 * link.modulate(np.zeros((3, 48), np.uint8))
    design = Design.create("small-48", "min-sum")
    result, doubts = decode(symbols, design, link=link, amplitude=37)
    assert result.satisfied.all() and not result.bits.any() and not doubts
    assert decode(symbols, design, link=link, amplitude=37 * 3)[0].bits.any()


def test_no_frames_and_one_frame():
    assert decode(NOISE[:0])[0].bits.shape == (0, CODE.n) and len(decode(NOISE[0])[0]) == 1


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (LLRS, {}, "`quantize` makes"),
        (NOISE * 100, {}, "is not a signed byte"),
        (NOISE.T, {}, "transposed"),
        (LLRS, {"kind": "probabilities"}, "frame 1, value 1: .* not a probability"),
        (LLRS * np.nan, {"kind": "llr"}, "not a number"),
        (LLRS, {"kind": "volts"}, "kind must be"),
        (NOISE, {"gain": 0}, "--gain 0"),
        (NOISE, {"zero": np.nan}, "--zero must be"),
        (NOISE, {"max_clocks": -1}, "--max-clocks must be"),
        (NOISE, {"max_clocks": 9, "decoder": print}, "needs the model"),
    ],
)
def test_refusals(values, options, cause):
    with pytest.raises(InputError, match=cause):
        decode(values, **options)


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[2] / "docs/decode.md").read_text(encoding="utf-8")
    [example] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, names := {})
    assert np.array_equal(names["result"].bits, names["words"])
