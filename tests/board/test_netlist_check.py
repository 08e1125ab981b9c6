"""The checks that a build makes of its netlist: on the shipped projects, and on faulty netlists."""

import json
from pathlib import Path

import pytest

import mbsd_hw
from mbsd_hw import Design
from mbsd_hw.board import netlist_check
from mbsd_hw.board.netlist_check import check_netlist, check_roms_alone
from mbsd_hw.board.target import Target
from mbsd_hw.board.top import board_verilog, top_name
from mbsd_hw.errors import CheckFailed, MbsdNote
from mbsd_hw.flow.synthesis import synthesize_under
from mbsd_hw.flow.verilog import emit_verilog
from tests.marks import exhaustive

pytestmark = pytest.mark.slow

PROJECTS = sorted(p.stem for p in (Path(mbsd_hw.__file__).parents[1] / "boards").glob("*.toml"))
# The synthesis and self-test of each of these take minutes.
LONGEST_CODES = "ulx3s-85f-dvb-s2", "ulx3s-85f-nr"
# One project for each family and kind of decoder. The others repeat these with larger codes.
SMALLEST = "arty-a7", "hx8k", "tang-nano-9k", "ulx3s-12f", "ulx3s-12f-quantum", "ulx3s-12f-wifi"
# The ROMs of the layered projects. A table of more than 2,048 words takes several.
ROMS = {"ulx3s-12f-wifi": 3, "ulx3s-85f-dvb-s2": 3, "ulx3s-85f-nr": 19}
TINY_LAYERED = "--code", "nr-bg2-z2", "--arch", "layered", "--iterations", 3


def synthesized(design, target):
    """The arguments of `check_netlist`."""
    verilog = emit_verilog(design) + board_verilog(design, target)
    area = synthesize_under(design, verilog, target.family, top_name(design, target))
    return design, target, verilog, area.folder


@pytest.fixture
def planned(mbsd, monkeypatch):
    """Gives the design and the target that `mbsd build` makes of its flags."""

    class Planned(BaseException):
        pass

    def stop(design, _verilog, target):
        raise Planned(design, target)

    def plan(*flags):
        monkeypatch.setattr("mbsd_hw.board.bitstream.build_for_board", stop)
        with pytest.raises(Planned) as stopped:
            mbsd("build", *flags)
        return stopped.value.args

    return plan


# tests/sim/test_bitstream.py builds the iCEBreaker's projects whole.
@pytest.mark.parametrize(
    "project",
    [
        project if project in SMALLEST else exhaustive(project)
        for project in PROJECTS
        if not project.startswith("icebreaker") and project not in LONGEST_CODES
    ],
)
def test_a_shipped_projects_netlist_passes(planned, project):
    design, target = planned("--config", project)
    checked = check_netlist(*synthesized(design, target))
    assert checked == {"netlist_roms": ROMS.get(project, 0), "netlist_self_test": True}


@pytest.mark.parametrize("project", [LONGEST_CODES[0], exhaustive(LONGEST_CODES[1])])
def test_the_roms_of_the_longest_codes_keep_their_words(planned, project):
    design, target = planned("--config", project)
    checked = check_roms_alone(target, emit_verilog(design))
    assert checked["netlist_roms"] == ROMS[project]


def test_a_rom_that_synthesis_damaged_gives_no_bitstream(mbsd, monkeypatch):
    monkeypatch.setattr("mbsd_hw.gateware.memory.padded_words", lambda *unpadded: unpadded)
    status, out, err = mbsd("build", "--config", "icebreaker-wifi", "--json")
    assert (status, out) == (1, "") and "place and route" not in err and not Path("build").exists()
    assert "wrong word(s) in the ROM layered_wifi_1944_1_2_rom_program" in err

    # The self-test alone would have found this fault too.
    monkeypatch.setattr(netlist_check, "printed_roms", lambda verilog: {})
    status, _, err = mbsd("build", "--config", "icebreaker-wifi")
    assert status == 1 and "fails its self-test, so no bitstream was made" in err


@pytest.mark.parametrize("board", ["tang-nano-9k", exhaustive("arty-a7")])
def test_the_self_test_runs_on_block_rams_and_finds_a_wrong_lut(planned, tmp_path, board):
    design, target, verilog, folder = synthesized(*planned(*TINY_LAYERED, "--board", board))
    assert check_netlist(design, target, verilog, folder)["netlist_self_test"]

    netlist = json.loads((folder / "netlist.json").read_bytes())
    rotator = next(module for name, module in netlist["modules"].items() if "rotator" in name)
    lut = next(cell["parameters"] for cell in rotator["cells"].values() if "LUT" in cell["type"])
    lut["INIT"] = lut["INIT"].translate(str.maketrans("01", "10"))
    (tmp_path / "netlist.json").write_text(json.dumps(netlist))
    with pytest.raises(CheckFailed, match="fails its self-test"):
        check_netlist(design, target, verilog, tmp_path)


def test_a_self_test_that_is_too_long_to_simulate_is_not_reported_as_passed(monkeypatch):
    monkeypatch.setattr(netlist_check, "MAX_GATE_CLOCKS", 1e6)
    arguments = synthesized(Design.create("hamming-7-4"), Target.create("icebreaker"))
    with pytest.warns(MbsdNote, match="left unfinished"):
        assert not check_netlist(*arguments)["netlist_self_test"]


def test_the_artys_build_compares_the_roms(mbsd):
    status, out, _ = mbsd("build", *TINY_LAYERED, "--board", "arty-a7", "--json")
    assert (status, json.loads(out)["netlist_roms"]) == (0, 1)
