"""Options and tables of the half-stochastic decoder.

LLRs are counted in steps, `resolution` to a unit, and positive means bit 0. A tracker that holds k
stands for k + ½ steps, so that inverting its bits negates it. Its magnitude is k or ~k.

The tables are worked out in `Decimal`, whose logarithms are the same on every machine.
"""

from dataclasses import dataclass, replace
from decimal import Context, Decimal, localcontext
from functools import cached_property
from math import floor
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parallel import ParallelParameters, stop_clocks_option, xor_check_luts
from mbsd_hw.design.parameters import MAX_CLOCKS, option, require_integer, require_power_of_two
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.design.waterfall import waterfall_scale
from mbsd_hw.errors import InputError
from mbsd_hw.models.headroom import has_lone_checks, headroom_option

# The LLR that a variable's trackers reach together, and the magnitude that each reaches at least.
REACH = 12.6
MIN_LIMIT = 15
# The channel limit of a punctured code, in steps: what one full tracker overturns, with the noise.
# It does not apply to codes with wide checks, whose steps are too fine for it.
PUNCTURED_CHANNEL_LIMIT = 18
# The entries in the table `falls`. A greater magnitude falls to the same value as the last.
FALLS = 32
# An edge's comparison leaves out this many low bits. What they held only adds to the noise.
COARSE_BITS = 2
# Noise takes each of 2^NOISE_BITS levels once in as many clocks.
NOISE_BITS = 3
# The order of the noise levels, before a random word is XORed in. Each is far from the last.
NOISE_ORDER = (0, 4, 2, 6, 1, 5, 3, 7)
# The positive levels, as LLRs. The logistic distribution's quantiles are 0.25, 0.8, 1.5 and 2.7;
# these are less, as the coarse comparison adds noise of its own.
NOISE_SIZES = (0.25, 0.6, 1.0, 2.5)
# A round of `restart_clocks` has this many time slots. An attempt starts in time slot 0, and in
# each DITHERED one.
TIME_SLOTS = 8
DITHERED = (6, 7)
# A code's checks count as wide above this mean degree.
WIDE_CHECK = 14

_EXACT = Context(prec=28)


@dataclass(frozen=True)
class HalfStochasticParameters(ParallelParameters):
    arch = "half-stochastic"
    summary = "a half-stochastic decoder, after Leduc-Primeau, Hemati, Mannor and Gross"

    beta: float = option(0.22, "weight of each new bit in a tracker", from_code=True)
    resolution: float = option(3.25, "steps to one unit of LLR", from_code=True)
    restart_clocks: int = option(
        512, "clocks in a round of one plain and two dithered attempts", from_code=True
    )
    headroom: int = headroom_option()
    max_clocks: int = option(4096, "most clocks for a frame")
    sources: int = option(16, "most random sources; variables share them by graph colouring")
    stop_clocks: int = stop_clocks_option(2)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, lowest, highest in ("beta", 0.01, 0.5), ("resolution", 2, 8):
            value = getattr(self, name)
            if type(value) not in (int, float) or not lowest <= value <= highest:
                raise InputError(
                    f"{name} must be a number from {lowest} to {highest}, not {value!r}"
                )
            object.__setattr__(self, name, float(value))
        require_power_of_two("restart_clocks", self.restart_clocks, 64, 2 * (MAX_CLOCKS + 1))
        require_integer("headroom", self.headroom, 0, self.limit(1) - 1)
        require_integer("max_clocks", self.max_clocks, self.stop_clocks, MAX_CLOCKS)
        require_integer("sources", self.sources, 1, 4096)

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        """The defaults for a code.

        Weak messages need finer trackers, and long codes longer rounds.
        """
        beta, resolution = cls.beta, cls.resolution
        if code.mean_edge_check_degree > WIDE_CHECK:
            beta, resolution = 0.15, 6.0
        elif has_lone_checks(code):
            beta, resolution = 0.2, 3.75
        restart_clocks = max(cls.restart_clocks, 1 << (code.n - 1).bit_length())
        defaults: dict[str, Any] = {
            "beta": beta,
            "resolution": resolution,
            "restart_clocks": restart_clocks,
        }
        params = cls(**defaults | options)
        if code.punctured and code.mean_edge_check_degree <= WIDE_CHECK:
            headroom = max(0, params.limit(1) - PUNCTURED_CHANNEL_LIMIT)
            return replace(params, headroom=options.get("headroom", headroom))
        return params

    def default_scale(self, code: Code) -> float:
        """A fixed scale, as true LLRs outgrow the trackers and make an error floor."""
        return waterfall_scale(code)

    def limit(self, degree: int) -> int:
        """The greatest magnitude of a tracker in a variable of this degree.

        The limit is the top of a coarse step. Otherwise the coarse comparison would subtract more
        than a full tracker holds, and every settled edge would doubt itself.
        """
        share = floor(REACH * self.resolution / max(degree, 2))
        return max(MIN_LIMIT, share) | (1 << COARSE_BITS) - 1

    @cached_property
    def falls(self) -> tuple[int, ...]:
        """What a positive tracker becomes on a 1 from its check: P(0) shrinks by 1 - beta."""
        falls = []
        with localcontext(_EXACT):
            steps, kept = Decimal(self.resolution), 1 - Decimal(self.beta)
            for tracker in range(FALLS):
                zero = kept / (1 + (-(tracker + Decimal("0.5")) / steps).exp())
                falls.append(min(floor(steps * (zero / (1 - zero)).ln()), tracker - 1))
        return tuple(falls)

    @property
    def noise_levels(self) -> tuple[int, ...]:
        """The noise's levels, in rising order. Level q stands for q + ½ coarse steps."""
        upper = [floor(size * self.resolution) >> COARSE_BITS for size in NOISE_SIZES]
        return (*(~level for level in reversed(upper)), *upper)

    @property
    def restart_dither(self) -> int:
        """The coarse steps by which a dithered attempt moves a source's noise: about one unit."""
        return floor(self.resolution / (1 << COARSE_BITS) + 0.5)

    @property
    def slot_clocks(self) -> int:
        return self.restart_clocks // TIME_SLOTS

    @property
    def clock_limit(self) -> int:
        return self.max_clocks

    @property
    def channel_limit(self) -> int:
        """The largest channel word, which one check can overturn in a variable of degree 1."""
        return self.limit(1) - self.headroom

    @property
    def channel_bits(self) -> int:
        return self.channel_limit.bit_length() + 1

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        steps = np.floor(np.abs(soft) * self.resolution / STEPS_PER_UNIT + 0.5).astype(np.int64)
        return np.sign(soft) * np.minimum(steps, self.channel_limit)

    def core_size(self, code: Code) -> Size:
        sources = min(self.sources, code.n)
        luts, ffs = xor_check_luts(code) + 11 * sources + 16, 40 * sources + 10
        for degree, variables in enumerate(np.bincount(code.variable_degrees).tolist()):
            width = self.limit(degree).bit_length()
            luts += variables * degree * (11.3 * width + 1.2 * self.resolution - 22)
            ffs += variables * degree * (width + 2)
        return Size(luts, ffs)


PARAMETERS = HalfStochasticParameters
