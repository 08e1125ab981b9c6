import json
import os
import random
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.back import rtlil
from amaranth.hdl import Array, Cat, ClockDomain, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from mbsd_hw import Code, Design
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.identifiers import KEYWORDS
from mbsd_hw.flow.bundle.packaging import lint_waivers
from mbsd_hw.flow.bundle.testbench import testbench_files as bench_files
from mbsd_hw.flow.cosim.verilator import find_verilator
from mbsd_hw.flow.synthesis import run_yosys
from mbsd_hw.flow.tools import run_tool
from mbsd_hw.flow.verilog import FLATTEN_MACRO, convert, emit_verilog, unnamed_wires
from mbsd_hw.gateware.decoder import Decoder, DmaDecoder
from mbsd_hw.gateware.logic import look_up
from mbsd_hw.gateware.parts import ModuleLibrary, Part, Schematic
from tests.designs import AWKWARD, PARALLEL, quick_design
from tests.equivalence import same_circuit

EVERY_PORT = {"sideband": True, "wrapper": "dma"}
SYSTEM_VERILATOR = Path("/usr/bin/verilator")


def written(folder, *designs):
    """Verilator's arguments for these designs, with their waivers."""
    for design in designs:
        (folder / f"{design.name}.v").write_text(emit_verilog(design))
        (folder / f"{design.name}.vlt").write_text(lint_waivers(design))
    return [f"{design.name}.{kind}" for kind in ("vlt", "v") for design in designs]


def lint(folder, *designs):
    """By the Verilator that `verify` uses, and by the system's, which may be much older."""
    arguments = ["--lint-only", "-Wall", "-Wno-MULTITOP", *written(folder, *designs)]
    said = find_verilator().run([*arguments, "--default-language", "1364-2005"], folder)
    if SYSTEM_VERILATOR.exists():
        said += run_tool([SYSTEM_VERILATOR, *arguments], folder, "system.log")
    return said


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_two_decoders_lint_clean_in_one_project(tmp_path, arch):
    first = quick_design(AWKWARD, arch, name="first", lanes=4, overlap=True, **EVERY_PORT)
    assert "%Warning" not in lint(tmp_path, first, quick_design("small-24", arch, name="second"))

    verilog = (tmp_path / "second.v").read_text()
    modules = re.findall(r"^module (\S+)", verilog, re.M)
    assert all(name.startswith("second") for name in modules)
    # Trackers start with their signs in turn, which makes two kinds of node.
    kinds = ["d3_even", "d3_odd"] if arch in ("half-stochastic", "sign-magnitude") else ["d3"]
    kinds = kinds if arch in PARALLEL else []
    variables = [name for name in modules if "variable_d" in name]
    assert variables == [f"second_variable_{kind}" for kind in kinds]
    verilog = re.sub(r"^module second_rom_.*?^endmodule", "", verilog, flags=re.M | re.S)
    assert not re.search(r"\binitial\b|^\s*reg .*=|always @\s*\(?\*|\\", verilog, re.M)


@pytest.mark.parametrize("code", [Code(1, ((0,),)), Code(3, ((), ()))], ids=["one bit", "no edges"])
def test_degenerate_codes_lint_clean(tmp_path, code):
    assert "%Warning" not in lint(tmp_path, quick_design(code, k=2, iterations=1))


@pytest.mark.parametrize("arch", ARCHITECTURES)
@pytest.mark.parametrize("code", ["small-24", AWKWARD], ids=["regular", "awkward"])
def test_every_wire_and_table_has_a_name_of_its_own(arch, code):
    design = Design.create(code, arch, lanes=2, overlap=True, **EVERY_PORT)
    assert unnamed_wires(Decoder(design), DmaDecoder(design)) == []


