"""Each family's LUTs, carry chains and flip-flops, as gates and registers."""

from collections.abc import Callable
from operator import and_, not_, xor

from mbsd_hw.flow.netlist.cell import Cell
from mbsd_hw.flow.netlist.circuit import HIGH, LOW, same, select

GOWIN_ADD_OR_SUBTRACT = 2


def _majority(first: int, second: int, third: int) -> int:
    return first + second + third >= 2


def _gowin_propagates(first: int, second: int, adds: int) -> int:
    return first ^ second ^ adds ^ 1


def _gate(function: Callable, output: str, *inputs: str) -> Callable[[Cell], object]:
    """The model of a cell that is one fixed gate between these pins."""
    return lambda cell: cell.circuit.add_gate(function, cell.pins(*inputs), cell.pin(output))


def _pll(cell: Cell) -> None:
    """All registers share the simulator's one clock, so a PLL only has to report its lock."""
    cell.circuit.add_gate(same, [HIGH], cell.pin("LOCK"))


def _ice40_lut(cell: Cell) -> None:
    cell.circuit.add_lut(cell.number("LUT_INIT"), cell.bus("I", 4), cell.pin("O"))


def _ice40_flip_flop(cell: Cell) -> None:
    """An iCE40's flip-flop starts at 0, and is set or reset only while it is enabled."""
    sets, enable = cell.kind.endswith("SS"), cell.pin("E", HIGH)
    reset = cell.pin("S" if sets else "R", LOW)
    if reset != LOW and enable != HIGH:
        reset = cell.circuit.add_gate(and_, (reset, enable))
    cell.circuit.add_flip_flop(cell.pin("Q"), cell.pin("D"), enable, reset, sets, 0)


def _ecp5_lut(cell: Cell) -> None:
    cell.circuit.add_lut(cell.number("INIT"), cell.pins(*"ABCD"), cell.pin("Z"))


def _ecp5_carry(cell: Cell) -> None:
    """A CCU2C.

    In each of two stages a LUT4 says whether the carry passes, and a LUT2 replaces it.
    """
    circuit, carry = cell.circuit, cell.pin("CIN")
    for stage, carry_out in enumerate((circuit.new_net(), cell.pin("COUT"))):
        table, inputs = cell.number(f"INIT{stage}"), cell.pins(*(f"{p}{stage}" for p in "ABCD"))
        adds = cell.text(f"INJECT1_{stage}", "YES") == "NO"
        propagates = circuit.add_lut(table, inputs)
        generated = circuit.add_lut(table & 0xF, inputs[:2]) if adds else LOW
        circuit.add_gate(xor, (propagates, carry if adds else LOW), cell.pin(f"S{stage}"))
        carry = circuit.add_gate(select, (generated, carry, propagates), carry_out)


def _ecp5_flip_flop(cell: Cell) -> None:
    cell.require_usual(CLKMUX="CLK", LSRMUX="LSR", SRMODE="LSR_OVER_CE", LSRMODE="LSR")
    enabled_by = cell.text("CEMUX", "1")
    cell.require(enabled_by in ("1", "CE", "INV"), f"CEMUX {enabled_by}")
    enable = HIGH if enabled_by == "1" else cell.pin("CE")
    if enabled_by == "INV":
        enable = cell.circuit.add_gate(not_, [enable])
    sets = cell.text("REGSET", "RESET") == "SET"
    cell.circuit.add_flip_flop(cell.pin("Q"), cell.pin("DI"), enable, cell.pin("LSR"), sets, sets)


def _numbered_lut(output: str) -> Callable[[Cell], object]:
    """The model of Gowin's or Xilinx's LUTn, whose inputs are I0 and up."""
    return lambda cell: cell.circuit.add_lut(
        cell.number("INIT"), cell.bus("I", int(cell.kind[-1])), cell.pin(output)
    )


