"""The decoder in hardware: the plain top."""

from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.design import Design
from mbsd_hw.design.words import TAG_BITS
from mbsd_hw.gateware.stream_out import data_bits
from mbsd_hw.gateware.top import STATUS, UNKNOWN_CODE, Top


class Decoder(Top):
    """LDPC decoder with AXI4-Stream ports, one clock and a synchronous, active-high reset.

    `comment()` describes this design's ports.
    """

    module_name = "decoder"

    def __init__(self, design: Design) -> None:
        super().__init__(design, self.ports(design))

    def comment(self) -> str:
        sideband = (
            "s_axis_tuser is read on a frame's first beat. Bits 31..8 limit that frame's clocks, "
            "unless they are 0, and bits 7..0 come back on m_axis_tid."
        )
        code = f"s_axis_tdest is read on a frame's first beat, and picks its code. {UNKNOWN_CODE}"
        return self._comment(
            f"{self._title()}, with AXI4-Stream ports and a synchronous, active-high reset.",
            f"In: {self._input_frame()}. Out: {self._output_frame()}. m_axis_tuser: {STATUS}.",
            sideband if self.design.sideband else "",
            "" if self.design.codes is None else code,
            self._promises(),
        )

    @staticmethod
    def ports(design: Design) -> dict[str, Member]:
        return {
            "s_axis_tdata": In(8 * design.lanes),
            "s_axis_tvalid": In(1),
            "s_axis_tready": Out(1),
            "s_axis_tlast": In(1),
            **({"s_axis_tuser": In(32)} if design.sideband else {}),
            **({"s_axis_tdest": In(design.code_number_bits)} if design.code_number_bits else {}),
            "m_axis_tdata": Out(data_bits(design.lanes)),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
            "m_axis_tlast": Out(1),
            "m_axis_tuser": Out(32),
            **({"m_axis_tid": Out(TAG_BITS)} if design.sideband else {}),
        }
