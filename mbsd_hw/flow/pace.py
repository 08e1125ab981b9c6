"""A design's speed at its pins, with frames sent back to back and the output always ready."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

# The clock, in MHz, at which a speed is stated until one is asked for or measured.
EXAMPLE_MHZ = 100
# The ports count as the limit if other ports would multiply the speed by this factor or more.
WORTHWHILE_GAIN = 1.25
# Advice stops doubling the lanes once a doubling would multiply the speed by less than this factor.
LEAST_GAIN = 1.1

# Frames to time, each given as its decoding clocks. An encoder's frames are all alike, and are 0.
Frames = Sequence[int]


class Pace(ABC):
    """How fast one design is, and which options change its speed.

    With several codes, every figure is that of the longest code.
    """

    # What one of the `Frames` is called in a sentence.
    frame_name = "frame"
    # The bits that a frame counts for, and their name in a sentence.
    bits: int
    bits_name: str
    # The frames of the worst case, and those by which the ports are judged when no noise is given.
    worst: Frames
    typical: Frames
    # The widest ports that the design can have.
    max_lanes: int
    # The options among `parallel`, `lanes` and `overlap` that the design has, with their values.
    options: dict[str, Any]

    def __init__(self, design: Any) -> None:
        self.design = design

    @abstractmethod
    def period(self, frames: Frames) -> float:
        """The mean clocks from frame to frame at the pins, in the long run."""

    @abstractmethod
    def core_period(self, frames: Frames) -> float:
        """The period of the core alone, which no ports can improve on. 0 if there is no core."""

    @abstractmethod
    def parallel_choices(self) -> list[int]:
        """The useful values of `parallel`, rising, for a design that has that option."""

    @abstractmethod
    def measured(self, ebn0: float) -> Frames:
        """Random frames at this Eb/N0 in dB, decoded by the compiled model."""

    @abstractmethod
    def remedies(self) -> list[str]:
        """Ways beyond `options` to a higher speed than the worst case's, each to follow "try"."""

    def aligned_lanes(self) -> list[int]:
        """Widths above the design's own that may need less logic all the same."""
        return []

    def cases(self) -> dict[str, Frames]:
        """The rows of the datasheet's table of speeds, by their titles."""
        return {"Every frame": self.worst}

    def varied(self, **options: Any) -> Self:
        """The pace of the same design with other values of some of its `options`."""
        return type(self)(replace(self.design, **options))

    def mbps(self, frames: Frames, clock_mhz: float) -> float:
        return self.bits * clock_mhz / self.period(frames)

    def least_lanes(self, period: float) -> int:
        """With fewer lanes than these, a frame's beats alone would take longer than `period`."""
        frame = self.design.frame_format()
        lanes = math.ceil(max(frame.input_values, frame.output_bits) / period)
        return min(max(lanes, 1), self.max_lanes)

    def doubling_lanes(self, least: int) -> Iterator[int]:
        """The powers of two from `least` upwards, and last of all `max_lanes`."""
        lanes, most = 1 << (least - 1).bit_length(), self.design.widest_lanes(self.max_lanes)
        while lanes < most:
            yield lanes
            lanes *= 2
        yield most

    def with_faster_ports(self, frames: Frames) -> Self | None:
        """The pace of this design with its ports widened or overlapped to keep up with its core.

        The result is None if the ports are not the limit, or if faster ports would gain little.
        """
        core, now = self.core_period(frames), self.period(frames)
        if not core or now < WORTHWHILE_GAIN * core:
            return None
        overlap = {"overlap": True} if "overlap" in self.options else {}
        best, shortest = self, math.inf
        least = max(self.least_lanes(LEAST_GAIN * core), self.design.lanes)
        for lanes in self.doubling_lanes(least):
            wider = self.varied(lanes=lanes, **overlap)
            if shortest < LEAST_GAIN * (period := wider.period(frames)):
                break
            best, shortest = wider, period
            if shortest < LEAST_GAIN * core:
                break
        return best if now >= WORTHWHILE_GAIN * shortest else None

    def port_options(self) -> dict[str, Any]:
        """The options that give a design these ports and leave its core as it is."""
        return self.options


def speed_text(mbps: float) -> str:
    """Mb/s to three figures, rounded down so that the design reaches what is printed."""
    if mbps <= 0:
        return "0"
    decimals = max(2 - math.floor(math.log10(mbps)), 0)
    return f"{math.floor(round(mbps * 10**decimals, 6)) / 10**decimals:,.{decimals}f}"
