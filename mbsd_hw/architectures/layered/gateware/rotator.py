"""Cyclic shifts: of a word's positions, by a fixed or a variable size, and of a port's window."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part

# Multiplexers that one clock has time for, behind the RAM's register.
FIRST_LEVELS = 4


def rotated(
    m: Module, items: Sequence[Value], amount: Value, places: Sequence[int], name: str
) -> list[Value]:
    """Item (place + amount) mod their number, for each place. It builds only what those need."""
    count, width = len(items), len(items[0])
    needed = [sorted({place % count for place in places})]
    for bit in range(len(amount) - 1):
        needed.append(sorted({(at + step) % count for at in needed[-1] for step in (0, 1 << bit)}))
    level = dict(enumerate(items))
    for bit in reversed(range(len(amount))):
        moved, still = (Cat(level[(at + by) % count] for at in needed[bit]) for by in (1 << bit, 0))
        wire = named(m, Mux(amount[bit], moved, still), f"{name}_by{1 << bit}")
        level = {at: wire[width * i : width * (i + 1)] for i, at in enumerate(needed[bit])}
    return [level[place % count] for place in places]


class Rotator(Part):
    """Rotates one bit plane of a word: bit c of `rotated` is bit (c + `amount`) mod P of `bits`.

    `amount` comes one clock before `bits`, and `rotated` one clock after.
    """

    module_name = "variable_node_rotator"

    def __init__(self, units: int) -> None:
        self.units = units
        ports = {"amount": In(address_bits(units)), "bits": In(units), "rotated": Out(units)}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Each bit plane has a copy, which keeps the nets short.
        amount = delayed(m, self.amount, "own_amount")
        first = max(FIRST_LEVELS, -(-len(amount) // 2))

        def turned(bits: Value, select: Value, level: int) -> Value:
            moved = bits.rotate_right((1 << level) % self.units)
            return named(m, Mux(select, moved, bits), f"by{1 << level}")

        bits = self.bits
        for level, select in enumerate(amount[:first]):
            bits = turned(bits, select, level)
        bits = delayed(m, bits, "halfway")
        for level, select in enumerate(amount[first:], first):
            bits = turned(bits, delayed(m, select, f"late_select{level}"), level)
        m.d.comb += self.rotated.eq(bits)
        return m


class VariableRotator(Part):
    """Rotates the first N bits of a word's bit plane by `amount`. The other bits become 0.

    The rotator shifts down by `amount` and up by `rest`, which is N - `amount`. It takes the bits
    in the mask `lower` from the first shift, and the others that are `in_use` from the second. The
    amounts come one clock before `bits`; the masks come one clock after, with `rotated`.
    """

    module_name = "variable_node_rotator_of_any_size"

    def __init__(self, units: int) -> None:
        amounts = {"amount": In(address_bits(units)), "rest": In(address_bits(units))}
        words = {"lower": In(units), "in_use": In(units), "bits": In(units), "rotated": Out(units)}
        super().__init__(amounts | words)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        down = up = self.bits
        amount, rest = delayed(m, self.amount, "own_amount"), delayed(m, self.rest, "own_rest")
        first = min(max(FIRST_LEVELS, -(-len(amount) // 2)), len(amount))
        for level in range(len(amount)):
            step, down_by, up_by = 1 << level, amount[level], rest[level]
            if level >= first:
                down_by, up_by = (
                    delayed(m, down_by, f"late_down{step}"),
                    delayed(m, up_by, f"late_up{step}"),
                )
            # The bits that are shifted in are never taken, so they need no multiplexer.
            lowered, raised = Cat(down[step:], down[-step:]), Cat(up[:step], up[:-step])
            down = named(m, Mux(down_by, lowered, down), f"down_by{step}")
            up = named(m, Mux(up_by, raised, up), f"up_by{step}")
            if level == first - 1:
                down, up = delayed(m, down, "shifted_down"), delayed(m, up, "shifted_up")
        m.d.comb += self.rotated.eq((down & self.lower) | (up & self.in_use & ~self.lower))
        return m
