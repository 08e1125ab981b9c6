"""The top that turns 5G code blocks into the bits to send."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value

from mbsd_hw.design.words import STATUS
from mbsd_hw.gateware.encoder import Encoder
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.nr.codeword_buffer import CodewordBuffer
from mbsd_hw.gateware.nr.crc import CrcAppender
from mbsd_hw.gateware.nr.interleaver import Interleaver
from mbsd_hw.gateware.nr.selector import BitSelector
from mbsd_hw.gateware.nr.top import NrTop
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.cutter import Cutter
from mbsd_hw.gateware.stream_out import status_bits

_AFTER_ENCODING = "is_void", "sent_bits", "tag", *BitSelector.needs


class NrEncoder(NrTop):
    """LDPC encoder with 5G NR's CRC, filler bits, bit selection and interleaver."""

    def _streams(self) -> list[str]:
        return [
            "In: a descriptor on s_axis_ctrl, and the block's bits on s_axis, without the CRC if "
            "the descriptor asks for one. Out: the E bits to send, the earliest in bit 0, with the "
            "descriptor's tag on m_axis_tid. With the framing error, which is bit 1 of "
            "m_axis_tuser, the output is one beat of zeros."
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, lanes = Schematic(m, platform), self.design.lanes
        plans, plan = self._plans(parts, (*_AFTER_ENCODING, *CrcAppender.needs, "code_number"))
        run = plans.source_valid
        cutter = parts.place("cutter", Cutter, "port_nr_in", lanes, 1, len(plan.message_bits))
        cutter.connect(
            run=run, length=plan.message_bits, takes_packet=1, gives_packet=~plan.is_void
        )
        cutter.connect(
            sink_valid=self.s_axis_tvalid,
            sink_payload=Cat(self.s_axis_tdata[:lanes], self.s_axis_tlast),
        )
        m.d.comb += self.s_axis_tready.eq(cutter.sink_ready)
        appender = CrcAppender.place(parts, run, plan, lanes)
        parts.join(cutter, appender)
        codewords = self._encode(parts, appender, plan.code_number)

        later, block = self._later_plans(
            parts, plan, _AFTER_ENCODING, plan.is_void | cutter.mismatch
        )
        is_in = named(m, run & cutter.done & (appender.done | plan.is_void), "block_is_in")
        later.connect(sink_valid=is_in)
        plans.connect(source_ready=is_in & later.sink_ready)
        self._select(parts, codewords, later, block)
        return parts.finish()

    def _encode(self, parts: Schematic, blocks: Placed, code_number: Value) -> Placed:
        """Place the plain encoder, and the buffer for its codewords.

        The encoder fills a short packet with zeros, which are the filler bits, and drops the excess
        of a long one. So its framing error means nothing here.
        """
        design, lanes, beat = self.design, self.design.lanes, blocks.source_payload
        encoder = parts.place("encoder", Encoder, design)
        encoder.connect(
            s_axis_tvalid=blocks.source_valid,
            s_axis_tdata=resized(beat.data, len(self.s_axis_tdata)),
            s_axis_tlast=beat.last,
        )
        if design.code_number_bits:
            encoder.connect(s_axis_tdest=code_number[: design.code_number_bits])
        blocks.connect(source_ready=encoder.s_axis_tready)
        size = design.nr_catalogue.buffer_values
        codewords = parts.place("codewords", CodewordBuffer, lanes, size).connect(
            sink_valid=encoder.m_axis_tvalid,
            sink_payload=Cat(encoder.m_axis_tdata[:lanes], encoder.m_axis_tlast),
        )
        encoder.connect(m_axis_tready=codewords.sink_ready)
        return codewords

    def _select(self, parts: Schematic, codewords: Placed, plans: Placed, plan: Any) -> None:
        """Place the parts that select and interleave the bits of a buffered codeword.

        The selector and the interleaver run without end, so a cutter takes E of their bits.
        """
        m, lanes = parts.m, self.design.lanes
        run = Signal(name="selecting")
        selector = BitSelector.place(parts, run, plan, lanes)
        selector.connect(source_ready=codewords.accesses_ready)
        interleaver = Interleaver.place(parts, run, plan, lanes)
        cutter = parts.place("out_cutter", Cutter, "port_nr_cut", lanes, 1, len(plan.sent_bits))
        ends = named(m, run & cutter.done, "block_is_out")
        m.d.sync += run.eq(plans.source_valid & (codewords.has_codeword | plan.is_void) & ~ends)
        plans.connect(source_ready=ends)
        codewords.connect(
            accesses_valid=selector.source_valid,
            accesses_payload=selector.source_payload,
            run=run,
            discard=ends & ~plan.is_void,
        )
        parts.join(codewords, interleaver, cutter)
        status = resized(status_bits(framing_error=plan.framing_error), STATUS.bits)
        beat = Cat(cutter.source_payload, status, plan.tag)
        cutter.connect(
            sink_payload=Cat(interleaver.source_payload.data, cutter.expects_last),
            source_ready=self._output(parts, cutter.source_valid, beat),
            run=run,
            length=plan.sent_bits,
            takes_packet=~plan.framing_error,
            gives_packet=Const(1),
        )
