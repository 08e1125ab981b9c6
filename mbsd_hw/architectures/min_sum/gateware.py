"""Offset min-sum in hardware. `model.py` beside it gives the timing."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.min_sum.parameters import FIRST_MESSAGE, PERIOD, MinSumParameters
from mbsd_hw.gateware.core import Core, variable_ports
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, Schematic
from mbsd_hw.gateware.timer import high_from


class MinSumTiming(Part):
    """The frame's timing.

    Decisions are valid on every second clock; `clear` is high up to clock 0.
    """

    module_name = "schedule"

    def __init__(self) -> None:
        super().__init__({"run": In(1), "clear": Out(1), "decisions_valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (ready,) = high_from(m, self.run, ready=FIRST_MESSAGE + PERIOD - 1)
        m.d.sync += self.decisions_valid.eq(self.run & ready & ~self.decisions_valid)
        m.d.comb += self.clear.eq(~self.run | delayed(m, ~self.run, "was_idle"))
        return m


class Check(Part):
    """Check node: sends each variable the least magnitude among the others' messages, with the
    product of their signs.

    The node takes sign and magnitude, and one clock later gives two's complement. Its messages are
    zero two clocks after `clear`.
    """

    def __init__(self, degree: int, bits: int, syndrome: bool) -> None:
        self.module_name = f"check_d{degree}"
        self.degree, self.bits = degree, bits
        width = degree * bits
        messages = {"from_variables": In(width), "to_variables": Out(width)}
        super().__init__({"clear": In(1), "syndrome": In(int(syndrome)), **messages})

    def comment(self) -> str:
        flips = "\nA `syndrome` of 1 inverts every sign." if len(self.syndrome) else ""
        return super().comment() + flips

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        received = [self.from_variables.word_select(edge, self.bits) for edge in range(self.degree)]
        parity = Signal()
        m.d.comb += parity.eq(Cat(*(message[-1] for message in received), self.syndrome).xor())
        magnitudes = [message[:-1] for message in received]
        spans = [range(edge, edge + 1) for edge in range(self.degree)]
        sent = []
        for message, least in zip(received, _least_of_others(m, magnitudes, spans), strict=True):
            negative, padded = parity ^ message[-1], Cat(least, Const(0))
            # Negation inverts every bit above the lowest one that is set.
            sent.append(padded ^ Cat(negative & least[:bit].any() for bit in range(self.bits)))
        m.d.sync += self.to_variables.eq(Mux(delayed(m, self.clear, "clear_here"), 0, Cat(sent)))
        return m


def _least_of_others(m: Module, values: list[Value], spans: list[range]) -> list[Value]:
    """For each value, the minimum of all the others.

    Pairs are compared on the way up a tree, and each half learns the other's minimum on the way
    down. Each value is the minimum over one of the `spans` of edges, which names its wires.
    """
    if len(values) == 1:
        return [~Const(0, len(values[0]))]
    if len(values) == 2:
        return values[::-1]
    pairs = [range(len(values))[at : at + 2] for at in range(0, len(values), 2)]
    joined = [range(spans[pair[0]].start, spans[pair[-1]].stop) for pair in pairs]
    winners = [
        _lesser(m, values[pair[0]], values[pair[1]], f"least_of{_label(span)}")
        if len(pair) == 2
        else values[pair[0]]
        for pair, span in zip(pairs, joined, strict=True)
    ]
    found = []
    for pair, outside in zip(pairs, _least_of_others(m, winners, joined), strict=True):
        if len(pair) == 1:
            found.append(outside)
            continue
        for own, other in zip(pair, pair[::-1], strict=True):
            found.append(_lesser(m, outside, values[other], f"least_but{_label(spans[own])}"))
    return found


def _label(span: range) -> str:
    return f"{span[0]}to{span[-1]}" if len(span) > 1 else f"{span[0]}"


def _lesser(m: Module, first: Value, second: Value, name: str) -> Value:
    """The smaller of two values, found from the top bit down so that a tree's levels overlap."""
    one, other = first[-1], second[-1]
    bits, first_lost, second_lost = [one & other], one & ~other, other & ~one
    for bit in reversed(range(len(first) - 1)):
        first_lost = named(m, first_lost, f"{name}_first_lost{bit}")
        second_lost = named(m, second_lost, f"{name}_second_lost{bit}")
        one, other = first[bit] | first_lost, second[bit] | second_lost
        bits.append(one & other)
        first_lost, second_lost = first_lost | (one & ~other), second_lost | (other & ~one)
    return named(m, Cat(bits[::-1]), name)


