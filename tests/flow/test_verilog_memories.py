"""Memories and Amaranth's library parts, through the Verilog printer."""

import random
import re
import shutil
import subprocess
import zlib
from functools import reduce
from operator import or_

import pytest
from amaranth.hdl import Module
from amaranth.lib import crc, data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from mbsd_hw import Design
from mbsd_hw.flow.cosim.verilator import find_verilator
from mbsd_hw.flow.families import FAMILIES
from mbsd_hw.flow.routing import route_module
from mbsd_hw.flow.synthesis import synthesize_module
from mbsd_hw.flow.verilog import convert, emit_verilog, unnamed_wires
from mbsd_hw.flow.verilog.memories import RAM_PER_LANE_MACRO, ROM_AS_CASE_MACRO, printed_roms
from mbsd_hw.gateware.memory import ICE40_SHAPES, Ram, Rom, padded_words
from mbsd_hw.gateware.parts import Part, Schematic

BEAT = data.StructLayout({"octet": 8, "last": 1})
WORDS = tuple(random.Random(1).choices(range(1 << 9), k=300))
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")


class Checksummer(Part):
    """Two FIFOs in a row, and the CRC of what leaves them."""

    module_name, resets = "checksummer", True

    def __init__(self):
        beats = stream.Signature(BEAT)
        super().__init__({"sink": In(beats), "source": Out(beats), "checksum": Out(32)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.first = first = fifo.SyncFIFO(width=9, depth=3)
        m.submodules.second = second = fifo.SyncFIFOBuffered(width=9, depth=6)
        m.submodules.crc32 = crc32 = crc.catalog.CRC32_ETHERNET(8).create()
        wiring.connect(m, wiring.flipped(self.sink), first.w_stream)
        wiring.connect(m, first.r_stream, second.w_stream)
        wiring.connect(m, second.r_stream, wiring.flipped(self.source))
        m.d.comb += [
            crc32.data.eq(self.source.payload.octet),
            crc32.valid.eq(self.source.valid & self.source.ready),
            self.checksum.eq(crc32.crc),
        ]
        return m


class Holder(Part):
    module_name, resets = "holder", True

    def __init__(self):
        inputs = {"octet": In(8), "valid": In(1), "ready": In(1)}
        super().__init__({**inputs, "taken": Out(1), "checksum": Out(32)})

    def elaborate(self, platform):
        m = Module()
        parts = Schematic(m, platform)
        inner = parts.place("inner", Checksummer).connect(
            sink_payload=self.octet << 1, sink_valid=self.valid, source_ready=self.ready
        )
        m.d.comb += [self.taken.eq(inner.sink_ready), self.checksum.eq(inner.checksum)]
        return parts.finish()


def in_icarus(folder, part, clocks, macro="NO_MACRO"):
    """The outputs before each edge, given the inputs for it. None is an undefined value."""
    ports = {name: (len(signal), flow) for name, (signal, flow) in part.flat_ports.items()}
    outputs = [name for name, (_, flow) in ports.items() if flow == Out]
    lines = ["module bench; reg clk = 0, rst = 1;"]
    lines += [f"{'reg' if f == In else 'wire'} [{w - 1}:0] p_{n};" for n, (w, f) in ports.items()]
    wires = [".clk(clk)", *[".rst(rst)"] * part.resets, *(f".{n}(p_{n})" for n in ports)]
    lines += [f"dut dut({', '.join(wires)});", "initial begin #1 clk = 1; #1 clk = 0; rst = 0;"]
    show = f'$display("{"%h " * len(outputs)}", {", ".join(f"p_{n}" for n in outputs)});'
    for inputs in clocks:
        lines += [f"p_{name} = {ports[name][0]}'h{value:x};" for name, value in inputs.items()]
        lines.append(f"#1 {show} clk = 1; #1 clk = 0;")
    (folder / "bench.v").write_text(convert(part, "dut") + "\n".join([*lines, "end endmodule"]))
    subprocess.run(["iverilog", "-g2005", f"-D{macro}", "bench.v"], cwd=folder, check=True)
    printed = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)
    return [
        [None if "x" in word.lower() else int(word, 16) for word in line.split()]
        for line in printed.splitlines()
    ]


def in_amaranth(part, clocks):
    seen = []

    async def bench(ctx):
        for inputs in clocks:
            for name, value in inputs.items():
                ctx.set(getattr(part, name), value)
            seen.append([ctx.get(s) for s, flow in part.flat_ports.values() if flow == Out])
            await ctx.tick()

    simulator = Simulator(part)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


@needs_icarus
@pytest.mark.parametrize(
    ("depth", "width", "lanes"), [(1, 1, 1), (5, 9, 3), (6, 5, 17), (4, 8, 37)]
)
def test_a_ram_writes_only_the_enabled_lanes_and_holds_what_it_read(tmp_path, depth, width, lanes):
    rng, words, held = random.Random(1), [0] * depth, None
    clocks, expected = [], []
    for clock in range(80):
        filling = clock < depth
        inputs = {
            "write": (1 << lanes) - 1 if filling else rng.getrandbits(lanes),
            "write_address": clock if filling else rng.randrange(depth),
            "write_data": rng.getrandbits(lanes * width),
            "read": 0 if filling else rng.getrandbits(1),
            "read_address": rng.randrange(depth),
        }
        if inputs["read"] and inputs["read_address"] == inputs["write_address"]:
            inputs["write"] = 0
        clocks.append(inputs)
        expected.append([held])
        held = words[inputs["read_address"]] if inputs["read"] else held
        mask = sum(
            ((1 << width) - 1) << i * width for i in range(lanes) if inputs["write"] >> i & 1
        )
        old = words[inputs["write_address"]]
        words[inputs["write_address"]] = old & ~mask | inputs["write_data"] & mask
    for macro in "NO_MACRO", "YOSYS", RAM_PER_LANE_MACRO:
        assert in_icarus(tmp_path, Ram(depth, width, lanes), clocks, macro) == expected
    assert in_amaranth(Ram(depth, width, lanes), clocks) == [[word or 0] for (word,) in expected]


@needs_icarus
@pytest.mark.parametrize("macro", ["NO_MACRO", ROM_AS_CASE_MACRO])
@pytest.mark.parametrize(
    ("words", "style"), [(WORDS, "block"), ((7, 2, 7, 7), "logic"), ((5,), "block")]
)
def test_a_rom_gives_every_word_and_holds_it(tmp_path, words, style, macro):
    clocks = [{"read": 1, "read_address": address} for address in range(len(words))]
    clocks += [{"read": 0, "read_address": 0}] * 2
    seen = in_icarus(tmp_path, Rom("r", words, 9, style), clocks, macro)
    assert seen == [[word] for word in (None, *words, words[-1])]


def test_a_block_rom_is_padded_to_whole_ice40_rams_with_columns_that_vary():
    rng = random.Random(1)
    for _ in range(60):
        depth, width = rng.randint(2, 3000), rng.randint(1, 40)
        # Some columns are constant, and Yosys will remove them.
        varies, fixed = rng.getrandbits(width) | 1, rng.getrandbits(width)
        words = [fixed ^ rng.getrandbits(width) & varies for _ in range(depth - 1)]
        words.append(words[0] ^ varies)
        stored, stored_width = padded_words(words, width)
        assert [word % (1 << width) for word in stored[:depth]] == words
        columns = reduce(or_, (word ^ stored[0] for word in stored)).bit_count()
        assert columns == varies.bit_count() + stored_width - width
        assert any(len(stored) % rows == columns % bits == 0 for rows, bits in ICE40_SHAPES)


@pytest.mark.parametrize("style", ["block", "logic", "auto"])
def test_the_netlists_check_is_given_a_rom_of_any_style(style):
    verilog = convert(Rom("r", WORDS, 9, style), "rom") + convert(Ram(5, 5, 3), "ram")
    ((module, words),) = printed_roms(verilog).items()
    assert module == "rom" and tuple(word % 512 for word in words[: len(WORDS)]) == WORDS


def preprocessed(folder, verilog, macro):
    (folder / "plain.v").write_text(verilog)
    command = ["iverilog", "-E", f"-D{macro}", "-o", "preprocessed.v", "plain.v"]
    subprocess.run(command, cwd=folder, check=True)
    return re.sub("//.*", "", (folder / "preprocessed.v").read_text())


@needs_icarus
@pytest.mark.parametrize("message_bits", [5, 6])
def test_a_layered_decoders_memories_have_the_forms_that_vendors_require(tmp_path, message_bits):
    design = Design.create("nr-bg2-z2", "layered", overlap=True, message_bits=message_bits)
    verilog = emit_verilog(design)

    def write_lanes(macro):
        writes = re.findall(r"\]\[(\d+):(\d+)\] <=", preprocessed(tmp_path, verilog, macro))
        return {int(high) - int(low) + 1 for high, low in writes}

    assert write_lanes("NO_MACRO") == {8} and not write_lanes(RAM_PER_LANE_MACRO)
    assert write_lanes("YOSYS") == {message_bits}
    assert "initial" in verilog
    assert "initial" not in preprocessed(tmp_path, verilog, ROM_AS_CASE_MACRO)


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize("flags", [(), ("--overlap",)])
def test_a_layered_decoder_passes_its_testbench_in_the_second_forms(mbsd, flags):
    design = "--code", "nr-bg2-z2", "--arch", "layered", "--iterations", 2, *flags
    assert mbsd("build", *design, "--name", "dut", "--out", "out")[0] == 0
    macros = f"-D{RAM_PER_LANE_MACRO}", f"-D{ROM_AS_CASE_MACRO}"
    subprocess.run(["iverilog", "-g2005", *macros, "dut.v", "dut_tb.v"], cwd="out", check=True)
    assert "PASS" in subprocess.check_output(["vvp", "-n", "a.out"], cwd="out", text=True)


@needs_icarus
def test_fifos_streams_and_a_crc_are_printed(tmp_path):
    rng = random.Random(2)
    clocks = [
        {"octet": rng.getrandbits(7), "valid": int(t < 60), "ready": int(t > 20 and t % 3 > 0)}
        for t in range(90)
    ]
    seen = in_icarus(tmp_path, Holder(), clocks)
    assert seen == in_amaranth(Holder(), clocks)
    taken = [c["octet"] << 1 for c, (ok, _) in zip(clocks, seen, strict=True) if ok & c["valid"]]
    assert 9 < len(taken) < 60 and seen[-1][1] == zlib.crc32(bytes(taken))


@pytest.mark.parametrize("macros", [(), ("YOSYS",), (RAM_PER_LANE_MACRO, ROM_AS_CASE_MACRO)])
def test_memories_and_submodules_lint_clean_under_their_own_names(tmp_path, macros):
    parts = {"a": Ram(5, 5, 19), "b": Rom("r", WORDS, 9), "c": Holder(), "d": Ram(1, 1)}
    verilog = "".join(convert(part, name) for name, part in parts.items())
    (tmp_path / "all.v").write_text(verilog)
    waived = ["-Wno-MULTITOP", "-Wno-DECLFILENAME", *(f"-D{macro}" for macro in macros)]
    assert "%Warn" not in find_verilator().run(["--lint-only", "-Wall", *waived, "all.v"], tmp_path)
    assert "second_storage_read_data" in verilog and verilog.count("initial words") == 512
    assert unnamed_wires(Ram(5, 9, 19)) == []


class Stores(Part):
    module_name = "stores"

    def __init__(self):
        inputs = {"address": In(9), "write": In(20), "word": In(160), "read": In(1)}
        super().__init__({**inputs, "kept": Out(160), "fixed": Out(9)})

    def elaborate(self, platform):
        m = Module()
        parts = Schematic(m, platform)
        rom = parts.place("rom", Rom, "r", WORDS, 9).connect(
            read=self.read, read_address=self.address
        )
        ram = parts.place("ram", Ram, 256, 8, 20).connect(
            write=self.write,
            write_address=self.address[1:],
            write_data=self.word,
            read=self.read,
            read_address=self.address[:8],
        )
        m.d.comb += [self.kept.eq(ram.read_data), self.fixed.eq(rom.read_data)]
        return parts.finish()


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_memories_become_block_ram_with_no_registers(family):
    area = synthesize_module("dut", convert(Stores(), "dut"), family, "dut")
    # 160 bits at 16 a RAM on iCE40, and elsewhere 32; then the ROM.
    assert area.block_rams == (10 + 2 if family == "ice40" else 5 + 1)
    assert area.ffs == area.lut_rams == 0 and area.luts < 40


@pytest.mark.slow
def test_the_padding_of_write_lanes_costs_yosys_nothing():
    assert synthesize_module("dut", convert(Ram(256, 5, 3), "dut"), "ice40", "dut").block_rams == 1


@pytest.mark.slow
@pytest.mark.parametrize("family", ["ecp5", "gowin", "xilinx"])
def test_lut_ram_is_counted_among_the_luts(family):
    area = synthesize_module("dut", convert(Ram(16, 12, 1, "distributed"), "dut"), family, "dut")
    assert area.block_rams == 0 and area.lut_rams == (2 if family == "xilinx" else 3)
    assert 0 <= area.luts - (8 if family == "xilinx" else 18) < 3


@pytest.mark.slow
def test_any_part_can_be_routed():
    part = Ram(256, 8, 2)
    timing = route_module("dut", part, convert(part, "dut"), "ice40")
    assert 100 < timing.fmax_mhz < 700
