"""The window's top as a testbench sees it: experiments of any length."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.window import WindowDesign
from mbsd_hw.flow.cosim.streams import Beats, Exchange, Stream
from mbsd_hw.flow.cosim.tops import PlainBench, in_beats


class RoundsBench(PlainBench):
    design: WindowDesign

    def input_beats(self, frames: NDArray[np.int8], sideband: NDArray, numbers: NDArray) -> Beats:
        """The input beats, with each round starting on a beat of its own."""
        design = self.design
        rounds = in_beats(frames.view(np.uint8).reshape(-1, design.model.round_bytes), design.lanes)
        return self.beats("s_axis", rounds.reshape(len(frames), -1, design.lanes))

    def exchange(
        self,
        number: int,
        frames: NDArray,
        rng: np.random.Generator,
        *,
        early: float,
        late: float,
        answered: bool = True,
    ) -> Exchange:
        """The test packets, with each experiment cut to a random number of rounds.

        A share `early` of the packets also ends in the middle of a round.

        No packet is too long, so `late` does nothing.
        """
        design, count, size = self.design, len(frames), self.design.model.round_bytes
        nothing = np.zeros(count, np.uint32)
        rounds = rng.integers(1, frames.shape[1] // size + 1, count)
        missing = np.where(
            rng.random(count) < early, rng.integers(design.round_beats, size=count), 0
        )
        lengths = rounds * design.round_beats - missing
        beats = self.input_beats(frames, nothing, nothing)
        tlast = beats["s_axis_tlast"][..., 0]
        tlast[:] = np.arange(tlast.shape[1]) == lengths[:, None] - 1
        most_clocks = np.full(count, self.product.most_clocks(number))
        sent = Exchange({"s_axis": Stream.of(beats, lengths)}, lengths, most_clocks)

        last_bytes = np.minimum((design.round_beats - missing) * design.lanes, size)
        arrived = np.arange(frames.shape[1]) < ((rounds - 1) * size + last_bytes)[:, None]
        received, outputs, satisfied = np.where(arrived, frames, 0), [], np.empty(count, bool)
        for length in np.unique(rounds).tolist():
            group = np.flatnonzero(rounds == length)
            answers = self.product.answers(number, received[group, : length * size], nothing[group])
            out = self.output_beats(number, answers, nothing[group], missing[group] > 0)
            outputs.append(Stream.of(out))
            satisfied[group] = answers.satisfied
        in_order = Stream.joined(outputs).take(np.argsort(np.argsort(rounds, kind="stable")))
        return replace(sent, outputs={"m_axis": in_order}, satisfied=satisfied)
