"""A sliding window's speed at its pins, which is timed window by window."""

import math
from statistics import fmean
from typing import Any

from mbsd_hw.design.window import WindowDesign
from mbsd_hw.flow.pace import Frames
from mbsd_hw.products.decoder.pace import DecoderPace


class WindowPace(DecoderPace):
    """A window's speed. Each of the `Frames` is one window's decoding clocks.

    A window counts for the detectors of the rounds that it commits.
    """

    design: WindowDesign
    frame_name = "window"

    def __init__(self, design: WindowDesign) -> None:
        super().__init__(design)
        self.bits, self.bits_name = design.commit * design.model.round_size, "new detectors"
        self.max_lanes = max(design.model.round_bytes, design.lanes)
        self.options = {"lanes": design.lanes}

    def period(self, frames: Frames) -> float:
        return max(self.core_period(frames), self.design.commit * self.design.round_beats)

    def core_period(self, frames: Frames) -> float:
        return fmean(frames) + self.design.commit

    def least_lanes(self, period: float) -> int:
        beats = max(period // self.design.commit, 1)
        return math.ceil(self.design.model.round_bytes / beats)

    def cases(self) -> dict[str, Frames]:
        return {title.replace("Frames", "Windows"): one for title, one in super().cases().items()}

    def port_options(self) -> dict[str, Any]:
        return self.options
