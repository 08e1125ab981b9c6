"""The adders of a sign-magnitude variable node."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Shape, Signal, Value

from mbsd_hw.architectures.sign_magnitude.adder import Adder
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Schematic

# Up to this degree each edge adds up the other terms, which is quicker than a subtraction.
DIRECT_DEGREE = 3
# More bits than any sum has.
ALL_BUT_SIGN = 64


class Term(NamedTuple):
    """A number from `lowest` to `highest`: `bits`, or twice `bits` plus `odd`."""

    bits: Value
    lowest: int
    highest: int
    odd: int = 0


class Sums:
    """The sums of the prior and the trackers' values. Their `unread` lowest bits are left at 0.

    Where the levels are all odd or all even, the adders leave out the lowest bit. Two odd terms
    then give a carry, and so does the prior's lowest bit, in the last adder.
    """

    def __init__(
        self, parts: Schematic, prior: Term, values: Sequence[Signal], levels: Sequence[int]
    ) -> None:
        self.parts, self.prior, top = parts, prior, levels[-1]
        self.halved = int(len({level % 2 for level in levels}) == 1 and len(prior.bits) > 1)
        self.terms = [self._halve(prior)]
        self.terms += [Term(v[self.halved :], -top, top, top & self.halved) for v in values]
        self.partial: dict[range, Term] = {}

    def posterior(self, unread: int) -> Value:
        if len(self.terms) == 1:
            return self.prior.bits
        left, right = map(self._sum, _halves(range(len(self.terms))))
        return self._finish("posterior", left, right, self.prior.bits, unread)

    def decision_and_extrinsics(self, unread: int) -> tuple[Value, list[Value]]:
        """The posterior's sign, and for each edge the posterior without its value."""
        edges = range(len(self.terms) - 1)
        if len(edges) < 2:
            return self.posterior(ALL_BUT_SIGN)[-1], [self.prior.bits for _ in edges]
        if len(edges) > DIRECT_DEGREE:
            posterior = self.posterior(0)
            return posterior[-1], [self._subtract_own(posterior, edge, unread) for edge in edges]
        extrinsics = [self._extrinsic(edge, unread if edge else 0) for edge in edges]
        reach = self.terms[1].highest * (len(edges) - 1)
        first = self._halve(
            Term(extrinsics[0], self.prior.lowest - reach, self.prior.highest + reach)
        )
        return self._finish("posterior", first, self.terms[1], extrinsics[0], ALL_BUT_SIGN)[
            -1
        ], extrinsics

    def _extrinsic(self, edge: int, unread: int) -> Value:
        first, *middle, last = (at for at in range(len(self.terms)) if at != edge + 1)
        # Of four terms, the first two and the last two are added once for all edges.
        left = self._sum(range(first, first + 1 + (middle == [1])))
        right = self._sum(range(last - (middle == [2]), last + 1))
        return self._finish(f"extrinsic{edge}", left, right, self.prior.bits, unread)

    def _subtract_own(self, posterior: Value, edge: int, unread: int) -> Value:
        value, name = self.terms[edge + 1], f"extrinsic{edge}"
        reach = value.highest * (len(self.terms) - 2)
        bounds = self.prior.lowest - reach, self.prior.highest + reach
        # Inverting an odd value's upper bits negates it. An even one needs a carry too.
        low = posterior[: self.halved]
        carry, low = (low, ~low) if value.odd else (1, low)
        bits = self._add(name, posterior[self.halved :], ~value.bits, bounds, carry, unread)
        return self._wire(name, Cat(low, bits), unread)

    def _halve(self, term: Term) -> Term:
        even = -1 << self.halved
        return Term(term.bits[self.halved :], term.lowest & even, term.highest & even)

    def _sum(self, span: range) -> Term:
        if len(span) == 1:
            return self.terms[span[0]]
        if span not in self.partial:
            left, right = map(self._sum, _halves(span))
            bounds = left.lowest + right.lowest, left.highest + right.highest
            name = f"terms{span[0]}to{span[-1]}"
            bits = self._add(name, left.bits, right.bits, bounds, left.odd & right.odd)
            self.partial[span] = Term(bits, *bounds, left.odd ^ right.odd)
        return self.partial[span]

    def _finish(self, name: str, left: Term, right: Term, was_halved: Value, unread: int) -> Value:
        """The whole sum, with the bit that halving took from one of its terms."""
        low = was_halved[: self.halved]
        bounds = left.lowest + right.lowest, left.highest + right.highest + self.halved
        carry, low = (low, ~low) if left.odd ^ right.odd else (left.odd, low)
        bits = self._add(name, left.bits, right.bits, bounds, carry, unread)
        return self._wire(name, Cat(low, bits), unread)

    def _wire(self, name: str, whole: Value, unread: int) -> Value:
        """`whole`, on a wire without its `unread` bits. The wire's name says where it starts."""
        lowest = min(unread, len(whole) - 1)
        if lowest:
            name += "_negative" if lowest == len(whole) - 1 else f"_from_bit{lowest}"
        return Cat(Const(0, lowest), named(self.parts.m, whole[lowest:], name))

    def _add(
        self,
        name: str,
        left: Value,
        right: Value,
        bounds: tuple[int, int],
        carry: Value | int,
        unread: int = 0,
    ) -> Value:
        width = Shape.cast(range(bounds[0], bounds[1] + 1)).width - self.halved
        bits = range(min(max(unread - self.halved, 0), width - 1), width)
        fixed = carry if isinstance(carry, int) else None
        adder = self.parts.place(f"add_{name}", Adder, len(left), len(right), fixed, bits)
        adder.connect(left=left, right=right, carry=Const(0, 0) if fixed is not None else carry)
        return Cat(Const(0, bits.start), adder.sum)


def _halves(span: range) -> tuple[range, range]:
    return span[: len(span) // 2], span[len(span) // 2 :]
