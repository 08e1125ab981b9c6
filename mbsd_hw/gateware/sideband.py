"""A frame's own clock limit, and its tag."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from mbsd_hw.design.words import SIDEBAND, TAG_BITS
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, register


class Sideband(Part):
    """Reads `word` on a frame's first beat: a tag in bits 7..0, and above it a clock limit.

    `last_valid` is high two clocks before the end of a frame that has no time for more
    decisions. `tag` is that of the frame which is being decoded, or waits for the output port.
    """

    module_name = "port_sideband"

    def __init__(self, frame_lengths: range, stop_clocks: int) -> None:
        self.frame_lengths, self.stop_clocks = frame_lengths, stop_clocks
        super().__init__(
            {
                "word": In(SIDEBAND.bits),  # the sideband word; read on a frame's first beat
                "tvalid": In(1),  # the input port's handshake
                "tready": In(1),
                "run": In(1),  # the core is decoding
                "waiting": In(1),  # a result waits for the output port
                "decisions_valid": In(1),  # from the core
                "last_valid": Out(1),
                "tag": Out(TAG_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # `tready` is low between frames and after a reset, and never within a frame.
        past_first_beat = register(1, "past_first_beat")
        word = data.View(data.StructLayout(SIDEBAND.widths), self.word)
        next_tag, limit = register(TAG_BITS, "next_tag"), register(len(word.max_clocks), "limit")
        m.d.sync += past_first_beat.eq(self.tready & (past_first_beat | self.tvalid))
        with m.If(self.tready & ~past_first_beat):
            m.d.sync += [next_tag.eq(word.tag), limit.eq(word.max_clocks)]
        with m.If(~self.run & ~self.waiting):
            m.d.sync += self.tag.eq(next_tag)

        # Counted down to a sign bit, so that no comparison lies on the path that stops a frame.
        width = self.frame_lengths[-1].bit_length()
        unlimited = named(m, (limit == 0) | (limit[width:] != 0), "unlimited")
        allowance, spare = register(width + 1, "allowance"), register(width + 1, "spare_clocks")
        less_one_step = Cat(limit[:width], Const(0)) - (self.frame_lengths.step + 2)
        m.d.sync += allowance.eq(Mux(unlimited, (1 << width) - 1, less_one_step))
        with m.If(~self.run):
            m.d.sync += spare.eq(allowance)
        with m.Elif(~spare[-1]):
            m.d.sync += spare.eq(spare - 1)

        valid = self.decisions_valid
        for stage in range(1, self.stop_clocks - 1):
            valid = delayed(m, valid & self.run, f"valid{stage}")
        m.d.comb += self.last_valid.eq(valid & spare[-1])
        return m
