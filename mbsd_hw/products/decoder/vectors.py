"""The frames of a decoder's plain testbench, and their results from the golden model."""

from collections.abc import Iterator

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS
from mbsd_hw.flow.product import Answers, BenchVector
from mbsd_hw.flow.stimulus import design_of, noisy_frames, spread_codes, working_ebn0
from mbsd_hw.models.frame import decode_frame

# Each frame's margin in dB over the working point. The first is mild, to decode for certain.
MARGINS_DB = (6.0, 3.0, 2.0, 1.0)
# Edges times clocks that the model may spend on the vectors; large decoders get fewer frames.
EFFORT = 4_000_000
# A clock of a smaller decoder takes as long as one of this many edges.
MIN_EDGES = 600


def vectors(design: Design) -> Iterator[BenchVector]:
    """The first frame, and as many more as the effort allows.

    With a sideband, the second frame is cut as short as it can be.
    """
    effort_left = EFFORT
    for index, (margin, number) in enumerate(zip(MARGINS_DB, spread_codes(design), strict=True)):
        one = design_of(design, number)
        max_clocks = one.engine.frame_lengths[0] if design.sideband and index == 1 else 0
        ebn0 = working_ebn0(one) + (0 if max_clocks else margin)
        frame = noisy_frames(one, 1, ebn0, index)[1][0]
        edges = max(one.engine.edges_per_clock, MIN_EDGES)
        limit = allowed = one.frame_limit(max_clocks)
        if index:
            allowed = min(limit, one.frame_limit(min(max(effort_left // edges, 1), MAX_CLOCKS)))
        result = decode_frame(one, frame, allowed)
        if result.clocks == allowed < limit:
            return
        status = np.array([result.satisfied]), np.array([result.clocks]), result.confidence
        answer = Answers(result.output(one)[None], *status)
        yield BenchVector(number, frame, max_clocks, answer)
        effort_left -= edges * result.clocks
        # The next frame is noisier, and a frame that is given up is wasted work.
        if effort_left < 2 * edges * result.clocks:
            return
