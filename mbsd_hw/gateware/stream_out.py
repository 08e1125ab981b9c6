"""From a frame's decisions to AXI4-Stream beats."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.words import STATUS
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part, register


def data_bits(lanes: int) -> int:
    """Width of `m_axis_tdata`: whole bytes."""
    return -(-lanes // 8) * 8


def status_bits(**fields: Value) -> Value:
    """A frame's status word, without the zeros above the highest field that is given."""
    bits: Value = Cat()
    for name in sorted(fields, key=STATUS.offsets.__getitem__):
        bits = Cat(bits, Const(0, STATUS.offsets[name] - len(bits)), fields[name])
    return bits


class _Sender(Part):
    """Sends `bits`, `lanes` to a beat."""

    resets = True

    def __init__(self, bits: int, lanes: int, more_ports: dict[str, Member]) -> None:
        self.lanes = lanes
        self.beats = -(-bits // lanes)
        super().__init__(
            {
                "send": In(1),
                "bits": In(bits),
                "tdata": Out(data_bits(lanes)),
                "tvalid": Out(1),
                "tready": In(1),
                "tlast": Out(1),
                **more_ports,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pending = register(len(self.bits), "pending")
        beat = register(max(1, (self.beats - 1).bit_length()), "beat")
        last_beat = register(1, "last_beat")
        # The inverse of `tvalid`, apart from it because it drives a multiplexer on every bit.
        idle = Signal(init=1)

        with m.If(idle | self.tready):
            m.d.sync += [
                pending.eq(Mux(idle, self.bits, pending[self.lanes :])),
                beat.eq(Mux(idle, 0, beat + 1)),
                last_beat.eq(Mux(idle, self.beats == 1, beat == max(self.beats - 2, 0))),
            ]
        valid = named(m, Mux(self.tvalid, ~(self.tready & last_beat), self.send), "valid_next")
        m.d.sync += [self.tvalid.eq(valid), idle.eq(~valid)]
        m.d.comb += [
            self.tdata.eq(Mux(self.tvalid, pending[: self.lanes], 0)),
            self.tlast.eq(self.tvalid & last_beat),
        ]
        return m


class OutputPort(_Sender):
    """Sends one frame. It takes `bits` and the status on a clock with `send` high and `tvalid` low.

    Every output is zero while `tvalid` is low.
    """

    module_name = "port_out"

    def __init__(
        self, n: int, lanes: int, clock_bits: int, tag_bits: int, confidence_bits: int = 0
    ) -> None:
        ports = {
            "satisfied": In(1),
            "framing_error": In(1),
            **({"confidence": In(confidence_bits)} if confidence_bits else {}),
            "clocks": In(clock_bits),
            "tag": In(tag_bits),
            "tuser": Out(STATUS.bits),
            "tid": Out(tag_bits),
        }
        super().__init__(n, lanes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        fields = {name: getattr(self, name) for name in STATUS.widths if hasattr(self, name)}
        status = register(len(status_bits(**fields)), "status")
        with m.If(~self.tvalid):
            m.d.sync += status.eq(status_bits(**fields))
        m.d.comb += self.tuser.eq(Mux(self.tvalid, status, 0))
        if len(self.tid):
            tag = register(len(self.tid), "sent_tag")
            with m.If(~self.tvalid):
                m.d.sync += tag.eq(self.tag)
            m.d.comb += self.tid.eq(Mux(self.tvalid, tag, 0))
        return m


class PacketOutputPort(_Sender):
    """Sends one packet of whole bytes, which it takes on a clock with `send` high and `tvalid` low.

    Only the last beat can be short. Every output is zero while `tvalid` is low.
    """

    module_name = "port_out_dma"

    def __init__(self, packet_bytes: int, beat_bytes: int) -> None:
        self.last_bytes = (packet_bytes - 1) % beat_bytes + 1
        super().__init__(8 * packet_bytes, 8 * beat_bytes, {"tkeep": Out(beat_bytes)})

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        always, unless_last = self.last_bytes, len(self.tkeep) - self.last_bytes
        kept = Cat(
            self.tvalid.replicate(always), (self.tvalid & ~self.tlast).replicate(unless_last)
        )
        m.d.comb += self.tkeep.eq(kept)
        return m
