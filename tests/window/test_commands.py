"""Sliding windows through `build`, `decode`, `ber`, `tune` and `study`."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

from mbsd_hw import Design, decode_frames, measure_error_rates
from mbsd_hw.errors import MbsdWarning
from mbsd_hw.lab.study import sweep
from tests.window.models import chain_design, quiet_notes, stim_circuit

pytestmark = [quiet_notes, pytest.mark.usefixtures("cache")]
WINDOW = "--code", "memory.stim", "--window", 3, "--commit", 1


@pytest.fixture
def run(mbsd):
    stim_circuit("repetition_code:memory", rounds=1000, noise=0.03).to_file("memory.stim")

    def json_of(*words):
        status, out, err = mbsd(*words, "--json")
        assert status == 0 and "warning" not in err, err
        return json.loads(out)

    return json_of


@pytest.mark.slow
def test_a_build_decodes_files_of_another_length_and_is_rebuilt(run, mbsd):
    run("build", *WINDOW, "--out", "built")
    design, circuit = Design.load("built"), stim_circuit("repetition_code:memory", rounds=10)
    events = np.random.default_rng(1).random((20, circuit.num_detectors)) < 0.1
    np.packbits(events, axis=1, bitorder="little").tofile("shots.b8")
    decoded = run("decode", "built", "shots.b8", "--rounds", 10)
    assert decoded["observables"] == decode_frames(design, events).bits.tolist()
    assert "--rounds N reads another length" in mbsd("decode", "built", "shots.b8")[2]

    run("build", "--design", "built/design.json", "--out", "again")
    assert Path("again/window_memory.v").read_text() == Path("built/window_memory.v").read_text()
    run("build", "--design", "built/design.json", "--out", "wider", "--window", 4)
    assert Design.load("wider").code.m == 8

    run("ber", "--build", "built", "--rounds", 20, "--workers", 1)
    sheet = Path("built/datasheet.md").read_text()
    assert "noise factor 1, 20 rounds" in sheet and "Failures a round" in sheet
    assert "| R | 4..5, each plus 2 × (R - 2) |" in sheet and "DMA" not in sheet


def test_ber_gives_figures_for_a_round_and_saves_its_failures(run, mbsd):
    words = "ber", *WINDOW, "--workers", 1, "--frame-errors", 400, "--round-clocks", 12
    (short,) = run(*words, "--rounds", 20, "--failures", "failed.txt")["points"]
    (long,) = run(*words, "--rounds", 40)["points"]
    # The one observable is wrong after an odd number of failures.
    odd = binom.pmf(range(1, 21, 2), 20, short["failures_per_round"]).sum()
    assert odd == pytest.approx(short["fer"])
    assert long["fer"] > 1.5 * short["fer"]
    for key in "failures_per_round", "clocks_per_round":
        assert long[key] == pytest.approx(short[key], rel=0.2)
    assert 1 <= short["backlog_p50"] <= short["backlog_p99"] < short["worst_backlog"] <= 21
    again = run("decode", *WINDOW, "--rounds", 20, "failed.txt")
    assert (again["frames"], again["satisfied"].count(False)) == (400, short["unsatisfied_shots"])
    table = mbsd(*words, "--rounds", 20)[1]
    assert "clocks a round" in table and "if one comes every 12 clocks" in table


def test_a_decoder_that_cannot_keep_up_has_a_growing_backlog():
    design = chain_design(commit=1, rounds=200)
    settings = {"max_frames": 20, "workers": 1, "progress": False}
    with pytest.warns(MbsdWarning, match="give fewer --rounds"):
        slow, fast = (measure_error_rates(design, round_clocks=n, **settings)[0] for n in (2, 100))
    assert slow.worst_backlog > 100 and fast.worst_backlog == 1


def test_tune_writes_a_project_that_keeps_the_window(run):
    words = "--rounds", 10, "--trials", 4, "--max-frames", 200, "--workers", 1, "--seed", 2
    run("tune", *WINDOW, *words, "--out", "tuned.toml")
    (point,) = run("ber", "--config", "tuned.toml", "--max-frames", 20, "--workers", 1)["points"]
    assert point["rounds"] == 10 and point["decoder"].startswith("sign-magnitude window=3 commit=1")


def test_study_sweeps_the_window(run, monkeypatch):
    monkeypatch.setattr(sweep.Plan, "tasks", lambda *_: [])
    words = "--window", "3,5", "--rounds", 10, "--workers", 1, "--max-frames", 200
    small, large = run("study", "--code", "memory.stim", *words, "--lanes", "auto")["rows"]
    assert (small["options"]["window"], large["options"]["window"]) == (3, 5)
    assert small["edges"] < large["edges"]
    assert 0 < large["failures_per_round"] < large["fer"]
    assert large["mean_clocks"] == pytest.approx(10 * large["clocks_per_round"])
    assert 0 < large["frame_period"] - large["mean_clocks"] < 10


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["ber", *WINDOW, "--arch", "sum-product"], "use --arch sign-magnitude"),
        (["ber", *WINDOW, "--rounds", 1], "at least 2"),
        (["ber", *WINDOW, "--rounds", 10**9], "give fewer --rounds"),
        (["ber", "--code", "bicycle-18", "--arch", "min-sum", "--round-clocks", 9], "--window W"),
        (["ber", "--code", "bicycle-18", "--arch", "sign-magnitude", "--commit", 1], "--window W"),
        (["build", *WINDOW, "--board", "icebreaker"], "is a sliding window"),
    ],
)
def test_refusals(words, cause, run, mbsd):
    status, _, err = mbsd(*words)
    assert status == 2 and cause in err
