"""Both tops as a user's tools meet them."""

import re

import pytest
from amaranth.sim import Simulator

from mbsd_hw import Code, Decoder, Design, decode_frame
from mbsd_hw.flow.bundle.packaging import lint_waivers
from mbsd_hw.flow.cosim.verilator import find_verilator
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.flow.verilog import emit_verilog
from tests.designs import AWKWARD, AWKWARD_MODEL, beats_of, quick_design


def port_attributes(verilog, module):
    header = re.search(rf"^module {module} \((.*?)^\);", verilog, re.M | re.S)[1]
    ports = re.findall(r"((?:\s*\(\*.*\*\))*)\s*(?:input|output) .*?(\w+),?$", header, re.M)
    return {name: re.findall(r'X_INTERFACE_\w+ = "(.*?)"', text) for text, name in ports}


@pytest.mark.parametrize(
    ("module", "clock", "reset", "level", "stream_ports"),
    [("dut", "clk", "rst", "HIGH", 11), ("dut_dma", "aclk", "aresetn", "LOW", 10)],
)
def test_every_port_has_its_vivado_interface(module, clock, reset, level, stream_ports):
    design = quick_design("hamming-7-4", sideband=True, wrapper="dma")
    ports = port_attributes(emit_verilog(design), module)
    assert ports.pop(clock) == [
        f"xilinx.com:signal:clock:1.0 {clock} CLK",
        f"ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET {reset}",
    ]
    polarity = f"POLARITY ACTIVE_{level}"
    assert ports.pop(reset) == [f"xilinx.com:signal:reset:1.0 {reset} RST", polarity]
    assert len(ports) == stream_ports
    for name, attributes in ports.items():
        assert attributes == [f"xilinx.com:interface:axis:1.0 {name[:6]} {name[7:].upper()}"]


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (AWKWARD, {"lanes": 5, "sideband": True, "overlap": True}),
        (Code(1, ((0,),)), {"information_only": True}),
        (AWKWARD_MODEL, {"arch": "min-sum", "drop_excess": True}),
    ],
    ids=["every option", "no information bits", "fixed priors"],
)
def test_both_tops_lint_clean(tmp_path, code, settings):
    design = quick_design(code, wrapper="dma", **settings)
    (tmp_path / "dut.v").write_text(emit_verilog(design))
    (tmp_path / "dut.vlt").write_text(lint_waivers(design))
    arguments = ["--lint-only", "-Wall", "--default-language", "1364-2005", "dut.vlt", "dut.v"]
    assert "%Warning" not in find_verilator().run(arguments, tmp_path)


def test_a_tops_comment_speaks_only_of_what_it_has():
    optional = "s_axis_tuser", "the syndrome's bits", "dropped", "observables", "priors"

    def mentions(code, **settings):
        verilog = emit_verilog(quick_design(code, "min-sum", **settings))
        above = re.search(r"((?://.*\n)+)module dut \(", verilog)[1]
        comment = " ".join(above.replace("//", "").split())
        return [words for words in optional if words in comment]

    assert mentions(AWKWARD) == []
    assert mentions(AWKWARD_MODEL, sideband=True, drop_excess=True) == list(optional)


def test_sideband_in_an_amaranth_design():
    design = quick_design("hamming-7-4", "min-sum", lanes=7, sideband=True, early_stop=False)
    dut, limit = Decoder(design), design.params.frame_lengths[1]
    soft = noisy_frames(design, 1, 3.0, seed=1)[1][0]
    seen = []

    async def bench(ctx):
        ctx.set(dut.s_axis_tdata, beats_of(soft, 7)[0])
        ctx.set(dut.s_axis_tuser, limit << 8 | 0x5A)
        ctx.set(dut.s_axis_tvalid, 1)
        await ctx.tick().repeat(limit + 10)
        seen.extend((ctx.get(dut.m_axis_tuser) >> 8, ctx.get(dut.m_axis_tid)))

    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [limit, 0x5A] and limit < decode_frame(design, soft).clocks


def test_a_saved_design_can_gain_and_lose_the_dma_top(mbsd, tmp_path):
    assert mbsd("build", "--code", "hamming-7-4", "--k", 2, "--name", "dut", "--out", "a")[0] == 0
    flags = "--sideband", "--wrapper", "dma", "--information-only"
    assert mbsd("build", "--design", "a", *flags, "--out", "b")[0] == 0
    assert "module dut_dma (" in (tmp_path / "b" / "dut.v").read_text()
    assert (
        mbsd("build", "--design", "b", "--wrapper", "none", "--no-sideband", "--out", "c")[0] == 0
    )
    assert Design.load("c").digest == Design.load("a").digest != Design.load("b").digest
