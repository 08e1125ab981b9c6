"""The DMA top: its packets as they lie in memory, and its pins on every clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.frames import FrameFormat, packed_values
from mbsd_hw.design.products import require_decoder
from mbsd_hw.design.words import STATUS, WORD_BITS, WORD_BYTES
from mbsd_hw.errors import InputError
from mbsd_hw.models.engine import InputBeat, OutputBeat, Packet
from mbsd_hw.models.ports import DecoderModel, sideband_word
from mbsd_hw.packing import word_bytes

# 1,024 bits, the widest AXI4 bus that a DMA engine can have on its memory side.
MAX_BEAT_BYTES = 128


class Reply(NamedTuple):
    """The contents of a DMA output packet. Without a sideband, `tag` is 0.

    The packet of a design with soft output has soft values, whose signs `bits` gives.
    """

    bits: NDArray[np.uint8]  # one element for each output bit
    satisfied: bool  # the bits satisfy every check
    framing_error: bool  # the input packet had the wrong length, or an unknown code
    clocks: int  # clocks spent decoding
    tag: int


@dataclass(frozen=True)
class DmaFormat:
    """The packets of a design's DMA top. Their bytes are the same at any width of the streams.

    In a core with several codes, the packets are those of `code`, a name or a number. The default
    is the longest code.
    """

    design: BaseDesign
    code: str | int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.design, Design):
            require_decoder(self.design, "DmaFormat")

    @cached_property
    def code_number(self) -> int | None:
        if self.code is None:
            return None if self.design.codes is None else self.design.longest
        return self.design.code_number(self.code)

    @cached_property
    def frames(self) -> FrameFormat:
        return self.design.frame_format(None if self.code is None else self.code_number)

    @property
    def beat_bytes(self) -> int:
        """The plain top's input beat, rounded up to a width that DMA engines have."""
        plain = -(-self.design.lanes * self.frames.value_bits // 8)
        return min(max(1 << (plain - 1).bit_length(), WORD_BYTES), MAX_BEAT_BYTES)

    @cached_property
    def positions(self) -> list[int]:
        """Which of the plain top's output values come out, in order."""
        return self.frames.dma_output()[0]

    @property
    def header_bytes(self) -> int:
        """The bytes before the frame: a word for the code's number, then one for the sideband.

        Each word is present only in a design that has that feature.
        """
        return WORD_BYTES * ((self.design.codes is not None) + self.frames.sideband)

    @property
    def input_bytes(self) -> int:
        return self.header_bytes + self.frames.input_bytes

    @property
    def output_bytes(self) -> int:
        value_words = -(-len(self.positions) * self.frames.output_value_bits // WORD_BITS)
        return WORD_BYTES * (value_words + self.frames.sideband + 1)

    def packet(self, soft: ArrayLike, max_clocks: int = 0, tag: int = 0) -> bytes:
        """The input packet for one frame, as `decode_frame` takes it, or for a message."""
        if (max_clocks or tag) and not self.frames.sideband:
            raise InputError("a clock limit or a tag needs a design with a sideband")
        frame, sideband = self.frames.checked(soft), sideband_word(max_clocks, tag)
        return self.input_packets(frame, sideband, self.code_number or 0).tobytes()

    def input_packets(self, frames: NDArray, sideband: ArrayLike, numbers: ArrayLike) -> NDArray:
        """The bytes of each frame's packet, in the last axis, from its values and header words."""
        header = [numbers] * (self.design.codes is not None) + [sideband] * self.frames.sideband
        values = packed_values(frames, self.frames.value_bits)
        return np.concatenate([*map(word_bytes, header), values], axis=-1)

    def output_packets(self, bits: NDArray, status: ArrayLike, tags: ArrayLike) -> NDArray:
        """The bytes of each frame's answer, in the last axis, from the plain top's outputs."""
        packed = packed_values(bits[..., self.positions], self.frames.output_value_bits)
        padding = np.zeros((*packed.shape[:-1], -packed.shape[-1] % WORD_BYTES), np.uint8)
        trailer = [tags] * self.frames.sideband + [status]
        return np.concatenate([packed, padding, *map(word_bytes, trailer)], axis=-1)

    def unpack(self, packet: bytes | NDArray) -> Reply:
        """Read an output packet, as bytes or as the array that received it, which may be longer."""
        data = bytes(memoryview(packet))[: self.output_bytes]  # type: ignore[arg-type]
        if len(data) < self.output_bytes:
            raise InputError(f"an output packet has {self.output_bytes} bytes, not {len(data)}")
        bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        # A value's top bit is its hard decision.
        width = self.frames.output_value_bits
        bits = bits[width - 1 :: width]
        *earlier, status = np.frombuffer(data, "<u4").tolist()
        tag = earlier[-1] if self.frames.sideband else 0
        fields = STATUS.unpack(status)
        flags = bool(fields["satisfied"]), bool(fields["framing_error"])
        return Reply(bits[: len(self.positions)], *flags, fields["clocks"], tag)

    def soft_values(self, packet: bytes | NDArray) -> NDArray[np.int8]:
        """Read the soft values in an output packet of a design with soft output."""
        if self.frames.output_value_bits == 1:
            raise InputError(
                f"{self.design.name} sends hard decisions; design it with --soft-output"
            )
        return np.frombuffer(packet, np.int8, len(self.unpack(packet).bits)).copy()

    def confidence(self, packet: bytes | NDArray) -> int:
        """The confidence in an output packet's status word, which is 0 without `--answers`."""
        self.unpack(packet)  # refuses a packet that is too short
        status = bytes(memoryview(packet))[: self.output_bytes][-WORD_BYTES:]  # type: ignore[arg-type]
        return STATUS.unpack(int.from_bytes(status, "little"))["confidence"]


class DmaPacket(Packet):
    """One frame as it arrives at the DMA top, and the beats that answer it."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        packets = DmaFormat(design)
        self.beat_bytes, self.header_bytes = packets.beat_bytes, packets.header_bytes

    @property
    def code_number(self) -> int:
        return int.from_bytes(self.beats[0].data[:WORD_BYTES], "little")

    @property
    def sideband(self) -> int:
        if not self.design.sideband:
            return 0
        return int.from_bytes(self.data[: self.header_bytes][-WORD_BYTES:], "little")

    def _beats(self, values: NDArray, status: int, tag: int) -> Iterator[OutputBeat]:
        packet = DmaFormat(self.design).output_packets(values, status, tag).tobytes()
        for at in range(0, len(packet), self.beat_bytes):
            beat = packet[at : at + self.beat_bytes]
            last, keep = int(at + len(beat) == len(packet)), (1 << len(beat)) - 1
            yield OutputBeat(1, int.from_bytes(beat, "little"), last, keep=keep)


class DmaInputs(NamedTuple):
    aresetn: int = 1
    s_axis_tdata: int = 0
    s_axis_tkeep: int = 0
    s_axis_tvalid: int = 0
    s_axis_tlast: int = 0
    m_axis_tready: int = 0


class DmaOutputs(NamedTuple):
    s_axis_tready: int
    m_axis_tvalid: int
    m_axis_tdata: int
    m_axis_tlast: int
    m_axis_tkeep: int


class DmaModel(DecoderModel):
    """`DecoderModel` for the DMA top, whose pins are `DmaInputs` and `DmaOutputs`."""

    _packet_kind = DmaPacket

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.format = DmaFormat(design)

    @property
    def outputs(self) -> DmaOutputs:
        beat = self._engine.sending or OutputBeat()
        return DmaOutputs(int(self._engine.ready), beat.valid, beat.data, beat.last, beat.keep)

    def clock(self, **ports: int) -> None:
        """One rising edge. Inputs that are left out are 0, but for `aresetn`."""
        pins, beat = DmaInputs(**ports), None
        if pins.s_axis_tvalid:
            lanes = range(self.format.beat_bytes)
            kept = [pins.s_axis_tkeep >> lane & 1 for lane in lanes]
            data = bytes(pins.s_axis_tdata >> 8 * lane & 255 * kept[lane] for lane in lanes)
            beat = InputBeat(data, bool(pins.s_axis_tlast), [*kept, 0].index(0))
        self._edge(not pins.aresetn, beat, bool(pins.m_axis_tready))