def _gowin_adder(cell: Cell) -> None:
    cell.require(cell.number("ALU_MODE") == GOWIN_ADD_OR_SUBTRACT, "this ALU_MODE")
    circuit, carry = cell.circuit, cell.pin("CIN")
    propagates = circuit.add_gate(_gowin_propagates, cell.pins("I0", "I1", "I3"))
    circuit.add_gate(xor, (propagates, carry), cell.pin("SUM"))
    circuit.add_gate(select, (cell.pin("I0"), carry, propagates), cell.pin("COUT"))


def _gowin_flip_flop(cell: Cell) -> None:
    sets = cell.kind.startswith("DFFS")
    controls = cell.pin("CE", HIGH), cell.pin("SET" if sets else "RESET", LOW)
    initial = cell.number("INIT", sets)
    cell.circuit.add_flip_flop(cell.pin("Q"), cell.pin("D"), *controls, sets, initial)


def _xilinx_carry(cell: Cell) -> None:
    circuit = cell.circuit
    # One of the two inputs for the carry is always low.
    carry = circuit.add_gate(xor, cell.pins("CI", "CYINIT"))
    stages = zip(*(cell.bus(pin, 4) for pin in ("S", "DI", "O", "CO")), strict=True)
    for propagates, generated, total, carry_out in stages:
        circuit.add_gate(xor, (propagates, carry), total)
        carry = circuit.add_gate(select, (generated, carry, propagates), carry_out)


def _xilinx_flip_flop(cell: Cell) -> None:
    sets = cell.kind == "FDSE"
    controls = cell.pin("CE"), cell.pin("S" if sets else "R")
    initial = cell.number("INIT", sets)
    cell.circuit.add_flip_flop(cell.pin("Q"), cell.pin("D"), *controls, sets, initial)


def _xilinx_shift_register(cell: Cell) -> None:
    """A LUT as 16 or 32 flip-flops in a row, of which the address selects one."""
    circuit, address = cell.circuit, cell.bus("A", 4 if cell.kind == "SRL16E" else 5)
    taps = [cell.pin("D")]
    for initial in cell.bits("INIT", 1 << len(address)):
        taps.append(circuit.new_net())
        circuit.add_flip_flop(taps[-1], taps[-2], cell.pin("CE"), LOW, 0, initial)
    circuit.add_gate(same, taps[-1:], cell.pin("Q31"))
    taps = taps[1:]
    for choice in address:
        pairs = zip(taps[::2], taps[1::2], strict=True)
        taps = [circuit.add_gate(select, (*pair, choice)) for pair in pairs]
    circuit.add_gate(same, taps, cell.pin("Q"))


# For each family, the model of each kind of cell, under a pattern for its name.
LOGIC_CELLS: dict[str, dict[str, Callable[[Cell], object]]] = {
    "ice40": {
        "SB_LUT4": _ice40_lut,
        "SB_CARRY": _gate(_majority, "CO", "I0", "I1", "CI"),
        "SB_DFFE?(SR|SS)?": _ice40_flip_flop,
        "SB_PLL40_(PAD|CORE)": _pll,
    },
    "ecp5": {
        "LUT4": _ecp5_lut,
        "CCU2C": _ecp5_carry,
        "TRELLIS_FF": _ecp5_flip_flop,
        "EHXPLLL": _pll,
    },
    "gowin": {
        "LUT[1-4]": _numbered_lut("F"),
        "ALU": _gowin_adder,
        "DFF[RS]?E?": _gowin_flip_flop,
        "[IO]BUF": _gate(same, "O", "I"),
    },
    "xilinx": {
        "LUT[1-6]": _numbered_lut("O"),
        "INV": _gate(not_, "O", "I"),
        "MUXF[78]": _gate(select, "O", "I0", "I1", "S"),
        "CARRY4": _xilinx_carry,
        "FD[RS]E": _xilinx_flip_flop,
        "SRL16E|SRLC32E": _xilinx_shift_register,
        "BUFG": _gate(same, "O", "I"),
    },
}
