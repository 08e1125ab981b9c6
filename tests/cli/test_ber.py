import csv
import json
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, load_code
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.files.cache import recall
from mbsd_hw.lab.ber import display
from mbsd_hw.lab.ber.channels import levels
from mbsd_hw.lab.ber.measure import measure
from mbsd_hw.models.compiled.decoder import fast_decoder

SMALL = "ber", "--code", "small-32"

pytestmark = pytest.mark.usefixtures("cache")


@pytest.fixture
def ber(mbsd):
    def run(*words):
        status, out, err = mbsd(*SMALL, *words, "--json")
        assert status == 0, err
        return json.loads(out)

    return run


def counts(run):
    return [{key: v for key, v in point.items() if key != "seconds"} for point in run["points"]]


def test_json_has_counts_rates_and_intervals(ber):
    run = ber("--ebn0", 2, "--frame-errors", 50, "--arch", "mbsd", "sum-product")
    hardware, software = run["points"]
    for point in hardware, software:
        assert (point["ebn0"], point["frame_errors"]) == (2, 50)
        assert point["undetected_errors"] + point["timeouts"] == 50
        assert point["fer"] == 50 / point["frames"]
        assert point["ber"] == point["bit_errors"] / (32 * point["frames"])
        assert point["information_ber"] == point["information_bit_errors"] / (16 * point["frames"])
        for rate in "fer", "ber", "information_ber":
            assert 0 < point[f"{rate}_low"] < point[rate] < point[f"{rate}_high"] < 1
        assert 1 < point["mean_iterations"] < point["worst_iterations"] == 60
        assert point["seconds"] > 0
    assert hardware["mean_clocks"] == pytest.approx(516 * hardware["mean_iterations"] + 7)
    assert hardware["worst_clocks"] == run["decoders"]["mbsd k=256 nds=2"]["limits"]["clocks"]
    assert software["mean_clocks"] is None
    assert run["format_version"] == 1


@pytest.mark.parametrize("arch", [*ARCHITECTURES, "sum-product", "mbsd-ideal"])
def test_every_decoder_corrects_errors_on_every_channel(ber, arch):
    # Uncoded, these would lose 52%, 27% and 80% of the frames.
    for channel in ("--ebn0", 6), ("--crossover", 0.01), ("--erasure", 0.1):
        (point,) = ber("--arch", arch, *channel, "--max-frames", 200)["points"]
        assert point["frames"] == 200 and point["fer"] < 0.08
        assert point[channel[0][2:]] == channel[1]


def test_sweeps_apply_to_the_decoders_that_have_the_option(ber):
    words = "--arch", "sum-product,mbsd", "--k", "8,16", "--nds", "2.5,off", "--iterations", 9
    run = ber(*words, "--ebn0", "-1:0:1", "--max-frames", 3)
    names = ["sum-product iterations=9"]
    names += [f"mbsd k={k} iterations=9 nds={nds}" for nds in ("2.5", "off") for k in (8, 16)]
    found = [(point["decoder"], point["ebn0"]) for point in run["points"]]
    assert found == [(name, ebn0) for name in names for ebn0 in (-1, 0)]


