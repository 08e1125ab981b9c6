"""What the encoder's and the decoder's tops for 5G code blocks share."""

from typing import Any

from amaranth.hdl import Cat, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.words import STATUS, TAG_BITS
from mbsd_hw.gateware.nr.crc import block_beat
from mbsd_hw.gateware.nr.plan import plan_layout
from mbsd_hw.gateware.nr.planner import Planner
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.buffers import RegisterQueue, SkidBuffer
from mbsd_hw.gateware.stream_out import data_bits
from mbsd_hw.gateware.top import Top
from mbsd_hw.link.descriptor import DESCRIPTOR


def stream_ports(prefix: str, **widths: int) -> dict[str, Member]:
    """The pins of one AXI4-Stream port, which is an input if its name starts with `s_`."""
    along, against = (In, Out) if prefix.startswith("s_") else (Out, In)
    payload = {f"{prefix}_t{name}": along(width) for name, width in widths.items()}
    return payload | {f"{prefix}_tvalid": along(1), f"{prefix}_tready": against(1)}


class NrTop(Top):
    """Each code block is a descriptor on `s_axis_ctrl`, and a packet on `s_axis`."""

    module_name = "nr"
    purpose = (
        "in the stages for 5G NR's code blocks, with AXI4-Stream ports and a synchronous, "
        "active-high reset."
    )

    @staticmethod
    def ports(design: BaseDesign) -> dict[str, Member]:
        input_bits = data_bits(design.frame_format().value_bits * design.lanes)
        output = {"data": data_bits(design.lanes), "last": 1, "user": STATUS.bits, "id": TAG_BITS}
        return {
            **stream_ports("s_axis_ctrl", data=DESCRIPTOR.bits),
            **stream_ports("s_axis", data=input_bits, last=1),
            **stream_ports("m_axis", **output),
        }

    def _framing(self) -> str:
        return (
            "A descriptor that makes no sense, or a packet whose length does not match its "
            "descriptor, sets the framing error of that block alone."
        )

    def _plans(self, parts: Schematic, fields: tuple[str, ...]) -> tuple[Placed, Any]:
        """Place the planner. Gives the queue that holds each plan in turn, and that plan."""
        planner = parts.place("planner", Planner, self.design.nr_catalogue, fields)
        planner.connect(sink_valid=self.s_axis_ctrl_tvalid, sink_payload=self.s_axis_ctrl_tdata)
        parts.m.d.comb += self.s_axis_ctrl_tready.eq(planner.sink_ready)
        layout = plan_layout(fields)
        queue = parts.place("plans", RegisterQueue, "port_nr_plans", layout.size, 1)
        parts.join(planner, queue)
        return queue, data.View(layout, queue.source_payload)

    def _later_plans(
        self, parts: Schematic, plan: Any, fields: tuple[str, ...], framing_error: Value
    ) -> tuple[Placed, Any]:
        """Place the queue for the blocks that are inside the encoder or the decoder.

        Gives the queue, and the oldest block's `fields` and `framing_error`.
        """
        layout = data.StructLayout({**plan_layout(fields).members, "framing_error": 1})
        queue = parts.place("later_plans", RegisterQueue, "port_nr_later_plans", layout.size, 4)
        values = (framing_error if name == "framing_error" else plan[name] for name, _ in layout)
        queue.connect(sink_payload=Cat(values))
        return queue, data.View(layout, queue.source_payload)

    def _output(self, parts: Schematic, valid: Value, beat: Value) -> Value:
        """Drive `m_axis` from a stream of `block_beat`, and give that stream's `ready`."""
        layout = block_beat(self.design.lanes)
        port = parts.place("port_out", SkidBuffer, "port_nr_out", layout.size)
        port.connect(sink_valid=valid, sink_payload=beat, source_ready=self.m_axis_tready)
        shown = data.View(layout, port.source_payload)
        parts.m.d.comb += [
            self.m_axis_tvalid.eq(port.source_valid),
            self.m_axis_tdata.eq(shown.data),
            self.m_axis_tlast.eq(shown.last),
            self.m_axis_tuser.eq(shown.status),
            self.m_axis_tid.eq(shown.tag),
        ]
        return port.sink_ready
