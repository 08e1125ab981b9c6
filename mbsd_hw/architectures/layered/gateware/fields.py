"""Helpers that the layered gateware shares: the fields of `Records`, delays and memory styles."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Value

from mbsd_hw.design.base import MAX_TINY_MEMORY_BITS
from mbsd_hw.design.records import Records
from mbsd_hw.gateware.logic import delayed, named, resized
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.pipeline import fields_of


def unpacked(m: Module, table: Records, word: Value, name: str) -> Any:
    """A table's word as a row of the table's own kind, with a wire or a constant in each field."""
    return table.kind(
        *(
            named(m, value, f"{name}_{field}") if table.varies(field) else value
            for field, value in fields_of(table, word).items()
        )
    )


def packed(table: Records, values: dict[str, Value]) -> Value:
    """A word of the table, from a value for each field."""
    stored = {b.start: (field, b) for field, b in table.fields.items() if isinstance(b, slice)}
    return Cat(resized(values[field], bits.stop - bits.start) for field, bits in stored.values())


def later(m: Module, value: Value, name: str, clocks: int = 1) -> Value:
    """`value`, some clocks on. A constant needs no registers."""
    for clock in range(1, clocks + 1):
        if not isinstance(value, Const) and len(value):
            value = delayed(m, value, name if clock == clocks else f"{name}_early{clocks - clock}")
    return value


def split(word: Value, width: int) -> list[Value]:
    """A word's values of `width` bits each, the lowest first."""
    return [word[at : at + width] for at in range(0, len(word), width)]


def place_ram(parts: Schematic, name: str, depth: int, width: int, lanes: int = 1) -> Placed:
    """Block RAM, unless the memory is so small that the synthesis tool had better choose."""
    style = "auto" if depth * width * lanes <= MAX_TINY_MEMORY_BITS else "block"
    return parts.place(name, Ram, depth, width, lanes, style)


def is_zero(value: Value) -> bool:
    return isinstance(value, Const) and value.value == 0
