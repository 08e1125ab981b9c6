import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from mbsd_hw.errors import MbsdNote, ToolMissing
from mbsd_hw.flow.cosim import simulators
from tests.marks import exhaustive

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


@pytest.fixture
def verilog(mbsd):
    mbsd("build", "--code", "small-16", "--k", "8", "--name", "dut", "--out", "my build")
    return Path("my build/dut.v")


def test_no_mismatch(mbsd, verilog):
    status, out, _ = mbsd("verify", verilog.parent, "--frames", "12", "--json")
    report = json.loads(out)
    assert (status, report["frames"], report["mismatches"]) == (0, 12, 0)
    assert report["clocks"] > 12 * 27
    assert "mismatches = 0" in verilog.with_name("datasheet.md").read_text()


@pytest.mark.parametrize(
    ("old", "new", "signal"),
    [
        ("held1 <= count1", "held1 <= count0", "core_to_checks"),
        ("pending <= bits", "pending <= ~bits", "m_axis_tdata"),
        # Only a random power-up state shows this one.
        ("if (rst) ending <= 2'h0;", "if (1'b0) ending <= 2'h0;", ""),
    ],
)
def test_altered_verilog_is_caught(mbsd, verilog, old, new, signal):
    assert old in verilog.read_text()
    verilog.write_text(verilog.read_text().replace(old, new))
    runs = (mbsd("verify", verilog.parent, "--frames=3", f"--seed={n}", "--json") for n in range(8))
    status, out, err = next(run for run in runs if run[0])
    report = json.loads(out)
    first = report["first_mismatch"]
    assert (status, report["mismatches"]) == (1, 1) and first["signal"].startswith(signal)
    assert f"clock {first['clock']}: {first['signal']}" in err
    waveform = Path(report["waveform"]).read_text()
    assert "$scope module model" in waveform and f"#{10 * first['clock']}\n" in waveform


def test_verilog_that_does_not_compile(mbsd, verilog):
    verilog.write_text(verilog.read_text().replace("endmodule", "", 1))
    status, _, err = mbsd("verify", verilog.parent)
    assert status == 1 and "design.v:" in err


def test_no_simulator(mbsd, verilog, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(simulators, "locate", lambda name: None)
    status, _, err = mbsd("verify", verilog.parent)
    assert status == 3 and "C++ compiler" in err and "iverilog" in err


def test_no_cocotb(mbsd, verilog, monkeypatch):
    monkeypatch.setattr(simulators, "find_spec", lambda name: None)
    status, _, err = mbsd("verify", verilog.parent)
    assert status == 3 and "cocotb is not installed" in err and "--soak" in err


@needs_icarus
def test_fixed_priors(mbsd):
    flags = "--code", "small-16", "--priors", "0.05", "--arch", "min-sum", "--lanes", "2"
    assert mbsd("build", *flags, "--no-syndrome")[0] == 2
    assert mbsd("build", *flags, "--out", "out")[0] == 0
    status, out, _ = mbsd("verify", "out", "--frames", "8", "--simulator", "icarus")
    assert status == 0 and "no mismatch in 8 frames drawn from the priors" in out
    status, _, err = mbsd("verify", "out", "--ebn0", "3")
    assert status == 2 and "--ebn0 does not apply" in err


@needs_icarus
def test_a_released_build_whose_probe_has_its_earlier_name(mbsd):
    shutil.copytree(Path(__file__).parents[1] / "releases" / "8d30a2f" / "build", "old")
    verify = "verify", "old", "--frames", "2", "--simulator", "icarus"
    assert mbsd(*verify)[0] == 0
    path = Path("old/stored.v")
    cut = path.read_text().replace(".offer(core_offer)", ".offer()", 1)
    assert cut != path.read_text()
    path.write_text(cut)
    status, _, err = mbsd(*verify)
    assert status == 1 and "core_decisions_valid is undefined" in err


def test_windows_uses_icarus(monkeypatch):
    monkeypatch.setattr(simulators, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(simulators, "locate", lambda name: name)
    with pytest.warns(MbsdNote, match="Windows"):
        assert simulators.choose_simulator() == "icarus"
    with pytest.raises(ToolMissing, match="Windows"):
        simulators.compile_simulation("", "top", (), "verilator")


@needs_icarus
def test_both_tops_are_checked_with_the_sideband(mbsd):
    design = "--code", "hamming-7-4", "--arch", "min-sum", "--shorten", "0", "--name", "dut"
    assert mbsd("build", *design, "--sideband", "--wrapper", "dma", "--out", "out")[0] == 0
    verify = "verify", "out", "--frames", "12", "--simulator", "icarus"
    assert "dut and its DMA top: no mismatch in 12 frames" in mbsd(*verify)[1]
    path = Path("out/dut.v")
    path.write_text(path.read_text().replace("m_axis_tkeep = sender_tkeep", "m_axis_tkeep = 0"))
    status, _, err = mbsd(*verify)
    assert status == 1 and "dut_dma: mismatch" in err and "m_axis_tkeep" in err


@needs_icarus
@pytest.mark.slow
def test_a_damaged_simulation_is_built_again(mbsd, verilog, cache):
    verify = "verify", verilog.parent, "--frames", "1", "--simulator", "icarus"
    assert mbsd(*verify)[0] == 0
    (program,) = cache.parent.glob("icarus/*/simulation")
    program.write_bytes(program.read_bytes()[:2000])
    status, _, err = mbsd(*verify)
    assert status == 0 and "damaged" in err


def test_not_a_build(mbsd):
    status, _, err = mbsd("verify", ".")
    assert status == 2 and "design.json" in err


@pytest.mark.slow
@pytest.mark.parametrize("name", [exhaustive("ccsds-tc-128"), "hamming-7-4"])
def test_published_matrices(mbsd, name):
    assert mbsd("build", "--code", name, "--out", "out")[0] == 0
    assert mbsd("verify", "out", "--frames", "5")[0] == 0
