"""The up/down counter that makes a variable's decision: its options and its model.

The counter's levels run from -2^(bits-1) to 2^(bits-1) - 1, and those from 0 up decide for 1.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.parameters import MAX_CLOCKS, option, require_integer, require_switch
from mbsd_hw.models.headroom import headroom_option
from mbsd_hw.models.probability import EqualityParameters, probability_of_one

# The core clock on which a variable first holds a channel bit.
FIRST_BIT = 4
# The least probability of either bit on a code whose variables may have few checks.
MIN_DOUBT = 6 / 256


def counter_bits_option(default: int) -> Any:
    return option(default, "bits of the up/down counter that makes each decision", from_code=True)


@dataclass(frozen=True, kw_only=True)
class UpDownParameters(EqualityParameters):
    """The parameters shared by decoders that decide with up/down counters.

    A counter steps only on the clocks when all of its variable's inputs agree.
    """

    counter_bits: int = counter_bits_option(3)
    sign_start: bool = option(
        True, "start each decision from its soft value's sign, not a random bit", absent=False
    )
    headroom: int = headroom_option()
    max_clocks: int = option(4096, "most clocks for a frame")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("counter_bits", self.counter_bits, 2, 12)
        require_switch("sign_start", self.sign_start)
        require_integer("headroom", self.headroom, 0, (1 << self.channel_bits - 2) - 1)
        require_integer("max_clocks", self.max_clocks, self.overhead + 1, MAX_CLOCKS)

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        """Default to headroom and a longer counter if some variables have few checks.

        One or two checks can overturn a channel value only if that value leaves some doubt. So few
        checks also pass on a neighbour's error, which a longer counter outlasts.
        """
        params = cls(**options)
        if not code.punctured and code.variable_degrees.min() > 2:
            return params
        headroom = int(MIN_DOUBT * (1 << params.channel_bits)) - 1
        defaults: dict[str, Any] = {"counter_bits": cls.counter_bits + 1, "headroom": headroom}
        return cls(**defaults | options)

    @property
    @abstractmethod
    def last_start(self) -> int:
        """The last core clock on which the counters are held at their starting level."""

    @property
    def overhead(self) -> int:
        """A frame's clocks before its first channel bit and after its last decisions."""
        return FIRST_BIT + self.stop_clocks

    @property
    def first_valid(self) -> int:
        """The first core clock with valid decisions; they are then valid on every clock.

        Without `sign_start` the counters start at random, and need time to recover from that.
        """
        if self.sign_start:
            return FIRST_BIT + 1
        return min(self.last_start + (1 << self.counter_bits), self.clock_limit - self.stop_clocks)

    @property
    def frame_lengths(self) -> range:
        return range(self.first_valid + self.stop_clocks, self.clock_limit + 1)

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        return probability_of_one(soft, self.channel_bits, 1 + self.headroom)


def first_levels(params: UpDownParameters, channel: NDArray, votes: NDArray) -> NDArray[np.int64]:
    """The counters' starting levels.

    With `sign_start`, a counter starts at the extreme that the sign of its channel word favours.
    Otherwise it starts next to the threshold, on the side of its variable's vote.
    """
    if not params.sign_start:
        return votes.astype(np.int64) - 1
    half = 1 << (params.counter_bits - 1)
    return np.where(channel >> (params.channel_bits - 1), half - 1, -half)


def next_levels(levels: NDArray, bits: int, enable: NDArray, votes: NDArray) -> NDArray[np.int64]:
    """Step each enabled counter towards its vote, saturating at both ends."""
    half = 1 << (bits - 1)
    return np.clip(levels + np.where(votes, 1, -1) * enable, -half, half - 1)
