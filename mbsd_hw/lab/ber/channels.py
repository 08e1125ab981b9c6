"""The channels on which error rates are measured, and the levels of their noise."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.channel import noise_sigma
from mbsd_hw.codes.code import Code
from mbsd_hw.design.soft import STEPS_PER_UNIT, quantize, sample_scale
from mbsd_hw.errors import InputError
from mbsd_hw.link.link import CERTAIN, Link

MAX_LEVELS = 1000
Levels = float | str | Iterable[float | str]


class Parameter(NamedTuple):
    """The level of a kind of channel. `title` heads its column, and `label` its axis."""

    kind: str
    title: str
    label: str
    lowest: float
    highest: float


# The levels, under the names of their flags, which are also their keys in results.
CHANNEL_PARAMETERS = {
    "ebn0": Parameter("awgn", "Eb/N0", "Eb/N0 (dB)", -100, 100),
    "esn0": Parameter("awgn", "Es/N0", "Es/N0 (dB)", -100, 100),
    "crossover": Parameter("bsc", "crossover", "Crossover probability", 0, 0.5),
    "erasure": Parameter("bec", "erasure", "Erasure probability", 0, 1),
    "noise_factor": Parameter("priors", "noise factor", "Error probabilities / priors", 0, 1000),
}
KINDS = tuple(dict.fromkeys(parameter.kind for parameter in CHANNEL_PARAMETERS.values()))


@dataclass(frozen=True)
class Channel:
    """A kind of noise at one `level`.

    For "awgn" the level is Eb/N0 in dB, or with `per_symbol` Es/N0. For "bsc" and "bec" it is the
    probability that a bit is flipped or erased. "priors" draws errors at `level` times a code's
    fixed priors. Before the noise, a BPSK sample is +1 for bit 0 and -1 for bit 1.
    """

    kind: str
    level: float
    link: Link = field(default_factory=Link)
    per_symbol: bool = False
    # For a sliding window's backlog: the clocks from one round's arrival to the next.
    round_clocks: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown channel {self.kind!r}; choose from {', '.join(KINDS)}")
        if not isinstance(self.link, Link):
            raise InputError(f"link must be a Link, not {self.link!r:.40}")
        *_, lowest, highest = CHANNEL_PARAMETERS[name := self.parameter]
        if not lowest <= self.level <= highest:
            raise InputError(f"{name} must be from {lowest} to {highest}, not {self.level:g}")
        if self.kind != "awgn" and not self.link.is_plain:
            raise InputError(f"a link ({self.link}) needs Gaussian noise; give --ebn0 or --esn0")
        # The level seeds the noise, so 3 and 3.0, or 0.3 and 3 × 0.1, must be the same.
        object.__setattr__(self, "level", float(f"{self.level:.12g}") + 0.0)

    def __str__(self) -> str:
        plain = self.parameter == "ebn0" and self.link.is_plain
        return f"{self.level:g} dB" if plain else self.title

    @property
    def parameter(self) -> str:
        """The key of this channel's level in CHANNEL_PARAMETERS."""
        if self.kind == "awgn":
            return "esn0" if self.per_symbol else "ebn0"
        return next(name for name, one in CHANNEL_PARAMETERS.items() if one.kind == self.kind)

    @property
    def title(self) -> str:
        name = CHANNEL_PARAMETERS[self.parameter].title
        if self.kind != "awgn":
            return f"{name} {self.level:g}"
        return f"{name} = {self.level:g} dB" + ("" if self.link.is_plain else f", {self.link}")

    def to_dict(self, code: Code) -> dict[str, Any]:
        """The channel's keys in a result.

        Every channel has all the keys, with None for those that do not apply to it.
        """
        record: dict[str, Any] = {"channel": self.kind, "axis": self.parameter}
        record |= dict.fromkeys([*CHANNEL_PARAMETERS, *self.link.to_dict()])
        if self.kind == "awgn":
            bits = 10 * math.log10(self.link.rate(code) * self.link.mapping.bits)
            record |= {"ebn0": round(self.level - bits, 6), "esn0": round(self.level + bits, 6)}
            record |= self.link.to_dict()
        return record | {self.parameter: self.level}

    def message_bits(self, code: Code) -> int:
        return self.link.message_bits(code)

    def cleaner(self, decibels: float) -> Self:
        """The channel with less noise. Each 2 dB halve a probability, as they about do for BPSK."""
        if self.kind == "awgn":
            return replace(self, level=self.level + decibels)
        return replace(self, level=float(f"{self.level * 2 ** (-decibels / 2):.3g}"))

    def key(self, seed: int | str, purpose: str) -> np.uint64:
        """The key of a stream of random numbers, which differs for each seed, level and purpose."""
        name = f"{seed}/{self.kind}/{self.level!r}/{purpose}"
        return np.uint64(int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]))

    def require_suited_to(self, code: Code, syndrome: bool = False) -> None:
        """Refuse a code that this channel cannot carry. `syndrome` says that frames bring one."""
        if code.priors:
            if self.kind not in ("priors", "bsc"):
                raise InputError(
                    f"{code.name} has fixed priors, so its shots are drawn from them; leave out "
                    f"--{self.parameter}, or give --noise-factor or --crossover"
                )
            if (highest := self.error_probabilities(code).max()) >= 1:
                raise InputError(
                    f"--noise-factor {self.level:g} makes a probability of {highest:g}"
                )
            return
        if self.kind == "priors":
            raise InputError(f"--noise-factor needs fixed priors, and {code.name} has none")
        if not code.information_bits:
            raise InputError(f"{code.name}: H has full column rank, so the code carries no data")
        if syndrome and (self.link.filler or self.link.rate_match):
            raise InputError(
                "--filler and --rate-match send codewords, and not any word's syndrome"
            )
        self.link.require_sendable(code)

    def error_probabilities(self, code: Code) -> NDArray[np.float64]:
        """Each variable's probability of being 1, in a shot of a code with fixed priors."""
        if self.kind == "bsc":
            return np.full(code.n, self.level)
        return self.level * np.array(code.priors)

    def sigma(self, rate: float) -> float:
        """The noise's standard deviation on each axis, at `rate` message bits a sent bit."""
        return noise_sigma(self.level, 1 if self.per_symbol else rate * self.link.mapping.bits)

    def damage(self, rate: float) -> tuple[float, float, float]:
        """The channel as (σ, t, d).

        For a normal number z, a sample gains σz; if z < t it is scaled by d first.
        """
        if self.kind == "awgn":
            return self.sigma(rate), -math.inf, 1
        ends = {0.0: -math.inf, 1.0: math.inf}
        threshold = ends.get(self.level) or NormalDist().inv_cdf(self.level)
        return 0, threshold, -1 if self.kind == "bsc" else 0

    def scale(self, nds: float | None, rate: float) -> float:
        """What BPSK samples are multiplied by: the NDS scale, or what makes them true LLRs."""
        if self.kind == "awgn":
            return sample_scale(nds, self.sigma(rate))
        if nds is not None:
            return nds
        if self.kind == "bec" or self.level == 0:
            return CERTAIN
        return math.log1p(-self.level) - math.log(self.level)

    def soft_probabilities(self, nds: float | None, rate: float) -> NDArray[np.float64]:
        """The probabilities of the soft values -127 to 127 when bit 0 is sent.

        The probabilities for bit 1 are the mirror image.
        """
        from scipy.special import ndtr

        scale = self.scale(nds, rate)
        if self.kind != "awgn":
            received = quantize(scale * np.array([1, -1 if self.kind == "bsc" else 0]))
            weights = [1 - self.level, self.level]
            return np.bincount(received.astype(int) + 127, weights, 255).astype(np.float64)
        borders = np.array([-np.inf, *np.arange(-126.5, 127), np.inf]) / STEPS_PER_UNIT
        sigmas = (borders / scale - 1) / self.sigma(rate)
        # Each tail is taken from its own end, where the differences keep their precision.
        return np.where(sigmas[1:] < 0, np.diff(ndtr(sigmas)), -np.diff(ndtr(-sigmas)))


