"""Options and schedule of the paper's decoder."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parameters import (
    MAX_CLOCKS,
    option,
    require_integer,
    require_power_of_two,
)
from mbsd_hw.design.soft import soft_output
from mbsd_hw.models.probability import EqualityParameters

# An iteration takes the paper's 2k clocks, and this many more for new counts to cross the pipeline.
FLUSH_CLOCKS = 4
# The core clock on which the equality elements first take their random start.
FIRST_RESTART = 5
# A variable keeps its source's last few coins; its equality elements take them in turn.
COINS = 4


@dataclass(frozen=True)
class MbsdParameters(EqualityParameters):
    arch = "mbsd"
    summary = "the Markov-based stochastic decoder of Noorshams and Iyengar"
    default_nds = 2.0
    takes = frozenset({"soft_output"})

    k: int = option(256, "clocks counted in each iteration, a power of two")
    iterations: int = option(60, "most iterations for a frame")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_power_of_two("k", self.k, 2, 4096)
        require_integer("iterations", self.iterations, 1, MAX_CLOCKS // self.period - 2)

    @property
    def count_bits(self) -> int:
        """log2(k). A count has one bit more, as it can reach k."""
        return self.k.bit_length() - 1

    @property
    def period(self) -> int:
        """The clocks of one iteration."""
        return 2 * self.k + FLUSH_CLOCKS

    @property
    def overhead(self) -> int:
        """A frame's clocks beyond its iterations' periods."""
        return FIRST_RESTART - 2 + self.stop_clocks

    @property
    def clock_limit(self) -> int:
        return self.iterations * self.period + self.overhead

    @property
    def frame_lengths(self) -> range:
        return range(self.period + self.overhead, self.clock_limit + 1, self.period)

    def cut_to(self, clocks: int) -> Self:
        return replace(self, iterations=(clocks - self.overhead) // self.period)

    @property
    def channel_bits(self) -> int:
        return max(8, self.count_bits)

    @property
    def word_bits(self) -> int:
        """The channel word's bits, and one more at the top that serves as a fair coin."""
        return self.channel_bits + 1

    @cached_property
    def soft_values(self) -> NDArray[np.int8]:
        """The LLR of the marginal count / k, for each count. Those of 0 and k saturate."""
        ones = np.arange(self.k + 1)
        with np.errstate(divide="ignore"):
            return soft_output(np.log(self.k - ones) - np.log(ones))

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64]:
        return (clocks - self.overhead) // self.period

    def variables_size(self, code: Code) -> Size:
        bits = self.count_bits
        hubs = code.n / 6 + min(self.sources, code.n) * 2 / 3
        luts = code.edges * (2.45 * bits + 6) + code.n * 0.75 * bits
        ffs = code.edges * (2 * bits + 4) + code.n * (self.channel_bits + bits + 4) + 8 * hubs
        return Size(luts, ffs)


PARAMETERS = MbsdParameters
