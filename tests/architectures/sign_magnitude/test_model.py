from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from scipy.special import logit

from mbsd_hw import Code, Design, InputError, decode_frame, load_code, measure_error_rates
from mbsd_hw.architectures.sign_magnitude.model import (
    DrawSchedule,
    dither_draws,
    memory_draws,
    through_checks,
)
from mbsd_hw.architectures.sign_magnitude.parameters import FIRST_ROW, RESTART_ROW
from mbsd_hw.codes.quantum import QUANTUM_MODELS
from mbsd_hw.models.compiled.decoder import fast_decoder
from mbsd_hw.models.randomness import source_seeds
from tests import tree

BICYCLE = QUANTUM_MODELS["bicycle-18"]()


def design_of(code="paper-200", **options):
    return Design.create(code, "sign-magnitude", **options)


def test_a_check_is_min_sum_on_magnitudes_of_one_bit():
    code = Code(4, ((0, 1, 2, 3),))
    for sent in map(np.array, product((-2, -1, 1, 2), repeat=4)):
        others = [np.delete(sent, edge) for edge in range(4)]
        least = np.array([np.sign(rest).prod() * abs(rest).min() for rest in others])
        heard = through_checks(code, sent < 0, abs(sent) == 2)
        assert heard.tolist() == ((least < 0) + 2 * (abs(least) == 2)).tolist()


def test_the_tables_mean_what_their_names_say():
    moves = {"agrees_sure": (3, 4, 4, 4), "agrees": (1, 2, 2, 3), "disagrees": (-1, 1, 2, 2)}
    params = design_of(values=(1, 2, 5, 9), disagrees_sure=(-3, -2, -1, 1), **moves).params

    def values_after(negative, strong, trackers):
        return [params.value_table[params.move_table[negative + 2 * strong][t]] for t in trackers]

    positive, negative = (0, 1, 2, 3), (-1, -2, -3, -4)
    assert values_after(0, 1, positive) == [5, 9, 9, 9]
    assert values_after(1, 0, negative) == [-1, -2, -2, -5]
    assert values_after(1, 0, positive) == [-1, 1, 2, 2]
    assert values_after(0, 1, negative) == [5, 2, 1, -1]


def test_posteriors_on_a_tree_follow_the_exact_llrs():
    design = design_of(tree.TREE, early_stop=False, max_clocks=60)
    frames = np.random.default_rng(1).integers(-24, 25, (60, tree.TREE.n))
    histories = [decode_frame(design, soft).history[10:] for soft in frames]
    posteriors = np.array(
        [np.mean([d["totals"] for d in history], axis=0) for history in histories]
    )
    exact = -logit([tree.marginals(soft=soft) for soft in frames])
    added_by_checks = (exact - frames / 4).ravel(), (posteriors - frames / 4).ravel()
    assert np.corrcoef(*added_by_checks)[0, 1] > 0.9
    assert np.std(posteriors - exact) < np.std(frames / 4 - exact) / 2


def test_a_source_leans_one_way_through_each_attempt():
    params = design_of(
        dither=(0,) * 4, shake=(0, 1, 1, 2), first_clocks=64, restart_clocks=8
    ).params
    dither = np.array([drawn for _, drawn in islice(dither_draws(params, source_seeds(1, 2)), 864)])
    assert not dither[:64].any()
    attempts = dither[64:].reshape(100, 8, 2)
    assert (abs(attempts.sum(axis=1)) == abs(attempts).sum(axis=1)).all()
    assert 70 < (attempts.sum(axis=1) > 0).sum() < 130
    assert abs(attempts).mean() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("code", "ebn0"),
    [("paper-200", 2.5), ("wimax-576-3/4B", 3), ("nr-bg2-z8-rows12", 1.5), ("wigig-672-1/2", 2.25)],
)
def test_defaults_stay_near_sum_product(code, ebn0, cache):
    design = design_of(code)
    settings = {"frame_errors": 100, "workers": 1, "progress": False}
    ours, reference = measure_error_rates([design, design.code], ebn0, **settings)
    assert ours.fer < 1.5 * reference.fer


# Code, Eb/N0, and the most frame errors and mean clocks that the defaults may have.
PROMISED = [
    ("ccsds-tc-128", 4, 1.2e-3, 18),
    ("wimax-576-1/2", 2, 2e-2, 90),
    ("wifi-648-1/2", 2, 7e-3, 65),
    ("wifi-648-1/2", 3, 2.5e-5, 25),
    ("10gbase-t", 3.6, 2e-2, 70),
]


@pytest.mark.slow
@pytest.mark.parametrize(("code", "ebn0", "fer", "clocks"), PROMISED)
def test_error_rates_of_the_standard_codes(code, ebn0, fer, clocks, cache):
    (point,) = measure_error_rates(design_of(code), ebn0, frame_errors=300, max_frames=10**6)
    assert point.fer <= fer and point.mean_clocks <= clocks


def test_defaults_follow_the_degrees_and_the_length_and_never_the_name():
    def defaults(name):
        code = load_code(name)
        design = design_of(code)
        assert design_of(replace(code, name="other")).params == design.params
        return design.params.resolution, design.params.max_clocks, design.nds

    assert defaults("ccsds-tc-128") == (1, 1024, 4.625)
    assert defaults("wifi-648-1/2") == (1, 2048, 3.75)
    assert defaults("wifi-1296-1/2")[:2] == defaults("nr-bg2-z16")[:2] == (1.5, 2048)
    assert defaults("10gbase-t")[:2] == (2, 2048)


