import json
import re
import subprocess
from pathlib import Path

import pytest

from mbsd_hw.board.bitstream import _utilisation, timing_problem
from mbsd_hw.board.catalog import BOARDS, Board
from mbsd_hw.board.target import Target
from mbsd_hw.flow.tools import locate

TINY = ("--code", "hamming-7-4", "--k", 16, "--name", "tiny", "--out", "out", "--json")


@pytest.mark.slow
def test_ice40_bitstream_is_built_once_and_loaded(mbsd, programmer, monkeypatch, tmp_path):
    status, out, err = mbsd("build", *TINY, "--board", "icebreaker", "--program")
    assert status == 3 and "iceprog is not installed" in err
    report = json.loads(out)
    bitstream = Path(report["bitstream"]).read_bytes()
    assert b"\x7e\xaa\x99\x7e" in bitstream[:64] and len(bitstream) > 100_000
    assert report["fmax_mhz"] >= report["clock_mhz"] == 12
    assert report["ffs"] < report["resources"]["logic cells"]["used"] < 5280
    assert "Max frequency" in Path("out/nextpnr_icebreaker.log").read_text()
    assert "board icebreaker" in Path("out/datasheet.md").read_text()

    calls = programmer("iceprog")
    for module in ("board.bitstream", "flow.synthesis"):
        monkeypatch.setattr(f"mbsd_hw.{module}.run_tool", None)
    status, out, err = mbsd("build", *TINY, "--board", "icebreaker", "--program")
    assert (status, json.loads(out)) == (0, report) and "unchanged" in err
    assert Path(calls.read_text().strip()).read_bytes() == bitstream

    # Another design in the folder must not leave the old one's bitstream there.
    assert mbsd("build", *TINY, "--seed", 2)[0] == 0
    assert not Path(report["bitstream"]).exists()


@pytest.mark.slow
def test_ecp5_bitstream_with_a_divided_clock(mbsd):
    flags = "--board", "ulx3s-25f", "--clock", 12.5, "--arch", "half-stochastic", "--lanes", 3
    status, out, _ = mbsd("build", *TINY, *flags)
    assert status == 0
    report = json.loads(out)
    assert b"LFE5U-25F" in Path(report["bitstream"]).read_bytes()[:64]
    assert report["fmax_mhz"] >= report["clock_mhz"] == 12.5
    assert "PASS at 12.50 MHz" in Path("out/nextpnr_ulx3s-25f.log").read_text()


@pytest.mark.slow
def test_a_nearly_full_icebreaker_still_gets_its_bitstream(mbsd):
    # With 81% of the logic cells, nextpnr found no room for this decoder's many clock enables.
    assert mbsd("code", "make", "peg", "--n", 20, "--out", "h.alist")[0] == 0
    flags = "--code", "h.alist", "--k", 64, "--board", "icebreaker", "--json"
    status, out, _ = mbsd("build", *flags)
    assert status == 0 and 0.75 < json.loads(out)["utilisation"] < 0.78


@pytest.mark.slow
def test_just_too_large_is_refused_before_placing(mbsd):
    status, _, err = mbsd("build", "--code", "small-24", "--overlap", "--board", "icebreaker")
    assert status == 1 and "placing" not in err and not Path("build").exists()
    assert re.search(r"needs 5,\d+ logic cells and the chip has 5,280 \(\d+\.\d% over\)", err)


@pytest.mark.slow
def test_a_missed_clock_gives_no_bitstream_on_a_board_added_as_the_manual_says(mbsd, monkeypatch):
    board = Board("blackice_ii.BlackIceIIPlatform", 3520, 3520, "led_g", "led_r", "true")
    monkeypatch.setitem(BOARDS, "blackice", board)
    status, out, err = mbsd("build", *TINY, "--arch=min-sum", "--board=blackice", "--clock=200")
    assert (status, out) == (1, "") and not Path("out").exists()
    assert re.search(r"reaches 1?\d\d\.\d MHz and needs 200, .* try --clock", err)
    log = Path(re.search(r"\(log: (.*)\)$", err)[1])
    assert "FAIL at 200.00 MHz" in log.read_text() and not (log.parent / "bitstream").exists()


@pytest.mark.parametrize(
    ("fmax", "log", "problem"),
    [
        (50.0, "", None),
        (49.99, "", "needs 50, so no bitstream was made; try --clock 25"),
        (3.0, "", "reaches 3.0 MHz and needs 50, so no bitstream was made"),
        (90.0, "Warning: Hold/min time violation for clock 'clock'", "hold times"),
    ],
)
def test_timing_is_judged_by_the_slowest_clock(tmp_path, fmax, log, problem):
    clocks = {"clk": {"achieved": 400.0}, "clock": {"achieved": fmax}}
    (tmp_path / "report.json").write_text(json.dumps({"fmax": clocks}))
    (tmp_path / "nextpnr.log").write_text(log)
    found = timing_problem(Target.create("ecpix5"), tmp_path)
    assert problem in found if problem else found is None


def test_gowins_adders_are_among_its_luts():
    log = (
        "Device utilisation:\nInfo: LUT4: 8000/ 8640\nInfo: ALU: 1600/ 6480\nInfo: BSRAM: 0/ 26\n\n"
    )
    assert _utilisation(log, Target.create("tang-nano-9k")) == {"LUTs": 8000}


@pytest.mark.parametrize("flags", [(), ("--tester", "--copies", 2, "--sideband", "--wrapper=dma")])
def test_the_arty_gets_a_project_for_vivado(mbsd, tmp_path, flags):
    status, out, err = mbsd("build", *TINY, "--board", "arty-a7", *flags)
    report = json.loads(out)
    assert status == 0 and "Vivado must build" in err
    assert report["bitstream"] is None and report["fmax_mhz"] is None
    if flags:
        rate = 2 * 50e6 / report["tester_clocks_per_frame"]
        assert report["tester_frames_per_second"] == pytest.approx(rate, rel=1e-4)

    script = Path(report["vivado_script"]).read_text()
    assert "-part xc7a35ticsg324-1L -flatten_hierarchy none" in script
    sources = re.search(r"add_files \[list (.*)\]", script)[1].split()
    constraints = Path("out", re.search(r"constrs_1 (.*)", script)[1]).read_text()
    assert "set_property PACKAGE_PIN A9 [get_ports uart_rx]" in constraints
    assert "-period 10 " in constraints and "-divide_by 2 " in constraints

    if not (iverilog := locate("iverilog")):
        pytest.skip("Icarus is not installed, so the project's sources were not compiled")
    Path("out/bufg.v").write_text("module BUFG (input I, output O); assign O = I; endmodule\n")
    top = re.search(r"synth_design -top (\w+)", script)[1]
    command = [iverilog, "-g2005", "-tnull", "-s", top, *sources, "bufg.v"]
    subprocess.run(command, cwd="out", check=True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--program"], "--program needs --board"),
        (["--baud", 0], "--baud needs --board"),
        (["--board", "de10"], "choose from"),
        (["--board", "arty-a7", "--program"], "Vivado must build"),
        (["--board", "hx8k", "--clock", 500], "clock must be one of"),
        (["--tester"], "--tester needs --board"),
        (["--flash"], "--flash needs --board"),
        (["--board", "arty-a7", "--flash"], "--flash has nothing to load"),
    ],
)
def test_bad_flags(mbsd, flags, cause):
    status, _, err = mbsd("build", *TINY, *flags)
    assert status == 2 and cause in err and err.count("\n") == 1
