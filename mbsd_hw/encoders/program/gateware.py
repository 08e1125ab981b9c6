"""The program encoder's stages, from whole messages to the bits that are sent."""

from typing import Any

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data

from mbsd_hw.encoders.program.accumulator import Accumulator
from mbsd_hw.encoders.program.core import WORDS_IN_FLIGHT, ProgramCore
from mbsd_hw.encoders.program.datapath import Datapath
from mbsd_hw.encoders.program.sequencer import Sequencer, result_chunks, step_ports
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Schematic
from mbsd_hw.gateware.stages.buffers import Fifo, SkidBuffer
from mbsd_hw.gateware.stages.chain import Chain
from mbsd_hw.gateware.stages.gearbox import add_gearbox
from mbsd_hw.gateware.stages.stage import Chunks, Stage


def add_core(chain: Chain, core: ProgramCore, messages: Chunks) -> Chunks:
    words = add_gearbox(chain, "message", messages, core.parallel)
    results = chain.add("machine", Machine, core, words).results
    if not core.staircases:
        return results
    staircases = tuple(sorted(core.staircases))
    parity = chain.add("check_accumulator", Accumulator, results, core.banks, staircases).chunks
    # Keeps the output port's stalls away from the accumulator's RAMs.
    chain.add("port_parity", SkidBuffer, parity.layout.size)
    return parity


class Machine(Stage):
    """Runs the program of each message's code, and gives the bits to send.

    A message waits in one queue until all of it has come, and its results leave through another. So
    loading, encoding and sending overlap, and the first result already carries the framing error.
    """

    def __init__(self, name: str, core: ProgramCore, words: Chunks) -> None:
        self.module_name, self.core, self.results = name, core, result_chunks(core.tables)
        super().__init__(words.layout, self.results.layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source = Schematic(m, platform), self.sink, self.source
        core, word, granules = self.core, sink.payload, self.results.granules
        messages = parts.place("messages", Fifo, "port_messages", core.parallel, core.input_depth)
        jobs = parts.place("jobs", SkidBuffer, "jobs", len(word.tag))
        sequencer = parts.place("sequencer", Sequencer, core.tables)
        datapath = parts.place("datapath", Datapath, core.tables)
        # A count is never 0, so the queue holds it modulo its limit, which can save a block RAM.
        result = data.View(self.results.layout, Value.cast(datapath.result))
        count_bits = (granules - 1).bit_length()
        queued = Cat(result.data, result.last, result.tag, result.count[:count_bits])
        results = parts.place(
            "results", Fifo, "port_results", len(queued), core.output_depth, WORDS_IN_FLIGHT
        )

        m.d.comb += sink.ready.eq(messages.sink_ready & (jobs.sink_ready | ~word.last))
        takes_word = named(m, sink.valid & sink.ready, "takes_word")
        messages.connect(sink_valid=takes_word, sink_payload=word.data)
        jobs.connect(sink_valid=takes_word & word.last, sink_payload=word.tag)
        parts.join(jobs, sequencer)
        sequencer.connect(has_room=results.has_room)
        datapath.connect(**{name: getattr(sequencer, name) for name in step_ports(core.tables)})
        datapath.connect(message_word=messages.source_payload)
        messages.connect(source_ready=datapath.message_taken)
        results.connect(sink_valid=datapath.result_valid, sink_payload=queued)
        results.connect(source_ready=source.ready)
        given, count = source.payload, results.source_payload[len(queued) - count_bits :]
        m.d.comb += [
            source.valid.eq(results.source_valid),
            Cat(given.data, given.last, given.tag).eq(results.source_payload),
            given.count.eq(Cat(count, count == 0)),
        ]
        return parts.finish()
