"""Running a circuit, clock by clock, in compiled code.

Each gate keeps the row of its truth table that its inputs now select. A net that changes flips its
bit in the rows of the gates that read it, so a gate whose inputs rest costs one look-up a clock.
"""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.flow.netlist.circuit import HIGH, Circuit
from mbsd_hw.models.compiled.vectors import kernel


class _Machine(NamedTuple):
    """A circuit and its state, as arrays."""

    # By net: its value, and where its rows of `readers` start.
    values: NDArray[np.uint8]
    first_reader: NDArray[np.uint32]
    # Rows of (a gate, the bit that the net sets in that gate's row number).
    readers: NDArray[np.uint32]
    # By gate, each after those that drive it: its output, its truth table and its present row.
    outputs: NDArray[np.uint32]
    tables: NDArray[np.uint64]
    rows: NDArray[np.uint8]
    # Rows of (output, source).
    registers: NDArray[np.uint32]
    memory: NDArray[np.uint8]
    # Rows of (writes, enable, first and end row of `address`, first and end row of `pins`).
    ports: NDArray[np.uint32]
    # Rows of `MemoryPort.address` and of `MemoryPort.pins`.
    address: NDArray[np.uint32]
    pins: NDArray[np.uint32]


class NetlistSimulation:
    """A circuit from its power-up on. An input is low until `run` gives it a value."""

    def __init__(self, circuit: Circuit) -> None:
        self.ports, self.machine = circuit.ports, _machine_of(circuit)
        high = [HIGH, *(net for net, register in circuit.registers.items() if register.initial)]
        _raise(self.machine, np.array(high, np.uint32))

    def run(self, clocks: int, inputs: Mapping[str, ArrayLike], output: str) -> NDArray[np.uint8]:
        """The bits of the port `output` before each clock edge: a row for each, the lowest first.

        An input is a number of at most 63 bits for each clock, or one number for all the clocks.
        """
        nets = [net for name in inputs for net in self.ports[name]]
        columns = [
            np.broadcast_to(np.asarray(numbers, np.int64) >> bit & 1, clocks)
            for name, numbers in inputs.items()
            for bit in range(len(self.ports[name]))
        ]
        stimulus = np.ascontiguousarray(np.array(columns, np.uint8).reshape(-1, clocks).T)
        watched = np.array(self.ports[output], np.uint32)
        return _run(self.machine, np.array(nets, np.uint32), stimulus, watched)


def _table(rows: Iterable[Sequence[int]], columns: int) -> NDArray[np.uint32]:
    return np.array(list(rows), np.uint32).reshape(-1, columns)


def _machine_of(circuit: Circuit) -> _Machine:
    drivers = {net: gate.inputs for net, gate in circuit.gates.items()}
    outputs = [net for net in TopologicalSorter(drivers).static_order() if net in drivers]
    readers = sorted(
        (net, gate, 1 << bit)
        for gate, output in enumerate(outputs)
        for bit, net in enumerate(drivers[output])
    )
    read_nets = [net for net, _, _ in readers]

    ports: list[Sequence[int]] = []
    address: list[Sequence[int]] = []
    pins: list[Sequence[int]] = []
    for port in sorted(circuit.memory_ports, key=lambda port: port.writes):
        address_rows = len(address), len(address) + len(port.address)
        pin_rows = len(pins), len(pins) + len(port.pins)
        ports.append((port.writes, port.enable, *address_rows, *pin_rows))
        address += port.address
        pins += port.pins
    return _Machine(
        values=np.zeros(circuit.net_count, np.uint8),
        first_reader=np.searchsorted(read_nets, range(circuit.net_count + 1)).astype(np.uint32),
        readers=_table((reader[1:] for reader in readers), 2),
        outputs=np.array(outputs, np.uint32),
        tables=np.array([circuit.gates[net].table for net in outputs], np.uint64),
        rows=np.zeros(len(outputs), np.uint8),
        registers=_table(((net, each.source) for net, each in circuit.registers.items()), 2),
        memory=np.array(circuit.memory, np.uint8),
        ports=_table(ports, 6),
        address=_table(address, 2),
        pins=_table(pins, 3),
    )


@kernel
def _run(machine: _Machine, inputs: NDArray, stimulus: NDArray, watched: NDArray) -> NDArray:
    values, first_reader, readers, outputs, tables, rows, registers = machine[:7]

    # Numba inlines an inner function, which spares each call the counting of references to arrays.
    def drive(net: int, value: int) -> None:
        if values[net] != value:
            values[net] = value
            for reader in range(first_reader[net], first_reader[net + 1]):
                rows[readers[reader, 0]] ^= readers[reader, 1]

    seen = np.empty((len(stimulus), len(watched)), np.uint8)
    for clock in range(len(stimulus)):
        for column in range(len(inputs)):
            drive(inputs[column], stimulus[clock, column])
        for gate in range(len(outputs)):
            drive(outputs[gate], tables[gate] >> rows[gate] & np.uint8(1))
        for column in range(len(watched)):
            seen[clock, column] = values[watched[column]]
        _access_memory(machine)
        # No source is itself a register's output, so the order of the registers does not matter.
        for register in range(len(registers)):
            drive(registers[register, 0], values[registers[register, 1]])
    return seen


@kernel
def _raise(machine: _Machine, nets: NDArray) -> None:
    """Sets nets that are low to 1."""
    for net in nets:
        machine.values[net] = 1
        for reader in range(machine.first_reader[net], machine.first_reader[net + 1]):
            machine.rows[machine.readers[reader, 0]] ^= machine.readers[reader, 1]


@kernel
def _access_memory(machine: _Machine) -> None:
    """Run the memory ports for a clock, those that read first.

    Their pins feed only registers, so no gate's row needs updating.
    """
    values, memory, ports = machine.values, machine.memory, machine.ports
    address, pins = machine.address, machine.pins
    for port in range(len(ports)):
        if values[ports[port, 1]]:
            offset = np.int64(0)
            for bit in range(ports[port, 2], ports[port, 3]):
                offset += np.int64(values[address[bit, 0]] * address[bit, 1])
            for pin in range(ports[port, 4], ports[port, 5]):
                if not ports[port, 0]:
                    values[pins[pin, 0]] = memory[pins[pin, 1] + offset]
                elif values[pins[pin, 2]]:
                    memory[pins[pin, 1] + offset] = values[pins[pin, 0]]
