"""Options and schedule of the relaxed decoder."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parameters import (
    MAX_CLOCKS,
    option,
    require_integer,
    require_power_of_two,
    require_switch,
)
from mbsd_hw.models.up_down import FIRST_BIT, UpDownParameters, counter_bits_option

# Without carried state, the step on which the equality elements take a random start.
RESTART_STEP = 2
# The paper's limit on iterations. Long iterations get this many even when they overrun the default
# `max_clocks`.
PAPER_ITERATIONS = 60
# The default headroom's least value for a punctured code, any of whose bits may rely on one check;
# and its greatest value, as more weakens every bit.
PUNCTURED_HEADROOM = 9
MAX_HEADROOM = 24


@dataclass(frozen=True)
class RelaxedParameters(UpDownParameters):
    """The relaxed decoder's options. A frame ends at `iterations` or `max_clocks`, the earlier.

    Iterations start on clock FIRST_BIT.
    """

    arch = "mbsd-relaxed"
    summary = "the paper's counters, with short iterations and messages that move gradually"
    default_nds = 2.75

    k: int = option(16, "clocks counted in each iteration, a power of two")
    warm_up: int = option(0, "clocks before the counted ones in each iteration")
    carry_state: bool = option(True, "keep the equality elements' state between iterations")
    clamp: bool = option(False, "keep counts within 1 to k - 1")
    relaxation: int = option(4, "messages move 1/N of the way to each count; 1, 2, 4, 8 or 16")
    counter_bits: int = counter_bits_option(2)
    iterations: int = option(228, "most iterations for a frame")

    def __post_init__(self) -> None:
        require_power_of_two("k", self.k, 2, 1024)
        require_integer("warm_up", self.warm_up, 0, 4096)
        require_switch("carry_state", self.carry_state)
        require_switch("clamp", self.clamp)
        require_power_of_two("relaxation", self.relaxation, 1, 16)
        require_integer("iterations", self.iterations, 1, MAX_CLOCKS // self.period + 1)
        super().__post_init__()

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        """The defaults for a code. If only one of the two limits is given, the other follows it."""
        params = super().for_code(code, **options)
        if "headroom" not in options:
            # Messages stay a step short of certainty, so a check's message falls short by a step
            # for each of its inputs.
            lone = code.edge_check[code.variable_degrees[code.edge_variable] == 1]
            inputs = int(code.check_degrees[lone].max(initial=0))
            least = max(params.headroom, PUNCTURED_HEADROOM if code.punctured else 0)
            params = replace(params, headroom=max(least, min(inputs, MAX_HEADROOM)))
        if "max_clocks" not in options:
            needed = options.get("iterations", PAPER_ITERATIONS) * params.period + params.overhead
            if "iterations" not in options:
                needed = max(needed, params.max_clocks)
            params = replace(params, max_clocks=min(needed, MAX_CLOCKS))
        if "iterations" not in options:
            params = replace(
                params, iterations=-((params.overhead - params.max_clocks) // params.period)
            )
        return params

    @property
    def count_bits(self) -> int:
        """log2(k). A count has one bit more, as it can reach k."""
        return self.k.bit_length() - 1

    @property
    def relaxation_bits(self) -> int:
        return self.relaxation.bit_length() - 1

    @property
    def first_counted(self) -> int:
        """The first step of an iteration on which the counters count.

        Step 0 moves the messages and step 1 presets the counters. A random start takes longer, as
        it waits until the bits of the old messages have left the pipeline.
        """
        return self.warm_up + (2 if self.carry_state else RESTART_STEP + 2)

    @property
    def period(self) -> int:
        """The clocks of an iteration."""
        return self.first_counted + self.k

    @property
    def last_start(self) -> int:
        return FIRST_BIT

    @property
    def word_bits(self) -> int:
        """The bits of a random word. Without carried state, the top one is the random start."""
        return self.channel_bits + (not self.carry_state)

    @property
    def clock_limit(self) -> int:
        return min(self.iterations * self.period + self.overhead, self.max_clocks)

    @property
    def channel_bits(self) -> int:
        """The bits of any probability: enough that one more in a count moves a message."""
        return max(8, self.count_bits + self.relaxation_bits)

    @property
    def clocks_per_iteration(self) -> int:
        return self.period

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64]:
        """The iterations that frames of these lengths ran, with one that has only begun."""
        return -((self.overhead - clocks) // self.period)

    def variables_size(self, code: Code) -> Size:
        width, bits = self.channel_bits, self.count_bits
        luts = code.edges * (2.4 * width + 1.8 * bits + 9) + code.n * (self.counter_bits + 7)
        ffs = code.edges * (width + bits + 3) + code.n * (width + self.counter_bits + 4)
        return Size(luts, ffs)


PARAMETERS = RelaxedParameters
