"""The stages between a DMA engine's packets and a chain's beats."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data

from mbsd_hw.design.words import WORD_BITS, WORD_BYTES
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.framer import Beats
from mbsd_hw.gateware.stages.stage import Chunks, Stage
from mbsd_hw.gateware.stream_out import status_bits


def dma_beat(beat_bytes: int) -> data.StructLayout:
    return data.StructLayout({"data": 8 * beat_bytes, "last": 1, "keep": beat_bytes})


class NumberReader(Stage):
    """Takes a packet's first word as its code's number, and moves the other bytes down to fill in.

    What is left of the packet's last beat then goes in a beat of its own.
    """

    def __init__(self, name: str, beat_bytes: int) -> None:
        self.module_name = name
        self.beats = Beats(8 * beat_bytes, WORD_BITS, beat_bytes, WORD_BYTES)
        super().__init__(dma_beat(beat_bytes), self.beats.layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, beat = self.sink, self.source, self.sink.payload
        starts = Signal(init=1)
        flushing = Signal()
        number = register(WORD_BITS, "number")
        rest = register(len(beat.data) - WORD_BITS, "rest")
        rest_kept = register(len(beat.keep) - WORD_BYTES, "rest_kept")
        m.d.comb += [
            sink.ready.eq(source.ready & ~flushing),
            source.valid.eq(flushing | (sink.valid & ~starts)),
            *self.offer(
                data=Cat(rest, Mux(flushing, 0, beat.data[:WORD_BITS])),
                keep=Cat(rest_kept, Mux(flushing, 0, beat.keep[:WORD_BYTES])),
                last=flushing,
                before_last=beat.last & ~flushing,
                number=number,
            ),
        ]
        with m.If(sink.valid & sink.ready):
            m.d.sync += [
                starts.eq(beat.last),
                flushing.eq(beat.last),
                rest.eq(beat.data[WORD_BITS:]),
                rest_kept.eq(beat.keep[WORD_BYTES:]),
            ]
            with m.If(starts):
                whole = beat.keep[:WORD_BYTES].all()
                m.d.sync += number.eq(Mux(whole, beat.data[:WORD_BITS], Const(-1, WORD_BITS)))
        with m.Elif(source.ready):
            m.d.sync += flushing.eq(0)
        return m


class StatusWriter(Stage):
    """Fills a packet up to a whole word, and adds the status word. The tag is the framing error.

    The packet's chunks must be full, but for the last, which has zeros after its bits.
    """

    def __init__(self, name: str, chunks: Chunks) -> None:
        self.module_name, self.chunks = name, chunks
        super().__init__(chunks.layout, dma_beat(chunks.bits // 8))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, chunk = self.sink, self.source, self.sink.payload
        words, granule = self.chunks.bits // WORD_BITS, self.chunks.granule
        # Whether the status has a beat of its own, and that beat is being offered.
        held_error = register(1, "framing_error")
        adding = Signal()
        count = self.chunks.length(chunk, granule)
        reached = Cat(~chunk.last | (count > at * WORD_BITS // granule) for at in range(words))
        filled = named(m, Mux(adding, 0, reached), "filled_words")
        kept = named(m, Cat(Const(1), filled[:-1]), "kept_words")
        error = named(m, Mux(adding, held_error, chunk.tag), "error")
        status = resized(status_bits(framing_error=error), WORD_BITS)
        statuses = Cat(Mux(kept[at] & ~filled[at], status, 0) for at in range(words))
        m.d.comb += [
            sink.ready.eq(source.ready & ~adding),
            source.valid.eq(sink.valid | adding),
            *self.offer(
                data=Mux(adding, 0, chunk.data) | statuses,
                keep=Cat(bit.replicate(WORD_BYTES) for bit in kept),
                last=~filled[-1],
            ),
        ]
        with m.If(source.ready):
            m.d.sync += [adding.eq(sink.valid & chunk.last & filled[-1]), held_error.eq(chunk.tag)]
        return m
