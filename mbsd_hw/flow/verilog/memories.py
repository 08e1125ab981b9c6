"""Amaranth's memories in the form from which synthesis infers block RAM.

One thing differs from Amaranth's simulator, which gives the old word when a word is read as it is
written. Here `no_rw_check` leaves that undefined, as block RAM would need logic to promise it.

No one form suits every tool, so two kinds of memory have a second form under a macro.
"""

import re
from typing import Any

from amaranth.hdl import Shape
from amaranth.utils import ceil_log2

from mbsd_hw.flow.verilog.expressions import Expressions
from mbsd_hw.flow.verilog.layout import attribute_lines, indented
from mbsd_hw.flow.verilog.nets import Bit, Nets, Wire

# For Quartus, which infers no write enables for the lanes of a Verilog-2005 array.
RAM_PER_LANE_MACRO = "MBSD_RAM_PER_LANE"
# For ASIC synthesis, which ignores `initial` and would leave a ROM empty.
ROM_AS_CASE_MACRO = "MBSD_ROM_AS_CASE"


def printed_roms(verilog: str) -> dict[str, list[int]]:
    """The words of each `Rom` in the printer's Verilog, by the name of its module."""
    modules = re.finditer(r"^module (\w+) (.*?)^endmodule", verilog, re.MULTILINE | re.DOTALL)
    return {
        module[1]: [int(word, 16) for word in re.findall(r"initial \S+ =\s+\d+'h(\w+);", module[2])]
        for module in modules
        if "(* rom_style" in module[2]
    }


class PrintedMemory:
    """Make it before printing anything, so that `nets` knows what its ports use."""

    def __init__(self, name: str, memory: Any, nets: Nets) -> None:
        self.name, self.memory = name, memory
        self.width, self.depth = Shape.cast(memory._data.shape).width, memory._data.depth
        if not self.width or not self.depth:
            raise NotImplementedError(f"the memory {name} is empty")
        for port in *memory._write_ports, *memory._read_ports:
            if port._domain not in ("sync", "comb") or getattr(port, "_transparent_for", None):
                raise NotImplementedError(f"a port of {name} is transparent or has its own clock")

        def bits(port: Any) -> list[list[Bit]]:
            return [nets.use(nets.bits(value)) for value in (port._addr, port._en, port._data)]

        self.writers = [bits(port) for port in memory._write_ports]
        self.readers = [bits(port) for port in memory._read_ports]
        # The wire of each read port's data, and whether it is a register.
        self.outputs: dict[Wire, bool] = {
            data[0][0]: port._domain == "sync"  # type: ignore[misc]
            for (_, _, data), port in zip(self.readers, memory._read_ports, strict=True)
        }

        self.lanes = max((len(enables) for _, enables, _ in self.writers), default=1)
        if any(len(enables) != self.lanes for _, enables, _ in self.writers):
            raise NotImplementedError(f"the write ports of {name} differ in their lanes")
        self.has_lane_form = self.lanes > 1 and not any(self._words())
        self.has_case_form = not self.writers and all(self.outputs.values())

    def declaration_lines(self) -> list[str]:
        attributes = dict(self.memory._attrs)
        if self.writers and any(self.outputs.values()):
            attributes["no_rw_check"] = 1
        if not self.writers:
            attributes["nomem2reg"] = 1  # spares Yosys a look at every initial word

        def array(name: str, width: int) -> str:
            shape = f"reg [{width - 1}:0] {name} [0:{self.depth - 1}];"
            return attribute_lines(attributes, "  ") + shape

        whole = [array(self.name, self.width)]
        if self.has_case_form:
            return [f"`ifndef {ROM_AS_CASE_MACRO}", *whole, "`endif"]
        if self.has_lane_form:
            lanes = [array(name, self.width // self.lanes) for name in self._lane_names()]
            comment = "// Quartus builds an array with write lanes from logic, but not these."
            return _either(RAM_PER_LANE_MACRO, [comment, *lanes], whole)
        return whole

    def port_lines(self, printer: Expressions, clock: str) -> list[str]:
        usual = self._array_ports(printer, clock, per_lane=False)
        if self.has_case_form:
            return _either(ROM_AS_CASE_MACRO, self._case_ports(printer, clock), usual)
        if self.has_lane_form:
            per_lane = self._array_ports(printer, clock, per_lane=True)
            return _either(RAM_PER_LANE_MACRO, per_lane, usual)
        return usual

    def content_lines(self) -> list[str]:
        """No lines for a RAM that was given no contents.

        Yosys reads an `initial` for each word faster than a block of them, or a loop.
        """
        if self.writers and not any(self._words()):
            return []
        bits = max(ceil_log2(self.depth), 1)
        lines = [
            f"initial {self.name}[{bits}'d{address}] = {self._literal(word)};"
            for address, word in enumerate(self._words())
        ]
        return [f"`ifndef {ROM_AS_CASE_MACRO}", *lines, "`endif"] if self.has_case_form else lines

    def _array_ports(self, printer: Expressions, clock: str, per_lane: bool) -> list[str]:
        """The ports of one array of whole words, or of an array for each write lane."""

        def index(address: list[Bit]) -> str:
            return f"[{printer.text(address).text if address else 0}]"

        def on_clock(enable: Bit, statement: str) -> list[str]:
            condition = printer.text([enable]).text
            return [f"always @(posedge {clock})", f"  if ({condition}) {statement};"]

        size = self.width // self.lanes
        lows = range(0, self.width, size)
        selects = [f"[{low + size - 1}:{low}]" if self.lanes > 1 else "" for low in lows]
        lanes = list(zip(self._lane_names(), selects, strict=True))
        lines = []
        for address, enables, data in self.writers:
            for (name, select), low, enable in zip(lanes, lows, enables, strict=True):
                target = name + index(address) if per_lane else self.name + index(address) + select
                value = printer.text(data[low : low + size]).text
                lines += on_clock(enable, f"{target} <= {value}")
        for (address, (enable,), _), wire in zip(self.readers, self.outputs, strict=True):
            for name, select in lanes if per_lane else [(self.name, "")]:
                if self.outputs[wire]:
                    lines += on_clock(enable, f"{wire.name}{select} <= {name}{index(address)}")
                else:
                    lines.append(f"assign {wire.name}{select} = {name}{index(address)};")
        return lines

    def _case_ports(self, printer: Expressions, clock: str) -> list[str]:
        """A ROM's words in a `case`. The last word is the default, which covers the padding."""
        *words, last = self._words()
        lines = ["// ASIC synthesis ignores initial values, but builds this from gates."]
        for (address, (enable,), _), wire in zip(self.readers, self.outputs, strict=True):
            items = [
                f"{len(address)}'d{number}: {wire.name} <= {self._literal(word)};"
                for number, word in enumerate(words)
                if word != last
            ]
            items.append(f"default: {wire.name} <= {self._literal(last)};")
            selector = printer.text(address).text if address else 0
            case = [f"case ({selector})", *indented(items), "endcase"]
            condition = f"if ({printer.text([enable]).text})"
            lines += [f"always @(posedge {clock})", *indented([condition, *indented(case)])]
        return lines

    def _lane_names(self) -> list[str]:
        return [f"{self.name}_lane{lane}" for lane in range(self.lanes)]

    def _words(self) -> list[int]:
        return self.memory._data._init._raw

    def _literal(self, word: int) -> str:
        return f"{self.width}'h{word & (1 << self.width) - 1:0{-(-self.width // 4)}x}"


def _either(macro: str, defined: list[str], usual: list[str]) -> list[str]:
    return [f"`ifdef {macro}", *defined, "`else", *usual, "`endif"]
