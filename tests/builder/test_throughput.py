import json
import re
import shlex
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import CheckFailed, DecoderModel, Design, InputError, load_code, write_build
from mbsd_hw.builder import steps
from mbsd_hw.builder.throughput import SpeedGoal, _cost, sized_for_speed
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.flow.pace import speed_text
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.stimulus import noisy_frames
from tests.designs import AWKWARD_MODEL, beats_of, quick_design

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdNote")
LAYERED = "--code", "ccsds-tc-128", "--arch", "layered", "--iterations", 2, "--out", "out"


def mbps_at_the_pins(design, frames, clock_mhz):
    """From the model of the pins, with frames back to back. The first four fill the queues."""
    beats = [
        (beat, index == design.input_beats - 1)
        for frame in frames
        for index, beat in enumerate(beats_of(frame, design.lanes))
    ]
    model, ends, clock, sent = DecoderModel(design), [], 0, 0
    while len(ends) < len(frames):
        if model.outputs.m_axis_tvalid and model.outputs.m_axis_tlast:
            ends.append(clock)
        valid, ready = sent < len(beats), model.outputs.s_axis_tready
        data, last = beats[sent] if valid else (0, 0)
        model.clock(s_axis_tvalid=valid, s_axis_tdata=data, s_axis_tlast=last, m_axis_tready=1)
        sent, clock = sent + bool(valid and ready), clock + 1
    return design.code.information_bits * clock_mhz * (len(ends) - 4) / (ends[-1] - ends[3])


def worst_mbps(design):
    return product_of(design).pace().bits * 100 / product_of(design).clocks()["clocks_per_frame"]


@pytest.mark.parametrize("encoder", [False, True])
def test_no_design_that_meets_the_goal_is_smaller(encoder):
    code, kind = load_code("ccsds-tc-128"), {"arch": "layered", "iterations": 1}
    ports = [{"overlap": False}, {"overlap": True}]
    if encoder:
        kind, ports = {"encoder": True, "method": "program"}, [{}]
    every = [
        Design.create(code, **kind, parallel=parallel, lanes=lanes, **overlap)
        for parallel, lanes, overlap in product((1, 2, 4, 8, 16), range(1, 9), ports)
    ]
    speeds, chosen = [worst_mbps(design) for design in every], set()
    for goal in np.geomspace(min(speeds), 0.999 * max(speeds), 7):
        design = sized_for_speed(Design.create(code, **kind), SpeedGoal(goal, 100), ())
        least = min(_cost(d) for d, mbps in zip(every, speeds, strict=True) if mbps >= goal)
        assert worst_mbps(design) >= goal and _cost(design) <= least
        chosen.add(design)
    assert len(chosen) >= 3


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_the_most_that_a_refusal_names_can_be_had(arch):
    design = quick_design("ccsds-tc-128", arch)
    with pytest.raises(CheckFailed, match="in the worst case; the most is") as refusal:
        sized_for_speed(design, SpeedGoal(1e6, 100), ())
    most = float(re.search(r"the most is ([\d.]+)", str(refusal.value))[1])
    assert most > 1.2 * worst_mbps(design)
    assert worst_mbps(sized_for_speed(design, SpeedGoal(most, 100), ())) >= most
    with pytest.raises(CheckFailed):
        sized_for_speed(design, SpeedGoal(1.011 * most, 100), ())


def test_the_reported_speed_is_that_of_the_pins(mbsd):
    words = *LAYERED, "--no-early-stop", "--throughput", 14, "--clock", 80, "--json"
    report, design = json.loads(mbsd("build", *words)[1]), Design.load("out")
    measured = mbps_at_the_pins(design, noisy_frames(design, 6, 3, 1)[1], 80)
    assert report["mbps"] == pytest.approx(measured) and measured >= 14
    assert (report["lanes"], report["overlap"]) == (design.lanes, design.overlap) != (1, False)
    assert f"| {speed_text(measured)} |" in Path("out/datasheet.md").read_text()


@pytest.mark.slow
def test_the_mean_speed_holds_on_other_frames(mbsd):
    words = "--code", "small-96", "--arch", "sign-magnitude", "--out", "out", "--json"
    report = json.loads(mbsd("build", *words, "--throughput", 200, "--clock", 100, "--ebn0", 6)[1])
    design = Design.load("out")
    measured = mbps_at_the_pins(design, noisy_frames(design, 400, 6, 77)[1], 100)
    assert report["mbps"] >= 200 > report["mbps_worst_case"]
    assert report["mbps"] == pytest.approx(measured, rel=0.05)
    assert "The mean at Eb/N0 = 6 dB" in Path("out/datasheet.md").read_text()


