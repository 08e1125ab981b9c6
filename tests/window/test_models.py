# amaranth: UnusedElaboratable=no
"""The window's rule, and its compiled model against its golden model."""

import json
import pickle

import numpy as np
import pytest

from mbsd_hw import (
    Decoder,
    DecoderModel,
    Design,
    DmaFormat,
    InputError,
    WindowDecoder,
    decode_frame,
    decode_frames,
    load_rounds,
    sinter_decoders,
)
from mbsd_hw.models.compiled.decoder import fast_decoder
from tests.window.models import chain_design, chain_model, drawn_shots, quiet_notes, stim_circuit

pytestmark = quiet_notes
SHAPES = [
    {"commit": 1},
    {"commit": 3, "answers": 3},
    {"window": 5, "commit": 1, "reach": 2},
    {"window": 6, "commit": 2, "size": 9, "untested": 1, "stop_clocks": 3},
]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_single_error_is_corrected_wherever_it_falls(shape):
    size, reach = shape.get("size", 3), shape.get("reach", 1)
    code = chain_model(13, size, reach, 0.004)
    errors = np.eye(code.n, dtype=np.uint8)
    decoded = decode_frames(chain_design(noise=0.004, **shape), code.syndrome(errors))
    assert decoded.satisfied.all() and (decoded.bits == code.observable_flips(errors)).all()


def test_a_window_fails_about_as_often_as_one_block_of_all_rounds():
    code = chain_model(20, size=4, noise=0.025)
    events, flips = drawn_shots(code, 3000)
    designs = Design.create(code, "sign-magnitude"), Design.create(code, window=6)
    block, window = ((decode_frames(d, events).bits != flips).any(axis=1).sum() for d in designs)
    assert 100 < block < flips.any(axis=1).sum() / 5 and window < 1.2 * block


def test_the_untested_rounds_do_not_hold_up_a_window():
    events = drawn_shots(chain_model(12), 200)[0]
    clocks = [decode_frames(chain_design(commit=1, untested=u), events).clocks for u in (0, 2)]
    assert clocks[1].mean() < 0.9 * clocks[0].mean()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_compiled_model_equals_the_golden_model(shape):
    design = chain_design(**shape)
    model = design.model
    packets = design.frames(
        syndromes=drawn_shots(chain_model(12, model.round_size, model.reach), 6)[0]
    )
    for rounds, limit in (1, 0), (8, 5), (13, 0):
        frames = packets[:, : rounds * model.round_bytes]
        fast = fast_decoder(design).decode_within(frames, limit)
        golden = [decode_frame(design, frame, limit) for frame in frames]
        assert fast.bits.tolist() == [frame.bits.tolist() for frame in golden]
        confidence = fast.details.get("confidence", [0] * len(frames))
        status = list(zip(fast.satisfied, fast.clocks, confidence, strict=True))
        assert status == [(f.satisfied, f.clocks, f.confidence) for f in golden]
        assert limit == 0 or not fast.satisfied.all()


def test_stims_own_shots_decode_at_any_length_and_sinter_agrees():
    sinter = pytest.importorskip("sinter")
    model = load_rounds(stim_circuit(rounds=6), detectors="one-basis")
    design, circuit = Design.create(model, window=6), stim_circuit(rounds=40, noise=0.004)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(600, separate_observables=True)
    decoded = decode_frames(design, events)
    assert (decoded.bits != flips).sum() < flips.sum() / 4
    predicted = sinter.predict_observables(
        dem=circuit.detector_error_model(decompose_errors=True),
        dets=events,
        decoder="mbsd-sign-magnitude-window-one-basis",
        custom_decoders=sinter_decoders(),
    )
    assert (predicted == decoded.bits).all()


def test_sinter_undoes_certain_errors_and_passes_over_undetectable_ones():
    sinter = pytest.importorskip("sinter")
    dem = stim_circuit("repetition_code:memory", rounds=9, noise=0.05).detector_error_model()
    events = dem.compile_sampler(seed=1).sample(100)[0]
    decoders = sinter_decoders(window=4)

    def predicted(model, shots):
        name = "mbsd-sign-magnitude"
        return sinter.predict_observables(
            dem=model, dets=shots, decoder=name, custom_decoders=decoders
        )

    odd = type(dem)("error(1) D8 L0\nerror(0.01) L0") + dem
    assert (predicted(odd, events ^ (np.arange(20) == 8)) != predicted(dem, events)).all()
    assert not predicted(
        stim_circuit(noise=0).detector_error_model(), np.ones((2, 240), bool)
    ).any()


def test_a_design_comes_back_whole(tmp_path):
    design = chain_design(commit=2, untested=0, fifo=9, answers=3, lanes=2, rounds=12)
    (tmp_path / "design.json").write_text(design.to_json())
    assert Design.load(tmp_path) == design == pickle.loads(pickle.dumps(design))
    assert Design.create(design.model, design.arch, **design.settings()) == design


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("window", {"comit": 1}, "did you mean 'commit'"),
        ("layout", {"round_size": 5}, "does not fit the error model"),
        ("layout", {"repeating": 70}, "order of their rounds"),
        ("layout", {"strides": 1}, "not a design file"),
    ],
)
def test_a_damaged_design_file_is_refused(key, change, cause, tmp_path):
    saved = chain_design().to_dict()
    saved[key] |= change
    (tmp_path / "design.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=cause):
        Design.load(tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 1}, "at least 2, as an error spans"),
        ({"window": None}, "need --window"),
        ({"commit": 4}, "commit must be a whole number from 1 to 3"),
        ({"commit": 2, "untested": 3}, "untested must be a whole number from 0 to 2"),
        ({"fifo": 0}, "fifo must be"),
        ({"arch": "min-sum"}, "use --arch sign-magnitude"),
        ({"wrapper": "dma"}, "no DMA top"),
        ({"sideband": True}, "does not apply to a window"),
    ],
)
def test_options_that_make_no_sense(options, cause):
    with pytest.raises(InputError, match=cause):
        chain_design(**options)


@pytest.mark.parametrize("user", [Decoder, DecoderModel, DmaFormat])
def test_what_needs_frames_of_one_length_refuses_a_window(user):
    with pytest.raises(InputError, match="sliding window"):
        user(chain_design())


def test_a_block_decoder_is_no_window():
    with pytest.raises(InputError, match="needs a design with --window"):
        WindowDecoder(Design.create("bicycle-18", "sign-magnitude"))
