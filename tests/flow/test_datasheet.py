import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, decode_frame, load_code_set
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.flow.bundle.datasheet import datasheet
from mbsd_hw.models.ports import DecoderModel
from mbsd_hw.products.decoder.diagrams import TRACES, phases
from mbsd_hw.version import VERSION
from tests.designs import AWKWARD, quick_design


def pins_of(design, frames, clocks):
    """The pins that are high on each clock, while frames of zeros go in as fast as they can."""
    model, sent = DecoderModel(design), 0
    model.clock()
    for _ in range(clocks):
        valid = sent < frames * design.input_beats
        last = valid and (sent + 1) % design.input_beats == 0
        inputs = {"s_axis_tvalid": valid, "s_axis_tlast": last, "m_axis_tready": 1}
        pins = inputs | model.outputs._asdict()
        yield tuple(pin for pin in TRACES if pins[pin])
        sent += valid and model.outputs.s_axis_tready
        model.clock(**inputs)


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(
    ("punctured", "lanes", "iterations"), [(0, 1, 1), (0, 24, 1), (0, 5, 20), (18, 1, 1)]
)
def test_the_timing_is_the_models(overlap, punctured, lanes, iterations):
    options = {"lanes": lanes, "overlap": overlap, "iterations": iterations, "early_stop": False}
    design = quick_design("small-24", "min-sum", **options)
    design = replace(design, code=replace(design.code, punctured=tuple(range(punctured))))
    clocks = decode_frame(design, np.zeros(24 - punctured, int)).clocks
    drawn = [p.high for p in phases(design) for _ in range(clocks if p.clocks == "T" else p.clocks)]
    assert drawn == list(pins_of(design, 1, len(drawn)))
    ends = [at for at, high in enumerate(pins_of(design, 5, 400)) if "m_axis_tlast" in high]
    period = ends[4] - ends[3]
    assert period == design.engine.period(clocks)
    assert f"from {period} to {period} |" in datasheet(design, {})


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_the_point_of_saturation(arch):
    design = Design.create("small-24", arch)
    text = datasheet(design, {})
    byte, table = int(text.partition("the byte ±")[2].partition(":")[0]), design.channel_table
    assert len(set(table[byte:128])) == len(set(table[-127 : 1 - byte or None])) == 1
    assert (table[byte - 1], table[1 - byte]) != (table[byte], table[-byte])


def test_sideband_dma_top_and_shortened_bits():
    code = replace(AWKWARD, shortened=(6, 7))
    text = datasheet(quick_design(code, sideband=True, wrapper="dma"), {})
    assert "0 in the output: bits 6-7" in text and ".m_axis_tid(m_axis_tid)" in text
    assert (
        "dut_dma u_dut_dma (" in text and "| In | 11 | 3 |" in text and "| Out | 12 | 3 |" in text
    )


def test_the_chosen_options_stand_with_their_meanings():
    design = Design.create("small-24", "sign-magnitude", lanes=3, early_stop=False, tracker_bits=2)
    rows = re.findall(r"^\| `(--.*)` \| (\w.*) \|$", datasheet(design, {}), re.M)
    assert {flag for flag, _ in rows} == {"--lanes 3", "--no-early-stop", "--tracker-bits 2"}
    assert dict(rows)["--no-early-stop"].startswith("Turns this off. Early termination")


@pytest.mark.parametrize(
    "flags",
    [
        "--arch mbsd --k 8 --nds off --no-early-stop --wrapper dma --information-only",
        "--arch sign-magnitude --values 1,2,4,9 --nds 3",
        "--arch sign-magnitude --nds off --syndrome --lanes 5 --seed 7",
        "--arch min-sum --puncture 0-1",
    ],
)
def test_the_command_in_the_header_builds_the_same_files(mbsd, flags):
    assert mbsd("build", "--code", "small-16", "--name", "a", "--out", ".", *flags.split())[0] == 0
    verilog = Path("a.v").read_text()
    (command,) = re.findall(r"^//   mbsd (build .*)", verilog, re.M)
    assert f"mbsd_hw {VERSION}" in verilog and f":{VERSION}" in Path("a.core").read_text()
    assert ("design.json" in command) == ("puncture" in flags)
    assert mbsd(*shlex.split(command))[0] == 0
    assert Path("build/a/a.v").read_text() == verilog


