"""The stage that cuts a packet to a length which is known only at run time."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named, thermometer
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.stage import Stage


def beat_layout(data_bits: int, user_bits: int = 0) -> data.StructLayout:
    return data.StructLayout({"data": data_bits, "last": 1, "user": user_bits})


class Cutter(Stage):
    """Passes on the first `length` values of one packet, and drops the packet's other beats.

    The cutter starts when `run` rises, and `done` is high from when the packet has passed until
    `run` falls. The lanes after the last value become 0, and a short packet stays short. With
    `done`, `mismatch` says that the packet had more or fewer beats than `length` values take.

    If `gives_packet` is low, the whole packet is dropped. If `takes_packet` is low, the output is
    one beat of zeros. `lanes` is a power of two.
    """

    def __init__(
        self, name: str, lanes: int, value_bits: int, length_bits: int, user_bits: int = 0
    ) -> None:
        self.module_name, self.lanes, self.value_bits = name, lanes, value_bits
        beat = beat_layout(lanes * value_bits, user_bits)
        super().__init__(
            beat,
            beat,
            run=In(1),
            length=In(length_bits),
            takes_packet=In(1),
            gives_packet=In(1),
            # The sink's next beat holds the last of the `length` values.
            expects_last=Out(1),
            done=Out(1),
            mismatch=Out(1),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, beat = self.sink, self.source, self.sink.payload
        lane_bits = (self.lanes - 1).bit_length()
        has_started = Signal()
        passing = Signal()
        dropping = Signal()
        last_value = named(m, (self.length - 1)[: len(self.length)], "last_value")
        beats_left = register(len(self.length) - lane_bits, "beats_left")
        last_lanes = register(self.lanes, "last_lanes")
        given = register(len(source.payload.as_value()), "given")
        advance = named(m, ~source.valid | source.ready, "advance")
        m.d.comb += [
            sink.ready.eq(dropping | (passing & advance & self.takes_packet)),
            source.payload.eq(given),
            self.done.eq(has_started & ~passing & ~dropping & ~source.valid),
        ]

        ends = named(m, self.expects_last | beat.last | ~self.takes_packet, "ends")
        passes = named(m, passing & (sink.valid | ~self.takes_packet), "passes")
        kept = Cat(self.takes_packet & (lane | ~self.expects_last) for lane in last_lanes)
        values = (
            Mux(keep, beat.data.word_select(lane, self.value_bits), 0)
            for lane, keep in enumerate(named(m, kept, "kept_lanes"))
        )
        with m.If(advance):
            user = Mux(self.takes_packet, beat.user, 0)[: len(beat.user)]
            m.d.sync += [source.valid.eq(passes), given.eq(Cat(*values, ends, user))]
        with m.If(~self.run):
            m.d.sync += [has_started.eq(0), passing.eq(0), dropping.eq(0)]
        with m.Elif(~has_started):
            m.d.sync += [
                has_started.eq(1),
                passing.eq(self.gives_packet),
                dropping.eq(~self.gives_packet),
                beats_left.eq(last_value[lane_bits:]),
                last_lanes.eq(Cat(Const(1), thermometer(last_value[:lane_bits], self.lanes))),
                self.expects_last.eq(self.length <= self.lanes),
                self.mismatch.eq(0),
            ]
        with m.Elif(passes & advance):
            m.d.sync += [
                beats_left.eq(beats_left - 1),
                self.expects_last.eq(beats_left == 1),
                passing.eq(~ends),
                dropping.eq(self.takes_packet & self.expects_last & ~beat.last),
                self.mismatch.eq(self.expects_last != beat.last),
            ]
        with m.Elif(sink.valid & beat.last):
            m.d.sync += dropping.eq(0)
        return m
