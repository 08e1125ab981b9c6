import shutil
from dataclasses import replace

import pytest

from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.cosim.simulators import compile_simulation
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.synthesis import run_yosys
from mbsd_hw.flow.verilog import emit_verilog
from tests.designs import AWKWARD, AWKWARD_MODEL, PARALLEL, quick_design, taking, three_codes
from tests.marks import slow

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


def run_bench(folder, design, simulator=None, verilog=None, env=None):
    """On the DMA top if the design has one."""
    (folder / "design.json").write_text(design.to_json())
    top, bench = tops_of(design)[-1], design.wrapper or "decoder"
    visible = top.pins if env else top.visible_wires
    simulation = compile_simulation(verilog or emit_verilog(design), top.module, visible, simulator)
    try:
        simulation.run(f"sim.{bench}_bench", folder, env or {})
    except CheckFailed:
        print((folder / "simulation.log").read_text())
        raise


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_awkward_code_from_a_random_power_up_state(tmp_path, arch):
    run_bench(tmp_path, quick_design(AWKWARD, arch, lanes=4, overlap=True, sideband=True))


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize("stop_clocks", [2, 3])
@pytest.mark.parametrize("arch", PARALLEL)
def test_sideband_with_a_shorter_syndrome(tmp_path, arch, stop_clocks):
    design = quick_design(AWKWARD, arch, lanes=9, sideband=True, stop_clocks=stop_clocks)
    run_bench(tmp_path, design, "icarus")


@needs_icarus
@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (AWKWARD, {"k": 2}),
        (
            AWKWARD,
            {"k": 2, "lanes": 5, "sideband": True, "overlap": True, "information_only": True},
        ),
        pytest.param(
            "small-48",
            {"arch": "min-sum", "sideband": True, "drop_excess": True},
            marks=pytest.mark.slow,
        ),
        pytest.param("small-48", {"arch": "min-sum", "lanes": 48}, marks=pytest.mark.slow),
    ],
)
def test_dma_top(tmp_path, code, settings):
    run_bench(tmp_path, quick_design(code, wrapper="dma", **settings), "icarus")


@needs_icarus
@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_no_undefined_value_under_icarus(tmp_path, arch):
    shortened = replace(AWKWARD, shortened=(1, 7))
    run_bench(tmp_path, quick_design(shortened, arch, stop_clocks=2), "icarus")


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        ("small-24", {"lanes": 9, "k": 2, "iterations": 7}),
        (
            "small-24",
            {"lanes": 24, "overlap": True, "drop_excess": True, "sources": 3, "stop_clocks": 3},
        ),
        (AWKWARD, {"lanes": 11, "early_stop": False, "k": 4, "iterations": 1}),
    ],
)
def test_lanes_and_options(tmp_path, code, settings):
    run_bench(tmp_path, quick_design(code, **settings))


@needs_icarus
@pytest.mark.parametrize("arch", taking("syndromes"))
@pytest.mark.parametrize(
    "settings", [slow({"lanes": 4, "overlap": True}), slow({"wrapper": "dma", "sideband": True})]
)
def test_a_syndrome_with_each_frame(tmp_path, arch, settings):
    code = replace(AWKWARD, shortened=(7,))
    run_bench(tmp_path, quick_design(code, arch, syndrome=True, **settings), "icarus")


@needs_icarus
@pytest.mark.parametrize("arch", taking("priors"))
@pytest.mark.parametrize(
    "settings", [{"drop_excess": True}, slow({"wrapper": "dma", "overlap": True, "stop_clocks": 4})]
)
def test_fixed_priors(tmp_path, arch, settings):
    code = (
        AWKWARD_MODEL if arch in taking("observables") else replace(AWKWARD_MODEL, observables=())
    )
    run_bench(tmp_path, quick_design(code, arch, **settings), "icarus")


@needs_icarus
@pytest.mark.parametrize("arch", taking("codes"))
@pytest.mark.parametrize(
    "settings",
    [
        {"lanes": 3, "overlap": True},
        slow({"sideband": True, "syndrome": True}),
        slow({"wrapper": "dma", "sideband": True, "information_only": True}),
        slow({"wrapper": "dma", "lanes": 8, "overlap": True, "syndrome": True}),
    ],
)
def test_several_codes(tmp_path, arch, settings):
    run_bench(tmp_path, quick_design(three_codes(), arch, iterations=2, **settings), "icarus")


@pytest.mark.slow
def test_synthesized_netlist(tmp_path):
    design = quick_design(AWKWARD, lanes=2)
    script = ["read_verilog in.v", "synth -flatten -top dut", "write_verilog -noattr gates.v"]
    folder = run_yosys("synthesis to gates", {"in.v": emit_verilog(design)}, script)
    run_bench(tmp_path, design, verilog=(folder / "gates.v").read_text(), env={"NETLIST": "1"})


def test_the_bench_can_fail(tmp_path):
    design = quick_design(AWKWARD)
    verilog = emit_verilog(design)
    altered = verilog.replace("if (padding) received <= 8'h0;", "if (padding) received <= 8'h9;")
    assert altered != verilog
    with pytest.raises(CheckFailed, match="cocotb tests failed"):
        run_bench(tmp_path, design, verilog=altered)
    log = (tmp_path / "simulation.log").read_text()
    assert "early_tlast failed" in log and "absent_tlast passed" in log
