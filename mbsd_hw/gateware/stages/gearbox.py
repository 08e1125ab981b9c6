"""Stages that cut a packet's bits into chunks of another width."""

from math import gcd, log2
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from mbsd_hw.gateware.logic import named, resized, thermometer
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.pipeline import Pipeline, counter
from mbsd_hw.gateware.stages.buffers import SkidBuffer
from mbsd_hw.gateware.stages.chain import Chain
from mbsd_hw.gateware.stages.stage import Chunks, Stage


def add_gearbox(chain: Chain, name: str, chunks: Chunks, bits: int) -> Chunks:
    """Add the stages that turn `chunks` into chunks of `bits` bits, and give their format.

    Only a packet's last chunk can then be short, and it has zeros after its last bit.
    """
    granule = gcd(chunks.granule, bits)
    if chunks.bits > bits:
        chunks = chain.add(f"port_{name}_slicer", Slicer, chunks, bits).given
    if granule < bits and not (chunks.is_packed and chunks.bits == bits):
        kind = Widener if chunks.bits == granule else Packer
        if kind is Packer:
            # A packer's stall reaches many registers, and would be too late for the stage before.
            chain.add(f"port_{name}_buffer", SkidBuffer, chunks.layout.size)
        chunks = chain.add(f"port_{name}_packer", kind, chunks, bits).given
    return chunks


