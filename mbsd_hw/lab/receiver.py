"""A decoder of any kind, ready for a user's frames: a design's model, a board, or sum-product."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.received import Meaning, Scaling, find_scaling
from mbsd_hw.lab.reference import Outcome, Reference
from mbsd_hw.lab.selection import selected, with_fewest_rows, with_later_parity
from mbsd_hw.models.compiled.decoder import Decoded, fast_decoder, joined_frames
from mbsd_hw.models.frame import decode_frame

# The golden model runs this many clocks in less time than the compiled model takes to load.
FEW_CLOCKS = 2000
FEW_FRAMES = 8
# Decodes input frames on a board. With several codes it takes the keyword `code`, a number.
Board = Callable[..., Decoded]


@dataclass(frozen=True, eq=False)
class Receiver:
    """A decoder for a user's frames. `select` names its code; `syndromes` has a row a frame."""

    whole: Design | Reference
    select: str | int | None = None
    syndromes: NDArray[np.uint8] | None = None
    max_clocks: int = 0

    @cached_property
    def decoder(self) -> Design | Reference:
        """The decoder for the frames' code alone."""
        return selected(self.whole, self.select) if isinstance(self.whole, Design) else self.whole

    def scaling(self, values: NDArray, meaning: Meaning) -> Scaling:
        return find_scaling(self.decoder.code, self.decoder.nds, values, meaning)

    def feed(self, scaling: Scaling, values: NDArray, first: int = 0) -> NDArray:
        """What the decoder takes for the sent bits of the frames from number `first` on."""
        if isinstance(self.decoder, Design):
            return scaling.soft_values(values, first)
        return scaling.scaled(values, first)

    def running(self, fed: NDArray) -> tuple[Design, int | None]:
        """The design that decodes these frames, and its number if there are several codes."""
        assert isinstance(self.whole, Design)
        if self.select is None:
            return self.whole, None
        last = self.decoder.code.sent[fed.any(axis=0)].max(initial=0)
        number = with_fewest_rows(self.whole, self.select, int(last))
        return self.whole.select(number), number

    def decode(
        self, fed: NDArray, frames: NDArray | slice = slice(None), board: Board | None = None
    ) -> Outcome:
        """Decode the values `fed`. `frames` says which of the user's frames they are."""
        syndromes = None if self.syndromes is None else self.syndromes[frames]
        if isinstance(self.whole, Reference):
            return self.whole.decode(fed, syndromes)
        design, number = self.running(fed)
        inputs = design.frames(fed[:, : design.soft_values], syndromes)
        if board is None:
            decoded = _on_model(design, self.max_clocks, inputs)
        else:
            decoded = board(inputs) if number is None else board(inputs, code=number)
        (bits, satisfied, clocks), details = decoded, dict(decoded.details)
        if number is not None:
            bits = with_later_parity(self.decoder.code, bits)
        if "soft" in details:
            # The parity bits of rows that were not decoded get the weakest value of their sign.
            later = 1 - 2 * bits[:, decoded.bits.shape[1] :].astype(np.int8)
            details["soft"] = np.hstack([details["soft"], later])
        return Outcome(bits, satisfied, clocks, details=details)


def _on_model(design: Design, limit: int, frames: NDArray[np.int8]) -> Decoded:
    """Decode on the golden or the compiled model, whichever is quicker. Their results are equal."""
    if not len(frames):
        bits = design.outputs(np.zeros((0, design.code.n), np.uint8))
        return Decoded(bits, np.zeros(0, bool), np.zeros(0, int))
    worth_trying = len(frames) <= FEW_FRAMES and "numba" not in sys.modules
    # The limit of a sliding window holds for each window, and so does not bound a frame's work.
    worth_trying &= design.product == Design.product
    if worth_trying and (decoded := _within_few_clocks(design, limit, frames)):
        return decoded
    return fast_decoder(design).decode_within(frames, limit)


def _within_few_clocks(design: Design, limit: int, inputs: NDArray[np.int8]) -> Decoded | None:
    frames, left, last = [], FEW_CLOCKS, design.frame_limit(limit)
    for row in inputs:
        if design.frame_limit(allowed := min(max(left, 1), last)) > left:
            return None
        frames.append(frame := decode_frame(design, row, allowed))
        if frame.clocks < last and not (frame.satisfied and design.early_stop):
            return None
        left -= frame.clocks
    return joined_frames(design, frames)