def test_tables_are_printed_once_and_the_hierarchy_is_kept():
    verilog = emit_verilog(quick_design("small-24", "half-stochastic", **EVERY_PORT))
    assert "\n`timescale 1ns / 1ps\n" in verilog
    modules = re.findall(r"([^\n]*)\n[^\n]*\nmodule (\w+)(.*?)endmodule", verilog, re.S)
    for above, name, body in modules:
        assert (above == '(* keep_hierarchy = "yes" *)') == (name not in ("dut", "dut_dma"))
        tables = re.findall(r"ROWS = (.*?);", body, re.S)
        assert len(set(tables)) == len(tables) and (tables or "variable" not in name)


@pytest.mark.slow
@pytest.mark.skipif(not SYSTEM_VERILATOR.exists(), reason="the system has no Verilator")
def test_the_systems_verilator_compiles_a_decoder_and_runs_its_testbench(tmp_path):
    design = quick_design("small-24", "half-stochastic")
    for name, text in bench_files(design).items():
        (tmp_path / name).write_text(text)
    flags = "--binary", "--top-module", "dut_tb", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"
    run_tool([SYSTEM_VERILATOR, *flags, *written(tmp_path, design), "dut_tb.v"], tmp_path, "log")
    assert "PASS" in run_tool([tmp_path / "obj_dir/Vdut_tb"], tmp_path, "log")


class Inverter(Part):
    clocked = False

    def __init__(self, name):
        self.module_name = name
        super().__init__({"a": In(4), "y": Out(2)})

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.y.eq(~self.a[1:3])
        return m


class TwoInverters(Inverter):
    def elaborate(self, platform):
        m = Module()
        parts = Schematic(m, platform)
        first = parts.place("weak0", Inverter, "one").connect(a=self.a)
        second = parts.place("second", Inverter, "other").connect(a=first.y.replicate(2))
        m.d.comb += self.y.eq(second.y)
        return parts.finish()


def test_equal_modules_are_one_and_unused_bits_are_listed():
    verilog = convert(TwoInverters("top"), "dut")
    assert re.findall(r"^module (\S+)", verilog, re.M) == ["dut_one", "dut"]
    assert re.findall(r"dut_one (\w+) \(\.", verilog) == ["weak0_", "second"]
    assert re.findall(r"wire unused_bits = (.*);", verilog) == ["&{1'b0, a[0], a[3]}"]


def test_a_macro_lets_synthesis_flatten_the_design():
    script = []
    for name, define in ("kept", ""), ("flat", f"-D{FLATTEN_MACRO}"):
        script += [f"read_verilog {define} dut.v", "hierarchy -top dut", "proc", "flatten"]
        script += [f"write_json {name}.json", "design -reset"]
    folder = run_yosys("flattening", {"dut.v": convert(TwoInverters("top"), "dut")}, script)
    kept, flat = (json.loads((folder / f"{n}.json").read_bytes()) for n in ("kept", "flat"))
    assert (set(kept["modules"]), set(flat["modules"])) == ({"dut", "dut_one"}, {"dut"})


def test_what_the_gateware_leaves_nameless_is_listed():
    class Careless(Part):
        module_name, clocked = "careless", False

        def elaborate(self, platform):
            m, copy = Module(), Signal(2, name="a")
            m.d.comb += [copy.eq(look_up([3, 1], self.a[0], 2)), self.y.eq((self.a + copy)[1:])]
            return m

    found = unnamed_wires(Careless({"a": In(2), "y": Out(2)}))
    assert found == ["careless.a_1", "careless.a_1_table", "careless.y_term"]


def test_every_run_gives_the_same_bytes(tmp_path):
    outputs = []
    for seed in "12":
        command = [sys.executable, "-m", "mbsd_hw.build", "--code", "small-24", "--out", seed]
        env = {**os.environ, "PYTHONHASHSEED": seed}
        subprocess.run(command, cwd=tmp_path, env=env, check=True, capture_output=True)
        outputs.append({path.name: path.read_bytes() for path in (tmp_path / seed).iterdir()})
    assert outputs[0] == outputs[1]
    everything = b"".join(outputs[0].values()).decode()
    assert str(tmp_path) not in everything and ".py" not in everything


