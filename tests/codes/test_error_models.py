"""Stim's models and circuits as codes, fixed priors, and files of syndromes."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Code, Design, decode_frames, load_code, save_code
from mbsd_hw.codes.syndromes import read_syndromes
from mbsd_hw.errors import InputError, MbsdWarning

stim = pytest.importorskip("stim")
pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdNote")

MODEL = """
error(0.1) D0 L0
repeat 2 {
    error(0.2) D0 D1
    error(0.25) D0 D2 ^ D2 D1  # the same error, in two parts
    shift_detectors 1
}
error(0.3) D0
error(0) D1
error(0.4) D0 D0
"""


def surface(basis="z", distance=3, rounds=3):
    noise = ("after_clifford_depolarization", "before_measure_flip_probability")
    task = f"surface_code:rotated_memory_{basis}"
    options = dict.fromkeys(noise, 0.01)
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **options)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(text, name="model.dem", **options):
    Path(name).write_text(text)
    return load_code(name, **options)


@pytest.mark.parametrize("name", ["model.dem", "model.txt"])
def test_repeats_shifts_parts_and_equal_columns(name):
    code = loaded(MODEL, name)
    assert code.checks == ((0, 1), (1, 2), (2, 3), ())
    assert code.observables == ((0,),)
    # Exactly one of the two happens: 0.2 × 0.75 + 0.25 × 0.8.
    assert code.priors == pytest.approx((0.1, 0.35, 0.35, 0.3))


@pytest.mark.parametrize(
    ("extra", "warning"), [("L0", "undetectable .* 0.01 of all shots"), ("D0", "same detectors")]
)
def test_errors_that_defeat_any_decoder_keep_their_columns(extra, warning):
    with pytest.warns(MbsdWarning, match=warning):
        assert loaded(f"error(0.1) D0 L0\nerror(0.01) {extra}").priors == (0.1, 0.01)


@pytest.mark.parametrize("detectors", [None, "one-basis"])
def test_shots_from_the_priors_are_distributed_as_stims_are(detectors):
    circuit, shots = surface(), 40_000
    code = loaded(str(circuit), "circuit.stim", detectors=detectors)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    errors = np.random.default_rng(1).random((shots, code.n)) < code.priors
    theirs = np.hstack([events[:, code.detectors], flips]).astype(np.float32)
    ours = np.hstack([code.syndrome(errors), code.observable_flips(errors)]).astype(np.float32)
    # How often each pair fires together, within five standard errors.
    pairs = ours.T @ ours, theirs.T @ theirs
    assert (abs(pairs[0] - pairs[1]) < 5 * np.sqrt(pairs[0] + pairs[1])).all()


@pytest.mark.parametrize("basis", ["x", "z"])
@pytest.mark.parametrize("distance", [3, 5])
def test_one_basis_is_that_of_the_first_round(basis, distance):
    circuit = surface(basis, distance)
    places = circuit.get_detector_coordinates()
    first = {(x, y) for x, y, t in places.values() if t == 0}
    expected = [number for number, (x, y, _) in places.items() if (x, y) in first]
    code = load_code(circuit, detectors="one-basis")
    assert code.detectors.tolist() == expected
    assert code.variable_degrees.max() == 2
    assert Code.from_dict(code.to_dict()) == code == load_code(circuit, detectors=expected)


def test_a_saved_model_is_the_same_for_stim_and_for_us():
    code = loaded(MODEL)
    save_code(code, "out.dem")
    assert load_code(stim.DetectorErrorModel.from_file("out.dem")) == code


@pytest.mark.parametrize(
    ("text", "name", "options", "cause"),
    [
        ("repeat 1000000000 {\nerror(0.1) D0\n}", "m.dem", {}, "1,000,000,000 error mechanisms"),
        ("error(0.1) D0 X", "m.dem", {}, "not a valid Stim detector error model"),
        ("error(1) D0", "m.dem", {}, "above 0 and below 1"),
        ("M 0\nDETECTOR rec[-1]", "m.stim", {}, "needs noise"),
        ("H 0\nM 0\nDETECTOR rec[-1]", "m.stim", {}, "non-deterministic"),
        ("X_ERROR(0.1) 0\nM 0", "m.stim", {}, "no detectors"),
        ("error(0.1) D0", "m.dem", {"detectors": "one-basis"}, "list the detectors"),
        (MODEL, "m.dem", {"detectors": "4"}, "detector 4 is outside 0 to 3"),
        (MODEL, "m.dem", {"transpose": True}, "cannot be transposed"),
        ("1 1 0\n0 1 1", "h.txt", {"detectors": "0"}, "only an error model"),
    ],
)
def test_refusals(text, name, options, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        loaded(text, name, **options)


def test_without_stim_the_user_is_told_what_to_install(mbsd, monkeypatch):
    monkeypatch.setitem(sys.modules, "stim", None)
    Path("m.dem").write_text(MODEL)
    status, _, err = mbsd("code", "info", "m.dem")
    assert status == 3 and "mbsd_hw[stim]" in err


def test_priors_as_a_number_a_list_or_a_file():
    assert load_code("hamming-7-4", priors="1e-2").priors == (0.01,) * 7
    priors = (0.3, 0.1, 0.2, 0.1, 0.05, 0.01, 0.25)
    np.savetxt("priors.txt", priors)
    assert load_code("hamming-7-4", priors="priors.txt").priors == priors
    assert load_code("hamming-7-4", priors=priors).priors == priors
    assert loaded(MODEL, priors=0.2).observables == ((0,),)
    with pytest.warns(MbsdWarning, match="probability of an error"):
        load_code("hamming-7-4", priors=0.99)


@pytest.mark.parametrize(
    ("code", "priors", "cause"),
    [
        ("hamming-7-4", 3, "above 0 and below 1, not 3"),
        ("hamming-7-4", "1%", "neither a file nor a number"),
        ("hamming-7-4", [0.1, 0.2], "2 probabilities, but the matrix has 7"),
        ("nr-bg2-z2", 0.1, "give --puncture none"),
    ],
)
def test_bad_priors(code, priors, cause):
    with pytest.raises(InputError, match=cause):
        load_code(code, priors=priors)


def test_raw_priors_get_no_advice_that_cannot_be_followed():
    np.full(7, 0.25).tofile("priors.bin")
    with pytest.raises(InputError, match=r"or a NumPy or MATLAB file$"):
        load_code("hamming-7-4", priors="priors.bin")


@pytest.mark.parametrize("form", ["01", "b8"])
@pytest.mark.parametrize("detectors", [None, "one-basis"])
def test_stims_files_of_detection_events(form, detectors):
    circuit = surface()
    code, name = load_code(circuit, detectors=detectors), f"shots.{form}"
    events = circuit.compile_detector_sampler(seed=2).sample(circuit.num_detectors)
    stim.write_shot_data_file(data=events, path=name, format=form, num_detectors=events.shape[1])
    assert (read_syndromes(name, code) == events[:, code.detectors]).all()
    np.savetxt("kept.txt", events[:, code.detectors], fmt="%d")
    assert (read_syndromes("kept.txt", code) == events[:, code.detectors]).all()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("s.01", b"01001\n", "5 values, but a syndrome has 4; if Stim appended"),
        ("s.b8", b"\x12", "ones after its 4 bits.*--obs_out"),
        ("s.01", b"01\n10\n01\n11\n", "line 1: 2 values, but a syndrome has 4$"),
        ("s.01", b"01001100\n", "8 values"),
        ("s.bin", bytes(9), "a name that ends in .b8$"),
        ("s.dets", b"shot D0 D2\nshot\n", "--out_format 01"),
    ],
)
def test_bad_syndromes(name, content, cause):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_syndromes(
            name, loaded(MODEL.replace("error(0.3)", "error(0.1) D1\nerror(0.1) D0 D1\nerror(0.3)"))
        )


@pytest.mark.parametrize(
    "text",
    [
        "error(0.1) D0\nrepeat 1000000000 {\n detector D0\n}",
        "error(0.1) D0\nrepeat 100000 {\n repeat 100000 {\n }\n}",
        "REPEAT 1000000000 {\n H 0\n}\nM(0.1) 0\nDETECTOR rec[-1]",
    ],
)
def test_a_huge_repeat_block_without_errors_is_refused_before_it_is_unrolled(text):
    Path("model").write_text(text)
    with pytest.raises(InputError, match="instructions, unrolled, exceed the limit"):
        load_code("model")


@pytest.mark.parametrize("noise", ["ERASE(0.05)", "PAULI_CHANNEL_1(0.01, 0.02, 0, 0.01)"])
def test_one_basis_keeps_the_heralds_of_erasures(noise):
    text = (Path(__file__).parents[1] / "inputs/erasure.stim").read_text()
    circuit = stim.Circuit(text.replace("ERASE(0.05)", noise))
    places = circuit.get_detector_coordinates()
    first_round = {tuple(place[:2]) for place in places.values() if place[2:] == [0]}
    wanted = [d for d, place in places.items() if not place or tuple(place[:2]) in first_round]
    assert load_code(circuit, detectors="one-basis").detectors.tolist() == wanted
    assert len(wanted) == 16 + 27


def test_a_model_as_matrices_decodes_as_stims_own(mbsd):
    model = load_code(surface(), detectors="one-basis")
    flips = Code(model.n, model.observables).to_array()
    # A first column that never happens.
    h, flips = (np.pad(matrix, ((0, 0), (1, 0)), "edge") for matrix in (model.to_array(), flips))
    np.savez("m.npz", H=h, L=flips, p=[0, *model.priors], T=flips.T)
    for observables in "m.npz:L", "m.npz:T", flips[0]:
        code = load_code("m.npz:H", priors="m.npz:p", observables=observables)
        assert code == replace(model, dropped_detectors=())
    flags = "--priors", "m.npz:p", "--observables", "m.npz:L"
    assert "observables       1" in mbsd("code", "info", "m.npz:H", *flags)[1]
    assert "--observables needs --priors" in mbsd("code", "info", "m.npz:H", *flags[2:])[2]
    assert (
        "but H has 7 columns" in mbsd("code", "info", "hamming-7-4", "--priors", 0.1, *flags[2:])[2]
    )


@pytest.mark.parametrize("arch", ["sign-magnitude", "min-sum"])
def test_without_observables_a_bit_with_a_prior_of_0_stays_and_is_never_set(arch):
    code = load_code("hamming-7-4", priors=[0.05] * 3 + [0] + [0.05] * 3)
    syndromes = np.unpackbits(np.arange(8, dtype=np.uint8)[:, None], axis=1)[:, -3:]
    decoded = decode_frames(Design.create(code, arch), syndromes)
    found = load_code("hamming-7-4").syndrome(decoded.bits)
    assert not decoded.bits[:, 3].any() and decoded.satisfied.sum() >= 7
    assert (found == syndromes)[decoded.satisfied].all()
