"""Finding the repeating round, checked against the same model flattened in full."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mbsd_hw import Design, InputError, load_code, load_rounds
from mbsd_hw.codes.detectors import mechanisms_of
from mbsd_hw.codes.rounds import stim_source
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.shots import Shots
from tests.window.models import chain_model, quiet_notes, stim_circuit

pytestmark = quiet_notes


def unrolled(model):
    """Every error of the whole experiment, by its detectors' numbers in the source."""
    positions, errors = model.shot_positions(model.rounds).ravel(), {}
    extra = model.rounds - model.min_rounds
    for (probability, rows, flips), start in zip(mechanisms_of(model), model.first_rounds):  # noqa: B905
        laps = range(extra + 1) if start == model.repeating else [extra * (start > model.repeating)]
        for lap in laps:
            seen = frozenset(int(positions[row + lap * model.round_size]) for row in rows)
            errors[seen, flips] = probability
    return errors


def flattened(code):
    numbers = code.detectors.tolist()
    return {
        (frozenset(numbers[r] for r in rows), flips): p for p, rows, flips in mechanisms_of(code)
    }


def without_coordinates(circuit):
    return type(circuit)(re.sub(r"DETECTOR\(.*?\)", "DETECTOR", str(circuit)))


FORMS = {
    "circuit": lambda circuit: circuit,
    "folded model": lambda circuit: circuit.detector_error_model(decompose_errors=True),
    "flat model": lambda circuit: circuit.flattened().detector_error_model(),
    "no coordinates": without_coordinates,
}


@pytest.mark.parametrize(
    ("form", "detectors"), [*((form, None) for form in FORMS), ("no coordinates", "one-basis")]
)
def test_the_rounds_hold_every_error_of_the_circuit(form, detectors):
    circuit = stim_circuit(rounds={"circuit": 26, "folded model": 53}.get(form, 13))
    model = load_rounds(FORMS[form](circuit), detectors=detectors)
    assert model.detectors_in(model.rounds) == circuit.num_detectors
    assert (model.round_size, model.stride) == (4 if detectors else 8, 8)
    assert model.m <= 5 * model.round_size and not model.foreign_columns
    assert unrolled(model) == pytest.approx(flattened(load_code(circuit, detectors=detectors)))


@pytest.mark.parametrize("reach", [1, 2])
def test_a_matrix_without_coordinates_is_extended_to_any_length(reach):
    model = load_rounds(chain_model(14, reach=reach))
    assert (model.rounds, model.round_size, model.reach) == (14, 3, reach)
    for rounds in model.min_rounds, 23:
        expected = flattened(chain_model(rounds, reach=reach))
        assert unrolled(model.with_rounds(rounds)) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:.*the distance is at most 2")
def test_a_code_that_repeats_every_third_round_gets_rounds_three_times_as_long():
    circuit = stim_circuit("color_code:memory_xyz", rounds=41)
    model = load_rounds(circuit)
    assert model.round_size == 9
    assert unrolled(model) == pytest.approx(flattened(load_code(circuit)))


def test_errors_that_repeat_within_a_round_leave_the_rounds_whole():
    text = """repeat 40 {
        error(0.1) D0 L0
        error(0.1) D1 L0
        error(0.1) D2 L0
        detector(0, 0) D0
        detector(1, 0) D1
        detector(2, 0) D2
        shift_detectors(0, 1) 3
    }"""
    model = load_rounds(pytest.importorskip("stim").DetectorErrorModel(text))
    assert (model.rounds, model.round_size, model.reach) == (39, 3, 0)


def test_a_repeat_block_within_another_is_shortened_too():
    body = "error(0.01) D0 L0\nerror(0.01) D0 D1\nshift_detectors 1"
    text = f"repeat 3 {{\nrepeat 10000000 {{\n{body}\n}}\n}}"
    assert load_rounds(pytest.importorskip("stim").DetectorErrorModel(text)).rounds == 30_000_000


def test_the_length_costs_nothing_and_leaves_the_hardware_alone():
    short, long = (Design.create(stim_circuit(rounds=r), window=4) for r in (7, 10**9))
    assert (short.model.rounds, long.model.rounds) == (7, 10**9)
    assert short.digest == long.digest and long.with_rounds(7) == short


def test_a_flat_model_loses_its_middle_before_python_reads_its_errors():
    flat = stim_circuit("repetition_code:memory", rounds=3000).detector_error_model().flattened()
    excerpt = stim_source.excerpt_of(flat)
    assert excerpt.code.m < 30 and excerpt.code.m + excerpt.omitted_detectors == 6002
    assert load_rounds(flat).rounds == 3000


def test_the_published_models_have_the_rounds_that_their_source_states(shared):
    for name, rounds, size in ("bb-18-4-3", 3, 9), ("bb-72-12-6", 6, 36):
        model = load_rounds(shared / "syndromes" / f"{name}.dem")
        assert (model.rounds, model.round_size, model.foreign_columns) == (rounds, size, 0)
    assert Design.create(model, window=6, commit=2).code.n == 2052


def test_one_round_with_other_probabilities_is_refused():
    code = chain_model(12)
    priors = np.array(code.priors)
    priors[7 * 4] *= 1.01
    with pytest.raises(InputError, match="round 4 has other probabilities than the middle round"):
        load_rounds(replace(code, priors=tuple(priors)))


@pytest.mark.parametrize("limit", [10**6, 100])
def test_a_change_deep_in_a_long_flat_model_is_seen(limit, monkeypatch):
    monkeypatch.setattr(stim_source, "MAX_ERRORS_SEARCHED", limit)
    flat = stim_circuit("repetition_code:memory", rounds=200).detector_error_model().flattened()
    for detector in 40, 170:
        changed = flat + type(flat)(f"error(0.001) D{detector} L0")
        with pytest.raises(InputError, match="needs a round that repeats"):
            load_rounds(changed)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("small-24", {}, "an error model with observables"),
        ("bicycle-144", {}, "not every detector has coordinates"),
        (lambda: stim_circuit(rounds=2), {}, "only 3 rounds of detectors"),
        (stim_circuit, {"detectors": "0-7"}, "takes one-basis, but no list"),
        (lambda: stim_circuit(noise=0), {}, "a circuit needs noise"),
    ],
)
def test_models_without_a_repeating_round(source, options, cause):
    with pytest.raises(InputError, match=cause):
        load_rounds(source() if callable(source) else source, **options)


def test_drawn_shots_have_the_statistics_of_the_whole_model():
    code = chain_model(9, size=9)
    design = Design.create(load_rounds(chain_model(6, size=9)), window=3, rounds=9)
    shots = Shots(design.model, Channel("priors", 1), 1)
    events, flips = design.split(shots.inputs(0, 20_000))[1], shots.words(np.arange(20_000))
    # Each detector, each detector with the next round's, and the observables.
    rows = [*code.checks, *(set(a) ^ set(b) for a, b in zip(code.checks, code.checks[9:]))]  # noqa: B905
    bias = 1 - 2 * np.array(code.priors)
    expected = [(1 - bias[list(row)].prod()) / 2 for row in (*rows, *code.observables)]
    found = np.hstack([events, events[:, :-9] ^ events[:, 9:], flips]).mean(axis=0)
    assert found == pytest.approx(expected, abs=0.014)
