"""The layered decoder's ports and control, proved for all time with the core left free."""

from dataclasses import replace
from pathlib import Path

import pytest

from mbsd_hw import Design, DmaFormat
from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.flow.synthesis import run_yosys
from mbsd_hw.flow.verilog import emit_verilog
from tests.marks import exhaustive, slow

PROOF = Path(__file__).parents[2] / "sim" / "layered_proof.sv"
# Yosys has no command for PDR, but runs a script in the ABC that it holds. It wants its own circuit
# back at the end.
PDR = """write_blif gate.blif
read proof.aig; fold; strash; scleanup; scorr; pdr; write_status verdict
read gate.blif
"""
# Each part's modules, by the start of their names.
MODULES = {"INPUT": ["port_in", "port_loader"], "CONTROL": ["control"], "OUTPUT": ["port_out"]}


def small_code(size, columns, punctured=()):
    code = BaseMatrix.of(size, [(0, j, j) for j in range(columns)]).expand(punctured)
    return replace(code, name=f"z{size}x{columns}")


def small_design(**settings):
    codes = load_code_set([small_code(2, 1), small_code(3, 1, [2]), small_code(2, 2, [0])])
    return Design.create(codes, "layered", name="dut", parallel=3, sideband=True, **settings)


def macros(design, part):
    dma = design.wrapper is not None
    if dma:
        packets = [DmaFormat(design, code) for code in range(3)]
        sizes = [(each.input_bytes, each.output_bytes // 4) for each in packets]
    else:
        designs = [design.select(code) for code in range(3)]
        sizes = [(each.input_bytes, -(-each.output_bits // design.lanes)) for each in designs]
    in_bytes, out_beats = (int.from_bytes(column, "little") for column in zip(*sizes, strict=True))
    table = design.engine.ports(dma).output.codes
    values = {
        "BYTES": 4 if dma else design.lanes,
        "OUT_BITS": 32 if dma else 8,
        "IN_BYTES": in_bytes,
        "OUT_BEATS": out_beats,
        "CODE_BITS": table.width,
        "OUTPUT_CODES": sum(word << at * table.width for at, word in enumerate(table.words)),
        "STATUS_BITS": 8 + design.engine.longest_frame.bit_length(),
        "OVERLAP": int(design.overlap),
        "IS_DMA": int(dma),
    }
    return [*(f"{name} {value}" for name, value in values.items()), part, *["DMA"] * dma]


def is_proved(design, part, fault=()):
    """If not, the solver has found a run from power-up that breaks a claim."""
    defined = "".join(f"`define {macro}\n" for macro in macros(design, part))
    files = {
        "dut.v": emit_verilog(design),
        "proof.sv": defined + PROOF.read_text(),
        "gate.v": "module gate(input a, b, output y); assign y = a & b; endmodule\n",
        "pdr.abc": PDR,
    }
    free = ["core", *(name for other in MODULES if other != part for name in MODULES[other])]
    script = [
        "read_verilog dut.v",
        *(f"delete dut_{name}*/c:* dut_{name}*/p:*; cutpoint dut_{name}*" for name in free),
        "read_verilog -formal -sv proof.sv",
        "hierarchy -check -top proof",
        "proc -norom",
        *fault,
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        "check -assert",  # a probe that names no wire has no driver
        "chformal -lower; memory; opt -fast -keepdc; techmap; setundef -anyseq; opt_clean",
        "dffunmap; aigmap; opt_clean",
        "write_aiger -zinit proof.aig",
        "design -reset; read_verilog gate.v; techmap; abc -lut 2 -script pdr.abc",
    ]
    verdict = (run_yosys("proof", files, script) / "verdict").read_text().split()[0]
    return {"snl_UNSAT": True, "snl_SAT": False}[verdict]


@pytest.mark.parametrize(
    ("part", "settings"),
    [
        ("CONTROL", {}),
        slow("CONTROL", {"overlap": True}),
        slow("CONTROL", {"overlap": True, "wrapper": "dma"}),
        slow("INPUT", {"lanes": 2}),
        *(exhaustive("INPUT", settings) for settings in ({}, {"wrapper": "dma"})),
        *(slow("OUTPUT", settings) for settings in ({}, {"lanes": 2}, {"wrapper": "dma"})),
    ],
)
def test_ports_and_control_are_right_for_all_time(part, settings):
    assert is_proved(small_design(**settings), part)


@pytest.mark.parametrize(
    ("part", "connection"),
    [
        # A result is dropped if the sender is busy.
        ("CONTROL", "control busy 1'0"),
        # The sender misses the reset.
        slow("OUTPUT", "sender rst 1'0"),
        # A beat goes by without tready.
        slow("OUTPUT", "sender tready 1'1"),
        # A long packet is not dropped.
        slow("INPUT", "framer tlast 1'1"),
        # The input port waits for ever.
        slow("INPUT", "framer room 1'0"),
        # Every frame is taken for the first code.
        slow("INPUT", "framer tdest 2'0"),
    ],
)
def test_a_planted_fault_fails(part, connection):
    assert not is_proved(small_design(), part, ["cd dut", f"connect -port {connection}", "cd"])
