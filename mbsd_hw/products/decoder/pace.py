"""A decoder's speed at its pins, which depends on how many clocks each frame takes to decode."""

from dataclasses import replace
from functools import lru_cache
from statistics import fmean
from typing import Any, Self

import numpy as np

from mbsd_hw.codes.base_matrix import find_base_matrix
from mbsd_hw.design.design import Design
from mbsd_hw.errors import InputError, warn
from mbsd_hw.flow.bundle.markdown import counted
from mbsd_hw.flow.pace import Frames, Pace
from mbsd_hw.flow.stimulus import design_of, noisy_frames

# Without a noise level, the ports are judged by a frame that takes this many iterations, or this
# many clocks in a decoder that has no iterations.
TYPICAL_ITERATIONS, TYPICAL_CLOCKS = 5, 32
# A mean speed is measured on frames of about this many bits in all, within these numbers of frames.
SAMPLE_BITS, MIN_FRAMES, MAX_FRAMES = 1 << 22, 64, 10_000
# An architecture has one of these options, which sets its worst case.
LIMITS = "iterations", "max_clocks"
# The queues between the ports and the core have filled after this many frames.
WARM_UP_FRAMES = 4
# The user is warned of a noise level at which more than this share of the frames fail.
MAX_QUIET_FAILURES = 0.1


class DecoderPace(Pace):
    design: Design

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        code, engine = design.code, design.engine
        self.bits = code.m if code.priors else code.information_bits
        self.bits_name = "syndrome bits" if code.priors else "information bits"
        self.max_lanes = design.max_lanes
        self.options = {"lanes": design.lanes, "overlap": design.overlap}
        if "parallel" in (own := design.params.options()):
            self.options = {"parallel": own["parallel"], **self.options}
        iteration, lengths = engine.clocks_per_iteration, engine.frame_lengths
        typical = TYPICAL_ITERATIONS * iteration if iteration else TYPICAL_CLOCKS
        self.worst = [lengths[-1]]
        self.typical = [min(max(typical, lengths[0]), lengths[-1])]
        if not design.early_stop:
            self.typical = self.worst

    def period(self, frames: Frames) -> float:
        warm_up = (list(frames[-WARM_UP_FRAMES:]) * WARM_UP_FRAMES)[:WARM_UP_FRAMES]
        ends = self.design.engine.schedule([*warm_up, *frames]).ends
        return (ends[-1] - ends[WARM_UP_FRAMES - 1]) / len(frames)

    def core_period(self, frames: Frames) -> float:
        return fmean(frames)

    def parallel_choices(self) -> list[int]:
        """The divisors of Z, as any other number of check units builds the next divisor below."""
        codes = self.design.codes
        matrix = (
            codes.members[codes.longest].matrix if codes else find_base_matrix(self.design.code)
        )
        return [units for units in range(1, matrix.size + 1) if matrix.size % units == 0]

    def measured(self, ebn0: float) -> Frames:
        if self.design.code.priors:
            raise InputError(
                "--ebn0 does not apply to fixed priors; leave it out for the worst case"
            )
        # The ports change no frame's decoding clocks, so all ports share one measurement.
        one = design_of(self.design, self.design.longest)
        return _decoding_clocks(replace(one, lanes=1, overlap=False), ebn0)

    def remedies(self) -> list[str]:
        own = self.design.params.options()
        remedies = [f"a lower --{name.replace('_', '-')}" for name in LIMITS if name in own]
        if self.design.early_stop and not self.design.code.priors:
            remedies.append("counting the mean speed with --ebn0 DB")
        return remedies

    def cases(self) -> dict[str, Frames]:
        cases = {f"The worst case, T = {self.worst[0]}": self.worst}
        if self.typical != self.worst:
            cases[f"Frames with T = {self.typical[0]}{self._in_iterations()}"] = self.typical
        return cases

    def _in_iterations(self) -> str:
        iterations, rest = divmod(self.typical[0], self.design.engine.clocks_per_iteration or 1)
        if rest or not self.design.engine.clocks_per_iteration:
            return ""
        return f", the time of {counted(iterations, 'iteration')}"

    def varied(self, **options: Any) -> Self:
        if "parallel" in options:
            own: dict[str, Any] = {"parallel": options.pop("parallel")}
            options["params"] = replace(self.design.params, **own)
        return super().varied(**options)

    def port_options(self) -> dict[str, Any]:
        return {name: self.options[name] for name in ("lanes", "overlap")}


@lru_cache(maxsize=32)
def _decoding_clocks(design: Design, ebn0: float) -> Frames:
    from mbsd_hw.models.compiled.decoder import fast_decoder

    count = min(max(SAMPLE_BITS // design.code.n, MIN_FRAMES), MAX_FRAMES)
    decoded = fast_decoder(design).decode(noisy_frames(design, count, ebn0, design.seed)[1])
    if np.mean(~decoded.satisfied) > MAX_QUIET_FAILURES:
        warn(
            f"at {ebn0:g} dB more than {MAX_QUIET_FAILURES:.0%} of the frames end with a check "
            "unsatisfied, and the speed counts their bits too; `mbsd ber` gives the error rate"
        )
    return tuple(decoded.clocks.tolist())
