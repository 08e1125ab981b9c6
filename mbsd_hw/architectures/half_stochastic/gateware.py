"""The half-stochastic decoder in hardware. `model.py` beside it gives the timing."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.half_stochastic.parameters import (
    DITHERED,
    NOISE_BITS,
    TIME_SLOTS,
    HalfStochasticParameters,
)
from mbsd_hw.architectures.half_stochastic.variable import Variable, noise_bits
from mbsd_hw.gateware.check import XorCheck
from mbsd_hw.gateware.core import Core
from mbsd_hw.gateware.logic import delayed, look_up
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.models.randomness import colour_variables

TIMING = {"order": NOISE_BITS, "block_ends": 1, "slot_ends": 1, "dithered": 1}


class HalfStochasticTiming(Part):
    """Counts through a round of attempts: a long plain one, then two short dithered ones.

    `clear` restarts the trackers. The other outputs are for the noise: `order` is its level's
    number, `block_ends` marks every eighth clock, `slot_ends` the last clock of a time slot, and
    `dithered` a dithered attempt.
    """

    module_name = "schedule"

    def __init__(self, params: HalfStochasticParameters) -> None:
        self.params = params
        timing = {name: Out(width) for name, width in TIMING.items()}
        super().__init__({"run": In(1), "clear": Out(1), **timing})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = register(range(self.params.restart_clocks), "phase")
        slot_bits = self.params.slot_clocks.bit_length() - 1
        within, slot = phase[:slot_bits], phase[slot_bits:]
        next_is_first = Cat(slot == (first - 1) % TIME_SLOTS for first in (0, *DITHERED)).any()
        restart = delayed(m, ~self.run | (self.slot_ends & next_is_first), "restart")
        m.d.sync += phase.eq(Mux(self.run, phase + 1, 0))
        m.d.comb += [
            self.clear.eq(~self.run | restart),
            self.order.eq(phase[:NOISE_BITS][::-1]),
            self.block_ends.eq(phase[:NOISE_BITS].all()),
            self.slot_ends.eq(within.all()),
            self.dithered.eq(Cat(slot == number for number in DITHERED).any()),
        ]
        return m


class Noise(Part):
    """Logistic noise for each source: every level once in eight clocks, in a scrambled order.

    In a dithered attempt, each source's noise also leans one way, chosen at random.
    """

    module_name = "random_noise"

    def __init__(self, sources: int, params: HalfStochasticParameters) -> None:
        self.sources, self.params = sources, params
        super().__init__(
            {
                "run": In(1),
                **{name: In(width) for name, width in TIMING.items()},
                "words": In(sources * NOISE_BITS),  # a fresh random word for each source
                # Each source's signed noise, in coarse steps, a clock later.
                "noise": Out(sources * noise_bits(params)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, width = self.params, noise_bits(self.params)
        offsets = 0, 0, -params.restart_dither, params.restart_dither
        table = [level + offset for offset in offsets for level in params.noise_levels]
        outputs = []
        for source in range(self.sources):
            word = self.words[source * NOISE_BITS :][:NOISE_BITS]
            scramble = register(NOISE_BITS, f"scramble{source}")
            lean = register(1, f"lean{source}")
            noise = register(width, f"noise{source}")
            entry = Signal(NOISE_BITS + 2, name=f"entry{source}")
            m.d.comb += entry.eq(Cat(scramble ^ self.order, lean & self.dithered, self.dithered))
            first = source % (1 << NOISE_BITS)
            m.d.sync += [
                scramble.eq(Mux(self.run, Mux(self.block_ends, word, scramble), first)),
                lean.eq(Mux(self.slot_ends, word[0], lean)),
                noise.eq(Mux(self.run, look_up(table, entry, width, "noise_level"), -(source & 1))),
            ]
            outputs.append(noise)
        m.d.comb += self.noise.eq(Cat(outputs))
        return m


class HalfStochasticCore(Core):
    """The Tanner graph of the half-stochastic decoder, with its noise sources."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, params = self.design.code, self.design.params
        assert isinstance(params, HalfStochasticParameters)
        parts = Schematic(m, platform)
        schedule = parts.place("schedule", HalfStochasticTiming, params).connect(run=self.run)
        m.d.comb += self.decisions_valid.eq(1)

        colours = colour_variables(code, params.sources).tolist()
        sources, width = max(colours) + 1, noise_bits(params)
        noise = parts.place("noise_table", Noise, sources, params).connect(
            run=self.run,
            words=Cat(self.place_sources(parts, sources, NOISE_BITS)),
            **{name: getattr(schedule, name) for name in TIMING},
        )
        nodes = zip(
            code.variable_degrees.tolist(), code.variable_start.tolist(), colours, strict=False
        )
        variables = [
            parts.place(f"v{column}", Variable, degree, first_edge % 2, params).connect(
                clear=schedule.clear, noise=noise.noise[colour * width : (colour + 1) * width]
            )
            for column, (degree, first_edge, colour) in enumerate(nodes)
        ]
        registered = False
        self.place_graph(parts, variables, XorCheck, registered)
        return parts.finish()


CORE = HalfStochasticCore
