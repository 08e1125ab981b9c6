"""The golden model against belief propagation, and the compiled model against it."""

import numpy as np
import pytest

from mbsd_hw import Code, Design, InputError, decode_frame, load_code, measure_error_rates, quantize
from mbsd_hw.architectures.layered.check_rule import even_levels
from mbsd_hw.architectures.layered.model import check_messages
from mbsd_hw.codes.base_matrix import BaseMatrix, Block
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder
from tests.architectures import test_clean_channel
from tests.architectures.layered.codes import random_design

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")


def tanh_rule(llrs):
    """The exact check-to-variable message on each edge, a row for each."""
    halves = np.tanh(llrs / 2)
    others = [np.delete(halves, edge, axis=0).prod(axis=0) for edge in range(len(llrs))]
    return 2 * np.arctanh(others)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("bits", [5, 6])
def test_box_plus_of_even_levels_is_within_a_step_of_the_tanh_rule(bits, version):
    options = {"message_bits": bits, "arithmetic_version": version}
    params = Design.create("wifi-648-1/2", "layered", **options).params
    even = min(even_levels(params.levels), params.largest_message)
    halves = np.tanh(np.arange(even) * params.llr_step / 2)
    exact = 2 * np.arctanh(np.outer(halves, halves)) / params.llr_step
    assert np.abs(params.box_plus[:even, :even] - exact).max() < 0.8
    assert (params.box_plus[-1] == np.arange(params.largest_message + 1)).all()


def test_messages_have_the_tanh_rules_signs_and_the_weakest_edge_its_size():
    params = Design.create("wifi-648-1/2", "layered", message_bits=6).params
    inputs = np.random.default_rng(1).integers(-24, 25, (6, 5000))
    none = np.zeros(inputs.shape, bool)
    messages = check_messages(params, inputs, none, none) * params.llr_step
    exact = tanh_rule(inputs * params.llr_step)
    assert (messages * exact >= 0).all()
    weakest = np.abs(inputs).argmin(axis=0), np.arange(inputs.shape[1])
    assert np.abs(messages - exact)[weakest].max() < 2 * params.llr_step
    assert np.abs(messages - exact).mean() < params.llr_step / 2


def test_posteriors_on_a_tree_are_the_exact_marginals():
    code = Code(7, ((0, 1, 2), (2, 3, 4), (4, 5, 6)))
    design = Design.create(code, "layered", message_bits=6, early_stop=False, iterations=4)
    words = np.array([w for w in np.ndindex(*[2] * 7) if not code.syndrome(np.array(w)).any()])
    rng, errors = np.random.default_rng(2), []
    for soft in rng.integers(-14, 15, (40, 7)):
        weights = np.exp(-words @ soft / 4)
        exact = np.log(weights @ (1 - words) / (weights @ words))
        errors.append(decode_frame(design, soft).history[-1]["posteriors"] - exact)
    assert np.abs(errors).mean() < design.params.llr_step and np.abs(errors).max() < 1


@pytest.mark.parametrize("seed", range(25))
def test_the_compiled_model_equals_it_and_the_status_is_exact(seed):
    design = random_design(seed, several=False)
    frames = np.vstack([noisy_frames(design, 20, ebn0, seed)[1] for ebn0 in (-3, 4)])
    frames[:4] = np.random.default_rng(seed).integers(-128, 128, frames[:4].shape)
    fast = fast_decoder(design).decode(frames)
    for frame, bits, satisfied, clocks in zip(frames, *fast, strict=True):
        reference = decode_frame(design, frame)
        assert (reference.bits == bits).all()
        assert (reference.satisfied, reference.clocks) == (satisfied, clocks)
        assert satisfied == (design.code.syndrome(bits) == design.split(frame)[1]).all()
        assert not bits[list(design.code.shortened)].any()


def test_the_last_iteration_may_be_the_one_that_succeeds():
    design = Design.create("wifi-648-1/2", "layered", iterations=4)
    decoded = fast_decoder(design).decode(noisy_frames(design, 300, 2, 1)[1])
    in_last_pass = design.engine.iterations_in(decoded.clocks) == 4
    assert 20 < decoded.satisfied[in_last_pass].sum() < in_last_pass.sum() - 20
    assert (decoded.clocks[~decoded.satisfied] == design.engine.clock_limit).all()
    assert (decoded.satisfied == ~design.code.syndrome(decoded.bits).any(axis=1)).all()


@pytest.mark.parametrize(
    "name", ["nr-bg2-z16", "ccsds-tc-128", "wigig-672-3/4", "dvb-s2-short-8/9"]
)
def test_one_confidently_wrong_bit_is_overturned_even_at_degree_1(name):
    design = Design.create(name, "layered")
    codewords, _ = noisy_frames(design, 32, 30, 1)
    llrs = 30.0 - 60 * codewords[:, design.code.sent]
    llrs[np.arange(32), np.linspace(0, llrs.shape[1] - 1, 32).astype(int)] *= -1
    decoded = fast_decoder(design).decode(quantize(llrs))
    assert decoded.satisfied.all() and (decoded.bits == codewords).all()


def test_on_tiny_codes_a_few_saturated_wrong_bits_stay_and_are_reported():
    """As its page says. The first check that meets such a bit passes it on at full strength."""
    rng, frames, failures = np.random.default_rng(0), 0, 0
    for design in test_clean_channel.designs("layered", rng):
        code = design.code
        wrong = np.eye(len(code.sent), dtype=bool)[test_clean_channel.locatable(code)]
        words = code.encoder.random_codewords(len(wrong), rng)
        soft = np.where(words[:, code.sent] ^ wrong, -127, 127).astype(np.int8)
        decoded = fast_decoder(design).decode(soft)
        assert (decoded.satisfied == (decoded.bits == words).all(axis=1)).all()
        frames, failures = frames + len(soft), failures + (~decoded.satisfied).sum()
    assert frames == 865 and failures <= 4


