"""The encoder in hardware: its two tops, each a chain of stages."""

from math import gcd
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.gateware.parts import Schematic
from mbsd_hw.gateware.stages.buffers import SkidBuffer
from mbsd_hw.gateware.stages.chain import Chain
from mbsd_hw.gateware.stages.dma import NumberReader, StatusWriter, dma_beat
from mbsd_hw.gateware.stages.framer import Beats, MessageFramer
from mbsd_hw.gateware.stages.gearbox import add_gearbox
from mbsd_hw.gateware.stages.stage import Chunks
from mbsd_hw.gateware.stream_out import status_bits
from mbsd_hw.gateware.top import DmaTop, PlainTop


def _add_encoder(chain: Chain, design: EncoderDesign, beats: Beats) -> Chunks:
    """Add the stages from users' beats to the bits to send, in chunks as wide as the beats."""
    granule = gcd(beats.lanes, design.parallel or beats.lanes)
    messages = chain.add("port_framer", MessageFramer, beats, granule, design.core.catalogue).chunks
    results = design.gateware.add_core(chain, design.core, messages)
    return add_gearbox(chain, "codeword", results, beats.lanes)


class Encoder(PlainTop):
    """LDPC encoder with AXI4-Stream ports, one clock and a synchronous, active-high reset.

    `design` is an encoder's design. Given a decoder's design, this builds the encoder of the same
    codes, with the default options. `comment()` describes this design's ports.
    """

    module_name = "encoder"

    def __init__(self, design: BaseDesign) -> None:
        if not isinstance(design, EncoderDesign):
            design = EncoderDesign.create(design.codes or design.code)
        super().__init__(design)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chain, lanes = Chain(Schematic(m, platform)), self.design.lanes
        sent = _add_encoder(chain, self.design, Beats(lanes, self.design.code_number_bits))
        chain.add("port_out", SkidBuffer, sent.layout.size)
        number = getattr(self, "s_axis_tdest", Const(0, 0))
        beat = Cat(self.s_axis_tdata[:lanes], self.s_axis_tlast, number)
        valid, chunk = chain.drain(self.m_axis_tready, sent.layout)
        m.d.comb += [
            self.s_axis_tready.eq(chain.feed(self.s_axis_tvalid, beat)),
            self.m_axis_tvalid.eq(valid),
            self.m_axis_tdata.eq(chunk.data),
            self.m_axis_tlast.eq(chunk.last),
            self.m_axis_tuser.eq(status_bits(framing_error=chunk.tag)),
        ]
        return self.with_streams(chain.parts.finish())


class DmaEncoder(DmaTop):
    """LDPC encoder for a DMA engine: a packet in and a packet out, with an active-low reset.

    `comment()` describes this design's packets.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        chain, keep = Chain(Schematic(m, platform), "_dma"), self.s_axis_tkeep
        kept = Cat(Mux(bit, self.s_axis_tdata.word_select(at, 8), 0) for at, bit in enumerate(keep))
        beats = Beats(len(kept), 0, len(keep))
        if self.design.codes is not None:
            beats = chain.add("port_number_reader", NumberReader, len(keep)).beats
        chain.add("port_status", StatusWriter, _add_encoder(chain, self.design, beats))
        chain.add("port_out", SkidBuffer, dma_beat(len(keep)).size)
        valid, beat = chain.drain(self.m_axis_tready, dma_beat(len(keep)))
        ready = chain.feed(self.s_axis_tvalid, Cat(kept, self.s_axis_tlast, keep))
        m.d.comb += [
            self.s_axis_tready.eq(ready),
            self.m_axis_tvalid.eq(valid),
            self.m_axis_tdata.eq(beat.data),
            self.m_axis_tkeep.eq(beat.keep),
            self.m_axis_tlast.eq(beat.last),
        ]
        return chain.parts.finish()
