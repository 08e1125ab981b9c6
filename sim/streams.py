"""What the benches of both tops share: cocotbext-axi's ports, and a scoreboard on every clock.

A bench runs in a folder that holds the decoder's design.json.
"""

import os
import random

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from mbsd_hw import Design, decode_frame
from mbsd_hw.flow.cosim.scoreboard import Scoreboard
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.stimulus import code_order, design_of, noisy_frames, working_ebn0

WHOLE = Design.load(".")
# The DMA top if the design has one, and else the plain top.
TOP = tops_of(WHOLE)[-1]
# In a design with several codes, most tests use the shortest.
NUMBERS = code_order(WHOLE, seed=1)
NUMBER = NUMBERS[0]
DESIGN = design_of(WHOLE, NUMBER)
ENGINE, LENGTH = DESIGN.engine, DESIGN.input_bytes
FRAME_CLOCKS = ENGINE.input_clocks + ENGINE.latency(ENGINE.clock_limit) + ENGINE.output_clocks + 7
LONGEST_CLOCKS = max(FRAME_CLOCKS, WHOLE.engine.period(WHOLE.engine.clock_limit))


class StreamBench:
    """The base of both benches. A subclass sends and checks the packets of one kind of top."""

    clock_pin, reset_pin = TOP.part.clock_name, TOP.part.reset_name
    reset_level = int(not TOP.part.reset_active_low)
    input_pins = (reset_pin, *TOP.payload("s_axis"), "s_axis_tvalid", "m_axis_tready")
    port_settings = ()

    @classmethod
    async def start(cls, dut, idle=0.0, stall=0.0):
        """Start a bench. The source pauses on a clock with chance `idle`, the sink with `stall`."""
        self = cls()
        self.dut, self.clk, self.rst = dut, getattr(dut, cls.clock_pin), getattr(dut, cls.reset_pin)
        for pin in self.input_pins:
            if pin != cls.reset_pin:
                getattr(dut, pin).value = 0
        self.rst.value = cls.reset_level
        Clock(self.clk, 10, "ns").start(start_high=False)
        await RisingEdge(self.clk)
        self.rst.value = 1 - cls.reset_level
        cocotb.start_soon(self._compare_every_clock())
        await FallingEdge(self.clk)

        def port(kind, prefix, chance):
            bus = AxiStreamBus.from_prefix(dut, prefix, case_insensitive=False)
            made = kind(bus, self.clk, self.rst, bool(cls.reset_level), **dict(cls.port_settings))
            made.log.setLevel("ERROR")
            made.set_pause_generator(iter(lambda: random.random() < chance, None))
            return made

        self.source = port(AxiStreamSource, "s_axis", idle)
        self.sink = port(AxiStreamSink, "m_axis", stall)
        return self

    async def _compare_every_clock(self):
        probes = {} if "NETLIST" in os.environ else TOP.probes
        board = Scoreboard(self.dut, TOP.model(), probes)
        pins = {name: getattr(self.dut, name) for name in self.input_pins}
        while True:
            await FallingEdge(self.clk)
            # The source drives X until its first beat, which the decoder must ignore.
            board.check({name: int(pin.value.resolve("zeros")) for name, pin in pins.items()})

    async def reset(self):
        """Reset the top for one clock, and forget the frames that were on their way."""
        self.rst.value = self.reset_level
        await RisingEdge(self.clk)
        self.rst.value = 1 - self.reset_level
        self.source.clear()
        self.sink.clear()

    async def receive(self):
        return await with_timeout(self.sink.recv(compact=False), 400 * LONGEST_CLOCKS, "ns")


def noisy(count, margin_db=0.0, number=NUMBER):
    design = design_of(WHOLE, number)
    return noisy_frames(design, count, working_ebn0(design) + margin_db, random.getrandbits(32))[1]


def hopeless():
    """A frame that never converges."""
    frames = noisy(300, margin_db=-20)
    frames[:, : DESIGN.soft_values] = 40 * np.sign(frames[:, : DESIGN.soft_values])
    frames[:, DESIGN.soft_values :] ^= frames[::-1, DESIGN.soft_values :] >> 1
    return next(frame for frame in frames if not decode_frame(DESIGN, frame).satisfied)


def numbers_to_switch_between(unknown):
    """Pairs of the number that is sent and the code that it stands for."""
    pairs = [(number, number) for number in NUMBERS[:5] * 2] + [(number, 0) for number in unknown]
    return random.sample(pairs, len(pairs))


def telling_limits():
    """Clock limits on both sides of the shortest frames and the longest, and beyond the counter."""
    lengths = ENGINE.frame_lengths
    near = {length + step for length in (*lengths[:2], lengths[-1]) for step in (-1, 0, 1)}
    return [0, 1, *sorted(near), (1 << lengths[-1].bit_length()) + 1, 2**24 - 1]
