"""The ports and control of the emitted Verilog, proved for all time with the core left free."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Code, Design, load_code
from mbsd_hw.design.design import parameters_class
from mbsd_hw.design.features import FEATURES
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.synthesis import run_yosys
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.gateware import syndrome
from mbsd_hw.gateware.stream_in import BITS_PER_ENABLE
from mbsd_hw.models.engine import pack_bits
from tests.marks import slow

SIM = Path(__file__).parents[2] / "sim"
# By stop_clocks. Decisions are valid on every clock from the first, every second and every eighth.
# Frames have three beats, one and four; the second has 64-bit DMA streams.
SHAPES = {
    2: {"arch": "half-stochastic", "max_clocks": 7, "lanes": 3},
    3: {"arch": "min-sum", "iterations": 3, "message_bits": 4, "lanes": 7},
    4: {"arch": "mbsd", "k": 2, "iterations": 2, "lanes": 2},
}
HAMMING = load_code("hamming-7-4")
# Nine rows, so that the syndrome has two bytes.
TALL = Code(7, (*HAMMING.checks, *((v, v + 1) for v in range(6))))
MODEL = replace(TALL, priors=(0.1,) * 7, observables=((0, 2, 3, 6), (1, 2, 5)))


@pytest.fixture(autouse=True)
def any_core_will_do(monkeypatch):
    """The proof cuts the core out, so it does not matter whether that could use a syndrome."""
    for shape in SHAPES.values():
        monkeypatch.setattr(parameters_class(shape["arch"]), "takes", frozenset(FEATURES))
    monkeypatch.setattr(syndrome, "COLUMNS_PER_GROUP", 2)


def small_design(stop_clocks=2, code=HAMMING, **settings):
    shape = SHAPES[stop_clocks] | settings
    return Design.create(code, name="dut", stop_clocks=stop_clocks, **shape)


def literal(matrix):
    return f"{matrix.size}'h{pack_bits(matrix.ravel()):x}"


def macros(design):
    code, params, top = design.code, design.params, tops_of(design)[-1]
    lanes, dma = top.beat_bits // 8, design.wrapper == "dma"
    values = {
        "TOP": top.module,
        "N": code.n,
        "M": code.m,
        "H": literal(code.to_array()),
        "VALUES": design.soft_values,
        "RESULTS": design.output_bits,
        "RESULT_COLUMNS": literal(design.outputs(np.eye(code.n, dtype=np.uint8)).T),
        "WIDTH": params.channel_bits,
        "LANES": lanes,
        "STOP": params.stop_clocks,
        "SHORTEST": params.frame_lengths.start,
        "PERIOD": params.frame_lengths.step,
        "LIMIT": params.clock_limit,
        "DMA": int(dma),
        "SIDEBAND": int(design.sideband),
        "OVERLAP": int(design.overlap),
        "EARLY_STOP": int(design.early_stop),
        "SYNDROME": int(design.syndrome),
        "DROP_EXCESS": int(design.drop_excess),
    }
    beats = -(-(top.header_bits // 8 + design.input_bytes) // lanes)
    syndrome_beats = beats - (top.header_bits // 8 + design.soft_values) // lanes
    flags = {
        "DMA_PINS": dma,
        "SIDEBAND_PINS": design.sideband,
        "SOFT_VALUES": design.soft_values,
        "SYNDROME_BYTES": design.syndrome,
        "OBSERVABLES": code.observables,
        "DROPPER": design.drop_excess,
        "TWO_SEGMENTS": beats * lanes * params.channel_bits > BITS_PER_ENABLE,
        "TWO_SYNDROME_SEGMENTS": syndrome_beats * lanes * 8 > BITS_PER_ENABLE,
        "STOP_ABOVE_2": params.stop_clocks > 2,
        "STOP_ABOVE_3": params.stop_clocks > 3,
    }
    return [*(f"{name} {value}" for name, value in values.items()), *filter(flags.get, flags)]


def solver_log(design, method, fault, lemmas):
    names = [*macros(design), "LEMMAS"] if lemmas else macros(design)
    defined = "".join(f"`define {macro}\n" for macro in names)
    files = {
        "dut.v": emit_verilog(design),
        "proof.sv": defined + (SIM / "ports_proof.sv").read_text(),
        "ports_lemmas.svh": (SIM / "ports_lemmas.svh").read_text(),
    }
    script = [
        "read_verilog dut.v",
        "cutpoint dut_core",
        *(["delete dut_port_table"] if design.soft_values else []),
        "read_verilog -formal -sv proof.sv",
        "hierarchy -check -top proof",
        "proc -norom",
        *fault,
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        "check -assert",  # a probe that names no wire has no driver
        "chformal -lower",
        "opt -fast -keepdc",
        "wreduce -keepdc",
        f"sat {method} -prove-asserts -set-assumes",
    ]
    return (run_yosys("proof", files, script) / "yosys.log").read_text()


def is_proved(design, fault=()):
    log = solver_log(design, "-tempinduct -maxsteps 1", fault, lemmas=True)
    return "Induction step proven: SUCCESS!" in log


def breaks_a_promise(design, fault, clocks):
    """Some run of that many clocks from power-up breaks a claim of the proof, and no mere lemma."""
    return "model found: FAIL!" in solver_log(design, f"-seq {clocks}", fault, lemmas=False)


# The longest pipeline is slow to prove, so `make test` has it only with every option on.
@pytest.mark.parametrize(
    ("overlap", "sideband", "wrapper", "stop_clocks"),
    [
        slow(*case) if case[3] == 4 and not all(case[:2]) else case
        for case in product([False, True], [False, True], [None, "dma"], SHAPES)
    ],
)
def test_ports_and_control_are_right_for_all_time(overlap, sideband, wrapper, stop_clocks):
    assert is_proved(small_design(stop_clocks, overlap=overlap, sideband=sideband, wrapper=wrapper))


@pytest.mark.parametrize(
    ("code", "stop_clocks", "settings"),
    [
        (TALL, 2, {"syndrome": True, "overlap": True, "drop_excess": True}),
        (MODEL, 3, {"lanes": 1, "sideband": True, "drop_excess": True, "wrapper": "dma"}),
        slow(TALL, 3, {"syndrome": True, "wrapper": "dma"}),
        slow(TALL, 4, {"syndrome": True, "sideband": True, "lanes": 4}),
        slow(MODEL, 2, {"lanes": 2, "overlap": True}),
        slow(MODEL, 4, {"lanes": 1, "overlap": True, "sideband": True}),
        slow(replace(MODEL, observables=()), 2, {"lanes": 2, "drop_excess": True}),
        slow(HAMMING, 4, {"overlap": True, "sideband": True, "drop_excess": True}),
    ],
)
def test_syndromes_priors_and_long_packets(code, stop_clocks, settings):
    assert is_proved(small_design(stop_clocks, code, **settings))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("connection", "clocks"),
    [
        # The excess of a long packet starts a new frame.
        ("-port dropper frame_ends 1'0", 7),
        # The decisions are tested against no syndrome.
        ("-port syndrome target 9'0", 12),
    ],
)
def test_a_planted_fault_with_fixed_priors_fails(connection, clocks):
    design = small_design(code=MODEL, lanes=2, drop_excess=True)
    fault = ["cd dut", f"connect {connection}", "cd"]
    assert is_proved(design) and not is_proved(design, fault)
    assert breaks_a_promise(design, fault, clocks)


def test_without_early_stop():
    assert is_proved(small_design(3, early_stop=False, sideband=True))


def test_the_table_that_the_proof_leaves_out():
    design = small_design()
    width = design.params.channel_bits
    rows = "".join(
        f"if (earlier == {row}) assert (word == {entry % 2**width});\n"
        for row, entry in enumerate(design.channel_table.tolist())
    )
    claim = (
        f"module proof (input wire clk, input wire [7:0] value); wire [{width - 1}:0] word;\n"
        "dut_port_table table_ (clk, value, word);\n"
        f"reg [7:0] earlier; always @(posedge clk) earlier <= value; always @* begin\n{rows}"
        "end endmodule\n"
    )
    script = [
        "read_verilog -formal dut.v proof.v",
        "setattr -mod -unset keep_hierarchy",
        "hierarchy -top proof; proc -norom; flatten; chformal -lower; opt_clean",
        "sat -seq 2 -prove-skip 1 -prove-asserts",
    ]
    folder = run_yosys("proof", {"dut.v": emit_verilog(design), "proof.v": claim}, script)
    assert "no model found: SUCCESS!" in (folder / "yosys.log").read_text()


# The module, what to connect in it, and the clocks after which that can show.
@pytest.mark.parametrize(
    ("module", "connection", "clocks", "wrapper"),
    [
        # A result is dropped if the output port is busy.
        ("dut", "-port control output_busy 1'0", 16, None),
        # The output port misses the reset.
        ("dut_dma", "-port sender rst 1'0", 3, "dma"),
        # A beat goes by without tready.
        slow("dut_dma", "-port sender tready 1'1", 12, "dma"),
        # A frame is decoded twice.
        slow("dut", "-port receiver vacate 1'0", 12, None),
        # The next frame overwrites the one in the core.
        slow("dut", "-port buffer run 1'0", 14, None),
        # A result that waits takes the next frame's tag.
        slow("dut", "-port sideband waiting 1'0", 20, None),
        # A frame's limit is ignored.
        slow("dut", "-port control last_valid 1'0", 12, None),
        # Missing bytes are taken for data.
        slow("dut_dma", "-port receiver tkeep 8'hff", 12, "dma"),
    ],
)
def test_a_planted_fault_fails(module, connection, clocks, wrapper):
    design = small_design(lanes=7, overlap=True, sideband=True, wrapper=wrapper)
    fault = [f"cd {module}", f"connect {connection}", "cd"]
    assert not is_proved(design, fault)
    assert breaks_a_promise(design, fault, clocks)


@pytest.mark.parametrize("wrapper", [None, "dma"])
def test_the_same_designs_pass_without_the_fault(wrapper):
    assert is_proved(small_design(lanes=7, overlap=True, sideband=True, wrapper=wrapper))
