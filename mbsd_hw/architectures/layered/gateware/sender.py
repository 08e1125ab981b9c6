"""From the RAM of results to the output stream."""

from math import gcd
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.addresses import (
    TILE_FIELDS,
    AddressCounter,
    by_spacing,
    code_from,
)
from mbsd_hw.architectures.layered.gateware.fields import split
from mbsd_hw.architectures.layered.gateware.rotator import rotated
from mbsd_hw.architectures.layered.gateware.transposer import through_transposer
from mbsd_hw.architectures.layered.ports import Ports
from mbsd_hw.design.soft import CERTAIN_ZERO
from mbsd_hw.design.words import TAG_BITS, WORD_BITS
from mbsd_hw.gateware.logic import look_up, named, resized, thermometer
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline
from mbsd_hw.gateware.stream_out import data_bits

# The levels of the window's shifter that the stage before has time for.
MAX_FINE_BITS = 3
# What the sender's pipeline needs of each step.
STEP_FIELDS = "position", "count", "advance", "ends", "spacing", "transposed"


class Sender(Part):
    """Sends one frame. It takes its code and status with `start`, which must wait while `busy`.

    The sender reads the words of `results`, which come two clocks with `read` after `address`. It
    undoes each word's rotation, and collects the values in a window, whose lowest values are the
    next beat. Every output of the stream is zero while `tvalid` is low.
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
                "results": In(program.units * ports.result_bits + program.rotation_bits),
                "tdata": Out(data_bits(ports.beat_values * ports.value_bits)),
                "tvalid": Out(1),
                "tready": In(1),
                "tlast": Out(1),
                "tuser": Out(WORD_BITS * plain),
                "tid": Out(tag_bits * plain),
                "tkeep": Out(ports.beat_bytes * ports.dma),
            }
        )

    @property
    def _fine_bits(self) -> int:
        """The low bits of a place in the window that no beat changes, and that are known early."""
        ports = self.ports
        unchanged = gcd(ports.beat_values, ports.word_values, 1 << MAX_FINE_BITS)
        return unchanged.bit_length() - 1 if ports.spreads_early else 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, ports, sequences = Schematic(m, platform), self.ports, self.ports.output
        inputs = {name: getattr(self, name) for name in ("code", "bank", "status", "tag")}
        frame = {name: register(len(value), f"sent_{name}") for name, value in inputs.items()}
        with m.If(~self.busy):
            m.d.sync += [frame[name].eq(value) for name, value in inputs.items() if len(value)]
        code = code_from(m, sequences, self.code, frame["code"])
        step = AddressCounter(m, sequences, self.start, code, self.program.posterior_words)
        room = Signal(name="room", init=1)
        pipe = Pipeline(m, step["valid"], room)
        pipe.update(
            {name: step[name] for name in STEP_FIELDS + TILE_FIELDS * (sequences.tiles > 0)}
        )
        m.d.comb += [
            step.taken.eq(room),
            self.read.eq(room),
            self.address.eq(Cat(frame["bank"], step["address"])),
        ]
        step.finish()
        self._send(m, pipe, self._spread(m, parts, pipe, code.units), room, frame)
        pipe.finish()
        if not ports.dma:
            m.d.comb += self.tuser.eq(Mux(self.tvalid, frame["status"], 0))
        if len(self.tid):
            m.d.comb += self.tid.eq(Mux(self.tvalid, frame["tag"], 0))
        return parts.finish()

    def _spread(self, m: Module, parts: Schematic, pipe: Pipeline, units: Value) -> Value:
        """A step's values as they lie in the stream, with zeros between them, in the last stage."""
        ports, sequences = self.ports, self.ports.output
        values = self._unrotated(m, pipe, units)
        if sequences.tiles:
            name = f"{self.module_name}_transposer"
            values = through_transposer(parts, pipe, name, sequences, values)
        if ports.is_soft:
            pipe["posteriors"] = Cat(values)
            pipe.clock()
            values = list(map(self._soft_value, split(pipe["posteriors"], ports.result_bits)))
        count = named(m, Mux(pipe["valid"], pipe["count"], 0), "values_sent")
        sent = named(m, thermometer(count, len(values)), "is_sent")
        pipe["picked"] = Cat(Mux(flag, value, 0) for flag, value in zip(sent, values, strict=True))
        pipe.clock()
        picked = split(pipe["picked"], ports.value_bits)
        choices: dict[int, Value] = {
            spacing: Cat(resized(value, spacing * ports.value_bits) for value in picked)
            for spacing in sequences.spacings
        }
        pipe["spread"] = by_spacing(pipe["spacing"], choices)
        if self._fine_bits:
            fine = register(self._fine_bits, "fine_place")
            with m.If(~self.busy | (pipe.enable & pipe["valid"])):
                m.d.sync += fine.eq(Mux(self.busy, fine + pipe["advance"], 0))
            place = Cat(Const(0, ports.value_bits.bit_length() - 1), fine)
            pipe["spread"] = named(m, pipe["spread"] << place, "finely_placed")
        if ports.spreads_early:
            pipe.clock()
        assert pipe.stage == ports.sender_stages
        return pipe["spread"]

    def _unrotated(self, m: Module, pipe: Pipeline, units: Value) -> list[Value]:
        """The results at a step's positions, three stages on."""
        program, width = self.program, self.ports.result_bits
        taps, bits = range(self.ports.output.max_stride), len(pipe["position"])
        pipe.clock()
        pipe.clock()
        pipe["results"] = self.results[: program.units * width]
        pipe["rotation"] = self.results[program.units * width :]
        difference = named(m, (pipe["position"] - pipe["rotation"])[: bits + 1], "less_rotation")
        pipe["first"] = (difference + Mux(difference[-1], units, 0))[:bits]
        # With fewer units than positions, the later taps wrap round early.
        wraps_early = program.has_variable_units and len(taps) > 1
        if wraps_early:
            pipe["before_wrap"] = (Mux(difference[-1], 0, units) - difference)[: bits + 1]
            unused_units = named(m, program.units - units, "unused_units")
            pipe["wrapped"] = (difference + Mux(difference[-1], program.units, unused_units))[:bits]
        pipe.clock()
        results = split(pipe["results"], width)
        values = rotated(m, results, pipe["first"], taps, "turned")
        if not wraps_early:
            return values
        wrapped = rotated(m, results, pipe["wrapped"], taps, "wrapped")
        unwrapped = named(m, thermometer(pipe["before_wrap"], len(taps)), "is_before_wrap")
        return [Mux(*choice) for choice in zip(unwrapped, values, wrapped, strict=True)]

    def _soft_value(self, result: Value) -> Value:
        """A posterior, below its flag of a known bit, as a byte in the input's format."""
        params = self.ports.params
        posterior, known = result[: params.posterior_bits], result[params.posterior_bits :]
        byte = look_up(params.soft_values.tolist(), posterior, 8, "soft_value")
        return Mux(known, CERTAIN_ZERO, byte) if len(known) else byte

    def _send(
        self, m: Module, pipe: Pipeline, values: Value, room: Signal, frame: dict[str, Signal]
    ) -> None:
        """Put each step's values in the window, and send the beats from there."""
        ports, segments = self.ports, self.ports.output.segments
        beat, word, width = ports.beat_values, ports.word_values, ports.value_bits
        span = max(segments.largest("span"), segments.largest("last_span"))
        limit = ports.output_room
        size = limit + max(span + word * ports.dma, ports.trailer_values)
        fill, ended = Signal(range(size + 1), name="fill"), Signal(name="ended")
        last = named(m, pipe["valid"] & pipe["ends"], "last_step")
        growth = Mux(pipe["valid"], pipe["advance"], 0)
        grown, ends = named(m, (fill + growth)[: len(fill)], "grown"), room & last
        if ports.dma:
            # The last values are padded to a whole word, and the trailer follows a step later.
            trailer_due = Signal()
            with m.If(room):
                m.d.sync += trailer_due.eq(last)
            trailer = (frame[name] for name in ("tag", "status") if len(frame[name]))
            values = Mux(trailer_due, Cat(resized(each, WORD_BITS) for each in trailer), values)
            rounded = named(m, (grown + (word - 1))[: len(fill)], "rounded_up")
            padded = Mux(last, rounded & ~(word - 1), grown)
            grown = named(m, Mux(trailer_due, fill + ports.trailer_values, padded), "padded")
            ends = room & trailer_due
        grown = named(m, Mux(room, grown, fill)[: len(fill)], "filled")

        window = register(size * width, "window")
        coarse = fill[self._fine_bits : limit.bit_length()]
        place = Cat(Const(0, width.bit_length() - 1 + self._fine_bits), coarse)
        placed = (resized(values, len(window)) << place)[: len(window)]
        collected = named(m, window | Mux(room, named(m, placed, "placed"), 0), "collected")
        leaves = named(m, self.tvalid & self.tready, "leaves")
        over = named(m, leaves & self.tlast, "over")
        m.d.sync += [
            window.eq(Mux(self.busy, Mux(leaves, collected[beat * width :], collected), 0)),
            fill.eq(Mux(over, 0, Mux(leaves, grown - beat, grown))),
            # Both flags reach far, so they are registers, and do not wait for the next `fill`.
            room.eq(over | Mux(leaves, grown <= limit + beat, grown <= limit)),
            self.tvalid.eq(~over & (ends | ended | Mux(leaves, grown >= 2 * beat, grown >= beat))),
            ended.eq(ends | (ended & ~over)),
            self.busy.eq(self.start | (self.busy & ~over)),
        ]
        m.d.comb += [
            self.tlast.eq(ended & (fill <= beat)),
            self.tdata.eq(Mux(self.tvalid, window[: beat * width], 0)),
        ]
        if ports.dma:
            kept = (self.tvalid & (fill > at) for at in range(0, beat, word))
            m.d.comb += self.tkeep.eq(Cat(each.replicate(WORD_BITS // 8) for each in kept))
