"""A synchronous circuit of three kinds of element, to which every family's cells reduce."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from mbsd_hw.errors import CheckFailed

# A net is a number. These two are the constants.
LOW, HIGH = 0, 1


class NoModel(CheckFailed):
    """The netlist has a cell, or a mode of a cell, that the simulator does not know."""


class Gate(NamedTuple):
    # The nets that the gate reads, at most six.
    inputs: Sequence[int]
    # Bit i is the output when the inputs, the first lowest, spell the number i.
    table: int


class Register(NamedTuple):
    # The net whose value the register takes on each clock.
    source: int
    initial: int


class DataPin(NamedTuple):
    net: int
    # The pin's bit of `Circuit.memory` when the address is 0.
    place: int
    # For a pin that writes: the net that lets it write.
    enable: int = HIGH


class MemoryPort(NamedTuple):
    """A memory's port, which reads or writes on each clock in which the net `enable` is high."""

    writes: bool
    enable: int
    # Each address net, and how far along `Circuit.memory` a 1 on that net moves every pin.
    address: Sequence[tuple[int, int]]
    pins: Sequence[DataPin]


@dataclass
class Circuit:
    """Gates and registers are listed under the net that each drives."""

    net_count: int = 2
    gates: dict[int, Gate] = field(default_factory=dict)
    registers: dict[int, Register] = field(default_factory=dict)
    # Every block RAM's first contents, a bit to a byte.
    memory: bytearray = field(default_factory=bytearray)
    memory_ports: list[MemoryPort] = field(default_factory=list)
    # The nets of the top module's ports, the lowest bit first.
    ports: dict[str, list[int]] = field(default_factory=dict)

    def new_net(self) -> int:
        self.net_count += 1
        return self.net_count - 1

    def add_lut(self, table: int, inputs: Sequence[int], output: int | None = None) -> int:
        """Add a LUT, and give the net that it drives: `output`, or else a new one."""
        output = self.new_net() if output is None else output
        self.gates[output] = Gate(inputs, table)
        return output

    def add_gate(self, function: Callable, inputs: Sequence[int], output: int | None = None) -> int:
        """Adds a LUT whose output is `function` of its inputs' bits."""
        return self.add_lut(_truth_table(function, len(inputs)), inputs, output)

    def add_flip_flop(
        self, output: int, data: int, enable: int, reset: int, reset_value: int, initial: int
    ) -> None:
        """Add a flip-flop, whose reset is synchronous, and acts whether or not it is enabled."""
        source = self.add_gate(_set if reset_value else _reset, (data, enable, reset, output))
        self.registers[output] = Register(source, initial)

    def add_memory(self, bits: Sequence[int]) -> int:
        """Add these bits to `memory`, and give the place of the first."""
        self.memory += bytes(bits)
        return len(self.memory) - len(bits)

    def add_read_port(
        self, enable: int, address: Sequence[tuple[int, int]], pins: Sequence[DataPin]
    ) -> None:
        """Add a read port. Each pin gives its bit one clock later, and holds it."""
        fetched = [DataPin(self.new_net(), pin.place) for pin in pins]
        for pin, source in zip(pins, fetched, strict=True):
            self.registers[pin.net] = Register(source.net, 0)
        self.memory_ports.append(MemoryPort(False, enable, address, fetched))

    def add_write_port(
        self, enable: int, address: Sequence[tuple[int, int]], pins: Sequence[DataPin]
    ) -> None:
        self.memory_ports.append(MemoryPort(True, enable, address, pins))


def same(bit: int) -> int:
    return bit


def select(low: int, high: int, choice: int) -> int:
    return high if choice else low


def _set(data: int, enable: int, reset: int, held: int) -> int:
    return 1 if reset else data if enable else held


def _reset(data: int, enable: int, reset: int, held: int) -> int:
    return 0 if reset else data if enable else held


@cache
def _truth_table(function: Callable, inputs: int) -> int:
    rows = ([row >> bit & 1 for bit in range(inputs)] for row in range(1 << inputs))
    return sum(int(function(*bits)) << row for row, bits in enumerate(rows))
