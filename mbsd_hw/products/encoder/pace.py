"""An encoder's speed at its pins, which is the same for every message."""

from math import gcd

from mbsd_hw.design.encoder import (
    MAX_GENERATOR_ENTRIES,
    MAX_LANES,
    MAX_PARALLEL,
    EncoderDesign,
    parity_entries,
)
from mbsd_hw.errors import InputError
from mbsd_hw.flow.pace import Frames, Pace

# Codes of different Z share a program only if `parallel` is a power of two. A set with more values
# of Z than this needs that sharing.
MAX_SEPARATE_SIZES = 4


class EncoderPace(Pace):
    design: EncoderDesign
    bits_name = "information bits"
    worst = typical = (0,)

    def __init__(self, design: EncoderDesign) -> None:
        super().__init__(design)
        frame = design.frame_format()
        self.bits = frame.input_values
        self.max_lanes = min(max(frame.input_values, frame.output_bits, design.lanes), MAX_LANES)
        # `parallel` is a port option too, because its default would follow a change of `lanes`.
        self.options = {"parallel": design.parallel} if design.parallel else {}
        self.options["lanes"] = design.lanes

    def period(self, frames: Frames) -> float:
        return self.design.clocks_per_frame()

    def core_period(self, frames: Frames) -> float:
        """The generator method encodes as it loads, so only a program has a period of its own."""
        return self.design.core.busy_clocks(self.design.longest).get("Encoding", 0)

    def parallel_choices(self) -> list[int]:
        """The divisors of the longest code's Z, and the powers of two, which suit any Z."""
        sizes = {member.matrix.size for member in self.design.members}
        longest = self.design.members[self.design.longest].matrix.size
        divided = longest if len(sizes) <= MAX_SEPARATE_SIZES else gcd(*sizes)
        widths = range(1, min(2 * longest - 1, MAX_PARALLEL) + 1)
        return [bits for bits in widths if divided % bits == 0 or bits & (bits - 1) == 0]

    def aligned_lanes(self) -> list[int]:
        """Beats that fill the program's words evenly need smaller gearboxes."""
        word = self.design.parallel or 0
        wider = range(self.design.lanes + 1, min(word, self.max_lanes) + 1)
        return [lanes for lanes in wider if word % lanes == 0]

    def remedies(self) -> list[str]:
        fits = parity_entries(self.design.members) <= MAX_GENERATOR_ENTRIES
        return ["--method generator"] if fits and self.design.method != "generator" else []

    def measured(self, ebn0: float) -> Frames:
        raise InputError("--ebn0 does not apply to an encoder, whose messages meet no noise")
