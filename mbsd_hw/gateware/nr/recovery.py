"""5G NR's rate recovery: from a block's received values to its decoder's input frame."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.nr.harq import HarqReader
from mbsd_hw.gateware.nr.interleaver import Deinterleaver
from mbsd_hw.gateware.nr.plan import PLAN_WIDTHS, PlannedPart, stream_in, stream_out
from mbsd_hw.gateware.nr.selector import Selector
from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS, SoftBuffer
from mbsd_hw.gateware.nr.sweeper import Sweeper
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.pipeline import resized
from mbsd_hw.gateware.stages.buffers import SkidBuffer
from mbsd_hw.gateware.stages.cutter import Cutter, beat_layout
from mbsd_hw.link.code_block import HARQ_HEADER, HARQ_VERSION


class RateRecovery(PlannedPart):
    """Adds one packet from the sink into the soft buffer, and then sweeps the buffer out.

    The sweep adds the HARQ packet from `earlier`. Its beats go to the source, as a frame of the
    code with the number `code`, and to `combined` as a new HARQ packet. A void block gives no
    frame, and a HARQ packet without values. `done` rises once all the block's packets have
    passed, and `framing_error` is then valid.
    """

    module_name = "port_nr_recovery"
    needs = tuple(
        dict.fromkeys(("sent_bits", "harq_out", *Selector.needs, *HarqReader.needs, *Sweeper.needs))
    )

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
        sweeper.connect(last_word=harq.last_word, source_ready=buffer.sink_ready)
        parts.join(harq, sweeper)
        buffer.connect(
            sink_valid=adds | sweeper.source_valid,
            sink_payload=Mux(sweeping | sweeper.is_clearing, sweeper.source_payload, addition),
        )
        # The buffer's stall reaches all its registers, so it must come from a register.
        swept = parts.place("swept", SkidBuffer, "port_nr_swept", self.beat.size)
        parts.join(buffer, swept)

        source, combined = self.source, self.combined
        has_header = named(m, is_added & harq.is_sized & ~sweeping, "offers_header")
        has_room = named(m, combined.ready | ~self.harq_out, "harq_has_room")
        rows = Mux(self.is_void, 0, harq.code_rows)
        header = resized(Cat(rows, Const(HARQ_VERSION)), VALUE_BITS * lanes)
        assert len(rows) == HARQ_HEADER.offsets["version"]
        swept.connect(source_ready=source.ready & has_room)
        m.d.comb += [
            self.earlier.ready.eq(harq.sink_ready),
            source.valid.eq(swept.source_valid & has_room),
            source.payload.eq(swept.source_payload),
            combined.valid.eq(self.harq_out & (has_header | (swept.source_valid & source.ready))),
            # A skid buffer's payload is 0 while it offers nothing.
            combined.payload.eq(swept.source_payload | Mux(sweeping, 0, Cat(header, self.is_void))),
            self.code.eq(harq.code),
            self.done.eq(is_swept & cutter.done & harq.done),
            self.framing_error.eq(self.is_void | cutter.mismatch | harq.mismatch),
        ]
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
        accesses = Selector.place(parts, run, self, lanes)
        access, chunk = accesses.source_payload, chunks.source_payload
        adds = named(m, accesses.source_valid & chunks.source_valid, "adds")
        takes_chunk = named(m, adds & ready & access.ends_chunk, "takes_chunk")
        accesses.connect(source_ready=ready & chunks.source_valid)
        chunks.connect(source_ready=takes_chunk)
        update = Cat(access.position, access.mask, chunk.data, Const(0, 3))
        return cutter, adds, update, takes_chunk & chunk.last
