"""A sliding window on many experiments at once. `models/window.py` is the golden model."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.design.frames import packed_values
from mbsd_hw.design.window import WindowDesign
from mbsd_hw.design.window_frames import round_bits
from mbsd_hw.models.compiled.decoder import Decoded, Detailed, FastDecoder, fast_decoder


class SlidingWindow(FastDecoder):
    """Gives the core the same window of every experiment as one batch."""

    design: WindowDesign

    def __init__(self, design: WindowDesign) -> None:
        super().__init__(design)
        self.core = fast_decoder(design.core)

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        """Decode rows of equally many rounds, which need not be as many as the model's."""
        return self.decode_within(soft, 0)

    def decode_within(self, soft: NDArray[np.int8], max_clocks: ArrayLike) -> Decoded:
        """Decode under clock limits. An experiment's limit holds for each of its windows."""
        design, model, count = self.design, self.design.model, len(soft)
        observables, size = design.output_bits, model.round_size
        windows = design.windows_in(soft.shape[1] // model.round_bytes)
        flips, satisfied = np.zeros((count, observables), np.uint8), np.ones(count, bool)
        clocks = np.empty((count, windows), np.int32)
        confidence = np.full(count, design.engine.max_confidence, np.uint8)
        carry = np.zeros((count, model.reach * size), np.uint8)
        for number in range(windows):
            first = number * design.commit * model.round_bytes
            real = round_bits(model, soft[:, first : first + design.window * model.round_bytes])
            syndromes = np.zeros((count, design.window * size), np.uint8)
            syndromes[:, : real.shape[1] * size] = real.reshape(count, real.shape[1] * size)
            syndromes[:, : carry.shape[1]] ^= carry
            frames = packed_values(syndromes, 1).view(np.int8)
            has_limit = np.any(max_clocks)
            result = (
                self.core.decode_within(frames, max_clocks)
                if has_limit
                else self.core.decode(frames)
            )
            flips ^= result.bits[:, :observables]
            # Where an error spans more rounds than are committed, part of the old carry stays.
            staying, carry = carry[:, design.commit * size :], result.bits[:, observables:]
            carry[:, : staying.shape[1]] ^= staying
            satisfied &= result.satisfied
            clocks[:, number] = result.clocks
            np.minimum(confidence, result.details.get("confidence", 0), out=confidence)
        details = {"confidence": confidence} if design.engine.max_confidence else {}
        total = clocks.sum(axis=1, dtype=np.int64) + windows * design.commit
        return Detailed(flips, satisfied, total, window_clocks=clocks, **details)


DECODER = SlidingWindow
