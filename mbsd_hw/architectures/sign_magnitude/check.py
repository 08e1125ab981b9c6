"""The sign-magnitude check node."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Cat, Module, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named, without
from mbsd_hw.gateware.parts import Part

LUT_INPUTS = 4


class Check(Part):
    """Check node: sends each variable the XOR of the other variables' signs, and the AND of their
    magnitude bits. It has no registers.
    """

    clocked = False

    def __init__(self, degree: int, syndrome: bool) -> None:
        self.module_name = f"check_d{degree}"
        messages = {"from_variables": In(2 * degree), "to_variables": Out(2 * degree)}
        super().__init__({"syndrome": In(int(syndrome)), **messages})

    def comment(self) -> str:
        flips = "\nA `syndrome` of 1 inverts every sign." if len(self.syndrome) else ""
        return super().comment() + flips

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The syndrome bit is one more sign, to which nothing is sent.
        negative = named(m, Cat(self.from_variables[0::2], self.syndrome), "negative")
        strong = named(m, self.from_variables[1::2], "strong")
        signs = _of_the_others(m, negative, lambda bits: bits.xor(), "negative")
        magnitudes = _of_the_others(m, strong, lambda bits: bits.all(), "strong")
        m.d.comb += self.to_variables.eq(Cat(map(Cat, signs, magnitudes)))
        return m


def _of_the_others(m: Module, bits: Value, join: Callable, name: str) -> list[Value]:
    """For each bit, `join` of all the other bits. Groups of four bits share their partial joins."""
    if len(bits) <= LUT_INPUTS + 1:
        return [join(without(bits, at)) for at in range(len(bits))]
    groups = [bits[at : at + LUT_INPUTS] for at in range(0, len(bits), LUT_INPUTS)]
    name = f"grouped_{name}"
    joined = named(m, Cat(map(join, groups)), name)
    beyond = named(m, Cat(_of_the_others(m, joined, join, name)), f"{name}_elsewhere")
    return [
        join(Cat(without(group, at), beyond[index]))
        for index, group in enumerate(groups)
        for at in range(len(group))
    ]
