"""A small signed adder."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part

# A carry chain on ECP5 takes four LUT sites besides its own, so a narrower sum is made of gates.
CHAIN_BITS = 6


class Adder(Part):
    """Adds two signed numbers and a carry. Low bits of the sum that nothing reads are left out.

    The adder is a module of its own, because synthesis then keeps it as small as it can be.
    """

    clocked = False

    def __init__(self, left: int, right: int, carry: int | None, bits: range) -> None:
        """`left` and `right` are widths. `carry` is a constant, or None for an input port.

        `bits` are the bits of the sum that are computed.
        """
        plus = {0: "", 1: "_plus_one", None: "_plus_carry"}[carry]
        self.module_name = f"variable_add{left}x{right}{plus}_bits{bits[-1]}to{bits[0]}"
        self.fixed_carry, self.bits = carry, bits
        terms = {"left": In(signed(left)), "right": In(signed(right))}
        super().__init__(terms | {"carry": In(int(carry is None)), "sum": Out(len(bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        carry: Value = self.carry if self.fixed_carry is None else Const(self.fixed_carry, 1)
        if len(self.bits) >= CHAIN_BITS:
            digits = list(named(m, self.left + self.right + carry, "whole"))
        else:
            digits = []
            for at in range(self.bits.stop):
                left, right = (term[min(at, len(term) - 1)] for term in (self.left, self.right))
                digits.append(left ^ right ^ carry)
                if at < self.bits[-1]:
                    carry = named(m, Mux(left ^ right, carry, left), f"carry_into{at + 1}")
        m.d.comb += self.sum.eq(Cat(digits[at] for at in self.bits))
        return m
