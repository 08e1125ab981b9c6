"""The decoder in hardware: its two tops, each with the design's engine between its pins."""

from typing import Any

from amaranth.hdl import Module

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.products import require_decoder
from mbsd_hw.gateware.top import DmaTop, PlainTop


class Decoder(PlainTop):
    """LDPC decoder with AXI4-Stream ports, one clock and a synchronous, active-high reset.

    `comment()` describes this design's ports.
    """

    module_name = "decoder"

    def __init__(self, design: BaseDesign) -> None:
        super().__init__(require_decoder(design, "Decoder"))

    def elaborate(self, platform: Any) -> Module:
        return self.with_streams(self.design.engine.gateware.elaborate(self, platform))


class DmaDecoder(DmaTop):
    """LDPC decoder for a DMA engine: a packet in and a packet out, with an active-low reset.

    `comment()` describes this design's packets.
    """

    def elaborate(self, platform: Any) -> Module:
        return self.design.engine.gateware.elaborate(self, platform)
