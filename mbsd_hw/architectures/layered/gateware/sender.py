"""From the RAM of hard decisions to the output stream."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import fitted
from mbsd_hw.architectures.layered.gateware.rotator import thermometer
from mbsd_hw.architectures.layered.gateware.walker import Walker, by_depth
from mbsd_hw.architectures.layered.ports import SENDER_STAGES, WORD_BITS, Ports
from mbsd_hw.design.words import TAG_BITS
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part, register
from mbsd_hw.gateware.stream_out import data_bits


class Sender(Part):
    """Sends one frame. It takes its code and status with `start`, which must wait while `busy`.

    It walks through the decisions, turns each word back, and gathers the bits in a window, whose
    lowest are the next beat. Every output of the stream is zero while `tvalid` is low.
    """

    resets = True

    def __init__(self, ports: Ports, status_bits: int) -> None:
        self.ports, self.program = ports, ports.program
        self.module_name = "port_out_dma" if ports.dma else "port_out"
        program, tag_bits, plain = ports.program, TAG_BITS * ports.design.sideband, not ports.dma
        super().__init__(
            {
                "start": In(1),
                "busy": Out(1),
                "code": In(ports.output.codes.width),
                "bank": In(int(program.overlap)),
                "status": In(status_bits),
                "tag": In(tag_bits),
                "read": Out(1),
                "address": Out(program.address_bits + program.overlap),
                "decisions": In(program.lanes + program.rotation_bits),
                "tdata": Out(data_bits(ports.beat_bits)),
                "tvalid": Out(1),
                "tready": In(1),
                "tlast": Out(1),
                "tuser": Out(WORD_BITS * plain),
                "tid": Out(tag_bits * plain),
                "tkeep": Out(ports.beat_bytes * ports.dma),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ports = self.ports
        inputs = {name: getattr(self, name) for name in ("code", "bank", "status", "tag")}
        frame = {name: register(len(value), f"sent_{name}") for name, value in inputs.items()}
        with m.If(~self.busy):
            m.d.sync += [frame[name].eq(value) for name, value in inputs.items() if len(value)]
        walker = Walker(m, ports.output, frame["code"], self.program.posterior_words)
        first_run = ports.output.codes.fields["first_run"]
        if isinstance(first_run, slice):
            # It is needed with `start`, before the frame's own register has it.
            walker.code = walker.code._replace(first_run=self.code[first_run])

        span = max(ports.output.runs.largest("span"), ports.output.runs.largest("last_span"))
        size = ports.output_room + max(span + WORD_BITS * ports.dma, ports.trailer_bits)
        fill, ended = Signal(range(size + 1), name="fill"), Signal(name="ended")
        room = named(m, fill <= ports.output_room, "room")
        step = named(m, walker.active & room, "step")
        walker.move(self.start, step, ResetSignal(allow_reset_less=True))
        m.d.comb += [self.read.eq(room), self.address.eq(Cat(frame["bank"], walker.address))]
        bits, advance, last = self._pipeline(m, walker, room)

        window, beat = register(size, "window"), ports.beat_bits
        grown, ends = named(m, (fill + Mux(room, advance, 0))[: len(fill)], "grown"), room & last
        if ports.dma:
            # The last bits are padded to a whole word, and the trailer follows with the next step.
            trailer_due = Signal()
            with m.If(room):
                m.d.sync += trailer_due.eq(last)
            trailer = (frame[name] for name in ("tag", "status") if len(frame[name]))
            bits = Mux(trailer_due, Cat(fitted(word, WORD_BITS) for word in trailer), bits)
            rounded = named(m, (grown + (WORD_BITS - 1))[: len(fill)], "rounded_up")
            padded = Mux(ends, rounded & ~(WORD_BITS - 1), grown)
            ends = room & trailer_due
            grown = named(m, Mux(ends, fill + ports.trailer_bits, padded)[: len(fill)], "padded")
        placed = named(m, (fitted(Mux(room, bits, 0), size) << fill)[:size], "placed_bits")
        gathered = named(m, window | placed, "gathered")
        leaves = named(m, self.tvalid & self.tready, "leaves")
        over = named(m, leaves & self.tlast, "over")
        m.d.sync += [
            window.eq(Mux(self.busy, Mux(leaves, gathered[beat:], gathered), 0)),
            fill.eq(Mux(over, 0, Mux(leaves, grown - beat, grown))),
            ended.eq(ends | (ended & ~over)),
            self.busy.eq(self.start | (self.busy & ~over)),
        ]
        m.d.comb += [
            self.tvalid.eq(ended | (fill >= beat)),
            self.tlast.eq(ended & (fill <= beat)),
            self.tdata.eq(Mux(self.tvalid, window[:beat], 0)),
        ]
        if ports.dma:
            kept = (self.tvalid & (fill > at) for at in range(0, beat, WORD_BITS))
            m.d.comb += self.tkeep.eq(Cat(word.replicate(WORD_BITS // 8) for word in kept))
        else:
            m.d.comb += self.tuser.eq(Mux(self.tvalid, frame["status"], 0))
            if len(self.tid):
                m.d.comb += self.tid.eq(Mux(self.tvalid, frame["tag"], 0))
        return m

    def _pipeline(self, m: Module, walker: Walker, room: Value) -> tuple[Value, Value, Value]:
        """A step's bits as they lie in the stream, its advance, and whether it is the last."""
        walks, run, lanes = self.ports.output, walker.run, self.program.lanes

        def moved(value: Value, name: str, stages: int = 1, resets: bool = False) -> Value:
            for stage in range(stages if not isinstance(value, Const) else 0):
                copy = Signal(value.shape(), name=f"{name}{stage + 1}", reset_less=not resets)
                with m.If(room):
                    m.d.sync += copy.eq(value)
                value = copy
            return value

        word = moved(self.decisions, "word")
        lane, size = moved(walker.lane, "step_lane", 2), walker.code.lanes
        difference = named(m, (lane - word[lanes:])[: len(lane) + 1], "lane_less_rotation")
        first = moved((difference + Mux(difference[-1], size, 0))[: len(lane)], "first_lane")
        decisions = moved(word[:lanes], "decisions")
        turned = named(m, decisions >> first, "lowered")
        if walks.max_stride > 1:
            turned |= decisions << named(m, (size - first)[: lanes.bit_length()], "rest")
        turned = named(m, turned[: walks.max_stride], "turned")

        count = Mux(
            walker.active & run.streamed, Mux(walker.last_lanes, run.last_stride, run.stride), 0
        )
        count = moved(
            count[: walks.max_stride.bit_length()], "count", SENDER_STAGES - 1, resets=True
        )
        taken = thermometer(count, walks.max_stride) if walks.max_stride > 1 else count
        picked = moved(turned & taken, "picked", resets=True)
        spread = [Cat(fitted(bit, depth) for bit in picked) for depth in walks.depths]
        if len(spread) > 1:
            last_offset = moved(run.last_offset, "step_last_offset", SENDER_STAGES)
            spread = [by_depth(walks.depths, last_offset, spread)]
        return (
            spread[0],
            moved(Mux(walker.active, walker.advance, 0), "advance", SENDER_STAGES, resets=True),
            moved(walker.active & walker.ends, "last", SENDER_STAGES, resets=True),
        )
