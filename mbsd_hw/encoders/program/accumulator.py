"""The stage that makes DVB-S2's parity bits from the block rows' sums over the message."""

from itertools import accumulate
from math import gcd
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline, counter
from mbsd_hw.gateware.stages.stage import Chunks, Stage


class Accumulator(Stage):
    """Passes chunks on, but stores those that are tagged as block rows' sums, which end a frame.

    Bit r of block row i belongs to check i + r × rows, and each parity bit is the XOR of the sums
    of all checks up to its own. So the rows are read back a column at a time, through a running
    XOR. Consecutive rows lie in different RAMs, and each RAM gives one bit a clock.
    """

    def __init__(
        self, name: str, sums: Chunks, banks: int, staircases: tuple[tuple[int, int], ...]
    ) -> None:
        """`staircases` has the block rows and the Z of each code."""
        self.module_name, self.sums, self.banks = name, sums, banks
        self.groups = max(-(-rows // banks) for rows, _ in staircases)
        self.words = max(-(-size // sums.bits) for _, size in staircases)
        granule = gcd(sums.granule, banks, *(rows for rows, _ in staircases))
        self.chunks = Chunks(sums.bits, granule, 1)
        super().__init__(sums.layout, self.chunks.layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source = Schematic(m, platform), self.sink, self.source
        chunk, parallel = sink.payload, self.sums.bits
        framing_error, is_sum, ends_row = chunk.tag
        # A row's RAM is `bank`, and its words follow those of that RAM's rows in earlier groups.
        # `place` picks one bit of a word.
        bank, group = counter(self.banks, "bank"), counter(self.groups, "group")
        word, place = counter(self.words, "word"), counter(parallel, "place")
        last_bank, last_group = register(len(bank), "last_bank"), register(len(group), "last_group")
        last_word, last_place = register(len(word), "last_word"), register(len(place), "last_place")
        held_error = register(1, "framing_error")
        reading = Signal()
        draining = Signal()
        advance = named(m, ~source.valid | source.ready, "advance")
        m.d.comb += sink.ready.eq(advance & ~draining)

        stores = named(m, sink.valid & sink.ready & is_sum, "stores")
        with m.If(stores):
            m.d.sync += [
                word.eq(Mux(ends_row, 0, word + 1)),
                *(last_bank.eq(bank), last_group.eq(group), last_word.eq(word)),
                last_place.eq(self.sums.length(chunk, 1) - 1),
                held_error.eq(framing_error),
            ]
            with m.If(chunk.last):
                m.d.sync += [bank.eq(0), group.eq(0), reading.eq(1), draining.eq(1)]
            with m.Elif(ends_row & (bank == self.banks - 1)):
                m.d.sync += [bank.eq(0), group.eq(group + 1)]
            with m.Elif(ends_row):
                m.d.sync += bank.eq(bank + 1)

        ends_column = named(m, group == last_group, "ends_column")
        on_last_word = named(m, word == last_word, "on_last_word")
        ends_word = named(m, place == Mux(on_last_word, last_place, parallel - 1), "ends_word")
        with m.If(reading & advance):
            m.d.sync += group.eq(Mux(ends_column, 0, group + 1))
            with m.If(ends_column):
                m.d.sync += place.eq(Mux(ends_word, 0, place + 1))
            with m.If(ends_column & ends_word):
                m.d.sync += [word.eq(Mux(on_last_word, 0, word + 1)), reading.eq(~on_last_word)]

        pipe = Pipeline(m, reading, advance)
        pipe.update({"place": place, "ends_column": ends_column})
        pipe["last"] = ends_column & ends_word & on_last_word
        pipe.clock()
        address, columns = Cat(word, group), []
        for at in range(self.banks):
            ram = parts.place(f"bank{at}", Ram, 1 << len(address), parallel).connect(
                write=stores & (bank == at),
                write_address=address,
                write_data=chunk.data,
                read=advance,
                read_address=address,
            )
            columns.append(ram.read_data)
        pipe["sums"] = Cat(column[at] for at in range(parallel) for column in columns)
        pipe.clock()
        pipe.shift_down("sums", "place", self.banks, parallel, self.banks)
        present = (~pipe["ends_column"] | (last_bank >= at) for at in range(1, self.banks))
        pipe["sums"] = Cat(pipe["sums"][0], *map(Mux, present, pipe["sums"][1:], [0] * self.banks))
        rows = Mux(pipe["ends_column"], last_bank + 1, self.banks)
        pipe["count"] = resized(
            rows >> self.chunks.granule.bit_length() - 1, self.banks.bit_length()
        )
        pipe.clock()

        earlier = Signal(name="earlier_parity")
        parity = named(m, Cat(list(accumulate(pipe["sums"], xor, initial=earlier))[1:]), "parity")
        bits, last, tag = register(parallel, "bits"), register(1, "last"), register(1, "tag")
        count = register(self.chunks.granules.bit_length(), "count")
        with m.If(advance):
            m.d.sync += [
                source.valid.eq(Mux(draining, pipe["valid"], sink.valid & ~is_sum)),
                bits.eq(
                    Cat(Mux(draining, parity, chunk.data[: self.banks]), chunk.data[self.banks :])
                ),
                count.eq(
                    Mux(draining, pipe["count"], self.sums.length(chunk, self.chunks.granule))
                ),
                last.eq(Mux(draining, pipe["last"], chunk.last)),
                tag.eq(Mux(draining, held_error, framing_error)),
            ]
            with m.If(pipe["valid"]):
                m.d.sync += [earlier.eq(parity[-1] & ~pipe["last"]), draining.eq(~pipe["last"])]
        m.d.comb += self.offer(data=bits, count=count, last=last, tag=tag)
        pipe.finish()
        return parts.finish()