class Variable(Part):
    """Variable node: adds the channel's value and the checks' messages, and one clock later sends
    each check its extrinsic sum, less the offset. The posterior's sign is the hard decision.
    """

    def __init__(self, degree: int, prior: int | None, params: MinSumParameters) -> None:
        """A fixed `prior` is the channel's word, in place of the port."""
        self.module_name = f"variable_d{degree}"
        self.degree, self.prior, self.params = degree, prior, params
        ports = variable_ports(degree, params)
        if prior is not None:
            self.module_name += f"_prior{prior}".replace("-", "_minus")
            del ports["channel"]
        super().__init__(ports)
        if prior is not None:
            self.channel = Const(prior % (1 << params.channel_bits), params.channel_bits)

    def comment(self) -> str:
        fixed = "" if self.prior is None else f"\nThe channel's value is the constant {self.prior}."
        return super().comment() + fixed

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, bits = self.params, self.params.message_bits
        # The channel's dropped bit takes no part in the sums. It only says that each sum is greater
        # by a half.
        own = self.channel[params.dropped_bits :].as_signed()
        received = [
            self.from_checks.word_select(edge, bits).as_signed() for edge in range(self.degree)
        ]

        def narrowed(value: Value, terms: int, name: str) -> Value:
            """A sum of that many terms, in no more bits than it can need."""
            reach = terms * (params.largest_message + 1)
            result = Signal(Shape.cast(range(-reach, reach)), name=name)
            m.d.comb += result.eq(value)
            return result

        def summed(span: range) -> Value:
            """The sum of these terms.

            Term 0 is the channel's value, and the checks' messages follow.
            """
            if len(span) == 1:
                return [own, *received][span[0]]
            half = len(span) // 2
            name = "posterior" if len(span) > self.degree else f"sum{_label(span)}"
            return narrowed(summed(span[:half]) + summed(span[half:]), len(span), name)

        if self.degree == 2:
            extrinsics = [narrowed(own + received[1 - e], 2, f"extrinsic{e}") for e in (0, 1)]
            posterior = narrowed(extrinsics[0] + received[0], 3, "posterior")
        else:
            posterior = summed(range(self.degree + 1))
            # Subtraction, with the posterior inverted once instead of every message.
            extrinsics = [
                narrowed(~(~posterior + message), self.degree, f"extrinsic{edge}")
                for edge, message in enumerate(received)
            ]

        m.d.sync += self.to_checks.eq(Cat(self._message(value) for value in extrinsics))
        # A tie goes to the channel. With a dropped bit, only a channel value of 0 can tie.
        tie_is_one = Const(0) if params.dropped_bits else self.channel[-1] & ~posterior.any()
        m.d.sync += self.decision.eq(posterior[-1] | tie_is_one)
        return m

    def _message(self, value: Value) -> Value:
        """A value's sign, and its saturated magnitude less the offset.

        Gates beat a carry chain here.
        """
        width, negative = self.params.message_bits - 1, value[-1]
        low, high = value[:width], value[width:]
        beyond = high.any() & ~high.all()
        if self.params.dropped_bits:
            # The half that is dropped is the lowest bit of the negation.
            below = Cat(self.channel[0], low)
            magnitude = low ^ Cat(negative & below[: bit + 1].any() for bit in range(width))
            beyond |= negative & ~below.any()
        else:
            # Inversion takes one off a negative value's magnitude, and a borrow off a positive one.
            borrows = (~low[:bit].any() & low.any() for bit in range(width))
            magnitude = low ^ Cat(negative | borrow for borrow in borrows)
        return Cat(magnitude | beyond.replicate(width), negative)


class MinSumCore(Core):
    """The Tanner graph of the offset min-sum decoder."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, params = self.design.code, self.design.params
        assert isinstance(params, MinSumParameters)
        parts = Schematic(m, platform)
        schedule = parts.place("schedule", MinSumTiming).connect(run=self.run)
        m.d.comb += self.decisions_valid.eq(schedule.decisions_valid)
        priors = self.design.prior_words.tolist() if code.priors else [None] * code.n
        variables = [
            parts.place(f"v{column}", Variable, int(degree), priors[column], params)
            for column, degree in enumerate(code.variable_degrees)
        ]
        check_format = params.message_bits, self.design.syndrome
        for check in self.place_graph(parts, variables, Check, *check_format):
            check.connect(clear=schedule.clear)
        return parts.finish()


CORE = MinSumCore
