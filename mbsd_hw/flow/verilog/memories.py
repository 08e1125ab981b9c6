"""Amaranth's memories in the form from which synthesis infers block RAM.

One thing differs from Amaranth's simulator, which gives the old word when a word is read as it is
written. Here `no_rw_check` leaves that undefined, as block RAM would need logic to promise it.

No one form suits every tool, so ROMs and RAMs with write lanes have other forms under macros.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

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
        if ROM_AS_CASE_MACRO in module[2]
    }


class _Ports(NamedTuple):
    """The pieces of Verilog that every form of a memory's ports shares."""

    printer: Expressions
    clock: str

    def subscript(self, address: list[Bit]) -> str:
        return f"[{self.printer.text(address).text if address else 0}]"

    def on_clock(self, enable: Bit, statement: str) -> list[str]:
        condition = self.printer.text([enable]).text
        return [f"always @(posedge {self.clock})", f"  if ({condition}) {statement};"]


class PrintedMemory:
    """One memory's Verilog. Make it before printing anything, so that `nets` counts its ports."""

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
        self.lane_bits = self.width // self.lanes
        registered = all(self.outputs.values())
        self.has_case_form = not self.writers and registered
        self.has_lane_forms = self.lanes > 1 and registered and not any(self._words())
        if self.has_lane_forms:  # each form declares registers of its own for what it reads
            self.outputs = dict.fromkeys(self.outputs, False)
        # Vivado uses a block RAM's byte enables only for lanes of a multiple of 8 or 9 bits.
        self.lane_padding = min(-self.lane_bits % 8, -self.lane_bits % 9)

    def declaration_lines(self) -> list[str]:
        attributes = dict(self.memory._attrs)
        if self.writers and (self.has_lane_forms or any(self.outputs.values())):
            attributes["no_rw_check"] = 1
        if not self.writers:
            attributes["nomem2reg"] = 1  # spares Yosys a look at every initial word

        def array(name: str, width: int) -> str:
            shape = f"reg [{width - 1}:0] {name} [0:{self.depth - 1}];"
            return attribute_lines(attributes, "  ") + shape

        plain = [array(self.name, self.width)]
        if self.has_case_form:
            return [f"`ifndef {ROM_AS_CASE_MACRO}", *plain, "`endif"]
        if not self.has_lane_forms:
            return plain
        per_lane = [
            "// Quartus builds one array with write lanes from logic, so each lane has its own.",
            *(array(self._lane_name(lane), self.lane_bits) for lane in range(self.lanes)),
        ]
        padding = self.lanes * self.lane_padding
        padded = [
            "// Vivado's byte enables need lanes of a multiple of 8 or 9 bits.",
            array(self.name, self.width + padding),
        ]
        return self._lane_forms(per_lane, plain, padded)

    def port_lines(self, printer: Expressions, clock: str) -> list[str]:
        ports = _Ports(printer, clock)
        if self.has_lane_forms:
            plain, padded = (self._one_array_ports(ports, bits) for bits in (0, self.lane_padding))
            return self._lane_forms(self._per_lane_ports(ports), plain, padded)
        plain = self._plain_ports(ports)
        if self.has_case_form:
            cases = self._case_ports(printer, clock)
            return [f"`ifdef {ROM_AS_CASE_MACRO}", *cases, "`else", *plain, "`endif"]
        return plain

    def content_lines(self) -> list[str]:
        """The `initial` statements of a memory's words. A RAM that was given no contents has none.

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

    def _lane_forms(self, per_lane: list[str], plain: list[str], padded: list[str]) -> list[str]:
        """The three forms under their macros.

        Yosys gets the plain one, as padding would cost it RAM.
        """
        others = ["`elsif YOSYS", *plain, "`else", *padded]
        if not self.lane_padding:
            others = ["`else", *plain]
        return [f"`ifdef {RAM_PER_LANE_MACRO}", *per_lane, *others, "`endif"]

    def _plain_ports(self, ports: _Ports) -> list[str]:
        lines = []
        for lane, enable, index, value in self._lane_writes(ports):
            bits = _lane_select(lane, self.lane_bits) if self.lanes > 1 else ""
            lines += ports.on_clock(enable, f"{self.name}{index}{bits} <= {value}")
        for wire, enable, index in self._reads(ports):
            if self.outputs[wire]:
                lines += ports.on_clock(enable, f"{wire.name} <= {self.name}{index}")
            else:
                lines.append(f"assign {wire.name} = {self.name}{index};")
        return lines

    def _per_lane_ports(self, ports: _Ports) -> list[str]:
        lines = []
        for lane, enable, index, value in self._lane_writes(ports):
            lines += ports.on_clock(enable, f"{self._lane_name(lane)}{index} <= {value}")
        for wire, enable, index in self._reads(ports):
            for lane in range(self.lanes):
                held = f"{wire.name}_lane{lane}"
                lines.append(f"reg [{self.lane_bits - 1}:0] {held};")
                lines += ports.on_clock(enable, f"{held} <= {self._lane_name(lane)}{index}")
                lines.append(f"assign {wire.name}{_lane_select(lane, self.lane_bits)} = {held};")
        return lines

    def _one_array_ports(self, ports: _Ports, padding: int) -> list[str]:
        """The ports of an array whose lanes each have `padding` more bits than they need."""
        lines, stored = [], self.lane_bits + padding
        for lane, enable, index, value in self._lane_writes(ports):
            padded = f"{{{padding}'h0, {value}}}" if padding else value
            target = self.name + index + _lane_select(lane, stored)
            lines += ports.on_clock(enable, f"{target} <= {padded}")
        for wire, enable, index in self._reads(ports):
            held, lows = f"{wire.name}_stored", range(0, self.lanes * stored, stored)[::-1]
            lines.append(f"reg [{self.lanes * stored - 1}:0] {held};")
            lines += ports.on_clock(enable, f"{held} <= {self.name}{index}")
            if padding:
                used = ", ".join(f"{held}[{low + self.lane_bits - 1}:{low}]" for low in lows)
                lines += [f"assign {wire.name} = {{{used}}};", f"wire {held}_unused = &{held};"]
            else:
                lines.append(f"assign {wire.name} = {held};")
        return lines

    def _lane_writes(self, ports: _Ports) -> Iterator[tuple[int, Bit, str, str]]:
        """For each lane of each write port: its number, its enable, the index and the value."""
        for address, enables, data in self.writers:
            for lane, enable in enumerate(enables):
                value = ports.printer.text(data[lane * self.lane_bits :][: self.lane_bits]).text
                yield lane, enable, ports.subscript(address), value

    def _reads(self, ports: _Ports) -> Iterator[tuple[Wire, Bit, str]]:
        """For each read port: the wire of its data, its enable and the index."""
        for (address, (enable,), _), wire in zip(self.readers, self.outputs, strict=True):
            yield wire, enable, ports.subscript(address)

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

    def _lane_name(self, lane: int) -> str:
        return f"{self.name}_lane{lane}"

    def _words(self) -> list[int]:
        return self.memory._data._init._raw

    def _literal(self, word: int) -> str:
        return f"{self.width}'h{word & (1 << self.width) - 1:0{-(-self.width // 4)}x}"


def _lane_select(lane: int, bits: int) -> str:
    return f"[{(lane + 1) * bits - 1}:{lane * bits}]"
