"""The paper's decoder in hardware. `model.py` beside it gives the timing."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.mbsd.parameters import COINS, FIRST_RESTART, MbsdParameters
from mbsd_hw.gateware.core import variable_ports
from mbsd_hw.gateware.equality_core import EqualityCore
from mbsd_hw.gateware.logic import delayed, equality, incremented, named, without
from mbsd_hw.gateware.parts import Part, Placed, Schematic, register
from mbsd_hw.gateware.selector import draw
from mbsd_hw.gateware.threshold import count_exceeds

VARIABLES_PER_HUB = 6
COMMANDS = ("restart", "clear", "latch", "first")


class MbsdTiming(Part):
    """Generates the commands of an iteration, one clock early because the hubs register them.

    restart: the equality elements take a random start. clear: the counters stay at zero.
    latch: the counts become the next iteration's messages. first: edges send the channel's bits.
    """

    module_name = "schedule"

    def __init__(self, params: MbsdParameters) -> None:
        self.params = params
        super().__init__(
            {"run": In(1), "decisions_valid": Out(1), **{name: Out(1) for name in COMMANDS}}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        k, period = self.params.k, self.params.period
        # An iteration's step s, as the variables count it, is decoded here while phase is s + 3.
        lead = FIRST_RESTART - 2
        phase = register(range(period), "phase")
        wrapping = register(1, "wrapping")
        primed = register(1, "primed")

        def step(number: int) -> Value:
            return primed & (phase == (number + lead) % period)

        next_values = [
            (phase, Mux(wrapping, 0, phase + 1)),
            (wrapping, phase == period - 2),
            (primed, primed | (phase == lead - 1)),
            (self.restart, step(0)),
            (self.latch, step(2 * k + 2)),
            (self.decisions_valid, self.latch),
        ]
        m.d.sync += [signal.eq(Mux(self.run, value, 0)) for signal, value in next_values]
        m.d.sync += [
            self.clear.eq(self.restart | (self.clear & ~step(k + 2))),
            self.first.eq(~self.run | (self.first & ~self.latch)),
        ]
        return m


class Hub(Part):
    """Registers the commands and the coins for a few variables that share a source.

    The nets into a hub cross the chip, and those out of it fan out to registers close by.
    """

    module_name = "hub"

    def __init__(self) -> None:
        inputs = {f"far_{name}": In(1) for name in COMMANDS}
        outputs = {name: Out(1) for name in COMMANDS}
        super().__init__({**inputs, "coin": In(1), **outputs, "coins": Out(COINS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += [getattr(self, name).eq(getattr(self, f"far_{name}")) for name in COMMANDS]
        m.d.sync += self.coins.eq(Cat(self.coin, self.coins[:-1]))
        return m


class Variable(Part):
    """Variable node: an equality element and a counter for each edge, and one more of each for the
    marginal. An edge sends bits that are 1 with probability count / k, from its last count.
    With soft output, `estimate` is the marginal's count.
    """

    def __init__(self, degree: int, params: MbsdParameters, soft_output: bool = False) -> None:
        self.module_name = f"variable_d{degree}"
        self.degree, self.params = degree, params
        super().__init__(
            {
                **{name: In(1) for name in COMMANDS},
                "select": In(params.channel_bits),
                "coins": In(COINS),
                **variable_ports(degree, params),
                "estimate": Out(params.estimate_bits * soft_output),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        restart, clear, latch, first = (getattr(self, name) for name in COMMANDS)
        # A local copy: the variables of one colour lie far apart.
        select = delayed(m, self.select, "select_here")
        channel_bit = named(m, draw(self.channel, select), "channel_bit")
        # Two clocks late, to meet the bits that the checks made of the same random words.
        channel_seen = delayed(m, delayed(m, channel_bit, "channel_sent"), "channel_seen")

        def element(index: int, from_checks: Value, name: str) -> Value:
            state = register(1, name)
            agreed = named(m, equality(state, Cat(channel_seen, from_checks)), f"next_{name}")
            m.d.sync += state.eq(Mux(restart, self.coins[index % COINS], agreed))
            return state

        def counted(state: Value, suffix: str) -> Value:
            count = register(self.params.count_bits + 1, f"count{suffix}")
            # A count stops at k, so its top bit only ever rises.
            higher = named(m, Cat(incremented(count[:-1]), count[:-1].all()), f"higher{suffix}")
            m.d.sync += count.eq(Mux(clear, 0, Mux(state, higher, count)))
            return count

        sent = []
        for edge in range(self.degree):
            state = element(edge, without(self.from_checks, edge), f"state{edge}")
            count = counted(state, str(edge))
            held = register(len(count), f"held{edge}")
            m.d.sync += held.eq(Mux(latch, count, held))
            drawn = named(m, held[-1] | draw(held[:-1], select), f"drawn{edge}")
            sent.append(Mux(first, channel_bit, drawn))
        m.d.sync += self.to_checks.eq(Cat(sent))

        belief = element(self.degree, self.from_checks, "belief")
        if len(self.estimate):
            count = counted(belief, "_of_marginal")
            above_half = count[-1] | (count[-2] & count[:-2].any())
            m.d.comb += [self.estimate.eq(count), self.decision.eq(above_half)]
        else:
            half = self.params.k // 2
            exceeds = count_exceeds(m, half, clear=clear, step=belief, name="marginal")
            m.d.comb += self.decision.eq(exceeds)
        return m


class MbsdCore(EqualityCore):
    """The Tanner graph of the Markov-based stochastic decoder, with its random sources."""

    schedule, variable = MbsdTiming, Variable

    def variable_options(self) -> tuple[bool, ...]:
        return (self.design.soft_output,)

    def connect_variables(
        self, parts: Schematic, schedule: Placed, spare: list[Value], groups: list[list[Placed]]
    ) -> None:
        commands = {f"far_{name}": getattr(schedule, name) for name in COMMANDS}
        for source, (coin, group) in enumerate(zip(spare, groups, strict=True)):
            for index, node in enumerate(group):
                if index % VARIABLES_PER_HUB == 0:
                    hub = parts.place(f"hub{source}_{index // VARIABLES_PER_HUB}", Hub)
                    hub.connect(coin=coin, **commands)
                node.connect(**hub.outputs)


CORE = MbsdCore
