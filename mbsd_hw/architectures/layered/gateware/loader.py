"""From the input window to RAM."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.addresses import (
    TILE_FIELDS,
    AddressCounter,
    by_spacing,
    code_from,
)
from mbsd_hw.architectures.layered.gateware.fields import later, split
from mbsd_hw.architectures.layered.gateware.rotator import rotated
from mbsd_hw.architectures.layered.gateware.transposer import through_transposer
from mbsd_hw.architectures.layered.ports import Ports
from mbsd_hw.gateware.logic import delayed, named, resized, thermometer
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline
from mbsd_hw.gateware.stream_in import ChannelTable

# What the loader's pipeline needs of each step.
STEP_FIELDS = (
    *("address", "position", "accesses", "ends", "streamed", "known", "value", "stride"),
    *("spacing", "phase", "transposed"),
)


class Loader(Part):
    """Writes one frame's channel words to RAM, and fills in the bits that were not sent.

    After `start`, the loader takes a beat with each `push`, for which it must have `room`. `write`,
    `address` and `enables`, which has a bit for each position, come one clock before `values`. The
    values are 0 at other times. `done` is high with the last `write`, or a clock before it.
    """

    resets = True

    def __init__(self, ports: Ports) -> None:
        self.ports, self.program = ports, ports.program
        self.module_name = "port_loader_dma" if ports.dma else "port_loader"
        self.value_bits = ports.params.message_bits
        channel_bits = self.value_bits + self.program.has_known_bits
        super().__init__(
            {
                "start": In(1),
                "code": In(ports.input.codes.width),
                "push": In(1),
                "beat": In(8 * ports.beat_bytes),
                "room": Out(1),
                "done": Out(1),
                "write": Out(1),
                "enables": Out(self.program.units),
                "address": Out(self.program.address_bits),
                "values": Out(self.program.units * channel_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, ports, sequences = Schematic(m, platform), self.ports, self.ports.input
        code = code_from(m, sequences, self.code, later(m, self.code, "held_code"))
        step = AddressCounter(m, sequences, self.start, code, self.program.posterior_words)
        pipe = Pipeline(m, step.taken)
        pipe["pointer"] = self._follow_window(m, step)
        fields = [*STEP_FIELDS, *TILE_FIELDS * (sequences.tiles > 0)]
        early = ["bit"] * ports.design.syndrome + ["tile", "closes"] * sequences.gathers
        pipe.update({name: step[name] for name in fields + early})
        step.finish()
        done = pipe["valid"] & pipe["ends"]

        pipe.clock()
        values = self._taps(m, self._window(m, parts), pipe)
        if sequences.gathers:
            pipe, values = self._gathered(m, pipe, values, fields)
        if sequences.tiles:
            name = f"{self.module_name}_transposer"
            values = through_transposer(parts, pipe, name, sequences, values)
        if sequences.segments.largest("phase"):
            values = self._in_phase(m, pipe, values)
        m.d.comb += self.done.eq(pipe["valid"] & pipe["ends"] if ports.loader_delay else done)
        self._write(m, pipe, values)
        pipe.finish()
        return parts.finish()

    def _follow_window(self, m: Module, step: AddressCounter) -> Value:
        """Take each step once the window spans it. Gives the place of the window's first value."""
        ports = self.ports
        size, beat = ports.window_beats * ports.beat_bytes, ports.beat_bytes
        # A header passes through the window, and the address sequence starts behind it.
        fill = register(range(-ports.header_bytes, size + 1), "fill")
        pointer = register(address_bits(size), "pointer")
        spanned = fill >= step["span"]
        if ports.header_bytes:
            spanned |= step["span"] == 0
        if ports.input.gathers:
            # The clocks until the chunk that was gathered last leaves room for another.
            writing = Signal(range(ports.input.spacings[-1]), name="writing")
            spanned &= ~(step["closes"] & writing.any())
            m.d.sync += writing.eq(
                Mux(step.taken & step["closes"], step["tile"], writing - writing.any())
            )
        m.d.comb += [
            step.taken.eq(step["valid"] & spanned),
            self.room.eq(fill <= ports.input_room),
        ]
        left = named(m, Mux(step.taken, fill - step["advance"], fill)[: len(fill)], "left")
        moved = named(m, pointer + step["advance"], "moved_pointer")
        if size < 1 << len(pointer):
            wrapped = named(m, moved - size, "wrapped_pointer")
            moved = Mux(wrapped[-1], moved, wrapped)
        with m.If(self.start):
            m.d.sync += [fill.eq(-ports.header_bytes), pointer.eq(ports.header_bytes % size)]
        with m.Else():
            m.d.sync += fill.eq(Mux(self.push, left + beat, left))
            with m.If(step.taken):
                m.d.sync += pointer.eq(moved)
        return pointer

    def _window(self, m: Module, parts: Schematic) -> list[Value]:
        """A ring of beats. An item is a channel word, and above it the byte, for a syndrome."""
        ports, design = self.ports, self.ports.design
        table, items = tuple(design.channel_table.tolist()), []
        for lane, byte in enumerate(split(self.beat, 8)):
            word = parts.place(f"table{lane}", ChannelTable, table, self.value_bits)
            raw = delayed(m, byte, f"byte{lane}") if design.syndrome else Cat()
            items.append(Cat(word.connect(soft_value=byte).word, raw))
        pushed, slot = delayed(m, self.push, "pushed"), register(ports.window_beats, "next_slot")
        with m.If(self.start):
            m.d.sync += slot.eq(1)
        with m.Elif(pushed):
            m.d.sync += slot.eq(slot.rotate_left(1))
        ring = []
        for number in range(ports.window_beats):
            beat = register(len(Cat(items)), f"window{number}")
            with m.If(pushed & slot[number]):
                m.d.sync += beat.eq(Cat(items))
            ring += split(beat, len(items[0]))
        return ring

    def _taps(self, m: Module, ring: list[Value], pipe: Pipeline) -> list[Value]:
        """The channel words that a step takes from the window."""
        sequences, bits = self.ports.input, self.value_bits
        taps = range(sequences.max_stride)

        def spacings(known: int) -> list[int]:
            rows = (row for row in sequences.segments.rows if row.streamed and row.known == known)
            return sorted({1 if sequences.gathers else row.spacing for row in rows})

        words: Value = Const(0, bits * len(taps))
        if soft := spacings(known=0):
            places = sorted({tap * spacing for tap in taps for spacing in soft})
            found = rotated(m, [item[:bits] for item in ring], pipe["pointer"], places, "window")
            words = self._spaced(pipe, dict(zip(places, found, strict=True)), soft)
        if packed := spacings(known=1):
            places = list(range((7 + taps[-1] * packed[-1]) // 8 + 1))
            found = rotated(m, [item[bits:] for item in ring], pipe["pointer"], places, "bytes")
            syndrome = named(m, Cat(found) >> pipe["bit"], "syndrome_bits")
            signs = named(m, self._spaced(pipe, syndrome, packed), "syndrome_signs")
            words = Mux(pipe["known"], Cat(sign.replicate(bits) for sign in signs), words)
        return split(named(m, words, "taps"), bits)

    def _gathered(
        self, m: Module, pipe: Pipeline, tile: list[Value], fields: list[str]
    ) -> tuple[Pipeline, list[Value]]:
        """Collect each chunk's tiles. Gives a pipeline of the chunk's words, and a word's values.

        A step that is not gathered passes through as a chunk of one word.
        """
        sequences, bits = self.ports.input, self.value_bits
        tiles = [register(len(Cat(tile)), f"tile{at}") for at in range(sequences.spacings[-1])]
        first_address = register(len(pipe["address"]), "first_address")
        for number, held in enumerate(tiles):
            with m.If(pipe["valid"] & (pipe["tile"] == number)):
                m.d.sync += held.eq(Cat(tile))
        with m.If(pipe["valid"] & (pipe["tile"] == 0)):
            m.d.sync += first_address.eq(pipe["address"])
        pipe.clock()

        chunk, left = register(len(Cat(tiles)), "chunk"), register(len(pipe["tile"]), "words_left")
        step = pipe.take(*fields) | {"address": first_address}
        kept = {
            name: value if isinstance(value, Const) else register(len(value), f"chunk_{name}")
            for name, value in step.items()
        }
        closes = named(m, pipe["valid"] & pipe["closes"], "closes")
        writes = Signal(name="has_chunk")
        m.d.sync += writes.eq(closes | (writes & left.any()))
        with m.If(closes):
            m.d.sync += [chunk.eq(Cat(tiles)), left.eq(pipe["tile"])]
            m.d.sync += [kept[n].eq(step[n]) for n in step if not isinstance(step[n], Const)]
        with m.Else():
            m.d.sync += [chunk.eq(chunk[bits:]), left.eq(left - 1)]
            m.d.sync += kept["address"].eq(kept["address"] + 1)
        pipe.finish()

        words = Pipeline(m, writes, prefix="word_")
        words.update(kept | {"ends": kept["ends"] & (left == 0)})
        spacings = sorted({row.spacing for row in sequences.segments.rows if row.streamed})
        values = named(m, self._spaced(words, split(chunk, bits), spacings), "word_values")
        return words, split(values, bits)

    def _spaced(self, pipe: Pipeline, items: Any, spacings: list[int]) -> Value:
        """A step's values, from the `items` at 0 and at the multiples of the step's spacing."""
        taps = range(self.ports.input.max_stride)
        choices = {spacing: Cat(items[tap * spacing] for tap in taps) for spacing in spacings}
        return by_spacing(pipe["spacing"], choices)

    def _in_phase(self, m: Module, pipe: Pipeline, values: list[Value]) -> list[Value]:
        """The values a clock later, rotated so that position p takes value p mod the stride."""
        pipe["unaligned"] = Cat(values[::-1])
        pipe.clock()
        falling, places = split(pipe["unaligned"], self.value_bits), range(len(values))
        return rotated(m, falling, pipe["phase"], places, "aligned")[::-1]

    def _write(self, m: Module, pipe: Pipeline, values: list[Value]) -> None:
        units, segments = self.program.units, self.ports.input.segments
        write = named(m, pipe["valid"] & pipe["accesses"], "writes")
        known = pipe["known"] if self.program.has_known_bits else Cat()
        constant = resized(pipe["value"], self.value_bits)
        words = []
        for at, value in enumerate(values):
            word = Cat(Mux(pipe["streamed"], value, constant), known)
            words.append(delayed(m, Mux(write, word, 0), f"value{at}"))
        # A step may write beyond its segment's end, as a later segment writes there again.
        position, stride = pipe["position"], pipe["stride"]
        if self.ports.input.steps_are_aligned:
            enables: Value = Const(0, units)
            for number, own in enumerate(segments.values("stride")):
                chosen = Cat(position == at - at % own for at in range(units))
                enables = Mux(stride == own, chosen, enables) if number else chosen
        else:
            end = named(m, position + stride, "end_position")
            enables = thermometer(end, units) & ~thermometer(position, units)
        m.d.comb += [
            self.write.eq(write),
            self.address.eq(pipe["address"]),
            self.enables.eq(Mux(write, enables, 0)),
            self.values.eq(Cat(words[at % len(words)] for at in range(units))),
        ]
