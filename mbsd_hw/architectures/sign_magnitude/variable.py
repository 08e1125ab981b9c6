"""The sign-magnitude variable node, which is most of the decoder's area."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.sign_magnitude.adder import Adder
from mbsd_hw.architectures.sign_magnitude.check import LUT_INPUTS
from mbsd_hw.architectures.sign_magnitude.draws import drawn_ports, threshold_choices
from mbsd_hw.architectures.sign_magnitude.parameters import IDLE_ROW, SignMagnitudeParameters
from mbsd_hw.architectures.sign_magnitude.sums import DIRECT_DEGREE, Sums, Term
from mbsd_hw.architectures.sign_magnitude.tabled import messages, pair_sums
from mbsd_hw.gateware.core import variable_ports
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.parts import Part, Schematic, register


class WeakMove(Part):
    """A tracker after a message whose magnitude bit is clear. Each bit is one LUT at most."""

    module_name = "variable_weak_move"
    clocked = False

    def __init__(self, params: SignMagnitudeParameters) -> None:
        self.params, bits = params, params.tracker_bits
        super().__init__({"tracker": In(bits), "negative": In(1), "moved": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.moved.eq(_moved(self.params, self.tracker, self.negative, strong=False))
        return m


class _Variable(Part):
    """Variable node: a tracker on each edge follows the check's messages.

    The posterior is `prior` plus every tracker's value, and its sign is the hard decision.
    """

    def __init__(self, degree: int, params: SignMagnitudeParameters) -> None:
        self.degree, self.params = degree, params
        drawn = {name: In(shape) for name, shape in drawn_ports(params).items()}
        ports = drawn | variable_ports(degree, params)
        if params.has_memory:
            del ports["channel"]
        super().__init__(ports)

    def comment(self) -> str:
        lines = [inspect.cleandoc(_Variable.__doc__ or ""), self._prior_comment()]
        if self.degree >= self.params.broadcast_degree:
            lines.append("Every edge sends the posterior's sign,")
        elif self.degree:
            lines.append(
                "An edge sends the sign of its extrinsic sum, which lacks its own tracker,"
            )
        if self.degree:
            bars = " or ".join(map(str, self._thresholds))
            lines.append(f"and a magnitude bit that is set if that sum is beyond {bars}.")
        return "\n".join(lines)

    @abstractmethod
    def _prior_comment(self) -> str: ...

    @abstractmethod
    def _prior(self, parts: Schematic) -> Term:
        """The prior's term in the node's sum. It comes from a register, to shorten the loop."""

    def _fresh_tracker(self, edge: int) -> int:
        return 0

    @property
    def _thresholds(self) -> list[int]:
        params = self.params
        margin = params.broadcast_margin if self.degree >= params.broadcast_degree else 0
        return [bar + margin for bar in threshold_choices(params)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, parts = self.params, Schematic(m, platform)
        trackers = [self._tracker(parts, edge) for edge in range(self.degree)]
        prior, bars = self._prior(parts), self._thresholds
        broadcasts = self.degree >= params.broadcast_degree
        tabled = params.has_memory and self.degree > DIRECT_DEGREE
        single = range(self.degree & ~1 if tabled else 0, self.degree)
        sums = Sums(parts, prior, [self._value(m, trackers[e], e) for e in single], params.values)
        if tabled:
            sums.terms += pair_sums(parts, trackers, params, sums.halved)
        if broadcasts:
            posterior = sums.posterior(_unread_bits(bars))
            decision = posterior[-1]
            sent = [self._message(m, posterior, bars, "message")] * self.degree
        elif tabled:
            posterior = sums.posterior(0)
            decision = posterior[-1]
            sent = messages(parts, posterior, trackers, self.choice, params, tuple(bars))
        else:
            decision, extrinsics = sums.decision_and_extrinsics(_unread_bits(bars))
            sent = [self._message(m, own, bars, f"message{e}") for e, own in enumerate(extrinsics)]
        m.d.comb += [self.decision.eq(decision), self.to_checks.eq(Cat(sent))]
        return parts.finish()

    def _tracker(self, parts: Schematic, edge: int) -> Signal:
        m, params = parts.m, self.params
        tracker = register(signed(params.tracker_bits), f"tracker{edge}")
        negative, strong = self.from_checks[2 * edge : 2 * edge + 2]
        if len(tracker) + 2 > LUT_INPUTS and not params.has_memory:
            move = parts.place(f"weak{edge}", WeakMove, params)
            if_weak = move.connect(tracker=tracker.as_unsigned(), negative=negative).moved
        else:
            if_weak = _moved(params, tracker, negative, strong=False)
        moved = Mux(strong, _moved(params, tracker, negative, strong=True), if_weak)
        m.d.sync += tracker.eq(Mux(self.clear, self._fresh_tracker(edge), moved))
        return tracker

    def _value(self, m: Module, tracker: Signal, edge: int) -> Signal:
        params = self.params
        value = look_up(params.value_table, tracker, params.values[-1].bit_length() + 1, "value_of")
        return named(m, value.as_signed(), f"value{edge}")

    def _message(self, m: Module, number: Value, bars: list[int], name: str) -> Value:
        """The sign of `number`, and a magnitude bit that is set if it is beyond the threshold.

        The upper bits alone decide for a number beyond every threshold, and a table for the rest.
        """
        low = min(max(bars[-1] - 1, 0).bit_length(), len(number) - 1)
        table = [abs(near + 0.5) > bar for bar in bars for near in _in_table_order(low + 1)]
        strong = number[low:].any() & ~number[low:].all()
        if any(table):
            strong |= look_up(
                table, Cat(number[:low], number[-1], self.choice), 1, "strong_if_near"
            )
        return named(m, Cat(number[-1], strong), name)


class ChannelVariable(_Variable):
    """A variable node whose prior is a soft value. Its trackers start with alternating signs."""

    def __init__(self, degree: int, first_sign: int, params: SignMagnitudeParameters) -> None:
        self.module_name = f"variable_d{degree}_{'odd' if first_sign else 'even'}"
        self.first_sign = first_sign
        super().__init__(degree, params)

    def _prior_comment(self) -> str:
        return "`prior` is the channel's value plus the dither."

    def _fresh_tracker(self, edge: int) -> int:
        return -((self.first_sign + edge) % 2)

    def _prior(self, parts: Schematic) -> Term:
        limit, channel = self.params.limit(self.degree), self.channel.as_signed()
        if limit < self.params.channel_limit:
            words = _in_table_order(len(channel))
            clipped = [max(~limit, min(word, limit)) for word in words]
            width = limit.bit_length() + 1
            channel = look_up(clipped, channel, width, "clipped").as_signed()
        highest = limit + self.params.max_added
        prior = register(signed(highest.bit_length() + 1), "prior")
        adder = parts.place(
            "add_dither", Adder, len(channel), len(self.dither), 0, range(len(prior))
        )
        adder.connect(left=channel, right=self.dither, carry=Const(0, 0))
        parts.m.d.sync += prior.eq(adder.sum)
        return Term(prior, ~highest, highest)


class MemoryVariable(_Variable):
    """A variable node whose prior is the constant `word`, plus a term from the random memory."""

    def __init__(self, degree: int, word: int, params: SignMagnitudeParameters) -> None:
        self.module_name = f"variable_d{degree}_prior{word}".replace("-", "_minus")
        self.word = word
        super().__init__(degree, params)

    def _prior_comment(self) -> str:
        memory = ", plus a term that `memory_row` and the last hard decision pick"
        return f"`prior` is the constant {self.word}{memory if self.degree else ''}."

    def _prior(self, parts: Schematic) -> Term:
        if not self.degree:
            constant = Const(self.word, signed(self.params.channel_bits))
            return Term(named(parts.m, constant, "prior"), self.word, self.word)
        priors = [self.word + term for row in self.params.memory_table for term in row]
        lowest, highest = min(*priors, -1), max(*priors, 0)
        prior = register(Shape.cast(range(lowest, highest + 1)), "prior")
        remembered = look_up(priors, Cat(self.decision, self.memory_row), len(prior), "prior_of")
        # The table alone would give the same, but pass on the unknown decision of a power-up.
        parts.m.d.sync += prior.eq(Mux(self.memory_row == IDLE_ROW, self.word, remembered))
        return Term(prior, lowest, highest)


def _moved(params: SignMagnitudeParameters, tracker: Value, negative: Value, strong: bool) -> Value:
    rows = params.move_table[2 * strong : 2 * strong + 2]
    table = [to for pair in zip(*rows, strict=True) for to in pair]
    name = "after_strong" if strong else "after_weak"
    return look_up(table, Cat(negative, tracker), len(tracker), name)


def _unread_bits(thresholds: list[int]) -> int:
    """How many of a sum's lowest bits no threshold needs: two, if all are multiples of 4."""
    common = math.gcd(*thresholds)
    return max((common & -common).bit_length() - 1, 0)


def _in_table_order(width: int) -> Sequence[int]:
    half = 1 << width - 1
    return [*range(half), *range(-half, 0)]