def channels_from(code: Code, link: Link | None = None, **given: Levels | None) -> list[Channel]:
    """The channels for the values or ranges of one level, such as `ebn0=["1:3", 5]`.

    A code with fixed priors needs no level, as its shots are drawn from the priors.
    """
    names = [name for name in CHANNEL_PARAMETERS if given.get(name) is not None]
    if len(names) > 1:
        raise InputError(f"give only one of {' and '.join(names)}")
    link = Link() if link is None else link
    if code.priors and not names:
        return [Channel("priors", 1, link)]
    channels = []
    for name in names:
        values: Any = given[name]
        for value in values if np.iterable(values) and not isinstance(values, str) else [values]:
            if isinstance(value, bool) or not isinstance(value, Real | str):
                raise InputError(f"{name} must hold numbers, not {value!r:.40}")
            kind = CHANNEL_PARAMETERS[name].kind
            channels += [Channel(kind, level, link, name == "esn0") for level in levels(str(value))]
    if not channels:
        raise InputError("give the channel at least one value, as in --ebn0 3")
    for channel in channels:
        channel.require_suited_to(code)
    return list(dict.fromkeys(channels))


def levels(text: str) -> tuple[float, ...]:
    """A number, or FIRST:LAST:STEP with both ends included. The step is 1 if left out."""
    try:
        numbers = [Decimal(part) for part in text.split(":")]
        if len(numbers) == 1:
            return (float(numbers[0]),)
        first, last, step = numbers if len(numbers) > 2 else (*numbers, Decimal(1))
        if not step or (steps := (last - first) / step) < 0:
            raise InputError(f"{text!r}: a step of {step} does not lead from {first} to {last}")
        # Still a Decimal here: as an integer, 1e999990 would take a minute to make.
        if steps >= MAX_LEVELS:
            raise InputError(f"{text!r} gives more than {MAX_LEVELS} points")
        return tuple(float(first + index * step) for index in range(int(steps) + 1))
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(f"{text!r} is neither a number nor FIRST:LAST:STEP") from None
