"""From a frame's hard decisions or soft values to AXI4-Stream beats."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.words import STATUS
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.parts import Part, register


def data_bits(bits: int) -> int:
    """The width of a `tdata` that holds this many bits: whole bytes."""
    return -(-bits // 8) * 8


def status_bits(**fields: Value) -> Value:
    """A frame's status word, without the zeros above the highest field that is given."""
    bits: Value = Cat()
    for name in sorted(fields, key=STATUS.offsets.__getitem__):
        bits = Cat(bits, Const(0, STATUS.offsets[name] - len(bits)), fields[name])
    return bits


class SoftTable(NamedTuple):
    """How an output port's register holds its values. Without `entries`, each value is one bit.

    With soft output, the register holds the variables' estimates, so that only each lane needs a
    table. A value is then an estimate below a 1, or else a byte to send as it is, below a 0.
    """

    entries: tuple[int, ...] = ()

    @property
    def sent_bits(self) -> int:
        return 8 if self.entries else 1

    @property
    def held_bits(self) -> int:
        return max(self._estimate_bits, 8) + 1 if self.entries else 1

    @property
    def _estimate_bits(self) -> int:
        return (len(self.entries) - 1).bit_length()

    def looked_up(self, estimate: Value) -> Value:
        """What the register holds for a variable's estimate."""
        return Cat(estimate, Const(0, self.held_bits - 1 - len(estimate)), Const(1))

    def plain(self, bits: Value) -> Value:
        """What the register holds for bits that are sent as they are."""
        size, flag = self.sent_bits, Const(0, self.held_bits - self.sent_bits)
        return Cat(Cat(bits[at : at + size], flag) for at in range(0, len(bits), size))

    def sent(self, held: Value) -> Value:
        """The bits to send for some of the register's values."""
        if not self.entries:
            return held
        values = [held[at : at + self.held_bits] for at in range(0, len(held), self.held_bits)]
        found = (look_up(self.entries, v[: self._estimate_bits], 8, "soft_value") for v in values)
        return Cat(Mux(v[-1], byte, v[:8]) for v, byte in zip(values, found, strict=True))


class _Sender(Part):
    """Sends the `count` values in `bits`, `lanes` to a beat."""

    resets = True

    def __init__(
        self, count: int, lanes: int, soft: SoftTable, more_ports: dict[str, Member]
    ) -> None:
        self.soft, self.beat_bits = soft, lanes * soft.held_bits
        self.beats = -(-count // lanes)
        super().__init__(
            {
                "send": In(1),  # take `bits` on this clock, unless `tvalid` is high
                "bits": In(count * soft.held_bits),  # the whole frame; bit 0 is sent first
                "tdata": Out(data_bits(lanes * soft.sent_bits)),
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
        # The inverse of `tvalid`, in its own register because it drives a multiplexer on every bit.
        idle = Signal(init=1)

        with m.If(idle | self.tready):
            m.d.sync += [
                pending.eq(Mux(idle, self.bits, pending[self.beat_bits :])),
                beat.eq(Mux(idle, 0, beat + 1)),
                last_beat.eq(Mux(idle, self.beats == 1, beat == max(self.beats - 2, 0))),
            ]
        valid = named(m, Mux(self.tvalid, ~(self.tready & last_beat), self.send), "valid_next")
        m.d.sync += [self.tvalid.eq(valid), idle.eq(~valid)]
        m.d.comb += [
            self.tdata.eq(Mux(self.tvalid, self.soft.sent(pending[: self.beat_bits]), 0)),
            self.tlast.eq(self.tvalid & last_beat),
        ]
        return m


class OutputPort(_Sender):
    """Sends one frame. It takes `bits` and the status on a clock with `send` high and `tvalid` low.

    Every output is zero while `tvalid` is low.
    """

    module_name = "port_out"

    def __init__(
        self,
        n: int,
        lanes: int,
        soft: SoftTable,
        clock_bits: int,
        tag_bits: int,
        confidence_bits: int = 0,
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
        super().__init__(n, lanes, soft, ports)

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

    def __init__(self, packet_bytes: int, beat_bytes: int, soft: SoftTable) -> None:
        self.last_bytes = (packet_bytes - 1) % beat_bytes + 1
        in_byte = 8 // soft.sent_bits
        super().__init__(
            in_byte * packet_bytes, in_byte * beat_bytes, soft, {"tkeep": Out(beat_bytes)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        always, unless_last = self.last_bytes, len(self.tkeep) - self.last_bytes
        kept = Cat(
            self.tvalid.replicate(always), (self.tvalid & ~self.tlast).replicate(unless_last)
        )
        m.d.comb += self.tkeep.eq(kept)
        return m
