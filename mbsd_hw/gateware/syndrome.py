"""The test of the decisions against every check."""

from typing import Any

from amaranth.hdl import Cat, Module, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.codes.code import Code
from mbsd_hw.gateware.logic import delayed
from mbsd_hw.gateware.parts import Part

CHECKS_PER_GROUP = 16
# An observable can have thousands of columns, so its XOR takes two clocks, in groups of this many.
COLUMNS_PER_GROUP = 36


class Syndrome(Part):
    """Tests one set of hard decisions a clock, and keeps the set that ends the frame."""

    module_name = "syndrome"

    def __init__(self, code: Code, stop_clocks: int, has_target: bool) -> None:
        self.code, self.stop_clocks = code, stop_clocks
        super().__init__(
            {
                "run": In(1),  # the core is decoding
                "decisions": In(code.n),  # a hard decision for each variable
                "decisions_valid": In(1),
                "target": In(code.m if has_target else 0),  # the parity that each check must reach
                "found": Out(1),  # high one clock before a passing frame ends
                "result": Out(len(code.observables) or code.n),  # holds while `run` is low
                "satisfied": Out(1),  # whether `result` passed; holds while `run` is low
            }
        )

    def comment(self) -> str:
        against = "the syndrome `target`" if len(self.target) else "every check"
        kept = "the observables of the set" if self.code.observables else "the set"
        return (
            f"Tests one set of hard decisions a clock against {against}.\n"
            f"`result` keeps {kept} that ends the frame.\n\n"
            "`found` is high one clock before the end of a frame whose decisions passed. While "
            "`run` is high,\n`result` and `satisfied` follow one clock after it; while it is low, "
            "they hold."
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = list(self.decisions)
        inputs = [[bits[v] for v in check] for check in self.code.checks]
        for check, bit in zip(inputs, self.target, strict=False):
            check.append(bit)
        parities = [Cat(check).xor() for check in inputs[: self.code.tested_checks] if check]
        odd = delayed(m, Cat(parities or [0]), "odd")
        groups = (odd[at : at + CHECKS_PER_GROUP] for at in range(0, len(odd), CHECKS_PER_GROUP))
        failing = Cat(group.any() for group in groups)
        valid = delayed(m, self.decisions_valid & self.run, "valid1")
        if self.stop_clocks > 3:
            failing = delayed(m, failing, "failing")
            valid = delayed(m, valid & self.run, "valid2")
        kept = (
            self._flips(m, bits) if self.code.observables else delayed(m, self.decisions, "result1")
        )
        for stage in range(2, self.stop_clocks):
            kept = delayed(m, kept, f"result{stage}")
        if self.stop_clocks > 2:
            m.d.sync += self.found.eq(valid & self.run & ~failing.any())
        else:
            m.d.comb += self.found.eq(valid & ~failing.any())
        with m.If(self.run):
            m.d.sync += [self.result.eq(kept), self.satisfied.eq(self.found)]
        return m

    def _flips(self, m: Module, bits: list[Value]) -> Value:
        """The observables of the decisions, one clock later."""
        flips = []
        for index, columns in enumerate(self.code.observables):
            starts = range(0, len(columns), COLUMNS_PER_GROUP)
            groups = [Cat(bits[v] for v in columns[at : at + COLUMNS_PER_GROUP]) for at in starts]
            parities = Cat([group.xor() for group in groups] or [0])
            flips.append(delayed(m, parities, f"observable{index}_parities").xor())
        return Cat(flips)
