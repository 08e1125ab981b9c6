"""The relaxed decoder in hardware. `model.py` beside it gives the timing."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.mbsd_relaxed.parameters import RESTART_STEP, RelaxedParameters
from mbsd_hw.gateware.core import variable_ports
from mbsd_hw.gateware.equality_core import EqualityCore
from mbsd_hw.gateware.logic import delayed, incremented, without
from mbsd_hw.gateware.parts import Part, Placed, Schematic, register
from mbsd_hw.gateware.selector import draw
from mbsd_hw.gateware.timer import high_from
from mbsd_hw.gateware.up_down import up_down_decision
from mbsd_hw.models.up_down import FIRST_BIT

MEANINGS = {
    "start": "the messages are the channel's",
    "move": "the messages move towards their counts",
    "preset": "the counters stay at their first value",
    "last": "this is the last counted clock",
    "restart": "the equality elements take a random start",
}


def commands(params: RelaxedParameters) -> list[str]:
    optional = {"last": params.clamp, "restart": not params.carry_state}
    return ["start", "move", "preset", *(name for name, needed in optional.items() if needed)]


class RelaxedTiming(Part):
    """The steps of an iteration. Each command is one clock early, as the variables register it."""

    module_name = "schedule"

    def __init__(self, params: RelaxedParameters) -> None:
        self.params = params
        outputs = {name: Out(1) for name in commands(params)}
        super().__init__({"run": In(1), "decisions_valid": Out(1), **outputs})

    def comment(self) -> str:
        meanings = (f"{name}: {MEANINGS[name]}." for name in commands(self.params))
        return "\n".join([super().comment(), "", *meanings])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, period = self.params, self.params.period
        started, ready = high_from(m, self.run, started=FIRST_BIT, ready=params.first_valid)
        m.d.comb += [self.start.eq(~started), self.decisions_valid.eq(ready)]

        phase = register(range(period), "phase")
        m.d.sync += phase.eq(Mux(self.run & (phase != period - 1), phase + 1, 0))

        def step(number: int) -> Value:
            """A signal that is high two clocks before the variables are at this step."""
            return phase == (number + FIRST_BIT - 2) % period

        m.d.sync += [
            self.move.eq(step(0)),
            self.preset.eq(step(1) | (self.preset & ~step(params.first_counted))),
        ]
        if params.clamp:
            m.d.sync += self.last.eq(step(period - 1))
        if not params.carry_state:
            m.d.sync += self.restart.eq(step(RESTART_STEP))
        return m


class Variable(Part):
    """Variable node: an equality element, a counter and a probability for each edge. The edge
    sends bits with that probability, which moves towards count / k after each iteration. An
    up/down counter makes the decision from the clocks on which all inputs agree.
    """

    def __init__(self, degree: int, params: RelaxedParameters) -> None:
        self.module_name = f"variable_d{degree}"
        self.degree, self.params = degree, params
        super().__init__(
            {
                **{name: In(1) for name in commands(params)},
                **({} if params.carry_state else {"coin": In(1)}),
                "select": In(params.channel_bits),
                **variable_ports(degree, params),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        # Local copies: these nets cross the chip, and here they fan out to every edge.
        here = {name: delayed(m, getattr(self, name), f"{name}_here") for name in commands(params)}
        select = delayed(m, self.select, "select_here")
        own = delayed(m, draw(self.channel, select), "channel_bit")
        dissent = self.from_checks ^ own.replicate(self.degree)
        if not params.carry_state:
            coin = self.coin
            for stage in (1, 2, 3):
                coin = delayed(m, coin, f"coin{stage}")

        for edge in range(self.degree):
            state = register(1, f"state{edge}")
            with m.If(here["start"] | ~without(dissent, edge).any()):
                m.d.sync += state.eq(own)
            if not params.carry_state:
                with m.If(here["restart"]):
                    m.d.sync += state.eq(coin)
            counted = _clamped(m, state, here, edge) if params.clamp else state
            m.d.sync += self.to_checks[edge].eq(self._message(m, counted, select, here, edge))

        decided = up_down_decision(m, params, self.channel, here["start"], ~dissent.any(), own)
        m.d.comb += self.decision.eq(decided)
        return m

    def _message(
        self, m: Module, counted: Value, select: Value, here: dict[str, Signal], edge: int
    ) -> Value:
        """Count an edge's ones and keep its probability. Gives a bit with that probability."""
        width, shift = self.params.channel_bits, self.params.relaxation_bits
        below_count = width - self.params.count_bits
        count = register(self.params.count_bits + 1, f"count{edge}")
        # Only a message that jumps to its count can become certain, which takes one more bit.
        probability = register(width + (not shift), f"probability{edge}")
        moved = Signal(len(probability), name=f"moved{edge}")
        if shift:
            # The counter starts from minus the probability's high bits, and so ends on the
            # distance to go, less one. That saves a subtractor.
            first = Cat(~probability[below_count:], Const(1))
            distance = Cat(~probability[:below_count], count).as_signed()
            rounded = probability + (distance >> shift) + distance[shift - 1]
            tie = probability[:shift] == 1 << (shift - 1)
            m.d.comb += moved.eq(rounded | tie)
        else:
            first = Const(0)
            m.d.comb += moved.eq(count << below_count)

        with m.If(here["preset"] | counted):
            m.d.sync += count.eq(Mux(here["preset"], first, incremented(count)))
        with m.If(here["start"] | here["move"]):
            m.d.sync += probability.eq(Mux(here["start"], self.channel, moved))
        return draw(probability[:width], select) | probability[width:].any()


def _clamped(m: Module, state: Value, here: dict[str, Signal], edge: int) -> Value:
    """`state`, but inverted on the last counted clock if it has never changed."""
    seen_one, seen_zero = register(1, f"seen_one{edge}"), register(1, f"seen_zero{edge}")
    m.d.sync += [
        seen_one.eq(Mux(here["preset"], 0, seen_one | state)),
        seen_zero.eq(Mux(here["preset"], 0, seen_zero | ~state)),
    ]
    return Mux(here["last"], (state & seen_zero) | ~seen_one, state)


class RelaxedCore(EqualityCore):
    """The Tanner graph of the relaxed stochastic decoder, with its random sources."""

    schedule, variable = RelaxedTiming, Variable

    def connect_variables(
        self, parts: Schematic, schedule: Placed, spare: list[Value], groups: list[list[Placed]]
    ) -> None:
        orders = {
            name: value for name, value in schedule.outputs.items() if name != "decisions_valid"
        }
        for coin, group in zip(spare, groups, strict=True):
            for node in group:
                node.connect(**orders, **{"coin": coin} if len(coin) else {})


CORE = RelaxedCore
