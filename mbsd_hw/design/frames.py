"""What a frame holds on its way into a design, and on its way out."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.errors import InputError

if TYPE_CHECKING:
    from mbsd_hw.design.design import Design


class FrameFormat(ABC):
    """The layout of one code's frames, from which ports, DMA packets and benches are derived."""

    # An input frame is `input_values` values of `value_bits` bits, one in each lane of a beat.
    value_bits: int
    input_values: int
    # An output frame has a value of `output_value_bits` bits for each of `output_bits` code bits.
    output_value_bits = 1
    output_bits: int
    # Whether a limit and a tag go with each frame, and what that limit counts.
    sideband = False
    limit_unit = "clocks"
    # Phrases for datasheets and headers, which describe the input frame, the output frame, and the
    # fields of the status word that are in use.
    input_text: str
    output_text: str
    status_text: str

    @property
    def input_bytes(self) -> int:
        return -(-self.input_values * self.value_bits // 8)

    @property
    def output_order(self) -> str:
        """For sentences: how the output values lie in a beat or a packet."""
        return f"the earliest in {'bit 0' if self.output_value_bits == 1 else 'the low byte'}"

    def dma_output(self) -> tuple[list[int], str]:
        """Which of the output values the DMA top sends, in order; and those values in words."""
        return list(range(self.output_bits)), self.output_text

    @abstractmethod
    def checked(self, frame: ArrayLike) -> NDArray[np.int8]:
        """One input frame's values. A frame that is not valid raises `InputError`."""


class DecoderFrames(FrameFormat):
    """A decoder's frames.

    The input is a byte for each soft value, and then the packed syndrome; a design may lack either
    part. The output is the hard decisions, or the flips of the code's observables.

    Out: a hard decision or a soft value for every bit or for each information bit; or else the
    observables. Beside a DMA top, `information_only` applies to that top alone.
    """

    value_bits = 8
    status_text = (
        "bit 0, every check is satisfied; bit 1, framing error; bits 31..8, clocks spent decoding"
    )

    def __init__(self, design: "Design") -> None:
        code, syndrome = design.code, design.syndrome
        self.code, self.sideband, self.syndrome = code, design.sideband, syndrome
        self._information_only, self._has_dma_top = design.information_only, design.wrapper == "dma"
        self.is_soft = design.soft_output
        if design.params.answer_rule:
            self.status_text = self.status_text.replace("; bits", "; bits 7..4, confidence; bits")
        self.output_value_bits = 8 if self.is_soft else 1
        soft = "a signed byte for each soft value, with two fraction bits, positive for bit 0"
        packed = "the syndrome's bits, packed, the earliest in bit 0"
        syndrome_bytes = -(-code.m // 8) if syndrome else 0
        if code.priors:
            self.input_values, self.input_text = (
                syndrome_bytes,
                f"{packed} (the priors are constants)",
            )
        else:
            self.input_values = len(code.sent) + syndrome_bytes
            self.input_text = f"{soft}; then {packed}" if syndrome else soft
        self.output_bits = len(code.observables) or code.n
        if self.sends_information_only(dma=False):
            self.output_bits = code.information_bits
        self.output_text = self._output_text(dma=False)

    def sends_information_only(self, dma: bool) -> bool:
        """Whether the DMA top, or else the plain top, leaves out all but the information bits."""
        return self._information_only and (dma or not self._has_dma_top)

    def output_frames(self, values: NDArray) -> NDArray:
        """The plain top's frames, from a model's hard decisions or soft values in the last axis."""
        if self.sends_information_only(dma=False):
            return values[..., self.code.encoder.information_positions]
        return values

    def dma_output(self) -> tuple[list[int], str]:
        if self._information_only and self._has_dma_top:
            return self.code.encoder.information_positions.tolist(), self._output_text(dma=True)
        return super().dma_output()

    def _output_text(self, dma: bool) -> str:
        if self.code.observables:
            return "the flips of the observables"
        if self.sends_information_only(dma):
            return f"the {'soft values of the ' * self.is_soft}information bits"
        return "the soft values of all bits" if self.is_soft else "the hard decisions"

    def checked(self, frame: ArrayLike) -> NDArray[np.int8]:
        what = "bytes, which `Design.frames` packs" if self.syndrome else "soft values"
        if np.shape(frame) != (self.input_values,):
            raise InputError(f"a frame has {self.input_values} {what}, not {np.shape(frame)}")
        return _bytes(frame, self.input_values, what)


class NrCoreFrames(DecoderFrames):
    """The frames of the decoder inside the top for 5G code blocks, which only that top sees.

    Each output value is a hard decision, and above it a bit that says that the posterior is 0.
    """

    limit_unit = "iterations"

    def __init__(self, design: "Design") -> None:
        super().__init__(design)
        self.output_value_bits = 2
        self.output_text = "each information bit's hard decision, and whether its posterior is 0"


class EncoderFrames(FrameFormat):
    """An encoder's frames: a message goes in, and the sent bits of its codeword come out."""

    value_bits = 1
    input_text = "the message's bits, the earliest in bit 0"
    output_text = "the bits to send"
    status_text = "bit 1, framing error; the other bits are 0"

    def __init__(self, message_bits: int, sent_bits: int) -> None:
        self.input_values, self.output_bits = message_bits, sent_bits

    def checked(self, frame: ArrayLike) -> NDArray[np.int8]:
        bits = np.asarray(frame)
        if bits.shape != (self.input_values,):
            raise InputError(f"a message has {self.input_values} bits, not {bits.shape}")
        if ((bits != 0) & (bits != 1)).any():
            raise InputError("a message's bits are 0 or 1")
        return bits.astype(np.int8)


def packed_values(values: NDArray, value_bits: int) -> NDArray[np.uint8]:
    """Pack the last axis, whose values have 1 or 8 bits each, into bytes."""
    if value_bits == 1:
        return np.packbits(values, axis=-1, bitorder="little")
    return np.ascontiguousarray(values).view(np.uint8)


def pack_frames(
    design: "Design", soft: ArrayLike | None, syndromes: ArrayLike | None
) -> NDArray[np.int8]:
    """Check soft values and syndromes, and join them into the design's input frames."""
    if syndromes is not None and not design.syndrome:
        raise InputError(f"{design.name} takes no syndrome; design it with --syndrome")
    if design.code.priors:
        if syndromes is None or (soft is not None and np.size(soft)):
            raise InputError("with fixed priors a frame is a syndrome alone, without soft values")
        return _packed(syndromes, design.code.m)
    values = _bytes(soft, design.soft_values, "soft values")
    if not design.syndrome:
        return values
    if syndromes is None:
        syndromes = np.zeros((*values.shape[:-1], design.code.m), np.uint8)
    packed = _packed(syndromes, design.code.m)
    if packed.shape[:-1] != values.shape[:-1]:
        raise InputError(
            f"each frame needs one syndrome, but the soft values have the shape {values.shape} "
            f"and the syndromes {np.shape(syndromes)}"
        )
    return np.concatenate([values, packed], axis=-1)


def _bytes(rows: ArrayLike | None, length: int, what: str) -> NDArray[np.int8]:
    values = np.asarray(rows)
    if values.shape[-1:] != (length,):
        raise InputError(f"a frame has {length} {what}, not {values.shape}")
    if values.dtype != np.int8 and (
        values.dtype.kind not in "iu" or ((values < -128) | (values > 127)).any()
    ):
        raise InputError("soft values are integers from -128 to 127; `quantize` makes them")
    return values.astype(np.int8, copy=False)


def _packed(syndromes: ArrayLike, m: int) -> NDArray[np.int8]:
    bits = np.asarray(syndromes)
    if bits.shape[-1:] != (m,):
        raise InputError(f"a syndrome has {m} bits, not {bits.shape}")
    if bits.dtype != bool and ((bits != 0) & (bits != 1)).any():
        raise InputError("a syndrome's bits are 0 or 1")
    return np.packbits(bits.astype(bool, copy=False), axis=-1, bitorder="little").view(np.int8)