def test_a_doubtful_code_is_pointed_to_the_tuner_until_its_tables_change():
    def concerns(code, **options):
        design = design_of(code, **options)
        return " ".join(design.params.concerns(design.code))

    assert "mbsd tune" in concerns("ar4ja-1024-1/2")
    assert "mbsd tune" in concerns("wifi-648-1/2", tracker_bits=2)
    assert concerns("wifi-648-1/2") == concerns("paper-200", tracker_bits=2) == ""
    assert concerns("ar4ja-1024-1/2", values=(1, 2, 4, 8)) == ""


def test_a_chosen_length_of_attempt_moves_the_other_default():
    assert design_of(first_clocks=16).params.restart_clocks == 16
    assert design_of(restart_clocks=512).params.first_clocks == 512


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tracker_bits": 4}, "tracker_bits must be"),
        ({"tracker_bits": 2, "values": (1, 3, 5, 7)}, "values must be 2 numbers"),
        ({"values": (3, 1, 5, 7)}, "must not fall"),
        ({"agrees": (0, 1, 2, 3)}, "levels count from 1"),
        ({"disagrees": (1, 1, 1, 5)}, "from -4 to 4"),
        ({"thresholds": 4}, "thresholds must be 4 numbers"),
        ({"first_clocks": 16, "restart_clocks": 32}, "restart_clocks must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        design_of(**options)


def test_the_memory_is_drawn_on_its_clocks_and_half_the_sources_take_the_restart_row():
    params = design_of(BICYCLE, first_clocks=7, memory_clocks=3, restart_clocks=6).params
    rows = np.array(
        [row for _, row in islice(memory_draws(DrawSchedule(params), source_seeds(1, 4)), 606)]
    )
    assert (rows[:6] == FIRST_ROW).all()
    held = rows[6:].reshape(200, 3, 4)
    assert (held == held[:, :1]).all()
    ordinary, restarts = held[1::2, 0], held[2::2, 0]
    assert np.bincount(ordinary.ravel()) == pytest.approx([100] * 4, abs=30)
    assert (restarts == RESTART_ROW).mean() == pytest.approx(0.5, abs=0.1)
    assert RESTART_ROW not in held[0]


def test_every_single_error_of_a_bicycle_code_is_undone():
    design, errors = design_of(BICYCLE), np.eye(BICYCLE.n, dtype=np.uint8)
    decoded = fast_decoder(design).decode(design.frames(syndromes=BICYCLE.syndrome(errors)))
    assert (decoded.bits == BICYCLE.observable_flips(errors)).all() and decoded.satisfied.all()


def test_the_memory_ends_shots_that_never_end_without_it():
    code = QUANTUM_MODELS["bicycle-144"]()
    errors = np.random.default_rng(1).random((3000, code.n)) < code.priors[0]

    def failures(**options):
        design = design_of(code, **options)
        decoded = fast_decoder(design).decode(design.frames(syndromes=code.syndrome(errors)))
        wrong = (decoded.bits != code.observable_flips(errors)).any(axis=1)
        return (wrong | ~decoded.satisfied).sum()

    # BP+OSD fails 3 of these shots in 1,000.
    assert failures() < 18 < 36 < failures(first_clocks=1000, first_memory=(0, 0))


def test_the_memory_never_flips_an_undetectable_error():
    code = Code(3, ((0, 1),), priors=(0.001, 0.001, 0.4), observables=((2,),))
    design = design_of(code, early_stop=False, max_clocks=99)
    history = decode_frame(design, design.frames(syndromes=[1])).history
    assert all(details["totals"][2] > 0 for details in history)


def test_priors_come_to_the_same_steps_at_any_level_of_noise():
    quiet = replace(BICYCLE, priors=(1e-5,) * BICYCLE.n, name="other")
    assert design_of(quiet).prior_words.tolist() == design_of(BICYCLE).prior_words.tolist()


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("small-24", {"memory_one": (0, 0, 0, 0)}, "memory_one applies only to .* fixed priors"),
        (BICYCLE, {"dither": (0, 0, 0, 1)}, "do not apply to fixed priors"),
        (BICYCLE, {"memory_clocks": 0}, "memory_clocks must be"),
        (BICYCLE, {"memory_clocks": 4, "restart_clocks": 10}, "a multiple of memory_clocks"),
        (BICYCLE, {"first_memory": (0,)}, "first_memory must be 2 numbers"),
    ],
)
def test_an_option_of_the_other_rule_is_refused(code, options, message):
    with pytest.raises(InputError, match=message):
        design_of(code, **options)


@pytest.mark.parametrize(("code", "ebn0"), [("wimax-576-1/2", 1.75), ("nr-bg2-z8", 1)])
def test_true_llrs_decode_nearly_as_well_as_scaled_samples(code, ebn0, cache):
    designs = [design_of(code), design_of(code, nds="off")]
    scaled, true = measure_error_rates(designs, ebn0, frame_errors=200, workers=1, progress=False)
    assert true.fer < 1.3 * scaled.fer


def test_a_resolution_that_is_given_stays_under_true_llrs():
    assert design_of(nds="off").params.resolution > 1
    assert design_of(nds="off", resolution=1).params.resolution == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "failures", "fer", "clocks"),
    [("bb-72-12-6", 2000, 2.2e-2, 18), ("bb-144-12-12", 300, 3.2e-3, 35)],
)
def test_error_rates_of_ibms_bicycle_circuits(model, failures, fer, clocks, shared, cache):
    """The models are the Z detectors of circuits in github.com/trmue/relay."""
    pytest.importorskip("stim")
    design = design_of(load_code(shared / "syndromes" / f"{model}.dem"))
    (point,) = measure_error_rates(design, frame_errors=failures)
    assert point.fer <= fer and point.mean_clocks <= clocks
