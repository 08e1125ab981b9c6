"""Small circuits that nodes are made of."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Signal, Value

from mbsd_hw.gateware.parts import register


def delayed(m: Module, value: Value, name: str) -> Signal:
    """`value`, one clock later."""
    copy = register(value.shape(), name)
    m.d.sync += copy.eq(value)
    return copy


def named(m: Module, value: Value, name: str) -> Signal:
    """`value` on a wire of its own, for the reader of the Verilog."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def resized(value: Any, width: int) -> Value:
    """The low `width` bits of a value, with zeros above its own."""
    bits = Value.cast(value)
    return Cat(bits[:width], Const(0, max(width - len(bits), 0)))


def incremented(count: Value) -> Value:
    """`count + 1` in plain gates: for a few bits, smaller and faster than a carry chain."""
    return count ^ Cat(Const(1), *(count[:bit].all() for bit in range(1, len(count))))


def thermometer(count: Value, width: int) -> Value:
    """`width` bits, of which the lowest `count` are 1."""
    return ~(Const((1 << width) - 1, width) << count)[:width]


def equality(state: Value, inputs: Value) -> Value:
    """An equality element's next state: the inputs' value if they all agree, else the old one."""
    return inputs.all() | (state & inputs.any())


def without(bits: Value, index: int) -> Value:
    return Cat(bits[:index], bits[index + 1 :])


class Table(NamedTuple):
    """What the Verilog printer needs to show a `look_up` as a function."""

    name: str
    entries: tuple[int, ...]
    width: int
    index_bits: int
    signed_index: bool


def look_up(table: Sequence[int], index: Value, width: int, name: str = "") -> Value:
    """A constant table in logic. Entries may be negative, and missing ones are 0.

    A signed index selects by its bits too, so the rows of negative values come last.
    """
    entries = tuple(map(int, [*table, *[0] * (1 << len(index))][: 1 << len(index)]))
    if not len(index):
        return Const(entries[0] % (1 << width), width)
    columns = (
        Const(sum((entry >> bit & 1) << row for row, entry in enumerate(entries)), len(entries))
        for bit in range(width)
    )
    entry = Cat((column >> index.as_unsigned())[0] for column in columns)
    entry.table, entry.index = Table(name, entries, width, len(index), index.shape().signed), index
    return entry
