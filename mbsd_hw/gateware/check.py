"""The check node of every stochastic decoder."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.parts import Part


class XorCheck(Part):
    """Check node: sends each variable the XOR of the other variables' bits.

    The latency is one clock if the outputs are registered, and otherwise none.
    """

    def __init__(self, degree: int, registered: bool = True) -> None:
        self.module_name = f"check_d{degree}"
        self.clocked = registered
        super().__init__({"from_variables": In(degree), "to_variables": Out(degree)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = self.from_variables
        domain = m.d.sync if self.clocked else m.d.comb
        domain += self.to_variables.eq(bits ^ bits.xor().replicate(len(bits)))
        return m
