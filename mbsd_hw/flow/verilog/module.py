"""One elaborated part as a Verilog module."""

import re
from collections.abc import Mapping
from typing import Any

from amaranth.hdl import ClockSignal, Fragment, ResetSignal, Signal, Value
from amaranth.lib.wiring import In

from mbsd_hw.design.identifiers import KEYWORDS
from mbsd_hw.flow.verilog.expressions import Expressions, select
from mbsd_hw.flow.verilog.hierarchy import Flattened
from mbsd_hw.flow.verilog.layout import attribute_lines, indented, wrapped
from mbsd_hw.flow.verilog.memories import PrintedMemory
from mbsd_hw.flow.verilog.nets import Bit, Nets, Wire, bits_of, constant, spans
from mbsd_hw.flow.verilog.statements import (
    Branch,
    Step,
    Write,
    clocked_lines,
    settled,
    steps_by_wire,
)
from mbsd_hw.flow.verilog.tables import ARGUMENT, ROWS, function_lines
from mbsd_hw.gateware.logic import Table
from mbsd_hw.gateware.parts import Part

UNUSED = "unused_bits"
_RESERVED = KEYWORDS | {"process", "mailbox", "semaphore", ARGUMENT, ROWS, UNUSED}


class PrintedModule:
    """One part's module. `text` is what follows its name; `invented` has the made-up names.

    `aliases` maps a module's name to that of an identical module, which is placed instead.
    """

    def __init__(self, part: Part, fragment: Fragment, aliases: Mapping[str, str]) -> None:
        self.part, self.aliases = part, aliases
        self.invented: list[str] = []
        self.flat = Flattened(fragment)
        self.instances = {_legal(label): inner for label, inner in self.flat.instances.items()}
        self.taken = {*self.instances, *_RESERVED}
        self.signals: dict[Wire, Signal] = {}
        self.signal_bits: dict[int, list[Bit]] = {}
        self.functions: dict[Table, str] = {}
        self.declared: list[Wire] = []
        # The name of what is being printed, from which a nameless wire or table takes its own.
        self.target = ""

        self.nets = Nets(self._leaf)
        self.printer = Expressions(self.nets, self._nameless_wire, self._function)
        self.clock, self.reset = Signal(name=part.clock_name), Signal(name=part.reset_name)
        ports = [(part.clock_name, self.clock, In)] if part.clocked else []
        if part.resets:
            ports.append((part.reset_name, self.reset, In))
        ports += [(port, Value.cast(s), flow) for port, (s, flow) in part.flat_ports.items()]
        self.ports = {self._wire(s, port): flow for port, s, flow in ports if len(s)}
        self.registers: dict[Wire, list[Step]] = {}
        # The data of the memories' read ports, and whether each is a register.
        self.read_data: dict[Wire, bool] = {}
        body = self._body()
        header = ",\n".join(
            "  " + self._declaration(wire, "input  " if flow == In else "output ")
            for wire, flow in self.ports.items()
        )
        self.text = f"(\n{header}\n);\n{body}\nendmodule\n"

    def _body(self) -> str:
        registers = self.registers = steps_by_wire(self.nets, self.flat.statements["sync"])
        memories = [
            PrintedMemory(self._name(label), memory, self.nets)
            for label, memory in self.flat.memories.items()
        ]
        for memory in memories:
            self.read_data |= memory.outputs
        for wire, value in self._wire_values().items():
            self.target = wire.name
            self.printer.assign(wire, value)
        clocked = [line for item in registers.items() for line in self._always(*item)]
        for memory in memories:
            clocked += memory.port_lines(self.printer, self.part.clock_name)
        instances = [self._instance(*item) for item in self.instances.items()]
        inner = [wire for wire in self.declared if wire not in self.ports]
        inner.sort(key=lambda wire: wire not in registers)
        sections = [
            *(function_lines(label, table) for table, label in self.functions.items()),
            [line for memory in memories for line in memory.declaration_lines()],
            [f"{self._declaration(wire)};" for wire in inner],
            [f"assign {wire.name} = {value};" for wire, value in self.printer.assignments],
            clocked,
            instances,
            self._unused_lines(any(line.startswith("always") for line in clocked)),
            *(memory.content_lines() for memory in memories),
        ]
        return "\n\n".join("\n".join(map(wrapped, indented(lines))) for lines in sections if lines)

    def _declaration(self, wire: Wire, direction: str = "") -> str:
        attributes = dict(self.signals[wire].attrs) if wire in self.signals else {}
        attributes |= self.part.port_attributes.get(wire.name, {})
        is_register = wire in self.registers or self.read_data.get(wire)
        kind = ("reg" if is_register else "wire").ljust(4 if direction else 0)
        vector = f"[{wire.width - 1}:0] " if wire.width > 1 else ""
        return f"{attribute_lines(attributes, '  ')}{direction}{kind} {vector}{wire.name}"

    def _wire_values(self) -> dict[Wire, list[Bit]]:
        """The value of every wire that no port, register, memory or instance drives."""
        steps = steps_by_wire(self.nets, self.flat.statements["comb"])
        if both := [wire.name for wire in steps if wire in self.registers]:
            raise NotImplementedError(f"{both[0]} is partly a register and partly a wire")
        driven: set[Any] = {*self.registers, *(w for w, flow in self.ports.items() if flow == In)}
        driven |= self.read_data.keys()
        for instance in self.instances.values():
            for value, direction in instance.ports.values():
                bits = self.nets.use(self.nets.bits(value))
                if direction == "o":
                    driven.add(bits[0][0])
        values = {}
        for wire in [*steps, *(w for w in self.signals if w not in driven and w not in steps)]:
            initial = constant(self.signals[wire].init, wire.width)
            values[wire] = settled(self.nets, steps.get(wire, []), initial)
            self.printer.adopt(wire, values[wire])
        return values

    def _always(self, wire: Wire, steps: list[Step]) -> list[str]:
        self.target, signal = wire.name, self.signals[wire]
        if self.part.resets and not signal.reset_less:
            initial = Write(0, constant(signal.init, wire.width))
            steps = [Branch(self._leaf(ResetSignal())[0], [initial], steps)]
        head = f"always @(posedge {self.part.clock_name})"
        first, *rest = clocked_lines(self.printer, wire, steps, first=True)
        if first == "begin" or not rest:
            return [f"{head} {first}", *rest]
        return [head, *indented([first, *rest])]

    def _instance(self, label: str, instance: Any) -> str:
        self.target = label
        ports = []
        for port, (value, direction) in instance.ports.items():
            bits = self.nets.bits(value)
            text = self._output(bits) if direction == "o" else self.printer.text(bits).text
            ports.append(f".{_legal(port)}({text})")
        return f"{self.aliases.get(instance.type, instance.type)} {label} ({', '.join(ports)});"

    def _output(self, bits: list[Bit]) -> str:
        ((wire, low, high, _),) = spans(bits)
        assert isinstance(wire, Wire)
        return select(wire, low, high)

    def _unused_lines(self, has_clocked_lines: bool) -> list[str]:
        """A wire that lists the bits which are unused on purpose. Linters know it by its name."""
        if has_clocked_lines:
            self.printer.text(self._leaf(self.clock))
        wires = (wire for wire in self.declared if self.ports.get(wire, In) == In)
        if unread := [part for wire in wires for part in self.printer.unread(wire)]:
            return [f"wire {UNUSED} = &{{1'b0, {', '.join(unread)}}};"]
        return []

    def _leaf(self, value: Any) -> list[Bit]:
        if isinstance(value, ClockSignal):
            return self._leaf(self.clock)
        if isinstance(value, ResetSignal):
            bits = self._leaf(self.reset) if self.part.resets else constant(0, 1)
            return self.nets.invert(bits) if self.part.reset_active_low else bits
        if not isinstance(value, Signal):
            raise NotImplementedError(f"the Verilog printer has no rule for {value!r}")
        if len(value) and id(value) not in self.signal_bits:
            name = self.flat.names.get(id(value), value.name)
            self._wire(value, name.replace("__", "_") or "$signal")
        return self.signal_bits.get(id(value), [])

    def _wire(self, signal: Signal, label: str) -> Wire:
        wire = Wire(self._name(label), len(signal))
        self.declared.append(wire)
        self.signals[wire], self.signal_bits[id(signal)] = signal, bits_of(wire)
        return wire

    def _nameless_wire(self, width: int) -> Wire:
        self.declared.append(Wire(self._name(f"${self.target}_term"), width))
        return self.declared[-1]

    def _function(self, table: Table) -> str:
        if table not in self.functions:
            self.functions[table] = self._name(table.name or f"${self.target}_table")
        return self.functions[table]

    def _name(self, label: str) -> str:
        """A name like `label` that is still free.

        A `$` marks a made-up label, as it does in Amaranth.
        """
        name = stem = _legal(label.lstrip("$"))
        copies = 0
        while name in self.taken:
            copies += 1
            name = f"{stem}_{copies}"
        if copies or label.startswith("$"):
            self.invented.append(name)
        self.taken.add(name)
        return name


def _legal(name: str) -> str:
    return f"{name}_" if name in _RESERVED else re.sub(r"\W", "_", name)
