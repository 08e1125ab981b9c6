"""Buffer stages, which hold words of any content and decouple the stalls of their two sides."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.stages.stage import Stage


class SkidBuffer(Stage):
    """Passes a word on after one clock, and holds up to two. Every output is a register.

    The payload is zero while `source_valid` is low.
    """

    def __init__(self, name: str, bits: int) -> None:
        self.module_name = name
        super().__init__(bits, bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source = self.sink, self.source
        spare = register(len(sink.payload), "spare")
        has_spare = Signal()
        advance = named(m, ~source.valid | source.ready, "advance")
        offered = named(m, has_spare | sink.valid, "offered")
        m.d.comb += sink.ready.eq(~has_spare)
        m.d.sync += has_spare.eq(offered & ~advance)
        with m.If(~has_spare):
            m.d.sync += spare.eq(sink.payload)
        with m.If(advance):
            m.d.sync += [
                source.valid.eq(offered),
                source.payload.eq(Mux(offered, Mux(has_spare, spare, sink.payload), 0)),
            ]
        return m


class Fifo(Stage):
    """A queue in block RAM. A word can leave three clocks after it came, and then one a clock.

    `sink_ready` is low while the RAM is nearly full. With a `reserve`, the output `has_room` takes
    its place: after `has_room` falls, the queue still takes `reserve` more words.
    """

    def __init__(self, name: str, bits: int, depth: int, reserve: int = 0) -> None:
        if depth & depth - 1 or depth < reserve + 4:
            raise ValueError(f"a queue's depth is a power of two above its reserve, not {depth}")
        self.module_name, self.depth, self.reserve = name, depth, reserve
        super().__init__(bits, bits, **({"has_room": Out(1)} if reserve else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source = Schematic(m, platform), self.sink, self.source
        written = Signal(range(self.depth))
        read = Signal(range(self.depth))
        # The level is a clock old, and the flag that follows from it one more.
        level = Signal(range(self.depth))
        is_roomy = Signal()
        m.d.sync += [level.eq(written - read), is_roomy.eq(level < self.depth - self.reserve - 3)]
        m.d.comb += sink.ready.eq(1 if self.reserve else is_roomy)
        if self.reserve:
            m.d.comb += self.has_room.eq(is_roomy)
        write = named(m, sink.valid & sink.ready, "write")
        with m.If(write):
            m.d.sync += written.eq(written + 1)

        word = register(len(sink.payload), "word")
        fetched = Signal()
        advance = named(m, ~source.valid | source.ready, "advance")
        fetch = named(m, ~fetched | advance, "fetch")
        ram = parts.place("ram", Ram, self.depth, len(word)).connect(
            write=write,
            write_address=written,
            write_data=sink.payload,
            read=fetch,
            read_address=read,
        )
        has_word = named(m, written != read, "has_word")
        with m.If(fetch):
            m.d.sync += fetched.eq(has_word)
        with m.If(fetch & has_word):
            m.d.sync += read.eq(read + 1)
        with m.If(advance):
            m.d.sync += [source.valid.eq(fetched), word.eq(ram.read_data)]
        m.d.comb += source.payload.eq(word)
        return parts.finish()


class RegisterQueue(Stage):
    """A queue of `depth` registers in a row, for wide words that come seldom.

    `source_valid` is low for at least one clock between two words.
    """

    def __init__(self, name: str, bits: int, depth: int) -> None:
        self.module_name, self.depth = name, depth
        super().__init__(bits, bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        is_full = Signal(self.depth)
        offered, ready = Cat(self.sink.valid, is_full), Cat(~is_full, self.source.ready)
        word = self.sink.payload
        for at in range(self.depth):
            earlier, word = word, register(len(word), f"word{at}")
            with m.If(~is_full[at]):
                m.d.sync += [is_full[at].eq(offered[at]), word.eq(earlier)]
            with m.Elif(ready[at + 1]):
                m.d.sync += is_full[at].eq(0)
        m.d.comb += [
            self.sink.ready.eq(ready[0]),
            self.source.valid.eq(offered[-1]),
            self.source.payload.eq(word),
        ]
        return m
