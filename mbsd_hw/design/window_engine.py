"""The timing and the size of a sliding-window decoder."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.base import Size
from mbsd_hw.design.engine import Blocks, Engine, Schedule

if TYPE_CHECKING:
    from mbsd_hw.design.window import WindowDesign

# From a round's last beat to the first clock on which the round can move into the window.
FIFO_CLOCKS = 3
# The FIFO stops taking rounds when it is this far from full.
FIFO_MARGIN = 3


class WindowEngine(Engine):
    """A FIFO of rounds, a shift register of `window` rounds, and the core that decodes them.

    A window takes the T clocks of the core, and then `commit` clocks to move on by a round a clock.
    An experiment's clocks are the sum of both over its windows. `frame_lengths` and `clock_limit`
    are values of one window's T.
    """

    kind = "sliding-window"
    model_module = "mbsd_hw.models.window"
    gateware_module = "mbsd_hw.gateware.window"
    compiled_module = "mbsd_hw.models.compiled.window"
    design: "WindowDesign"
    lead_in, lead_out = FIFO_CLOCKS, 2
    clocks_per_iteration = None
    is_ready_at_fixed_times = False
    probes = ()

    def __init__(self, design: "WindowDesign") -> None:
        super().__init__(design)
        self.core = design.core.engine

    @property
    def frame_lengths(self) -> range:
        return self.core.frame_lengths

    def cut_to(self, clocks: int) -> "WindowDesign":
        return replace(self.design, params=self.core.cut_to(clocks).params)

    def iterations_in(self, clocks: NDArray[np.int64]) -> None:
        return None

    def schedule(self, clocks: Sequence[int], pauses: Sequence[int] | None = None) -> Schedule:
        """The times of experiments of the model's length, with a FIFO that never fills."""
        design = self.design
        # The first window is filled from empty, and the last one hands over its result instead.
        refill = design.window - design.commit + self.lead_out
        starts, ends = [0], []
        for length, pause in zip(clocks, pauses or [0] * len(clocks), strict=True):
            ends.append(starts[-1] + length - design.commit + self.lead_out + self.output_clocks)
            busy = max(length + refill, self.output_clocks + 1 + pause)
            starts.append(max(starts[-1] + busy, len(starts) * design.input_beats))
        return Schedule(starts, ends)

    def backlog(self, window_clocks: NDArray, detector_rounds: int, period: int) -> NDArray:
        """By experiment and round: how many rounds are in the FIFO once that round has come.

        `window_clocks` has each experiment's T, by window. A round comes every `period` clocks,
        into a decoder that is idle when the experiment starts, and the FIFO has no limit.
        """
        design, rounds = self.design, np.arange(detector_rounds)
        # The least clocks from the previous round's move into the window to this round's.
        gaps = np.ones((len(window_clocks), detector_rounds), np.int64)
        after_window = gaps[:, design.window :: design.commit]
        after_window += window_clocks[:, : after_window.shape[1]]
        unhindered, arrivals = np.cumsum(gaps, axis=1), rounds * period
        moves = unhindered + np.maximum.accumulate(arrivals + FIFO_CLOCKS - unhindered, axis=1)
        gone = [np.searchsorted(own, arrivals, side="right") for own in moves]
        return (rounds + 1 - np.reshape(gone, moves.shape)).astype(np.int32)

    @property
    def fifo_depth(self) -> int:
        """The words of the FIFO's RAM: the power of two that holds `fifo` rounds."""
        return 1 << (self.design.fifo + FIFO_MARGIN - 1).bit_length()

    def size(self) -> Size:
        """The estimated size. The core's own estimate covers the window and the output port."""
        size, model = self.core.size(), self.design.model
        luts = size.luts + (2 + model.reach) * model.round_size + 120
        fifo = self.fifo_depth, model.round_size + 2
        return Size(luts, size.ffs + 2 * model.round_size + 90, (fifo,))

    @property
    def edges_per_clock(self) -> int:
        return self.core.edges_per_clock

    @property
    def graph_wires(self) -> int | None:
        return self.core.graph_wires

    def blocks(self) -> Blocks:
        rounds = "FIFO, and window", f"of {self.design.window} rounds"
        return self.core.blocks()._replace(input=rounds, output=("committed", "observables"))

    def concerns(self) -> list[str]:
        model, found = self.design.model, self.core.concerns()
        if -1 in model.detector_numbers:
            found.append(
                "the first or the last round lacks some detectors, and a window takes those for 0, "
                "which adds failures at both ends of an experiment; with --detectors one-basis "
                "the rounds are usually alike"
            )
        if model.foreign_columns:
            found.append(
                f"the first and last rounds have errors that the repeating round lacks (columns: "
                f"{model.foreign_columns:,}), and every window knows only the repeating round"
            )
        return found
