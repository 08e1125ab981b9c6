"""Sums and messages as tables of a few bits, for variables with fixed priors and many edges.

Such decoders are large, so they go on FPGAs with six-input LUTs. There a table on two trackers is
less than half of two look-ups and an adder.
"""

from bisect import bisect
from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.sign_magnitude.parameters import SignMagnitudeParameters
from mbsd_hw.architectures.sign_magnitude.sums import Term
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.parts import Part, Schematic


class PairSum(Part):
    """The sum of two trackers' values."""

    clocked = False

    def __init__(self, params: SignMagnitudeParameters, halved: int) -> None:
        self.module_name = "variable_half_pair_sum" if halved else "variable_pair_sum"
        self.values, self.halved = params.value_table, halved
        reach = 2 * params.values[-1] >> halved
        width = Shape.cast(range(-reach, reach + 1)).width
        super().__init__({"trackers": In(2 * params.tracker_bits), "sum": Out(width)})

    def comment(self) -> str:
        return "Half the sum of two trackers' values." if self.halved else super().comment()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums = [one + other >> self.halved for one in self.values for other in self.values]
        m.d.comb += self.sum.eq(look_up(sums, self.trackers, len(self.sum), "sum_of"))
        return m


class Message(Part):
    """An edge's message, from its tracker and the interval in which the posterior lies.

    It is the sign of the posterior less the tracker's value, and a magnitude bit that is set if
    that extrinsic sum is beyond the threshold.
    """

    module_name = "variable_message"
    clocked = False

    def __init__(self, params: SignMagnitudeParameters, bars: tuple[int, ...]) -> None:
        self.values, self.bars, self.bounds = params.value_table, bars, _bounds(params, bars)
        super().__init__(
            {
                "negative": In(1),
                "interval": In(range(len(self.bounds))),
                "tracker": In(params.tracker_bits),
                "choice": In(range(len(bars))),
                "message": Out(2),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        row = Cat(self.tracker, self.interval)
        sizes = [*self.bounds, *self.bounds[-1:] * (1 << len(self.interval))][
            : 1 << len(self.interval)
        ]
        outweighs = [abs(value) > size for size in sizes for value in self.values]
        outweighs_posterior = named(
            m, look_up(outweighs, row, 1, "outweighs"), "outweighs_posterior"
        )
        negative = Mux(outweighs_posterior, ~self.tracker[-1], self.negative)
        strong = [
            abs(sign * (size + 0.5) - value) > bar
            for bar in self.bars
            for sign in (1, -1)
            for size in sizes
            for value in self.values
        ]
        magnitude = look_up(strong, Cat(row, self.negative, self.choice), 1, "strong_if")
        m.d.comb += self.message.eq(Cat(negative, magnitude))
        return m


def pair_sums(
    parts: Schematic, trackers: Sequence[Signal], params: SignMagnitudeParameters, halved: int
) -> list[Term]:
    """Place a `PairSum` on every two trackers, and give the sums as terms of the posterior."""
    reach, terms = 2 * params.values[-1], []
    for edge in range(0, len(trackers) - 1, 2):
        pair = parts.place(f"pair{edge}", PairSum, params, halved)
        terms.append(Term(pair.connect(trackers=Cat(trackers[edge : edge + 2])).sum, -reach, reach))
    return terms


def messages(
    parts: Schematic,
    posterior: Value,
    trackers: Sequence[Signal],
    choice: Value,
    params: SignMagnitudeParameters,
    bars: tuple[int, ...],
) -> list[Value]:
    m, bounds = parts.m, _bounds(params, bars)
    low = min(bounds[-1].bit_length(), len(posterior) - 1)
    far = named(m, posterior[low:].any() & ~posterior[low:].all(), "posterior_far")
    sizes = [*range(1 << low), *reversed(range(1 << low))]
    table = [bisect(bounds, size) - 1 for size in sizes] + [len(bounds) - 1] * len(sizes)
    width, row = (len(bounds) - 1).bit_length(), Cat(posterior[:low], posterior[-1], far)
    interval = named(m, look_up(table, row, width, "interval_of"), "interval")
    shared = {"negative": posterior[-1], "interval": interval, "choice": choice}
    return [
        parts.place(f"edge{edge}", Message, params, bars)
        .connect(tracker=tracker.as_unsigned(), **shared)
        .message
        for edge, tracker in enumerate(trackers)
    ]


def _bounds(params: SignMagnitudeParameters, bars: tuple[int, ...]) -> list[int]:
    """Where each interval of the posterior's magnitude starts. No message changes within one."""
    changes = {
        value + way * bar for value in params.value_table for bar in bars for way in (-1, 0, 1)
    }
    return sorted({0, *map(abs, changes)})
