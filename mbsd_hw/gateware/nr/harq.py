"""The part that takes a block's earlier soft buffer from its HARQ packet."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.nr.plan import (
    PLAN_WIDTHS,
    POSITION_BITS,
    ROW_BITS,
    PlannedPart,
    stream_in,
    stream_out,
)
from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.cutter import beat_layout
from mbsd_hw.link.code_block import HARQ_HEADER, HARQ_VERSION

HEADER = data.StructLayout(HARQ_HEADER.widths)


def earlier_layout(lanes: int) -> data.StructLayout:
    """A word of the earlier soft buffer. Unless `is_present` is high, its values count as 0."""
    return data.StructLayout({"values": VALUE_BITS * lanes, "is_present": 1})


class HarqReader(PlannedPart):
    """Takes one HARQ packet if the plan asks for one, and chooses the combined buffer's code.

    The code has the block rows of this transmission or those in the packet's header, whichever are
    more. Once `is_sized` is high, `code_rows`, `code` and `last_word` describe that code, and the
    source gives beats without end: first the packet's, with `is_present` high. `done` is high once
    the packet has been taken. `mismatch` then says that its header or its length was wrong.
    """

    module_name = "port_nr_harq_reader"
    needs = "is_void", "harq_in", "z", "parity_start", "rows", "most_rows", "code_number"

    def __init__(self, lanes: int) -> None:
        self.lanes, self.lane_bits = lanes, (lanes - 1).bit_length()
        super().__init__(
            {
                "sink": stream_in(beat_layout(VALUE_BITS * lanes)),
                "source": stream_out(earlier_layout(lanes)),
                "is_sized": Out(1),
                "code_rows": Out(ROW_BITS),
                "code": Out(PLAN_WIDTHS["code_number"]),
                "last_word": Out(POSITION_BITS - self.lane_bits),
                "done": Out(1),
                "mismatch": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, beat = self.sink, self.source, self.sink.payload
        has_header = Signal()
        # The packet has more beats, and the buffer that the header announced has more.
        is_open = Signal()
        wants_beat = Signal()
        stored_rows = register(ROW_BITS, "stored_rows")
        last_position = register(POSITION_BITS, "last_position")
        beats_left = register(len(self.last_word), "beats_left")
        adds = named(m, is_open & wants_beat, "adds_beat")
        takes_body = named(m, self.is_sized & is_open & (source.ready | ~wants_beat), "takes_body")
        m.d.comb += [
            sink.ready.eq(self.run & ((self.harq_in & ~has_header) | takes_body)),
            source.valid.eq(self.is_sized & (sink.valid | ~adds)),
            source.payload.eq(Cat(beat.data, adds)),
            self.last_word.eq(last_position[self.lane_bits :]),
            self.done.eq(self.is_sized & ~is_open),
        ]

        header = data.View(HEADER, beat.data[: HEADER.size])
        is_known = (header.version == HARQ_VERSION) & (header.rows <= self.most_rows)
        is_usable = named(m, self.harq_in & is_known & ~self.is_void, "header_is_usable")
        with m.If(~self.run):
            m.d.sync += [has_header.eq(0), self.is_sized.eq(0)]
        with m.Elif(~has_header):
            m.d.sync += [
                has_header.eq(sink.valid | ~self.harq_in),
                is_open.eq(self.harq_in & ~beat.last),
                stored_rows.eq(Mux(is_usable, header.rows, 0)),
                self.mismatch.eq(self.harq_in & (~is_usable | (beat.last != (header.rows == 0)))),
                self.code_rows.eq(0),
                self.code.eq(self.code_number),
                last_position.eq(self.parity_start - 1),
            ]
        with m.Elif(~self.is_sized):
            with m.If(self.code_rows == stored_rows):
                m.d.sync += [beats_left.eq(self.last_word), wants_beat.eq(stored_rows != 0)]
            has_own_rows = named(m, self.code_rows >= self.rows, "has_own_rows")
            with m.If(has_own_rows & (self.code_rows >= stored_rows)):
                m.d.sync += self.is_sized.eq(1)
            with m.Else():
                m.d.sync += [
                    self.code_rows.eq(self.code_rows + 1),
                    self.code.eq(self.code + has_own_rows),
                ]
                m.d.sync += last_position.eq(last_position + self.z)
        with m.Elif(takes_body & sink.valid):
            m.d.sync += is_open.eq(~beat.last)
            with m.If(wants_beat):
                m.d.sync += [beats_left.eq(beats_left - 1), wants_beat.eq(beats_left != 0)]
                m.d.sync += self.mismatch.eq(beat.last != (beats_left == 0))
        return m
