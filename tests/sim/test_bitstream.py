"""The shipped iCEBreaker projects' bitstreams, turned back into Verilog, at their UART pins.

This covers every tool from the printer to the packer, but not the timing or the board's wiring.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

import mbsd_hw
from mbsd_hw import Design
from mbsd_hw.board.host import connect
from mbsd_hw.board.target import Target
from mbsd_hw.board.tester.host import BoardTester
from mbsd_hw.board.tester.packets import Job
from mbsd_hw.board.tester.reference_model import ReferenceModel
from mbsd_hw.board.top import top_name
from sim.simulated_board import simulated_board
from sim.unpacked_bitstream import verilog_of
from tests.marks import exhaustive
from tests.sim.test_tester_bench import frames_at

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals"),
    pytest.mark.skipif(not shutil.which("icebox_vlog"), reason="IceStorm is not installed"),
]
PATIENT = 900
# For each project: the frames to verify, and an Eb/N0 at which some converge and others do not.
STIMULI = {"icebreaker": (8, 0.5), "icebreaker-wifi": (3, 1.0), "icebreaker-tester": (8, 0.5)}


def test_no_icebreaker_project_is_left_out():
    projects = (Path(mbsd_hw.__file__).parents[1] / "boards").glob("*.toml")
    assert {p.stem for p in projects if 'board = "icebreaker"' in p.read_text()} == set(STIMULI)


@pytest.mark.parametrize("project", [exhaustive(p) if "tester" in p else p for p in STIMULI])
def test_a_shipped_bitstream_decodes_as_the_model_does(mbsd, tmp_path, project):
    status, out, _ = mbsd("build", "--config", project, "--out", "out", "--json")
    build, design = json.loads(out), Design.load("out")
    assert status == 0 and build["netlist_self_test"]
    assert build["netlist_roms"] == (design.arch == "layered")
    # Without its PLL a design runs at 12 MHz, and its UART is slower in proportion.
    target = Target.create("icebreaker", baud=round(build["baud"] * 12 / build["clock_mhz"]))
    bitstream = Path(build["bitstream"]).read_bytes()
    verilog = verilog_of(bitstream, target, top_name(design, target), tmp_path)
    assert "s_axis" not in verilog

    frames, ebn0 = STIMULI[project]
    with simulated_board(design, target, tmp_path, verilog=verilog) as board:
        assert board.led_pass and not board.led_fail
        flags = "--frames", frames, "--ebn0", ebn0, "--timeout", PATIENT, "--json"
        status, out, _ = mbsd("verify", "out", "--port", board.port, *flags)
        if "copies" in build:
            batch = frames_at(design, 3), [Job(0, 300, 5)]
            with connect(board.port, design, target.baud, PATIENT) as link:
                assert BoardTester(link).run(*batch) == ReferenceModel().run(*batch)
    report = json.loads(out)
    assert (status, report["frames"], report["mismatches"]) == (0, frames, 0)
    assert 0 < report["satisfied_frames"] < frames
