"""`--answers`: the rule itself, then the compiled model and the gateware against the golden one."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from mbsd_hw import (
    Decoder,
    DecoderModel,
    Design,
    DmaFormat,
    InputError,
    decode_frame,
    decode_frames,
    load_code,
)
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.soak import soak
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.models.compiled.decoder import fast_decoder
from mbsd_hw.models.dma import DmaModel
from tests.designs import AWKWARD_MODEL

# Few checks on many bits, so that a syndrome has several light answers with other observables.
AMBIGUOUS = replace(
    load_code("small-24"),
    priors=tuple(np.random.default_rng(1).uniform(0.03, 0.2, 24)),
    observables=((0, 3, 8, 11, 20), (1, 2, 13, 17)),
)


def design_with_answers(seed, **settings):
    code = (AMBIGUOUS, AWKWARD_MODEL, replace(AMBIGUOUS, observables=()))[seed % 3]
    options = {"answers": 2 + seed % 4, "early_clocks": seed % 3, "stop_clocks": 2 + seed // 2 % 3}
    options |= {"first_clocks": 4, "memory_clocks": 3, "restart_clocks": 9, "max_clocks": 31 + seed}
    return Design.create(code, "sign-magnitude", seed=seed, **options | settings)


def test_the_lightest_answer_is_kept():
    """The answers are found again in the posteriors, and weighed by the priors themselves."""
    design = Design.create("bicycle-18", "sign-magnitude", answers=4, agreeing=4, max_clocks=150)
    code, stop = design.code, design.params.stop_clocks
    improved = 0
    for frame in noisy_frames(design, 20, -11, 1)[1]:
        result, syndrome = decode_frame(design, frame), design.split(frame)[1]
        answers, fresh_from = [], 1
        for clock, details in enumerate(result.history, 1):
            word = (details["totals"] < 0).astype(np.uint8)
            if clock >= fresh_from and (code.syndrome(word) == syndrome).all():
                answers.append(word)
                fresh_from, last_clock = clock + stop + 2, clock
        if len(answers) == 4:
            weights = [design.prior_words @ word for word in answers]
            lightest = code.observable_flips(answers[np.argmin(weights)])
            agreeing = sum((code.observable_flips(word) == lightest).all() for word in answers)
            assert result.bits.tolist() == lightest.tolist() and result.satisfied
            assert 1 <= result.confidence <= agreeing and result.clocks == last_clock + stop + 2
            assert (result.confidence == 4) == (agreeing == 4)
            improved += (code.observable_flips(answers[0]) != lightest).any()
    assert improved


def test_an_early_answer_costs_no_clock():
    plain = Design.create("bicycle-18", "sign-magnitude")
    design = Design.create("bicycle-18", "sign-magnitude", answers=5, early_clocks=3)
    frames = noisy_frames(plain, 500, -8, 1)[1]
    first, lightest = (fast_decoder(one).decode(frames) for one in (plain, design))
    early = first.clocks <= 3 + plain.params.stop_clocks
    assert 50 < early.sum() < 450
    assert ((lightest.details["confidence"] == 4) == early).all()
    assert ((lightest.clocks == first.clocks) == early)[first.satisfied].all()
    assert (lightest.bits == first.bits)[early].all()


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_model_equals_the_golden_model(seed):
    design = design_with_answers(seed)
    frames = noisy_frames(design, 45, None, seed)[1]
    limits = np.resize([0, 0, 9, 14], len(frames))
    fast = fast_decoder(design).decode_within(frames, limits)
    golden = [decode_frame(design, *pair) for pair in zip(frames, limits, strict=True)]
    assert fast.bits.tolist() == [frame.bits.tolist() for frame in golden]
    columns = zip(fast.satisfied, fast.clocks, fast.details["confidence"], strict=True)
    assert list(columns) == [(f.satisfied, f.clocks, f.confidence) for f in golden]
    assert len({frame.confidence for frame in golden}) > 1


def test_the_gateware_equals_the_model_on_every_clock():
    design = design_with_answers(1, lanes=2)
    top, model = Decoder(design), DecoderModel(design)
    frames, confidences = list(noisy_frames(design, 8, None, 1)[1]), set()

    async def bench(context):
        for clock in range(200):
            data = int.from_bytes(frames[clock % 8].tobytes(), "little")
            pins = {"s_axis_tdata": data, "s_axis_tvalid": 1, "s_axis_tlast": 1}
            pins["m_axis_tready"] = int(clock % 50 > 20)
            for name, value in pins.items():
                context.set(getattr(top, name), value)
            expected = model.outputs._asdict()
            assert {name: context.get(getattr(top, name)) for name in expected} == expected
            confidences.add(STATUS.unpack(expected["m_axis_tuser"])["confidence"])
            model.clock(**pins)
            await context.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert len(confidences) > 1


@pytest.mark.slow
def test_a_soak_with_a_limit_for_each_frame():
    design = design_with_answers(3, early_clocks=2, sideband=True, overlap=True)
    outcome = soak(design, emit_verilog(design), 5000, None)
    assert outcome.mismatch is None and outcome.frames == 5000


def test_a_dma_packet_carries_the_confidence():
    design = design_with_answers(3, early_clocks=2, wrapper="dma")
    packets, model = DmaFormat(design), DmaModel(design)
    sent, received = packets.packet(np.zeros(2, np.int8)).ljust(4, b"\0"), b""
    beat = {"tdata": int.from_bytes(sent, "little"), "tkeep": 3, "tvalid": 1, "tlast": 1}
    while len(received) < packets.output_bytes:
        received += model.outputs.m_axis_tdata.to_bytes(4, "little") * model.outputs.m_axis_tvalid
        model.clock(aresetn=1, m_axis_tready=1, **{f"s_axis_{k}": v for k, v in beat.items()})
    assert packets.confidence(received) == design.params.agreeing + 1


def test_a_design_without_the_option_is_stored_as_before():
    stored = Design.create("bicycle-18", "sign-magnitude", answers=1).to_dict()["options"]
    assert stored.keys().isdisjoint({"answers", "agreeing", "early_clocks"})
    assert (
        decode_frames(Design.create("bicycle-18", "sign-magnitude"), [[0] * 27]).confidence is None
    )


@pytest.mark.parametrize(
    ("code", "options", "cause"),
    [
        ("small-24", {"answers": 3}, "fixed priors"),
        ("bicycle-18", {"answers": 0}, "from 1 to 255"),
        ("bicycle-18", {"answers": 3, "agreeing": 4}, "from 2 to 3"),
        ("bicycle-18", {"early_clocks": 4}, "needs --answers"),
        ("bicycle-18", {"answers": 3, "restart_clears": False}, "same answer"),
        ("bicycle-18", {"answers": 3, "early_stop": False}, "--no-early-stop"),
    ],
)
def test_options_that_make_no_sense(code, options, cause):
    with pytest.raises(InputError, match=cause):
        Design.create(code, "sign-magnitude", **options)


@pytest.mark.usefixtures("cache")
def test_ber_counts_the_doubtful_shots_that_decode_reports(mbsd):
    design = "--code", "bicycle-18", "--arch", "sign-magnitude", "--answers", 5
    words = "ber", *design, "--noise-factor", 8, "--frame-errors", 150, "--workers", 1
    run = json.loads(mbsd(*words, "--failures", "failed.txt", "--json")[1])
    (point,), (entry,) = run["points"], run["rejection"]
    confidence = np.array(
        json.loads(mbsd("decode", *design, "failed.txt", "--json")[1])["confidence"]
    )
    assert len(confidence) == len(Path("failed.txt").read_text().splitlines()) == 150
    gone = [row["rejected_failures"] for row in entry["rows"]]
    assert gone == [(confidence < threshold).sum() for threshold in (1, 2, 3, 4)]
    assert point["doubtful_failures"] == gone[2] > 0
    assert (
        point["doubtful_failures"] / point["doubtful_shots"]
        > point["fer"]
        > entry["rows"][2]["fer"]
    )
    assert "failures gone" in mbsd(*words)[1]
