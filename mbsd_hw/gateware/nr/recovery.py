"""5G NR's rate recovery: from a block's received values to its decoder's input frame."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.nr.harq import HEADER, HarqReader
from mbsd_hw.gateware.nr.interleaver import Deinterleaver
from mbsd_hw.gateware.nr.plan import PLAN_WIDTHS, PlannedPart, stream_in, stream_out
from mbsd_hw.gateware.nr.selector import BitSelector
from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS, SoftBuffer
from mbsd_hw.gateware.nr.sweeper import Sweeper
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.buffers import Fifo
from mbsd_hw.gateware.stages.cutter import Cutter, beat_layout
from mbsd_hw.link.code_block import HARQ_VERSION

# A queue in block RAM takes a third of the logic of a skid buffer that is as wide.
SWEPT_BEATS = 16


class RateRecovery(PlannedPart):
    """Adds one packet from the sink into the soft buffer, and then sweeps the buffer out.

    The sweep adds the HARQ packet from `earlier`. The swept beats go to the source, as a frame of
    the code with the number `code`, and to `combined` as a new HARQ packet. The payload of
    `combined` is 0 while no beat is offered. A void block gives no frame, and a HARQ packet without
    values. `done` rises once all the block's packets have passed, with `framing_error` valid.
    """

    module_name = "port_nr_recovery"
    _inner_needs = *BitSelector.needs, *HarqReader.needs, *Sweeper.needs
    needs = tuple(dict.fromkeys(("sent_bits", "harq_out", *_inner_needs)))

    def __init__(self, lanes: int, buffer_values: int) -> None:
        self.lanes, self.words = lanes, -(-buffer_values // lanes)
        self.beat = beat_layout(VALUE_BITS * lanes)
        super().__init__(
            {
                **{name: stream_in(self.beat) for name in ("sink", "earlier")},
                **{name: stream_out(self.beat) for name in ("source", "combined")},
                "code": Out(PLAN_WIDTHS["code_number"]),
                "done": Out(1),
                "framing_error": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, lanes = Schematic(m, platform), self.lanes
        # The steps of a block, in order. Each flag stays high until `run` falls.
        adding = Signal()
        is_added = Signal()
        sweeping = Signal()
        is_swept = Signal()

        buffer = parts.place("soft_buffer", SoftBuffer, lanes, self.words)
        cutter, adds, addition, ends_adding = self._additions(parts, adding, buffer.sink_ready)
        harq = HarqReader.place(parts, adding, self, lanes)
        harq.connect(sink_valid=self.earlier.valid, sink_payload=self.earlier.payload)
        sweeper = Sweeper.place(parts, sweeping & ~self.is_void, self, lanes, self.words)
        sweeper.connect(last_word=harq.last_word, adds=adds, addition=addition)
        # The buffer's stall reaches all its registers, so it must come from a register.
        swept = parts.place("swept", Fifo, "port_nr_swept", self.beat.size, SWEPT_BEATS)
        parts.join(harq, sweeper, buffer, swept)

        # A beat goes to `combined` first, or to both streams at once.
        source, combined, is_copied = self.source, self.combined, Signal(name="is_copied")
        has_header = named(m, is_added & harq.is_sized & ~sweeping, "offers_header")
        has_room = named(m, combined.ready | is_copied | ~self.harq_out, "harq_has_room")
        copies = named(m, self.harq_out & swept.source_valid & ~is_copied, "offers_copy")
        header = Signal(HEADER)
        swept.connect(source_ready=source.ready & has_room)
        m.d.sync += is_copied.eq(source.valid & ~source.ready)
        m.d.comb += [
            self.earlier.ready.eq(harq.sink_ready),
            source.valid.eq(swept.source_valid & has_room),
            source.payload.eq(swept.source_payload),
            header.rows.eq(Mux(self.is_void, 0, harq.code_rows)),
            header.version.eq(HARQ_VERSION),
            combined.payload.eq(Mux(copies, swept.source_payload, 0)),
            combined.valid.eq(copies),
            self.code.eq(harq.code),
            self.done.eq(is_swept & cutter.done & harq.done),
            self.framing_error.eq(self.is_void | cutter.mismatch | harq.mismatch),
        ]
        with m.If(has_header & self.harq_out):
            m.d.comb += [combined.valid.eq(1), combined.payload.last.eq(self.is_void)]
            m.d.comb += combined.payload.data[: HEADER.size].eq(header)
        sends_last = source.valid & source.ready & source.payload.last
        m.d.sync += [
            adding.eq(self.run & ~sweeper.is_clearing),
            is_added.eq(
                self.run & (is_added | ends_adding | (adding & self.is_void & cutter.done))
            ),
            sweeping.eq(self.run & (sweeping | (has_header & has_room))),
            is_swept.eq(self.run & (is_swept | sends_last | (sweeping & self.is_void))),
        ]
        return parts.finish()

    def _additions(
        self, parts: Schematic, run: Value, ready: Value
    ) -> tuple[Placed, Value, Value, Value]:
        """Place the parts that turn the sink's packet into updates of the soft buffer.

        Gives the cutter, the updates' `valid` and payload, and a pulse as the last update is taken.
        The last chunks are filled with zeros, which may be added anywhere.
        """
        m, lanes = parts.m, self.lanes
        cutter = parts.place("cutter", Cutter, "port_nr_in", lanes, VALUE_BITS, len(self.sent_bits))
        cutter.connect(run=run, length=self.sent_bits, takes_packet=1, gives_packet=~self.is_void)
        cutter.connect(sink_valid=self.sink.valid, sink_payload=self.sink.payload)
        m.d.comb += self.sink.ready.eq(cutter.sink_ready)
        chunks = Deinterleaver.place(parts, run, self, lanes)
        parts.join(cutter, chunks)
        accesses = BitSelector.place(parts, run, self, lanes)
        access, chunk = accesses.source_payload, chunks.source_payload
        adds = named(m, accesses.source_valid & chunks.source_valid, "adds")
        takes_chunk = named(m, adds & ready & access.ends_chunk, "takes_chunk")
        accesses.connect(source_ready=ready & chunks.source_valid)
        chunks.connect(source_ready=takes_chunk)
        update = Cat(access.position, access.mask, chunk.data, Const(0, 3))
        return cutter, adds, update, takes_chunk & chunk.last
