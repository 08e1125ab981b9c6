"""The edge-memory decoder in hardware. `model.py` beside it gives the timing."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.edge_memory.parameters import ADDRESS_SOURCES, EdgeMemoryParameters
from mbsd_hw.gateware.core import variable_ports
from mbsd_hw.gateware.equality_core import EqualityCore
from mbsd_hw.gateware.logic import delayed, look_up, named, without
from mbsd_hw.gateware.parts import Part, Placed, Schematic, register
from mbsd_hw.gateware.selector import draw
from mbsd_hw.gateware.timer import high_from
from mbsd_hw.gateware.up_down import up_down_decision


class EdgeMemoryTiming(Part):
    """The frame's timing. The memories first fill with channel bits; then decisions are valid.

    `fill` is high while the memories fill, one clock early, as the variables register it.
    """

    module_name = "schedule"

    def __init__(self, params: EdgeMemoryParameters) -> None:
        self.params = params
        super().__init__({"run": In(1), "fill": Out(1), "decisions_valid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        filled, ready = high_from(m, self.run, filled=params.last_start, ready=params.first_valid)
        m.d.comb += [self.fill.eq(~filled), self.decisions_valid.eq(ready)]
        return m


class Address(Part):
    """Turns a random word into the age of a stored bit, one clock later."""

    module_name = "random_address"

    def __init__(self, params: EdgeMemoryParameters) -> None:
        self.table = list(params.addresses)
        word_bits = params.word_bits - params.channel_bits
        super().__init__({"word": In(word_bits), "address": Out(params.address_bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.address.eq(look_up(self.table, self.word, len(self.address), "age"))
        return m


class Variable(Part):
    """Variable node. When the channel bit and an edge's other checks agree, the edge sends that
    bit and shifts it into its memory; otherwise it sends the stored bit at `address`. An up/down
    counter makes the decision from the clocks on which all inputs agree.
    """

    def __init__(self, degree: int, params: EdgeMemoryParameters) -> None:
        self.module_name = f"variable_d{degree}"
        self.degree, self.params = degree, params
        super().__init__(
            {
                "fill": In(1),  # from the timing; it is registered here
                # One-hot: the bit of the channel word to draw, two clocks ahead.
                "select": In(params.channel_bits),
                # The age of the stored bit to recall, two clocks ahead.
                "address": In(params.address_bits),
                **variable_ports(degree, params),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Local copies: these nets cross the chip, and here they fan out to every edge.
        fill, select, address = (
            delayed(m, getattr(self, name), f"{name}_here")
            for name in ("fill", "select", "address")
        )
        own = delayed(m, draw(self.channel, select), "channel_bit")
        dissent = self.from_checks ^ own.replicate(self.degree)

        for edge in range(self.degree):
            agree = Signal(name=f"agree{edge}")
            m.d.comb += agree.eq(fill | ~without(dissent, edge).any())
            memory = register(self.params.memory_bits, f"memory{edge}")
            with m.If(agree):
                m.d.sync += memory.eq(Cat(own, memory))
            stored = _bit_at(m, list(memory), address, f"passed{edge}")
            recalled = delayed(m, stored, f"recalled{edge}")
            m.d.sync += self.to_checks[edge].eq(Mux(agree, own, recalled))

        decided = up_down_decision(m, self.params, self.channel, fill, ~dissent.any(), own)
        m.d.comb += self.decision.eq(decided)
        return m


def _bit_at(m: Module, bits: list[Value], address: Value, name: str, level: int = 0) -> Value:
    """A multiplexer tree in which each choice among four takes two 4-input LUTs, not three."""
    if len(bits) == 1:
        return bits[0]
    low = address[0]

    def choice(at: int) -> Value:
        four = bits[at : at + 4]
        if len(four) == 1:
            return four[0]
        first_pair = Mux(low, four[1], four[0])
        if len(four) == 2:
            return first_pair
        # When the second pair is wanted, the first LUT passes the low address bit on.
        passed = named(m, Mux(address[1], low, first_pair), f"{name}_level{level}_from{at}")
        return Mux(address[1], Mux(passed, four[-1], four[2]), passed)

    return _bit_at(m, [choice(at) for at in range(0, len(bits), 4)], address[2:], name, level + 1)


class EdgeMemoryCore(EqualityCore):
    """The Tanner graph of the stochastic decoder with edge memories, with its random sources."""

    schedule, variable = EdgeMemoryTiming, Variable

    def connect_variables(
        self, parts: Schematic, schedule: Placed, spare: list[Value], groups: list[list[Placed]]
    ) -> None:
        addresses = [
            parts.place(f"address{index}", Address, self.design.params).connect(word=word).address
            for index, word in enumerate(spare[:ADDRESS_SOURCES])
        ]
        for source, group in enumerate(groups):
            for node in group:
                node.connect(fill=schedule.fill, address=addresses[source % ADDRESS_SOURCES])


CORE = EdgeMemoryCore
