"""The tops of a design as a testbench sees them: pins, and batches of frames as beats."""

from functools import cached_property
from typing import Any

import numpy as np
from amaranth.lib.wiring import Member
from numpy.typing import NDArray

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.frames import packed_values
from mbsd_hw.design.words import SIDEBAND, STATUS, WORD_BITS
from mbsd_hw.flow.product import Answers, Product, product_of
from mbsd_hw.gateware.top import Top
from mbsd_hw.models.dma import DmaFormat

# For each pin of a stream but the handshake, its bytes, lowest first, by frame and beat.
Beats = dict[str, NDArray[np.uint8]]


class PlainBench:
    """A product's plain top: its pins, and its frames and answers as beats."""

    def __init__(self, product: Product) -> None:
        self.product, self.design = product, product.design
        self.part: type[Top] = product.plain_top
        self.module, self.code_number_bits = self.design.name, self.design.code_number_bits
        self.value_bits = self.design.frame_format().value_bits
        # The bits of a frame in each input beat, and the bits that come before the frame's first.
        self.beat_bits, self.header_bits = self.design.lanes * self.value_bits, 0

    @cached_property
    def ports(self) -> dict[str, Member]:
        return self.part.ports(self.design)

    @property
    def pins(self) -> tuple[str, ...]:
        return self.part.clock_name, self.part.reset_name, *self.ports

    def payload(self, stream: str) -> list[str]:
        """The pins of `s_axis` or `m_axis` that `Beats` holds."""
        handshake = "tvalid", "tready"
        return [pin for pin in self.ports if pin.startswith(stream) and not pin.endswith(handshake)]

    def model(self) -> Any:
        return self.product.pin_model(dma=self.part is self.product.dma_top)

    @property
    def unknown_numbers(self) -> list[int]:
        """Numbers that name no code: the least, the greatest, and those with a single bit set."""
        if self.design.codes is None:
            return []
        known, end = len(self.design.codes), 1 << self.code_number_bits
        tried = {known, end - 1, *(1 << bit for bit in range(self.code_number_bits))}
        return sorted(number for number in tried if known <= number < end)

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        data = packed_values(_in_beats(frames, self.design.lanes), self.value_bits)
        return self._beats("s_axis", data, tuser=sideband, tdest=numbers)

    def output_beats(
        self, number: int, answers: Answers, sideband: NDArray, framing_errors: NDArray
    ) -> Beats:
        """The beats that answer some frames of the code with this number."""
        _, satisfied, clocks = answers
        status = STATUS.pack(satisfied=satisfied, framing_error=framing_errors, clocks=clocks)
        return self._output(number, answers.bits, status, SIDEBAND.unpack(sideband)["tag"])

    def _output(self, number: int, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        data = _packed(_in_beats(bits, self.design.lanes))
        return self._beats("m_axis", data, tuser=status, tid=tags)

    def _beats(self, stream: str, data: NDArray[np.uint8], **held: NDArray) -> Beats:
        """`held` has a value for each frame, for pins that the top may lack."""
        tlast = np.zeros((*data.shape[:2], 1), np.uint8)
        tlast[:, -1] = 1
        beats = {f"{stream}_tdata": data, f"{stream}_tlast": tlast}
        for name, words in held.items():
            if port := self.ports.get(f"{stream}_{name}"):
                value = _bytes_of(words)[:, None, : -(-port.shape // 8)]
                beats[f"{stream}_{name}"] = np.repeat(value, data.shape[1], axis=1)
        return beats


class DmaBench(PlainBench):
    """A product's DMA top, whose beats hold packets of bytes."""

    def __init__(self, product: Product) -> None:
        super().__init__(product)
        self.part, self.packets = product.dma_top, DmaFormat(self.design)
        self.module, self.code_number_bits = f"{self.module}_{self.part.module_name}", WORD_BITS
        self.beat_bits, self.header_bits = (
            8 * self.packets.beat_bytes,
            8 * self.packets.header_bytes,
        )

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        fields = [] if self.design.codes is None else [_bytes_of(numbers)]
        if self.packets.frames.sideband:
            fields.append(_bytes_of(sideband))
        return self._packets("s_axis", np.hstack([*fields, packed_values(frames, self.value_bits)]))

    def _output(self, number: int, bits: NDArray, status: NDArray, tags: NDArray) -> Beats:
        frames = self.design.frame_format(number)
        words = _in_beats(bits[:, frames.dma_output()[0]], WORD_BITS)
        tag = [_bytes_of(tags)] if frames.sideband else []
        packed = _packed(words.reshape(len(bits), words.shape[1] * words.shape[2]))
        return self._packets("m_axis", np.hstack([packed, *tag, _bytes_of(status)]))

    def _packets(self, stream: str, packets: NDArray[np.uint8]) -> Beats:
        size = self.packets.beat_bytes
        data, kept = (_in_beats(rows, size) for rows in (packets, np.ones_like(packets)))
        return self._beats(stream, data) | {f"{stream}_tkeep": _packed(kept)}


def tops_of(design: BaseDesign) -> list[PlainBench]:
    kinds = (PlainBench, DmaBench) if design.wrapper else (PlainBench,)
    return [kind(product_of(design)) for kind in kinds]


def _in_beats(rows: NDArray, size: int) -> NDArray:
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % size)))
    return padded.reshape(len(rows), padded.shape[1] // size, size)


def _packed(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.packbits(bits, axis=-1, bitorder="little")


def _bytes_of(words: NDArray) -> NDArray[np.uint8]:
    return words.astype("<u4")[..., None].view(np.uint8)
