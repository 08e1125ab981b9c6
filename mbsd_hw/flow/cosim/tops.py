"""The tops of a design as a testbench sees them: pins, and batches of frames as beats."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from amaranth.lib.wiring import Member
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.gateware.decoder import Decoder
from mbsd_hw.gateware.dma import DmaDecoder
from mbsd_hw.models.dma import DmaFormat, DmaModel
from mbsd_hw.models.ports import DecoderModel

# For each pin of a stream but the handshake, its bytes, lowest first, by frame and beat.
Beats = dict[str, NDArray[np.uint8]]


@dataclass(frozen=True)
class PlainTop:
    design: Design
    part: ClassVar[type[Decoder] | type[DmaDecoder]] = Decoder

    @property
    def module(self) -> str:
        return self.design.name

    @property
    def ports(self) -> dict[str, Member]:
        return self.part.ports(self.design)

    @property
    def pins(self) -> tuple[str, ...]:
        return self.part.clock_name, self.part.reset_name, *self.ports

    def payload(self, stream: str) -> list[str]:
        """The pins of `s_axis` or `m_axis` that `Beats` holds."""
        handshake = "tvalid", "tready"
        return [pin for pin in self.ports if pin.startswith(stream) and not pin.endswith(handshake)]

    def model(self) -> DecoderModel:
        return DecoderModel(self.design)

    @property
    def beat_bytes(self) -> int:
        return self.design.lanes

    @property
    def header_bytes(self) -> int:
        return 0

    @property
    def code_number_bits(self) -> int:
        return self.design.code_number_bits

    @property
    def unknown_numbers(self) -> list[int]:
        """Some that name no code: the least, the greatest, and those with a single bit set."""
        if self.design.codes is None:
            return []
        known, end = len(self.design.codes), 1 << self.code_number_bits
        tried = {known, end - 1, *(1 << bit for bit in range(self.code_number_bits))}
        return sorted(number for number in tried if known <= number < end)

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        data = _in_beats(frames.view(np.uint8), self.design.lanes)
        beats = {"s_axis_tdata": data, "s_axis_tlast": _on_last_beat(data)}
        for pin, first in ("s_axis_tuser", sideband), ("s_axis_tdest", numbers):
            if pin in self.ports:
                # Only the first beat's counts, so the others carry something else.
                bits = self.ports[pin].shape
                words = np.repeat(first[:, None] ^ (1 << bits) - 1, data.shape[1], axis=1)
                words[:, 0] = first
                beats[pin] = _bytes_of(words)[..., : -(-bits // 8)]
        return beats

    def output_beats(self, design: Design, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        """`design` is that of these frames' code."""
        data = _packed(_in_beats(bits, self.design.lanes))
        beats = {"m_axis_tdata": data, "m_axis_tlast": _on_last_beat(data)}
        held = {"m_axis_tuser": _bytes_of(status), "m_axis_tid": _bytes_of(tags)[:, :1]}
        for pin in held.keys() & self.ports.keys():
            beats[pin] = np.repeat(held[pin][:, None], data.shape[1], axis=1)
        return beats


class DmaTop(PlainTop):
    part = DmaDecoder

    @property
    def module(self) -> str:
        return f"{self.design.name}_{DmaDecoder.module_name}"

    def model(self) -> DecoderModel:
        return DmaModel(self.design)

    @property
    def beat_bytes(self) -> int:
        return DmaFormat(self.design).beat_bytes

    @property
    def header_bytes(self) -> int:
        return DmaFormat(self.design).header_bytes

    @property
    def code_number_bits(self) -> int:
        return WORD_BITS

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        fields = [] if self.design.codes is None else [_bytes_of(numbers)]
        if self.design.sideband:
            fields.append(_bytes_of(sideband))
        return self._packets("s_axis", np.hstack([*fields, frames.view(np.uint8)]))

    def output_beats(self, design: Design, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        words = _in_beats(bits[:, DmaFormat(design).positions], WORD_BITS)
        tag = [_bytes_of(tags)] if design.sideband else []
        packed = _packed(words.reshape(len(bits), words.shape[1] * words.shape[2]))
        return self._packets("m_axis", np.hstack([packed, *tag, _bytes_of(status)]))

    def _packets(self, stream: str, packets: NDArray[np.uint8]) -> Beats:
        data, kept = (_in_beats(rows, self.beat_bytes) for rows in (packets, np.ones_like(packets)))
        pins = {"tdata": data, "tkeep": _packed(kept), "tlast": _on_last_beat(data)}
        return {f"{stream}_{pin}": value for pin, value in pins.items()}


def tops_of(design: Design) -> list[PlainTop]:
    return [PlainTop(design), DmaTop(design)] if design.wrapper else [PlainTop(design)]


def _in_beats(rows: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % size)))
    return padded.reshape(len(rows), padded.shape[1] // size, size)


def _packed(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.packbits(bits, axis=-1, bitorder="little")


def _bytes_of(words: NDArray) -> NDArray[np.uint8]:
    return words.astype("<u4")[..., None].view(np.uint8)


def _on_last_beat(data: NDArray[np.uint8]) -> NDArray[np.uint8]:
    tlast = np.zeros((*data.shape[:2], 1), np.uint8)
    tlast[:, -1] = 1
    return tlast
