"""Options and number formats of the min-sum decoder.

The offset is always one unit of the channel word, which is the cheapest to subtract, and the
`offset` option sets how large an LLR that unit stands for. Messages count the same units, unless
that would leave them too little range. Then they count double steps: channel words are odd (or
zero), and dropping the lowest bit of a magnitude takes off the offset.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parallel import ParallelParameters, stop_clocks_option
from mbsd_hw.design.parameters import MAX_CLOCKS, option, require_integer
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.errors import InputError
from mbsd_hw.models.headroom import has_lone_checks, headroom_option

# The clocks of an iteration: one in the checks and one in the variables.
PERIOD = 2
# The core clock on which the edges first send; iteration i's decisions are i periods later.
FIRST_MESSAGE = 2
# Checks above this mean degree get a larger offset, as the minimum overstates a message more when
# there are more inputs.
LARGE_CHECK_DEGREE = 24
# Messages count double steps if they would otherwise saturate below this LLR, which costs more than
# coarse steps do.
MIN_RANGE = 7.5


@dataclass(frozen=True)
class MinSumParameters(ParallelParameters):
    arch = "min-sum"
    summary = "fully parallel offset min-sum, the conventional decoder"
    takes = frozenset({"syndromes", "priors", "observables"})

    message_bits: int = option(5, "bits of each message, 4 to 6")
    offset: float = option(0.5, "LLR taken off each message's magnitude", from_code=True)
    headroom: int = headroom_option()
    iterations: int = option(60, "most iterations for a frame")
    stop_clocks: int = stop_clocks_option(2)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("message_bits", self.message_bits, 4, 6)
        if type(self.offset) not in (int, float) or not 0.25 <= self.offset <= 2:
            raise InputError(f"offset must be a number from 0.25 to 2, not {self.offset!r}")
        object.__setattr__(self, "offset", float(self.offset))
        require_integer("headroom", self.headroom, 0, self.largest_message - 1)
        require_integer("iterations", self.iterations, 1, (MAX_CLOCKS - self.overhead) // PERIOD)

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        bits = cls(**options).message_bits
        # A message loses the offset at every punctured bit on its way, so one step is too little.
        headroom = 1 << (bits - 3) if has_lone_checks(code) else 0
        if code.priors:
            # Nearly every message is then strong, so the minimum overstates little.
            offset = {4: 0.5, 5: 0.375, 6: 0.25}[bits]
        elif code.mean_edge_check_degree > LARGE_CHECK_DEGREE:
            offset = 0.625 if bits == 4 else 0.75
        elif bits == 5 and code.punctured:
            # A punctured code's first messages are weak, and double steps would round them away.
            offset = 0.625
        elif bits == 5 and code.variable_degrees.min() < 3:
            # Saturation gives such codes an error floor. This offset makes the steps double.
            offset = 0.375
        else:
            offset = 0.5
        defaults: dict[str, Any] = {"offset": offset, "headroom": headroom}
        return cls(**defaults | options)

    @property
    def dropped_bits(self) -> int:
        """Low bits of the channel word that a message lacks: 1 if it counts double steps."""
        return int(self.largest_message * self.offset < MIN_RANGE)

    @property
    def largest_message(self) -> int:
        return (1 << (self.message_bits - 1)) - 1

    @property
    def overhead(self) -> int:
        """A frame's clocks beyond its iterations' periods."""
        return FIRST_MESSAGE + self.stop_clocks

    @property
    def clock_limit(self) -> int:
        return self.iterations * PERIOD + self.overhead

    @property
    def frame_lengths(self) -> range:
        return range(PERIOD + self.overhead, self.clock_limit + 1, PERIOD)

    def cut_to(self, clocks: int) -> Self:
        return replace(self, iterations=(clocks - self.overhead) // PERIOD)

    @property
    def channel_bits(self) -> int:
        return self.message_bits + self.dropped_bits

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        units = np.minimum(np.abs(soft), 127) / (STEPS_PER_UNIT * self.offset)
        # The nearest odd number, or the nearest whole one; ties go towards zero.
        nearest = 2 * np.ceil(units / 2) - 1 if self.dropped_bits else np.ceil(units - 0.5)
        largest = (1 << (self.channel_bits - 1)) - 1 - (self.headroom << self.dropped_bits)
        return np.sign(soft) * np.minimum(nearest, largest).astype(np.int64)

    def core_size(self, code: Code) -> Size:
        """The size, fitted to Yosys on iCE40: variable degrees to 11, and check degrees to 20."""
        bits, degrees = self.message_bits, np.maximum(code.variable_degrees, 1)
        adders = np.maximum(degrees - 1.6 / degrees, 0.4).sum()
        comparisons = np.maximum(code.check_degrees - 1.6, 0).sum()
        luts = (3.7 * bits + 12) * adders + (14 * bits - 30.5) * comparisons
        return Size(float(luts), 2 * bits * code.edges + code.n + code.m)

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64]:
        return (clocks - self.overhead) // PERIOD


PARAMETERS = MinSumParameters