class RandomLogic(Part):
    """Every operator, on operands of mixed width and sign."""

    module_name = "logic"
    clocked = False

    def __init__(self, seed):
        self.seed = seed
        outputs = {f"y{index}": Out(1 + index % 7) for index in range(150)}
        super().__init__({"a": In(4), "b": In(signed(3)), "c": In(2), **outputs})

    def elaborate(self, platform):
        m, rng = Module(), random.Random(self.seed)

        def named(value):
            signal = Signal(value.shape(), name=rng.choice(["wire", "sum", "a"]))
            m.d.comb += signal.eq(value)
            return signal

        rules = [
            *(lambda x, y: x + y, lambda x, y: x - y, lambda x, y: -x, lambda x, y: ~x),
            *(lambda x, y: x & y, lambda x, y: x | y, lambda x, y: x ^ y, lambda x, y: abs(x)),
            *(lambda x, y: x < y, lambda x, y: x >= y, lambda x, y: x == y, lambda x, y: x != y),
            *(lambda x, y: x >> self.c, lambda x, y: x << self.c, lambda x, y: x * self.c),
            *(lambda x, y: x.any(), lambda x, y: x.all(), lambda x, y: x.xor()),
            *(lambda x, y: Cat(x, y), lambda x, y: x[len(x) // 2 :], lambda x, y: x.replicate(2)),
            *(lambda x, y: Array([x, y, ~x])[self.c], lambda x, y: x.word_select(self.c, 3)),
            lambda x, y: look_up([rng.randrange(-4, 4) for _ in range(7)], x[:3].as_signed(), 3),
            *(lambda x, y: x.as_signed(), lambda x, y: x.bit_select(self.c, 2)),
            *(lambda x, y: Mux(x, y, ~x), lambda x, y: named(x), lambda x, y: x[-1].replicate(3)),
        ]

        def expression(depth):
            if not depth:
                return rng.choice([self.a, self.b, self.c, Const(rng.randrange(-4, 16))])
            return rng.choice(rules)(expression(depth - 1), expression(rng.randrange(depth)))

        for index in range(150):
            m.d.comb += getattr(self, f"y{index}").eq(expression(1 + index % 4))
        return m


@pytest.mark.parametrize("seed", [1, 2])
def test_printed_verilog_is_proved_equal_to_amaranths_netlist(seed):
    files = {
        "printed.v": convert(RandomLogic(seed), "printed"),
        "golden.il": rtlil.convert(RandomLogic(seed), name="golden"),
    }
    script = ["read_verilog printed.v", "read_rtlil golden.il", "proc"]
    script += ["miter -equiv -flatten golden printed both", "sat -verify -prove trigger 0 both"]
    assert "SUCCESS" in (run_yosys("proof", files, script) / "yosys.log").read_text()


class RandomStatements(Part):
    """Nested branches that set whole signals and parts of them, with and without a clock."""

    module_name = "statements"
    resets = True

    def __init__(self, seed):
        self.seed = seed
        super().__init__({"a": In(6), **{f"{kind}{i}": Out(4) for kind in "rw" for i in range(3)}})

    def elaborate(self, platform):
        m, rng = Module(), random.Random(self.seed)
        registers, wires = ([getattr(self, f"{kind}{i}") for i in range(3)] for kind in "rw")

        def value():
            x, y = (rng.choice([self.a, *registers])[rng.randrange(4) :] for _ in "xy")
            return rng.choice([x, x[0], x + y, Mux(y[0], x, 5), Mux(x[0], registers[0], y)])

        def block(depth):
            for _ in range(rng.randrange(3)):
                domain, (x, y, _) = rng.choice([(m.d.sync, registers), (m.d.comb, wires)])
                domain += rng.choice([x, y, x[1:3], Cat(y[2:], x[0]), _]).eq(value())
            if depth and rng.random() < 0.6:
                for arm in [lambda: m.If(value()), lambda: m.Elif(value()), m.Else][
                    : rng.randint(1, 3)
                ]:
                    with arm():
                        block(depth - 1)
            elif depth:
                with m.Switch(self.a[:3]):
                    for arm in (lambda: m.Case(1, 4), lambda: m.Case("1-0"), m.Default):
                        with arm():
                            block(depth - 1)

        m.d.sync += [register.eq(value()) for register in registers[1:]]
        with m.FSM():
            for state, following in ("A", "B"), ("B", "C"), ("C", "A"):
                with m.State(state):
                    block(3)
                    with m.If(value()):
                        m.next = following
        return m


def amaranths_netlist(part, name):
    library = ModuleLibrary(name)
    library.define(name, part)
    netlists = []
    for module, inner in library.parts.items():
        domain, fragment = (
            ClockDomain("sync", reset_less=not inner.resets),
            library.fragments[module],
        )
        fragment.add_domains(domain)
        ports = [domain.clk] * inner.clocked + [domain.rst] * inner.resets
        ports += [Value.cast(value) for value, _ in inner.flat_ports.values()]
        ports = [port for port in ports if len(port)]
        netlists.append(rtlil.convert_fragment(fragment, ports, module, emit_src=False)[0])
    # The proof pairs things by name, and the printer ends a Verilog keyword with an underscore.
    return re.sub(rf"\\({'|'.join(sorted(KEYWORDS))})\b", r"\\\1_", "\n".join(netlists))


def test_printed_statements_are_proved_equal_to_amaranths_netlist():
    printed = convert(RandomStatements(1), "dut")
    assert same_circuit(amaranths_netlist(RandomStatements(1), "dut"), printed, "dut")
    assert not same_circuit(printed.replace("4'h5", "4'h4"), printed, "dut")


@pytest.mark.slow
@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_printed_decoders_are_proved_equal_to_amaranths_netlist(arch):
    design = quick_design(AWKWARD, arch, lanes=2, sideband=True)
    netlist = amaranths_netlist(Decoder(design), "dut")
    assert same_circuit(netlist, emit_verilog(design), "dut", same_wires=True)


def layered_with_rotator(codes):
    """Several check units. In the set, the number in use depends on the frame's code."""
    code = load_code_set(codes) if "," in codes else codes
    design = Design.create(code, "layered", parallel=4, lanes=2, overlap="," in codes, **EVERY_PORT)
    assert design.engine.program.units == 4
    assert design.engine.program.has_variable_units == ("," in codes)
    return design


WITH_ROTATOR = ["ccsds-tc-128", "nr-bg2-z4-rows4,nr-bg2-z3-rows4"]


@pytest.mark.parametrize("codes", WITH_ROTATOR)
def test_a_layered_decoder_with_a_rotator_lints_clean(tmp_path, codes):
    assert "%Warning" not in lint(tmp_path, layered_with_rotator(codes))


@pytest.mark.slow
@pytest.mark.parametrize("codes", WITH_ROTATOR)
def test_a_layered_decoder_with_a_rotator_is_proved_equal_to_amaranths_netlist(codes):
    design = replace(layered_with_rotator(codes), name="dut")
    netlist = amaranths_netlist(Decoder(design), "dut")
    assert same_circuit(netlist, emit_verilog(design), "dut", same_wires=True)


@pytest.mark.slow
def test_the_proof_sees_what_goes_into_a_ram():
    design = quick_design(AWKWARD, "layered")
    printed = emit_verilog(design)
    wrong, count = re.subn(r"\.write_address\(", ".write_address(~", printed, count=1)
    assert count and not same_circuit(printed, wrong, "dut")


@pytest.mark.slow
def test_a_stored_build_is_still_the_same_circuit():
    stored = Path(__file__).parents[1] / "releases/8d30a2f/build"
    released, printed = (stored / "stored.v").read_text(), emit_verilog(Design.load(stored))
    # The proof pairs registers by name, and these have been renamed since.
    names = {"offer": "valid", "decisions": "result"}
    names = {f"{old}{stage}": f"{new}{stage}" for old, new in names.items() for stage in "123"}
    names |= {"words": "segment0", "clocks": "elapsed", "soft_values": "received"}
    released = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), released)
    assert same_circuit(released, printed, "stored")
