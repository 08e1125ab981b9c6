"""The frames a second that a tester reaches, from its clock and a simulation of its decoder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mbsd_hw.board.tester.packets import record_bytes
from mbsd_hw.design.design import Design
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder

# The simulation ends after this many frames, or this many edges times clocks.
MAX_FRAMES, MAX_EDGE_CLOCKS = 100_000, 10**9
FRAMES_AT_ONCE, VALUES_AT_ONCE = 1000, 10**6
# The clocks from the start of a job to its first beat, and from its last beat to its end.
START_CLOCKS, END_CLOCKS = 4, 4


class FramePeriod(NamedTuple):
    clocks_per_frame: float
    # The mean clocks of decoding alone, without the ports and the counters.
    decoding_clocks: float
    frames: int


def pace(design: Design, ebn0: float) -> FramePeriod:
    """The mean clocks from one frame to the next in one copy, on random codewords."""
    model = fast_decoder(design)
    clocks: list[int] = []
    failed: list[bool] = []
    at_once = min(FRAMES_AT_ONCE, -(-VALUES_AT_ONCE // design.code.n))
    while (
        len(clocks) < MAX_FRAMES and sum(clocks) * design.engine.edges_per_clock < MAX_EDGE_CLOCKS
    ):
        codewords, soft = noisy_frames(design, at_once, ebn0, seed=len(clocks))
        decoded = model.decode(soft)
        clocks += decoded.clocks.tolist()
        failed += (decoded.bits != codewords).any(axis=1).tolist()
    frames = len(clocks)
    return FramePeriod(
        elapsed_clocks(design, clocks, failed) / frames, sum(clocks) / frames, frames
    )


def elapsed_clocks(design: Design, clocks: Sequence[int], failed: Sequence[bool]) -> int:
    """How long a job takes whose frames decode in these clocks, with every wait at both ports."""
    # After a frame the checker counts its iterations, and goes through a wrong one bit by bit.
    pauses = np.where(failed, 8 * record_bytes(design.code.n) + 2, 0)
    if (iterations := design.engine.iterations_in(np.array(clocks))) is not None:
        pauses = np.maximum(pauses, iterations + 2)

    # The checker is never ready on the clock after a frame's last beat.
    end = design.engine.schedule(clocks, (pauses + 1).tolist()).ends[-1]
    first_start = START_CLOCKS + design.engine.load_clocks - 1
    return first_start + end + max(int(pauses[-1]) + 2, END_CLOCKS)
