import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.families import FAMILIES

SMALL = "build", "--code", "hamming-7-4", "--k", "4", "--iterations", "3"
RELEASED = Path(__file__).resolve().parents[1] / "releases/8d30a2f/build"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_build_rebuilds_from_its_design_file(mbsd):
    status, out, _ = mbsd(*SMALL, "--lanes", "2", "--nds", "off", "--no-early-stop", "--json")
    report = json.loads(out)
    assert status == 0 and Path(report["verilog"]) == Path(
        "build", report["top"], f"{report['top']}.v"
    )
    assert mbsd("build", "--design", report["folder"], "--out", "again")[0] == 0
    assert contents("again") == contents(report["folder"])


@pytest.mark.parametrize(
    "family", [f if f == "ecp5" else pytest.param(f, marks=pytest.mark.slow) for f in FAMILIES]
)
def test_synthesis_from_the_temporary_folder(mbsd, family):
    report = json.loads(mbsd(*SMALL, "--out", "a b/é", "--synth", family, "--json")[1])
    # 12 edges hold 7 bits each, and 7 variables 8 bits each, before any pipelining.
    assert 140 < report["ffs"] < 1000 and 100 < report["luts"] < 1000
    assert report["luts"] == sum(report["luts_by_role"].values())
    assert all(report["luts_by_role"].values())
    assert f"luts = {report['luts']}" in Path("a b/é/datasheet.md").read_text()
    assert "per edge" in mbsd(*SMALL, "--synth", family)[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--code", "missing.alist"], "missing.alist"),
        (["--code", "hamming-7-4", "--k", "100"], "64 and 128"),
        (["--code", "hamming-7-4", "--k", "many"], "--k"),
        (["--code", "hamming-7-4", "--name", "x; rm\nls"], "identifier"),
        (["--code", "hamming-7-4", "--route"], "--synth"),
        (["--code", "hamming-7-4", "--route", "--synth", "xilinx"], "router"),
        (["--code", "hamming-7-4", "--out", "taken"], "is a file"),
        (["--code", "hamming-7-4", "--out", "taken/below"], "taken"),
        ([], "--code"),
    ],
)
def test_bad_input_gets_one_line(mbsd, words, message):
    Path("taken").write_text("mine")
    status, out, err = mbsd("build", *words)
    assert (status, out) == (2, "") and err.count("\n") == 1 and message in err
    assert contents(".") == {"taken": b"mine"}


@pytest.mark.parametrize(("fault", "status"), [(CheckFailed("no"), 1), (KeyboardInterrupt(), 130)])
def test_a_failed_step_leaves_the_last_build(mbsd, monkeypatch, fault, status):
    def fail(*_):
        raise fault

    mbsd(*SMALL, "--out", "out")
    before = contents("out")
    monkeypatch.setattr("mbsd_hw.flow.synthesis.run_yosys", fail)
    assert mbsd(*SMALL, "--out", "out", "--lanes", "3", "--synth", "ecp5")[0] == status
    assert contents("out") == before


def test_high_degrees_get_a_warning_and_odd_file_names_an_identifier(mbsd):
    rows = [[1, *(int(column == row) for column in range(6))] for row in range(6)]
    Path("my `code` é.txt").write_text("\n".join(" ".join(map(str, row)) for row in rows))
    status, out, err = mbsd("build", "--code", "my `code` é.txt", "--k", "4", "--json")
    assert status == 0 and json.loads(out)["top"] == "mbsd_my_code_e"
    assert "seldom agree" in err and "--arch sign-magnitude" in err


def test_edits_in_a_folder_of_the_last_release_are_kept(mbsd):
    shutil.copytree(RELEASED, "old")
    edited = Path("old/stored.v").read_text() + "// mine\n"
    Path("old/stored.v").write_text(edited)
    status, _, err = mbsd("build", "--design", "old", "--out", "old")
    assert status == 0 and f"kept as {Path('old/stored.v.edited')}" in err
    assert {p.name: p.read_text() for p in Path("old").glob("*.edited")} == {
        "stored.v.edited": edited
    }


def test_two_matrices_share_a_folder_only_with_a_note(mbsd):
    def build(name, matrix):
        Path(name).write_text(matrix)
        _, out, err = mbsd("build", "--code", name, "--k", 4, "--iterations", 2, "--json")
        return json.loads(out)["folder"], "another matrix" in err

    one, other = "1 1 0\n0 1 1\n", "1 0 1\n0 1 1\n"
    first, second = build("行列.txt", one), build("符号.txt", other)
    assert first[0] != second[0] and not first[1] and not second[1]
    assert build("行列.txt", one) == first
    assert build("行列.csv", other) == (first[0], True)


INTERRUPTED_BUILD = """
import itertools, signal, sys
from amaranth.hdl import Module
from mbsd_hw.cli import main

made, make = itertools.count(), Module.__init__
def make_and_interrupt(self):
    make(self)
    if next(made) == 4:
        signal.raise_signal(signal.SIGINT)
Module.__init__ = make_and_interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""


def test_ctrl_c_during_elaboration_ends_with_one_word(tmp_path):
    command = [sys.executable, "-c", INTERRUPTED_BUILD, *SMALL, "--out", tmp_path / "out"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 130 and ended.stderr.splitlines()[1:] == ["interrupted"]
    assert not (tmp_path / "out").exists()