def gearbox_clocks(lengths: list[int], bits: int) -> int:
    """The clocks that a gearbox takes for a packet, from the bits in each of its chunks."""
    slices = sum(-(-length // bits) for length in lengths)
    last_slice, last_word = (lengths[-1] - 1) % bits + 1, (sum(lengths) - 1) % bits + 1
    return slices + (last_slice > last_word)


def gearbox_luts(bits_in: int, granule: int, bits_out: int) -> float:
    granule = gcd(granule, bits_out)
    slicer = bits_in - bits_out + 15 if bits_in > bits_out else 0
    packs = granule < min(bits_in, bits_out)
    return slicer + (bits_out * (log2(bits_out / granule) + 3) + 40 if packs else 10)


class _Gear(Stage):
    def __init__(self, name: str, chunks: Chunks, bits: int) -> None:
        self.module_name, self.taken = name, chunks
        self.given = chunks._replace(bits=bits, granule=gcd(chunks.granule, bits))
        super().__init__(chunks.layout, self.given.layout)


class Slicer(_Gear):
    """Cuts each chunk into narrower ones, and gives one of those a clock. The last may be short."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, given = self.sink, self.source, self.given
        count = named(m, self.taken.length(sink.payload, given.granule), "taken_granules")
        bits, granules = register(self.taken.bits, "bits"), register(len(count), "granules")
        last, tag = register(1, "last"), register(given.tag_bits, "tag")
        # High while there is no slice, or only a chunk's last. The next chunk can then follow.
        on_final_slice = Signal(init=1)
        advance = named(m, ~source.valid | source.ready, "advance")
        m.d.comb += sink.ready.eq(advance & on_final_slice)
        with m.If(sink.ready):
            m.d.sync += [
                source.valid.eq(sink.valid),
                bits.eq(sink.payload.data),
                granules.eq(count),
                on_final_slice.eq(~sink.valid | (count <= given.granules)),
                last.eq(sink.payload.last),
                tag.eq(sink.payload.tag),
            ]
        with m.Elif(advance):
            m.d.sync += [
                bits.eq(bits[given.bits :]),
                granules.eq(granules - given.granules),
                on_final_slice.eq(
                    self.taken.bits <= 2 * given.bits or granules <= 2 * given.granules
                ),
            ]
        m.d.comb += self.offer(
            data=bits[: given.bits],
            count=Mux(on_final_slice, granules, given.granules),
            last=last & on_final_slice,
            tag=tag,
        )
        return m


class Widener(_Gear):
    """Gathers chunks that are always full into words of a whole number of them."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, given = self.sink, self.source, self.given
        word, count = register(given.bits, "word"), register(given.granules.bit_length(), "count")
        last, tag = register(1, "last"), register(given.tag_bits, "tag")
        place = counter(given.granules, "place")
        completes = named(m, sink.payload.last | (place == given.granules - 1), "completes")
        m.d.comb += sink.ready.eq(~source.valid | source.ready)
        with m.If(sink.ready):
            m.d.sync += [
                source.valid.eq(sink.valid & completes),
                count.eq(place + 1),
                last.eq(sink.payload.last),
                tag.eq(sink.payload.tag),
            ]
            with m.If(sink.valid):
                m.d.sync += place.eq(Mux(completes, 0, place + 1))
            for at in range(given.granules):
                part = word.word_select(at, given.granule)
                with m.If(place == at):
                    m.d.sync += part.eq(sink.payload.data)
                if at:
                    with m.Elif(place == 0):
                        m.d.sync += part.eq(0)
        m.d.comb += self.offer(data=word, count=count, last=last, tag=tag)
        return m


class Packer(_Gear):
    """Packs chunks of any lengths into full words, and takes one chunk a clock.

    A packet whose last chunk spills into another word costs one more clock.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, given = self.sink, self.source, self.given
        whole, granule = given.granules, given.granule
        advance = named(m, ~source.valid | source.ready, "advance")

        # An empty chunk follows a packet's last one, if that spills into another word.
        flushing = Signal()
        m.d.comb += sink.ready.eq(advance & ~flushing)
        taken = Pipeline(m, sink.valid, sink.ready, "taken_")
        count = self.taken.length(sink.payload, granule)
        taken.update({"count": count, "lacking": resized(whole - count, whole.bit_length())})
        taken.update({name: sink.payload[name] for name in ("data", "last", "tag")})
        taken.clock()

        # Where the chunk goes, in granules.
        start, tag = counter(whole, "start"), register(given.tag_bits, "held_tag")
        beyond = named(m, start - taken["lacking"], "beyond_word")
        is_full, spills = ~beyond[-1], named(m, ~beyond[-1] & beyond.any(), "spills")
        end = named(m, resized(start + taken["count"], (2 * whole - 1).bit_length()), "chunk_end")
        with m.If(advance & flushing):
            m.d.sync += [start.eq(0), flushing.eq(0)]
        with m.Elif(advance & taken["valid"]):
            m.d.sync += [
                start.eq(Mux(is_full, beyond, Mux(taken["last"], 0, end))),
                flushing.eq(taken["last"] & spills),
                tag.eq(taken["tag"]),
            ]
        pipe = Pipeline(m, taken["valid"] | flushing, advance)
        pipe.update({"start": start, "end": Mux(flushing, start, end), "back": whole - 1 - start})
        pipe.update({"chunk": taken["data"], "last": flushing | (taken["last"] & ~spills)})
        pipe["completes"] = flushing | is_full | taken["last"]
        taken.finish()
        pipe.clock()

        # Turning the chunk up by `start` is shifting two copies of it down.
        chunk = resized(pipe["chunk"], given.bits)
        pipe["chunk"], pipe["tag"] = Cat(chunk[granule:], chunk), tag
        pipe.shift_down("chunk", "back", given.bits, whole, granule)
        pipe["before_start"] = thermometer(pipe["start"], whole)
        pipe["before_end"] = thermometer(pipe["end"], whole)
        pipe["count"] = resized(Mux(pipe["last"], pipe["end"], whole), whole.bit_length())
        pipe.clock()

        # The granules that the next word starts with.
        begun, words = register(given.bits, "begun"), []
        for at in range(whole):
            old, new = begun.word_select(at, granule), pipe["chunk"].word_select(at, granule)
            is_old = pipe["before_start"][at]
            with m.If(advance & pipe["valid"] & (~is_old | pipe["completes"])):
                m.d.sync += old.eq(new)
            words.append(Mux(pipe["before_end"][at], Mux(is_old, old, new), 0))
        pipe["word"], pipe["valid"] = Cat(words), pipe["valid"] & pipe["completes"]
        pipe.clock()
        m.d.comb += source.valid.eq(pipe["valid"])
        m.d.comb += self.offer(
            data=pipe["word"], count=pipe["count"], last=pipe["last"], tag=pipe["tag"]
        )
        pipe.finish()
        return m
