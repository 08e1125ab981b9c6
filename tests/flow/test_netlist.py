"""ROMs and RAMs after synthesis, for every family, in the netlist's simulator."""

import random

import numpy as np
import pytest

from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.families import FAMILIES
from mbsd_hw.flow.netlist.circuit import NoModel
from mbsd_hw.flow.netlist.flatten import Netlist
from mbsd_hw.flow.netlist.roms import check_roms, wrong_addresses
from mbsd_hw.flow.netlist.simulator import NetlistSimulation
from mbsd_hw.flow.synthesis import synthesize_module
from mbsd_hw.flow.verilog import convert
from mbsd_hw.flow.verilog.memories import printed_roms
from mbsd_hw.gateware.memory import Ram, Rom

pytestmark = pytest.mark.slow

# Without padding, these (words, bits) have this many wrong words on iCE40. The counts are those of
# Icarus with Yosys's own models of the cells.
LOST_WORDS = {(778, 16): 2, (1024, 13): 768, (256, 13): 256, (601, 12): 1, (700, 5): 136}
# Yosys takes seconds for each block RAM of the other families, so they get fewer shapes.
SHAPES = [(778, 16), (300, 35), (3800, 2)]
ICE40_SHAPES = [*SHAPES, *LOST_WORDS, (3, 5), (512, 9), (40, 70), (2047, 3), (8200, 1)]


def random_rom(depth, width, style="block", fixed_ones=0, fixed_zeros=0):
    rng = random.Random(depth)
    words = tuple(rng.getrandbits(width) & ~fixed_zeros | fixed_ones for _ in range(depth))
    return Rom("r", words, width, style)


def synthesized(parts, family):
    """The parts' Verilog, and one netlist that has a module for each under its name."""
    verilog = "".join(convert(part, name) for name, part in parts.items())
    instances = "".join(f"(* keep *) {name} a_{name} (.clk(clk));" for name in parts)
    top = f"module top (input wire clk); {instances} endmodule\n"
    folder = synthesize_module("top", verilog + top, family, "top").folder
    return verilog, Netlist(folder / "netlist.json", family)


@pytest.mark.parametrize("family", FAMILIES)
def test_roms_of_many_shapes_keep_their_words_and_one_wrong_bit_is_found(family):
    shapes = ICE40_SHAPES if family == "ice40" else SHAPES
    roms = {f"rom_{depth}x{width}": random_rom(depth, width) for depth, width in shapes}
    if family == "ice40":
        roms["rom_constant_columns"] = random_rom(250, 16, fixed_ones=0x0101, fixed_zeros=0x8010)
    roms["rom_constant"] = random_rom(9, 4, fixed_ones=5, fixed_zeros=10)
    roms["rom_in_logic"] = random_rom(50, 7, "logic")
    verilog, netlist = synthesized(roms, family)
    assert check_roms(netlist, {name: rom.words for name, rom in roms.items()}) == len(roms)
    assert check_roms(netlist, printed_roms(verilog)) == len(roms)

    first_row = {"ice40": "INIT_0", "ecp5": "INITVAL_00", "gowin": "INIT_RAM_00"}
    row = first_row.get(family, "INIT_00")
    cells = (cell["parameters"] for cell in netlist.modules["rom_778x16"]["cells"].values())
    ram = next(parameters for parameters in cells if row in parameters)
    ram[row] = ram[row][:-1] + "10"[int(ram[row][-1])]
    with pytest.raises(CheckFailed, match=r"1 wrong word\(s\) in the ROM rom_778x16, .* address 0"):
        check_roms(netlist, printed_roms(verilog))


def test_roms_without_padding_lose_words_on_ice40(monkeypatch):
    monkeypatch.setattr("mbsd_hw.gateware.memory.padded_words", lambda *unpadded: unpadded)
    roms = {f"rom_{depth}x{width}": random_rom(depth, width) for depth, width in LOST_WORDS}
    _, netlist = synthesized(roms, "ice40")
    lost = [len(wrong_addresses(netlist, name, rom.words)) for name, rom in roms.items()]
    assert lost == list(LOST_WORDS.values())


@pytest.mark.parametrize("family", FAMILIES)
def test_rams_keep_what_is_written_to_their_enabled_lanes(family):
    shapes = (100, 5, 4), (600, 9, 2), (2100, 3, 1)
    rams = {f"ram{index}": Ram(*shape) for index, shape in enumerate(shapes)}
    _, netlist = synthesized(rams, family)
    rng = np.random.default_rng(1)
    for name, ram in rams.items():
        # Every word is written whole, then in some lanes, and then read.
        depth, bits = ram.depth, ram.lanes * ram.width
        addresses = np.concatenate([rng.permutation(depth) for _ in range(3)] + [[0]])
        enables = np.zeros(len(addresses), int)
        enables[:depth] = (1 << ram.lanes) - 1
        enables[depth : 2 * depth] = rng.integers(1 << ram.lanes, size=depth)
        data = rng.integers(1 << bits, size=len(addresses))
        expected = np.zeros((depth, bits), np.uint8)
        for address, enable, word in zip(addresses, enables, data, strict=True):
            written = enable >> np.arange(bits) // ram.width & 1 == 1
            expected[address, written] = (word >> np.arange(bits) & 1)[written]

        inputs = {"write": enables, "write_address": addresses, "write_data": data}
        inputs |= {"read": 1, "read_address": addresses}
        seen = NetlistSimulation(netlist.circuit(name)).run(len(addresses), inputs, "read_data")
        assert np.array_equal(seen[-depth:], expected[addresses[2 * depth : -1]]), name


def test_a_cell_without_a_model_is_refused_by_name():
    _, netlist = synthesized({"ram": Ram(16, 4, 1, "distributed")}, "gowin")
    with pytest.raises(NoModel, match="no model of the cell RAM16SDP4"):
        netlist.circuit("ram")
