"""The generator encoder's one stage, from whole messages to the bits that are sent."""

from typing import Any

import numpy as np
from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data

from mbsd_hw.encoders.generator.core import GeneratorCore
from mbsd_hw.gateware.logic import look_up, named, resized
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.pipeline import Pipeline, counter, fields_of
from mbsd_hw.gateware.stages.chain import Chain
from mbsd_hw.gateware.stages.framer import job_layout
from mbsd_hw.gateware.stages.stage import Chunks, Stage
from mbsd_hw.models.engine import pack_bits

# The rows that are added up in one clock. More lanes than this take a second clock, in a pipeline.
ROWS_AT_ONCE = 16


def add_core(chain: Chain, core: GeneratorCore, messages: Chunks) -> Chunks:
    return chain.add("check_generator", Generator, core, messages).codewords


class Generator(Stage):
    """Adds up the generator matrix's rows for the message bits that are 1, a chunk a clock.

    A message's last chunk gives one chunk that holds all the bits to send.
    """

    def __init__(self, name: str, core: GeneratorCore, messages: Chunks) -> None:
        self.module_name, self.core, self.messages = name, core, messages
        self.codewords = Chunks(max(core.sent), core.granule, 1, is_packed=True)
        super().__init__(messages.layout, self.codewords.layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, catalogue = self.sink, self.source, self.core.catalogue
        rows, first_beats = self.core.rows(self.messages.bits)
        m.d.comb += sink.ready.eq(~source.valid | source.ready)
        beat = counter(len(rows), "beat")
        with m.If(sink.valid & sink.ready):
            m.d.sync += beat.eq(Mux(sink.payload.last, 0, beat + 1))

        job = data.View(job_layout(catalogue), sink.payload.tag)
        number = fields_of(catalogue.codes, job.code)["group"]
        pipe = Pipeline(m, sink.valid, sink.ready)
        pipe.update({"bits": sink.payload.data, "last": sink.payload.last, "beat": beat})
        pipe.update({"tag": job.framing_error, **fields_of(catalogue.groups, job.group)})
        if len(first_beats) > 1:
            first = look_up(first_beats, number, len(beat), "first_beat_of")
            pipe["beat"] = resized(beat + first, len(beat))
            pipe.clock()
        # Lanes beyond the longest message are left out.
        lanes = np.flatnonzero(rows.any(axis=(0, 2))).tolist()
        for lane in lanes:
            table = [pack_bits(row) for row in rows[:, lane]]
            index = pipe["beat"][: (len(rows) - 1).bit_length()]
            pipe[f"row{lane}"] = look_up(table, index, rows.shape[2], f"rows_of_lane{lane}")
        pipe.clock()

        terms = [Mux(pipe["bits"][lane], pipe[f"row{lane}"], 0) for lane in lanes]
        while len(terms) > ROWS_AT_ONCE:
            groups = range(0, len(terms), ROWS_AT_ONCE)
            sums = {f"sum{at}": _xor(terms[at : at + ROWS_AT_ONCE]) for at in groups}
            pipe.update(sums)
            pipe.clock()
            terms = list(pipe.take(*sums).values())
        codeword = register(rows.shape[2], "codeword")
        starts = Signal(init=1)
        added = named(m, _xor([Mux(starts, 0, codeword), *terms]), "next_codeword")
        valid, last = pipe["valid"], pipe["last"]
        with m.If(sink.ready & valid):
            m.d.sync += [codeword.eq(added), starts.eq(last)]
        pipe["valid"] = valid & last
        pipe.clock()
        m.d.comb += source.valid.eq(pipe["valid"])
        m.d.comb += self.offer(data=codeword, count=pipe["count"], last=1, tag=pipe["tag"])
        pipe.finish()
        return m


def _xor(terms: list[Value]) -> Value:
    half = len(terms) // 2
    return _xor(terms[:half]) ^ _xor(terms[half:]) if half else terms[0]
