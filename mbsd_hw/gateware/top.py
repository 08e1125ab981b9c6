"""The two kinds of top that any design has: their ports, and the comments that describe them."""

import textwrap
from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from amaranth.hdl import Module
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.words import SIDEBAND, STATUS, TAG_BITS
from mbsd_hw.gateware.block_design import interface_attributes
from mbsd_hw.gateware.parts import Part
from mbsd_hw.gateware.stream_out import data_bits
from mbsd_hw.models.dma import DmaFormat

UNKNOWN_CODE = "A number that names no code is taken as 0, with the framing error set."


class Top(Part):
    """A whole design, between the AXI4-Stream ports `s_axis` and `m_axis`."""

    resets = True
    # What the streams carry, if this is the DMA top.
    packets: DmaFormat | None = None
    # The end of the first sentence of the module's comment.
    purpose: ClassVar[str]

    def __init__(self, design: Any) -> None:
        self.design, ports = design, self.ports(design)
        self.port_attributes = interface_attributes(self, ports)
        super().__init__(ports)

    @staticmethod
    @abstractmethod
    def ports(design: BaseDesign) -> dict[str, Member]:
        """The top's ports by name, without the clock and the reset."""

    @abstractmethod
    def _streams(self) -> list[str]:
        """Paragraphs on what the streams carry. Some may be empty."""

    def _framing(self) -> str:
        """A sentence on packets of the wrong length."""
        long = "is cut into frames, each with its own output"
        if self.design.drops_excess:
            long = "is dropped from the frame's end up to its tlast"
        return (
            f"A short packet is filled with zeros, and a long one {long}; both are framing errors."
        )

    def comment(self) -> str:
        design, codes = self.design, self.design.codes
        size = f"a code of n = {design.code.n} and m = {design.code.m}"
        if codes is not None:
            size = f"{len(codes)} codes of up to n = {design.code.n}"
        promises = (
            "Any port may stall for any time. No output depends on an input within a clock, and "
            f"a frame's result never depends on stalls or on earlier frames. {self._framing()}"
        )
        paragraphs = f"{design.title} for {size}, {self.purpose}", *self._streams(), promises
        return "\n\n".join(textwrap.fill(text, 96) for text in paragraphs if text)


class PlainTop(Top):
    """The top with a flat AXI4-Stream port each way, and the frame's status in `m_axis_tuser`.

    The attributes `s_axis` and `m_axis` offer the same two ports as streams of Amaranth's
    `lib.stream`.

    A payload has a field for each pin but the handshake: `data`, `last`, and so on. Drive either
    the stream or its flat ports.
    """

    purpose = "with AXI4-Stream ports and a synchronous, active-high reset."

    @cached_property
    def s_axis(self) -> Any:
        return self._stream_signature("s_axis").flip().create(path=("s_axis",))

    @cached_property
    def m_axis(self) -> Any:
        return self._stream_signature("m_axis").create(path=("m_axis",))

    def _pins(self, port: str) -> dict[str, Any]:
        """One port's flat pins, by their names in a stream."""
        pins, prefix = self.flat_ports.items(), f"{port}_t"
        return {name.removeprefix(prefix): pin for name, pin in pins if name.startswith(prefix)}

    def _stream_signature(self, port: str) -> stream.Signature:
        pins = self._pins(port).items()
        fields = {name: len(pin) for name, (pin, _) in pins if name not in ("valid", "ready")}
        return stream.Signature(data.StructLayout(fields))

    def with_streams(self, m: Module) -> Module:
        """`m`, with each stream that has been used joined to its flat ports."""
        for port in sorted(vars(self).keys() & {"s_axis", "m_axis"}):
            joined = getattr(self, port)
            for name, (pin, flow) in self._pins(port).items():
                field = getattr(joined if name in ("valid", "ready") else joined.payload, name)
                m.d.comb += pin.eq(field) if flow == In else field.eq(pin)
        return m

    @staticmethod
    def ports(design: BaseDesign) -> dict[str, Member]:
        frames = design.frame_format()
        return {
            "s_axis_tdata": In(data_bits(frames.value_bits * design.lanes)),
            "s_axis_tvalid": In(1),
            "s_axis_tready": Out(1),
            "s_axis_tlast": In(1),
            **({"s_axis_tuser": In(SIDEBAND.bits)} if frames.sideband else {}),
            **({"s_axis_tdest": In(design.code_number_bits)} if design.code_number_bits else {}),
            "m_axis_tdata": Out(data_bits(frames.output_value_bits * design.lanes)),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
            "m_axis_tlast": Out(1),
            "m_axis_tuser": Out(STATUS.bits),
            **({"m_axis_tid": Out(TAG_BITS)} if frames.sideband else {}),
        }

    def _streams(self) -> list[str]:
        frames = self.design.frame_format()
        sideband = (
            "s_axis_tuser is read on a frame's first beat. Bits 31..8 limit that frame's "
            f"{frames.limit_unit}, unless they are 0, and bits 7..0 come back on m_axis_tid."
        )
        code = f"s_axis_tdest is read on a frame's first beat, and picks its code. {UNKNOWN_CODE}"
        return [
            f"In: {frames.input_text}. Out: {frames.output_text}, {frames.output_order}. "
            f"m_axis_tuser: {frames.status_text}.",
            sideband if frames.sideband else "",
            "" if self.design.codes is None else code,
        ]


class DmaTop(Top):
    """The top for a DMA engine: streams of bytes, with the status inside the output packet."""

    module_name = "dma"
    clock_name, reset_name, reset_active_low = "aclk", "aresetn", True
    purpose = (
        "for a DMA engine: a packet in and a packet out, with a synchronous, active-low reset. "
        "Words have 32 bits, and are little-endian."
    )

    def __init__(self, design: BaseDesign) -> None:
        self.packets = DmaFormat(design)
        super().__init__(design)

    @staticmethod
    def ports(design: BaseDesign) -> dict[str, Member]:
        beat_bytes = DmaFormat(design).beat_bytes
        return {
            "s_axis_tdata": In(8 * beat_bytes),
            "s_axis_tkeep": In(beat_bytes),
            "s_axis_tvalid": In(1),
            "s_axis_tready": Out(1),
            "s_axis_tlast": In(1),
            "m_axis_tdata": Out(8 * beat_bytes),
            "m_axis_tkeep": Out(beat_bytes),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
            "m_axis_tlast": Out(1),
        }

    def _streams(self) -> list[str]:
        frames, has_codes = self.design.frame_format(), self.design.codes is not None
        inward = [frames.input_text]
        outward = [f"{frames.dma_output()[1]}, {frames.output_order}, in whole words"]
        if frames.sideband:
            inward.insert(0, "a word with a tag in bits 7..0, and above it a clock limit or 0")
            outward.append("a word with the tag")
        if has_codes:
            inward.insert(0, "a word with the code's number")
        return [
            f"In: {'; then '.join(inward)}.",
            f"Out: {'; then '.join(outward)}; then a status word: {frames.status_text}.",
            UNKNOWN_CODE if has_codes else "",
        ]
