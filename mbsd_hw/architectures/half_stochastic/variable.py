"""The half-stochastic variable node, which is most of the decoder's area."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In

from mbsd_hw.architectures.half_stochastic.parameters import (
    COARSE_BITS,
    FALLS,
    HalfStochasticParameters,
)
from mbsd_hw.gateware.core import variable_ports
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.parts import Part, register


def noise_bits(params: HalfStochasticParameters) -> int:
    return (params.noise_levels[-1] + params.restart_dither).bit_length() + 1


class Variable(Part):
    """Variable node: a tracker on each edge follows the check's bits, as an LLR.

    The posterior is the channel's LLR plus all trackers, and its sign is the hard decision. On the
    next clock, an edge sends the sign of its extrinsic sum (the posterior less its own tracker)
    plus noise.
    """

    def __init__(self, degree: int, first_sign: int, params: HalfStochasticParameters) -> None:
        self.module_name = f"variable_d{degree}_{'odd' if first_sign else 'even'}"
        self.degree, self.first_sign, self.params = degree, first_sign, params
        self.clocked = degree > 0
        super().__init__(
            {
                "clear": In(1),  # restarts the trackers on the next clock
                "noise": In(noise_bits(params)),  # signed, in coarse steps
                **variable_ports(degree, params),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        trackers = [self._tracker(m, edge) for edge in range(self.degree)]
        posterior = self._posterior(m, trackers)
        m.d.comb += self.decision.eq(posterior[-1])
        if trackers:
            noisy = Signal(signed(len(posterior) - COARSE_BITS), name="noisy")
            m.d.comb += noisy.eq(posterior[COARSE_BITS:].as_signed() + self.noise.as_signed())
            sent = (_below(m, noisy, t[COARSE_BITS:], edge) for edge, t in enumerate(trackers))
            m.d.sync += self.to_checks.eq(Cat(sent))
        return m

    def _tracker(self, m: Module, edge: int) -> Signal:
        limit = self.params.limit(self.degree)
        width = limit.bit_length()
        negative, magnitude = register(1, f"negative{edge}"), register(width, f"magnitude{edge}")
        falls = [self.params.falls[min(size, limit, FALLS - 1)] for size in range(1 << width)]
        crossed = look_up([fall < 0 for fall in falls], magnitude, 1, "crossed")
        fallen = look_up([max(fall, ~fall) for fall in falls], magnitude, width, "fallen")
        rises = [min(size + 1, limit) for size in range(1 << width)]
        risen = look_up(rises, magnitude, width, "risen")
        agrees = self.from_checks[edge] == negative
        start = (self.first_sign + edge) % 2
        m.d.sync += [
            magnitude.eq(Mux(self.clear, 0, Mux(agrees, risen, fallen))),
            negative.eq(Mux(self.clear, start, Mux(crossed, self.from_checks[edge], negative))),
        ]
        tracker = Signal(signed(width + 1), name=f"tracker{edge}")
        m.d.comb += tracker.eq(Cat(magnitude ^ negative.replicate(width), negative))
        return tracker

    def _posterior(self, m: Module, trackers: list[Signal]) -> Signal:
        """The posterior, from a tree of adders. Each carry in adds the halves of two trackers."""
        params, positive = self.params, ~self.noise[-1]
        # Each term with a bound: it lies from ~bound to bound.
        terms: list[tuple[Value, int]] = [(t, params.limit(self.degree)) for t in trackers]
        terms.append((self.channel.as_signed(), params.channel_limit))
        if not trackers:
            terms.append((Const(-1, signed(1)), 0))
        carries: list[Value] = [Const(1)] * ((self.degree - 1) // 2)
        carries += [positive] * (self.degree % 2 == 0)
        for number in range(len(terms) - 1):
            (left, left_bound), (right, right_bound), *terms = terms
            bound = left_bound + right_bound + 1
            margin = (
                0 if terms else (params.noise_levels[-1] + params.restart_dither + 1) << COARSE_BITS
            )
            added = Signal(
                signed((bound + margin).bit_length() + 1),
                name=f"sum{number}" if terms else "posterior",
            )
            m.d.comb += added.eq(left + right + carries.pop() if carries else left + right)
            terms.append((added, bound))
        return added


def _below(m: Module, wide: Value, narrow: Value, edge: int) -> Value:
    """`wide < narrow`, both signed, in gates: a carry chain this short would be larger."""
    low = len(narrow) - 1
    less: Value = Const(0)
    for ours, theirs in zip(wide[:low], narrow[:low], strict=True):
        less = Mux(ours ^ theirs, theirs, less)
    less = named(m, less, f"low_bits_less{edge}")
    in_range = named(m, wide[low:].all() | ~wide[low:].any(), f"in_range{edge}")
    return Mux(in_range & (wide[-1] == narrow[-1]), less, wide[-1])