def test_a_bit_of_degree_1_and_its_neighbour_are_overturned_together():
    design = Design.create("wigig-672-1/2", "layered")
    code, llrs = design.code, np.full(672, 20.0)
    pair = [v for v in code.checks[-1] if code.variable_degrees[v] <= 2][-2:]
    llrs[pair] = -5
    decoded = decode_frame(design, quantize(llrs))
    assert decoded.satisfied and not decoded.bits.any()


def array_code(rows):
    blocks = (Block(row, column, row * column % 31) for row in range(rows) for column in range(31))
    return BaseMatrix(31, rows, 31, tuple(blocks), False).expand()


@pytest.mark.parametrize("bits", [5, pytest.param(6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("rows", [4, 8])
def test_two_wrong_hard_decisions_are_corrected_at_every_confidence(rows, bits):
    """If a check passed equal inputs on at full strength, they would erase a stopping set."""
    code, rng = array_code(rows), np.random.default_rng(1)
    sizes = np.repeat(np.arange(16, 36), 8)[:, None]
    wrong = rng.random((len(sizes), code.n)).argsort(axis=1) < 2
    decoder = fast_decoder(Design.create(code, "layered", message_bits=bits))
    decoded = decoder.decode(np.where(wrong, -sizes, sizes).astype(np.int8))
    assert decoded.satisfied.all() and not decoded.bits.any()


def circulant(size, *shifts):
    return BaseMatrix(size, 1, 1, tuple(Block(0, 0, shift) for shift in shifts), False).expand()


@pytest.mark.parametrize(
    "shifts", [(73, 0, 1, 3, 7, 15, 31, 36, 54, 63), (63, 0, 6, 30, 40, 41, 44, 56, 61)]
)
def test_scaled_messages_remove_the_floor_of_a_finite_geometrys_code(shifts):
    code = circulant(*shifts)
    scaled, plain = (
        Design.create(code, "layered", parallel=code.n, **options)
        for options in ({}, {"message_scale": 1})
    )
    words, soft = noisy_frames(plain, 40_000, 6, 1)
    few, many = (
        (fast_decoder(d).decode(soft).bits != words).any(axis=1).sum() for d in (scaled, plain)
    )
    assert few == 0 and many > 8


def test_one_saturated_wrong_bit_is_corrected_in_a_circulant_of_nine_shifts():
    code = circulant(73, 0, 1, 3, 7, 15, 31, 36, 54, 63)
    soft = np.where(np.eye(73), -127, 127).astype(np.int8)
    decoded = fast_decoder(Design.create(code, "layered")).decode(soft)
    assert decoded.satisfied.all() and not decoded.bits.any()


def test_a_shortened_and_punctured_code_decodes():
    code = load_code("wifi-648-1/2", shorten="280-323", puncture="last:20")
    design = Design.create(code, "layered", parallel=9)
    codewords, soft = noisy_frames(design, 100, 4, 1)
    assert (fast_decoder(design).decode(soft).bits == codewords).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parallel": 0}, "parallel must be"),
        ({"message_bits": 4}, "message_bits must be a whole number from 5 to 6"),
        ({"corrections": (1, 2)}, "must not rise"),
        ({"largest_reply": 14}, "largest_reply must be a whole number from 15 to 31"),
        ({"stopping_version": 3}, "stopping_version 3 is unknown to this release.*upgrade"),
        ({"scheduler_version": 0}, "scheduler_version must be a whole number"),
        ({"arithmetic_version": True}, "arithmetic_version must be a whole number"),
        ({"message_scale": 1.5}, "message_scale must be a number from 0.25 to 1"),
        ({"llr_step": "fine"}, "llr_step must be a number"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Design.create("wifi-648-1/2", "layered", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ebn0", "frames", "at_most"),
    [
        ("wifi-648-1/2", 2, 50_000, 1.0e-2),
        ("wifi-1944-1/2", 1.5, 30_000, 1.1e-2),
        ("wifi-1944-5/6", 3.5, 20_000, 1.9e-2),
        ("ar4ja-1024-1/2", 1.7, 10_000, 9e-3),
        ("nr-bg2-z128", 0.4, 10_000, 8e-3),
        ("nr-bg1-z384", 0.5, 1000, 1e-2),
        ("dvb-s2-short-1/2", 1.2, 2000, 1.5e-2),
        ("ccsds-c2", 3.75, 2000, 2e-2),
    ],
)
def test_error_rates_in_the_waterfall(name, ebn0, frames, at_most, cache):
    design = Design.create(name, "layered")
    limits = {"frame_errors": frames, "max_frames": frames}
    (point,) = measure_error_rates(design, ebn0, **limits, workers=1, progress=False)
    assert point.frames == frames and point.information_frame_errors <= at_most * frames


@pytest.mark.slow
@pytest.mark.parametrize(
    ("codes", "ebn0", "frames"),
    [("dvb-s2-short-1/4", 9, 40_000), ("wigig-672-1/2,wifi-648-1/2", 5, 1_000_000)],
)
def test_the_error_floor_over_all_bits(codes, ebn0, frames, cache):
    design = Design.create(load_code_set(codes), "layered").select(0)
    limits = {"frame_errors": frames, "max_frames": frames}
    (point,) = measure_error_rates(design, ebn0, **limits, workers=1, progress=False)
    assert point.frames == frames and point.frame_errors <= 5e-5 * frames