def test_files_hold_the_counts_and_the_command_that_reproduces_them(mbsd, ber):
    words = "--ebn0", "2:3", "--seed", 7, "--csv", "out/a b.csv", "--plot", "out/a.svg"
    run = ber(*words)
    with Path("out/a b.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [int(row["bit_errors"]) for row in rows] == [p["bit_errors"] for p in run["points"]]
    assert (rows[0]["format_version"], rows[0]["command"]) == ("1", run["command"])
    assert "mbsd k=256 nds=2" in Path("out/a.svg").read_text()
    again = mbsd(*shlex.split(run["command"])[1:], "--fresh", "--workers", 3)[1]
    assert counts(json.loads(again)) == counts(run) != counts(ber("--ebn0", "2:3"))


def test_a_build_and_a_project_give_the_counts_of_their_flags(mbsd, ber):
    flags, run = ("--k", 32, "--seed", 5), ("--ebn0", 3, "--frame-errors", 10, "--json")
    Path("p.toml").write_text('code = "small-32"\nk = 32\nseed = 5\nout = "built"\n')
    assert mbsd("build", "--config", "p.toml")[0] == 0
    for origin in ("--build", "built"), ("--config", "p.toml"):
        found = json.loads(mbsd("ber", *origin, *run, "--fresh")[1])
        assert counts(found) == counts(ber(*flags, *run))
    status, _, err = mbsd("ber", "--build", "built", *run, "--csv", "built/design.json")
    assert status == 2 and "overwrite" in err


def test_a_build_keeps_its_best_measurements(mbsd):
    assert mbsd("build", "--code", "small-24", "--k", 16, "--out", "built")[0] == 0
    for flags in (
        "--ebn0 3,4 --max-frames 50",
        "--ebn0 3 --max-frames 20",
        "--esn0 1 --max-frames 9",
    ):
        assert mbsd("ber", "--build", "built", *flags.split())[0] == 0
    results = json.loads(Path("built/results.json").read_text())["results"]
    frames = {name: point["frames"] for name, point in results.items()}
    assert frames == {"ber Eb/N0 = 3 dB": 50, "ber Eb/N0 = 4 dB": 50, "ber Es/N0 = 1 dB": 9}


def test_all_stands_for_every_architecture(ber):
    run = ber("--arch", "sum-product", "all", "mbsd", "--ebn0", 6, "--max-frames", 1)
    assert [point["arch"] for point in run["points"]] == ["sum-product", *ARCHITECTURES]


@pytest.mark.parametrize("name", ["bad.txt", "bad.csv", "bad.npy", "bad.npz"])
def test_decode_replays_the_failures(mbsd, name):
    design = Design.create(load_code("small-32", puncture="31"), k=32)
    Path("built").mkdir()
    Path("built/design.json").write_text(design.to_json())
    words = "ber", "--build", "built", "--ebn0", "2,3", "--frame-errors", 12, "--failures", name
    assert "unsatisfied checks" in mbsd(*words)[1]
    run = json.loads(mbsd(*words, "--json")[1])
    assert [entry["kept"] for entry in run["failures"]] == [12, 12]
    frames = json.loads(mbsd("decode", "built", name, "--json")[1])
    assert len(frames["clocks"]) == 24
    soft = [f.values for db in (2, 3) for f in measure(design, db, frame_errors=12).failures]
    expected = fast_decoder(design).decode(np.array(soft))
    assert frames["bits"] == expected.bits.tolist()


def test_ctrl_c_does_not_wait_for_a_slow_frame():
    script = """if True:
        import signal, sys, threading
        from mbsd_hw.cli import main
        from mbsd_hw.lab.ber import simulation

        def never_ending(*_):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
            threading.Event().wait()

        simulation.run_batch = never_ending
        sys.exit(main("ber --code small-32 --ebn0 3 --workers 1".split()))
    """
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert ended.returncode == 130 and b"Traceback" not in ended.stderr


def test_a_run_without_errors_ends_by_default_and_gives_a_bound(mbsd):
    status, out, err = mbsd("ber", "--code", "hamming-7-4", "--arch", "sum-product", "--ebn0", 20)
    assert status == 0
    assert out.splitlines()[-1].split()[:5] == ["20", "1,000,000", "0", "0", "<3.69e-6"]
    assert "--max-frames" in err


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_the_time_left(mbsd, monkeypatch, terminal):
    monkeypatch.setattr(display, "LOG_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    status, out, err = mbsd(*SMALL, "--ebn0", 3, "--json")
    assert status == 0 and json.loads(out)
    assert "frames, 0:00:0" in err and " left" in err
    assert ("━" in err) == terminal


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_after_a_signal(mbsd, cache, how):
    words = [*SMALL, "--ebn0", "3", "--frame-errors", "3000", "--workers", "2", "--json"]
    expected = json.loads(mbsd(*words)[1])
    (file,) = cache.iterdir()
    file.unlink()
    with subprocess.Popen(
        [sys.executable, "-m", "mbsd_hw", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell leaves the signal ignored in what it runs in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not file.exists() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(how)
        out, err = process.communicate()
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert not out and b"Traceback" not in err
    (saved,) = recall("error-rates", file.name)
    assert 0 < saved.counts.frames < expected["points"][0]["frames"]
    assert counts(json.loads(mbsd(*words)[1])) == counts(expected)


def test_ranges_include_both_ends_exactly():
    assert levels("1:4:0.5") == (1, 1.5, 2, 2.5, 3, 3.5, 4)
    assert levels("0.1:0.3:0.1") == (0.1, 0.2, 0.3)
    assert levels("0.4:0.15:-0.1") == (0.4, 0.3, 0.2)
    assert levels("3:3:1") == levels("3") == (3,)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--ebn0"),
        ("--ebn0 ,", "at least one value"),
        ("--ebn0 3 --erasure 0.1", "not allowed"),
        ("--ebn0 three", "'three'"),
        ("--ebn0 1:4:0", "step"),
        ("--ebn0 4:1:1", "step"),
        ("--ebn0 1:4:1e-9", "1000"),
        ("--ebn0 0:1e999990:1", "1000"),
        ("--ebn0 0:1:1e-999990", "1000"),
        ("--ebn0 1e999990:1e999990", "ebn0"),
        ("--ebn0 1:2:3:4", "FIRST:LAST:STEP"),
        ("--ebn0 nan", "ebn0"),
        ("--ebn0 1:inf", "1:inf"),
        ("--crossover 0.7", "from 0 to 0.5"),
        ("--ebn0 3 --arch turbo", "sum-product"),
        ("--ebn0 3 --k 256,100", "power of two"),
        ("--ebn0 3 --arch mbsd-ideal --k 0", "k must"),
        ("--ebn0 3 --arch mbsd-ideal --nds -1", "nds must"),
        ("--ebn0 3 --arch sum-product --iterations 0", "iterations must"),
        ("--ebn0 3 --arch sum-product --seed -1", "seed must"),
        ("--ebn0 3 --max-frames 0", "frames"),
        ("--ebn0 3 --max-frames 1.5", "--max-frames"),
        ("--ebn0 3 --frame-errors -3", "errors"),
        ("--ebn0 3 --workers 0", "workers must"),
        ("--ebn0 3 --scheduler ''", "needs an address"),
        ("--ebn0 3 --scheduler '' --workers 2", "the cluster decides"),
        ("--ebn0 3 --plot a.txt", ".png"),
        ("--ebn0 3 --csv .", "regular file"),
        ("--ebn0 3 --csv taken/a.csv", "cannot write"),
        ("--ebn0 3 --csv a.png --plot a.png", "overwrite"),
        ("--ebn0 3 --code taken --csv taken", "overwrite"),
        ("--ebn0 3 --code taken:Hx --failures taken", "overwrite"),
        ("--ebn0 3 --k 8,16 --failures f.txt", "one decoder"),
        ("--ebn0 3 --build out", "leave out --code"),
        ("--ebn0 3 --port loop://", "needs --build"),
        ("--ebn0 3 --baud 9600", "needs --port"),
    ],
)
def test_bad_input_is_one_line_before_any_work(mbsd, cache, words, cause):
    Path("taken").write_text("1 1 0\n0 1 1\n")
    status, out, err = mbsd(*SMALL, *shlex.split(words))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err and not cache.exists()


@pytest.mark.parametrize(
    ("words", "remark"),
    [
        ("--ebn0 3 --arch sum-product --k 64", "--k does not apply"),
        ("--ebn0 3 --arch sum-product --nds 2", "--nds does not apply"),
        ("--erasure 0.1", "--nds off"),
    ],
)
def test_doubtful_options_get_a_remark(mbsd, words, remark):
    status, _, err = mbsd(*SMALL, *words.split(), "--max-frames", 1)
    assert status == 0 and remark in err


def test_a_note_is_given_once(mbsd):
    flags = "--code small-24 --arch layered --iterations 2,3 --ebn0 2,3 --max-frames 9 --workers 1"
    assert mbsd("ber", *flags.split())[2].count("is not quasi-cyclic") == 1
