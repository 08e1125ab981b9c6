"""The top that turns a demapper's values into checked 5G code blocks."""

from typing import Any

from amaranth.hdl import Cat, Const, Module
from amaranth.lib.wiring import Member

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.words import STATUS, TAG_BITS
from mbsd_hw.gateware.decoder import Decoder
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.nr.crc import CrcChecker
from mbsd_hw.gateware.nr.recovery import RateRecovery
from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS
from mbsd_hw.gateware.nr.top import NrTop, stream_ports
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.cutter import Cutter

_AFTER_DECODING = "block_bits", *CrcChecker.needs


class NrDecoder(NrTop):
    """LDPC decoder with 5G NR's deinterleaver, rate recovery, HARQ combining and CRC."""

    @staticmethod
    def ports(design: BaseDesign) -> dict[str, Member]:
        harq = {"data": VALUE_BITS * design.lanes, "last": 1}
        return {
            **NrTop.ports(design),
            **stream_ports("s_axis_harq", **harq),
            **stream_ports("m_axis_harq", **harq),
        }

    def _streams(self) -> list[str]:
        return [
            "In: a descriptor on s_axis_ctrl, and the block's E soft values on s_axis. Out: the "
            "block's B bits, the earliest in bit 0, with the descriptor's tag on m_axis_tid. "
            "m_axis_tuser on the last beat: bit 0, every check is satisfied; bit 1, framing error; "
            "bit 2, the CRC holds; bit 3, erasure; bits 31..8, clocks spent decoding.",
            "If the descriptor asks for that, the block's soft buffer comes as one packet on "
            "s_axis_harq, and leaves as one on m_axis_harq.",
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, design = Schematic(m, platform), self.design
        fields = *RateRecovery.needs, *_AFTER_DECODING, "max_iterations"
        plans, plan = self._plans(parts, fields)
        size = design.lanes, design.nr_catalogue.buffer_values
        recovery = RateRecovery.place(parts, plans.source_valid, plan, *size)
        self._connect_inputs(parts, recovery)

        decoder = parts.place("decoder", Decoder, design.nr_core).connect(
            s_axis_tvalid=recovery.source_valid,
            s_axis_tdata=recovery.source_payload.data,
            s_axis_tlast=recovery.source_payload.last,
            s_axis_tuser=resized(Cat(Const(0, TAG_BITS), plan.max_iterations), STATUS.bits),
        )
        if design.code_number_bits:
            decoder.connect(s_axis_tdest=recovery.code[: design.code_number_bits])
        recovery.connect(source_ready=decoder.s_axis_tready)

        later, block = self._later_plans(parts, plan, _AFTER_DECODING, recovery.framing_error)
        later.connect(sink_valid=recovery.done & plans.source_valid)
        plans.connect(source_ready=recovery.done & later.sink_ready)
        self._check(parts, decoder, later, block)
        return parts.finish()

    def _connect_inputs(self, parts: Schematic, recovery: Placed) -> None:
        """Join `s_axis` and both HARQ ports to the rate recovery."""
        recovery.connect(
            sink_valid=self.s_axis_tvalid,
            sink_payload=Cat(self.s_axis_tdata, self.s_axis_tlast),
            earlier_valid=self.s_axis_harq_tvalid,
            earlier_payload=Cat(self.s_axis_harq_tdata, self.s_axis_harq_tlast),
            combined_ready=self.m_axis_harq_tready,
        )
        parts.m.d.comb += [
            self.s_axis_tready.eq(recovery.sink_ready),
            self.s_axis_harq_tready.eq(recovery.earlier_ready),
            self.m_axis_harq_tvalid.eq(recovery.combined_valid),
            Cat(self.m_axis_harq_tdata, self.m_axis_harq_tlast).eq(recovery.combined_payload),
        ]

    def _check(self, parts: Schematic, decoder: Placed, plans: Placed, plan: Any) -> None:
        """Drop the filler bits from the decoder's information bits, and check the others."""
        m, lanes, run = parts.m, self.design.lanes, plans.source_valid
        shape = lanes, 2, len(plan.block_bits), STATUS.bits
        cutter = parts.place("out_cutter", Cutter, "port_nr_cut", *shape).connect(
            sink_valid=decoder.m_axis_tvalid,
            sink_payload=Cat(
                decoder.m_axis_tdata[: 2 * lanes], decoder.m_axis_tlast, decoder.m_axis_tuser
            ),
            run=run,
            length=plan.block_bits,
            takes_packet=~plan.is_void,
            gives_packet=1,
        )
        decoder.connect(m_axis_tready=cutter.sink_ready)
        checker = CrcChecker.place(parts, run, plan, lanes)
        parts.join(cutter, checker)
        ready = self._output(parts, checker.source_valid, checker.source_payload)
        checker.connect(framing_error=plan.framing_error, source_ready=ready)
        plans.connect(source_ready=named(m, cutter.done & checker.done, "block_is_out"))