@pytest.mark.parametrize(
    "words",
    [
        ("--code", "wifi-648-1/2", "--arch", "layered", "--out", "out"),
        ("--code", "small-24", "--arch", "sign-magnitude", "--out", "out"),
        ("--code", "ccsds-tc-128", "--encoder", "--lanes", 1, "--parallel", 16, "--out", "out"),
    ],
)
def test_the_advice_on_the_ports_lifts_their_limit(mbsd, words):
    advice = re.search("are the limit: (.*) would give (.*) Mb/s", mbsd("build", *words)[1])
    assert f"The ports are the limit.** With `{advice[1]}`" in Path("out/datasheet.md").read_text()
    summary = mbsd("build", *words, *shlex.split(advice[1]))[1]
    assert f" {advice[2]} " in summary and "the limit" not in summary
    assert "ports are the limit" not in Path("out/datasheet.md").read_text()


def test_a_project_and_the_function_give_what_the_flags_give(mbsd):
    goal = "--throughput", 14, "--clock", 80, "--lanes", 7
    report = json.loads(mbsd("build", *LAYERED, *goal, "--json")[1])
    keys = 'code = "ccsds-tc-128"\narch = "layered"\niterations = 2\nout = "out"\n'
    Path("p.toml").write_text(f"{keys}throughput = 14\nclock = 80\nlanes = 7\n")
    built = json.loads(mbsd("build", "--config", "p.toml", "--json")[1])
    assert report["lanes"] == built["lanes"] == 7 and built["mbps"] >= 14
    design = Design.create("ccsds-tc-128", "layered", iterations=2, lanes=7)
    assert write_build(design, "out", throughput=np.float32(14), clock=80) == report


def test_a_board_gives_the_clock(mbsd):
    words = "--code", "hamming-7-4", "--arch", "min-sum", "--board", "arty-a7", "--json"
    report = json.loads(mbsd("build", *words, "--throughput", 0.5)[1])
    assert report["mbps_clock_mhz"] == report["clock_mhz"] and report["mbps"] >= 0.5


def test_a_route_below_the_clock_is_told(mbsd, monkeypatch):
    monkeypatch.setattr(steps, "_synthesize", lambda *_: {})
    monkeypatch.setattr(steps, "_route", lambda *_: {"fmax_mhz": 40.0, "device": "a chip"})
    words = "build", *LAYERED, "--synth", "ecp5", "--route", "--json"
    routed = json.loads(mbsd(*words)[1])
    assert routed["mbps_clock_mhz"] == 40
    assert f"gives only {speed_text(routed['mbps'])} Mb/s" in mbsd(*words, "--clock", 80)[2]


@pytest.mark.parametrize(
    ("design", "goal", "cause"),
    [
        ({}, {"throughput": 1}, "needs --clock"),
        ({}, {"throughput": 0, "clock": 1}, "--throughput must be from"),
        ({}, {"throughput": "1", "clock": 1}, "--throughput must be from"),
        ({}, {"clock": float("nan")}, "--clock must be from"),
        ({}, {"ebn0": 99}, "--ebn0 must be from"),
        ({"encoder": True}, {"ebn0": 3}, "does not apply to an encoder"),
        ({"code": AWKWARD_MODEL, "arch": "min-sum"}, {"ebn0": 3}, "does not apply to fixed priors"),
        ({"code": np.eye(3, dtype=int)}, {"throughput": 1, "clock": 1}, "has none"),
    ],
)
def test_a_bad_goal_writes_nothing(tmp_path, design, goal, cause):
    with pytest.raises(InputError, match=cause):
        write_build(Design.create(**{"code": "hamming-7-4"} | design), tmp_path / "out", **goal)
    assert not list(tmp_path.iterdir())


def test_a_printed_speed_is_never_above_the_true_one():
    texts = [speed_text(mbps) for mbps in (1999.9, 99.99, 0.012349, 0.3, 0)]
    assert texts == ["1,999", "99.9", "0.0123", "0.300", "0"]
