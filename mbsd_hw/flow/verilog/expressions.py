"""Bits as Verilog expressions.

Every operand is printed at exactly the width of its operator, so Verilog's rules of context never
change a value. An operator is printed in place if it has one user or is only a few gates.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from mbsd_hw.flow.verilog.nets import (
    ARITHMETIC,
    BITWISE,
    COMPARISONS,
    Bit,
    Nets,
    Operator,
    Span,
    Wire,
    bits_of,
    spans,
)
from mbsd_hw.gateware.logic import Table

MAX_REPEATED_GATES = 4


class Text(NamedTuple):
    text: str
    # The outermost operator, where it needs brackets as an operand.
    operator: str = ""

    def within(self, operator: str = "") -> str:
        chained = self.operator == operator and operator in ("&", "|", "^", "+")
        bare = not self.operator or chained or (self.operator == "~" and operator != "~")
        return self.text if bare else f"({self.text})"


def select(wire: Wire, low: int, high: int) -> str:
    if high - low == wire.width:
        return wire.name
    return f"{wire.name}[{low}]" if high - low == 1 else f"{wire.name}[{high - 1}:{low}]"


class Expressions:
    def __init__(
        self, nets: Nets, new_wire: Callable[[int], Wire], function: Callable[[Table], str]
    ) -> None:
        self.nets, self.new_wire, self.function = nets, new_wire, function
        # The wires that hold a whole operator, so that its other users can read them.
        self.wires: dict[Operator, Wire] = {}
        self.assignments: list[tuple[Wire, str]] = []
        # For each wire, a mask of the bits that anything printed so far reads.
        self.read: dict[Wire, int] = defaultdict(int)

    def adopt(self, wire: Wire, bits: list[Bit]) -> None:
        """Let other users of the operator behind `bits` read it from `wire`."""
        source = bits[0][0]
        if isinstance(source, Operator) and bits == bits_of(source):
            self.wires.setdefault(source, wire)

    def assign(self, wire: Wire, bits: list[Bit]) -> None:
        source = bits[0][0]
        if isinstance(source, Operator) and self.wires.get(source) is wire:
            self.assignments.append((wire, self._operator(source, 0, source.width).text))
        else:
            self.assignments.append((wire, self.text(bits).text))

    def text(self, bits: list[Bit]) -> Text:
        pieces = [self._span(span) for span in reversed(spans(bits))]
        if len(pieces) == 1:
            return pieces[0]
        return Text("{" + ", ".join(piece.text for piece in pieces) + "}")

    def unread(self, wire: Wire) -> list[str]:
        """The parts of `wire` that nothing reads."""
        mask = f"{self.read[wire]:0{wire.width}b}"[::-1]
        return [select(wire, *run.span()) for run in re.finditer("0+", mask)]

    def choice(self, bits: list[Bit]) -> tuple[Bit, list[Bit], list[Bit]] | None:
        """The condition and both values, if `bits` come from one multiplexer printed in place."""
        (source, low, high, copies), *others = spans(bits)
        if others or copies > 1 or not isinstance(source, Operator) or source.kind != "?":
            return None
        if not self._in_place(source, low, high):
            return None
        return source.select[0], source.a[low:high], source.b[low:high]

    def _span(self, span: Span) -> Text:
        source, low, high, copies = span
        if copies > 1:
            return Text(f"{{{copies}{{{self._span(Span(source, low, high)).text}}}}}")
        if isinstance(source, str):
            value = int(source, 2)
            return Text(f"1'b{value}" if high == 1 else f"{high}'h{value:x}")
        if isinstance(source, Operator):
            if self._in_place(source, low, high):
                return self._operator(source, low, high)
            if source not in self.wires:
                self.wires[source] = self.new_wire(source.width)
                self.assign(self.wires[source], [(source, 0)])
            source = self.wires[source]
        self.read[source] |= (1 << high) - (1 << low)
        return Text(select(source, low, high))

    def _in_place(self, operator: Operator, low: int, high: int) -> bool:
        if operator in self.wires:
            return False
        if self.nets.users[operator] > 1 and self._gates(operator) > MAX_REPEATED_GATES:
            return False
        whole = high == operator.width or operator.kind in ARITHMETIC
        return operator.kind in BITWISE or (low == 0 and whole)

    def _gates(self, operator: Operator) -> int:
        """The gates that a second copy of an operator would cost.

        A sum always counts as too many.
        """
        total = MAX_REPEATED_GATES + 1 if operator.kind in ARITHMETIC else 1
        for source, *_ in spans(operator.a + operator.b + operator.select):
            if total > MAX_REPEATED_GATES:
                break
            if isinstance(source, Operator) and source not in self.wires:
                total += self._gates(source)
        return total

    def _operator(self, cell: Operator, low: int, high: int) -> Text:
        kind = cell.kind
        if cell.table:
            return Text(f"{self.function(cell.table)}({self.text(cell.a).text})")
        if kind.startswith("reduce"):
            return Text(kind[-1] + self.text(cell.a).within("~"), "reduction")
        if kind in COMPARISONS:
            a, b = self.text(cell.a), self.text(cell.b)
            if cell.signed and kind not in ("==", "!="):
                return Text(f"$signed({a.text}) {kind} $signed({b.text})", kind)
            return Text(f"{a.within()} {kind} {b.within()}", kind)
        a = self.text(cell.a[low:high])
        if kind in ("~", "negation"):
            return Text(("~" if kind == "~" else "-") + a.within("~"), kind)
        b = self.text(cell.b if kind in ("<<", ">>") else cell.b[low:high])
        if kind == "?":
            return Text(f"{self.text(cell.select).within()} ? {a.within()} : {b.within()}", kind)
        if kind == ">>" and cell.signed:
            # The braces keep it signed inside an unsigned expression.
            return Text(f"{{$signed({a.text}) >>> {b.within()}}}")
        # Brackets on the right of a sum are kept, as they give the shape of its tree of adders.
        return Text(f"{a.within(kind)} {kind} {b.within(kind.strip('+'))}", kind)