def test_long_packets():
    design = quick_design("small-24")
    assert "gives two outputs or more" in datasheet(design, {})
    assert "must send `tlast`" in datasheet(replace(design, drop_excess=True), {})


def test_the_clock_constraint_follows_the_slowest_route():
    design = quick_design("small-24")
    assert "-period 10.00 " in datasheet(design, {"board arty-a7": {"fmax_mhz": None}})
    routes = {"route ecp5": {"fmax_mhz": 150.0}, "route ice40": {"fmax_mhz": 75.0}}
    assert "-period 13.34 " in datasheet(design, routes)


def test_error_rates_are_a_table_of_their_own():
    point = {"frames": 12000, "frame_errors": 30, "fer": 2.5e-3, "ber": None, "source": "model"}
    text = datasheet(quick_design("small-24"), {"ber Es/N0 = 3 dB, 16-QAM": point})
    assert "| Es/N0 = 3 dB, 16-QAM | 12,000 | 30 | 2.50e-03 | - | - | - | model |" in text
    assert "frames = " not in text


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("lanes", [1, 7])
def test_the_layered_timing_is_the_models(overlap, lanes):
    options = {"lanes": lanes, "overlap": overlap, "iterations": 2, "early_stop": False}
    design = quick_design("nr-bg2-z4-rows4", "layered", **options)
    clocks = design.engine.clock_limit
    drawn = [p for p in phases(design) for _ in range(clocks if p.clocks == "T" else p.clocks)]
    for phase, high in zip(drawn, pins_of(design, 1, len(drawn)), strict=True):
        assert {*high} - {*phase.changing} == {*phase.high} - {*phase.changing}
    ends = [at for at, high in enumerate(pins_of(design, 5, 2500)) if "m_axis_tlast" in high]
    period = ends[4] - ends[3]
    assert f"T + {period - clocks}: from {period} to {period} |" in datasheet(design, {})


def test_several_codes_are_listed_by_number(mbsd):
    names = ["nr-bg2-z4-rows4", "ccsds-tc-128", "nr-bg2-z2-rows5"]
    words = "--codes", ",".join(names), "--arch", "layered", "--out", "out", "--json"
    report = json.loads(mbsd("build", *words)[1])
    design, text = Design.load("out"), Path("out/datasheet.md").read_text()
    assert f"--codes {','.join(names)} --arch layered --name" in text
    assert report["codes"] == names and "| `s_axis_tdest` | 2 |" in text
    assert report["clocks_per_iteration"] == design.select(1).engine.clocks_per_iteration
    assert "| 0 | nr-bg2-z4-rows4 | 56 | 16 | 48 |" in text and "| 2 | nr-bg2-z2-rows5 |" in text


def test_a_large_set_gives_each_codes_clocks_an_iteration():
    design = Design.create(load_code_set("nr-bg2-z4-rows,nr-bg2-z6-rows"), "layered")
    rows = re.findall(r"^\| (\d+) \| nr-.* \| (\d+) \|$", datasheet(design, {}), re.MULTILINE)
    assert len(rows) == len(design.codes) > 64
    for number, clocks in rows[::9]:
        assert int(clocks) == design.select(int(number)).engine.clocks_per_iteration


def test_syndromes_and_priors():
    text = datasheet(quick_design("small-24", "min-sum", syndrome=True), {})
    assert "After them comes the syndrome: 13 bits in 2 bytes" in text and "is 26 beats" in text
    text = datasheet(quick_design("bicycle-18", "min-sum"), {})
    assert "A frame is the syndrome: 27 bits in 4 bytes" in text and "4 observables flipped" in text
    assert "Positive means" not in text


def test_only_a_design_with_memories_is_told_of_their_macros():
    assert "MBSD_ROM_AS_CASE" in datasheet(Design.create("nr-bg2-z2", "layered"), {})
    assert "## Memories" not in datasheet(Design.create("hamming-7-4"), {})


@pytest.mark.parametrize(("packet_bytes", "stated"), [(16_383, False), (16_384, True)])
def test_a_packet_beyond_the_axi_dmas_default_length_is_stated(monkeypatch, packet_bytes, stated):
    monkeypatch.setattr("mbsd_hw.models.dma.DmaFormat.input_bytes", packet_bytes)
    text = datasheet(Design.create("hamming-7-4"), {})
    assert ("Width of Buffer Length Register to 15 bits" in text) == stated
