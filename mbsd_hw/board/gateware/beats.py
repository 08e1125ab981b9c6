"""Between bytes and the decoder's beats, for any number of lanes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.board.protocol import STATUS_BYTES
from mbsd_hw.design.design import Design
from mbsd_hw.gateware.decoder import Decoder
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part, register


def stream_ports(design: Design, copies: int) -> dict[str, Member]:
    """The ports that face the streams of so many decoders, with the first decoder's bits lowest.

    The sideband's ports are left out, as a board has no use for them.
    """
    return {
        name: (Out if port.flow == In else In)(port.shape * copies)
        for name, port in Decoder.ports(design).items()
        if name not in ("s_axis_tuser", "m_axis_tid")
    }


def counter(values: int, name: str) -> Signal:
    """A register that is wide enough to count through this many values."""
    return register(max(1, (values - 1).bit_length()), name)


class BeatsFromBytes(Part):
    """Gathers a frame's bytes into beats. The byte with `last` ends the frame.

    It applies no backpressure, so each beat must be taken before the next byte comes.
    """

    module_name = "beats_from_bytes"

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(
            {
                "clear": In(1),  # drops the beat that is being gathered
                "data": In(8),  # a byte of the frame, taken on each clock with `valid`
                "valid": In(1),
                "last": In(1),
                "tdata": Out(8 * lanes),  # with the next three, the decoder's input stream
                "tvalid": Out(1),
                "tready": In(1),
                "tlast": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lane = counter(self.lanes, "lane")
        ends_beat = (lane == self.lanes - 1) | self.last

        slots = [register(8, f"slot{index}") for index in range(self.lanes)]
        m.d.comb += self.tdata.eq(Cat(slots))
        for index, slot in enumerate(slots):
            with m.If(self.valid & (lane == index)):
                m.d.sync += slot.eq(self.data)

        with m.If(self.clear):
            m.d.sync += [signal.eq(0) for signal in (lane, self.tvalid, self.tlast)]
        with m.Elif(self.valid):
            m.d.sync += [
                lane.eq(Mux(ends_beat, 0, lane + 1)),
                self.tvalid.eq(ends_beat),
                self.tlast.eq(self.last),
            ]
        with m.Elif(self.tready):
            m.d.sync += self.tvalid.eq(0)
        return m


class BytesFromBeats(Part):
    """Gives one output frame as a stream of bytes: `tuser`, then the bits, eight to a byte.

    It moves one bit a clock, which needs no buffer and still outruns the UART.
    """

    module_name = "bytes_from_beats"

    def __init__(self, lanes: int, last_lanes: int) -> None:
        """A frame's last beat has only `last_lanes` bits to send, which are its lowest."""
        self.lanes, self.last_lanes = lanes, last_lanes
        super().__init__(
            {
                "clear": In(1),  # prepares for the next frame; needed after each
                "tdata": In(lanes),  # with the next four, the decoder's output stream
                "tvalid": In(1),
                "tready": Out(1),
                "tlast": In(1),
                "tuser": In(8 * STATUS_BYTES),
                "data": Out(8),  # with the next three, the stream of bytes
                "valid": Out(1),
                "ready": In(1),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        position, lane = counter(len(self.tuser), "position"), counter(self.lanes, "lane")
        past_status, padding = register(1, "past_status"), register(1, "padding")
        step = named(m, ~self.valid & ~self.last & (self.tvalid | padding), "step")
        ends_frame = named(
            m, past_status & self.tlast & (lane == self.last_lanes - 1), "ends_frame"
        )
        ends_beat, ends_byte = lane == self.lanes - 1, position[:3].all()

        status_bit = (self.tuser >> position)[0]
        decided_bit = (self.tdata >> lane)[0] & ~padding
        m.d.comb += self.tready.eq(step & past_status & ~padding & (ends_beat | ends_frame))
        with m.If(step):
            m.d.sync += self.data.eq(Cat(self.data[1:], Mux(past_status, decided_bit, status_bit)))

        with m.If(self.clear):
            state = position, lane, past_status, padding, self.valid, self.last
            m.d.sync += [signal.eq(0) for signal in state]
        with m.Elif(step):
            m.d.sync += [
                position.eq(position + 1),
                lane.eq(Mux(ends_beat | ~past_status, 0, lane + 1)),
                past_status.eq(past_status | position.all()),
                padding.eq(padding | ends_frame),
                self.valid.eq(ends_byte),
                self.last.eq(ends_byte & (padding | ends_frame)),
            ]
        with m.Elif(self.ready):
            m.d.sync += self.valid.eq(0)
        return m
