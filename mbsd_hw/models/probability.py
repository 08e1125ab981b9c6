"""Probabilities as bit streams: what the decoders built on equality elements share.

A probability p / 2^w becomes a bit without a comparator. A random word selects its highest set
bit, which is bit j with probability 2^j / 2^w, and the stream's bit is that bit of p.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.parallel import ParallelParameters, xor_check_luts
from mbsd_hw.design.parameters import option, require_integer
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.models.randomness import LENGTH

# Above this variable degree, an equality element's inputs agree too seldom for it to follow them.
HIGHEST_GOOD_DEGREE = 4


@dataclass(frozen=True, kw_only=True)
class EqualityParameters(ParallelParameters):
    """The parameters shared by decoders whose channel words are probabilities."""

    sources: int = option(64, "most random sources; variables share them by graph colouring")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("sources", self.sources, 1, 4096)

    @property
    @abstractmethod
    def word_bits(self) -> int:
        """The width of a random source's word.

        The lowest `channel_bits` bits of the word turn probabilities into stream bits.
        """

    @abstractmethod
    def variables_size(self, code: Code) -> Size:
        """The size of all variable nodes and the logic they share, without the random sources."""

    def core_size(self, code: Code) -> Size:
        variables, sources = self.variables_size(code), min(self.sources, code.n)
        luts = xor_check_luts(code) + sources * (self.word_bits + self.channel_bits + 2) + 20
        ffs = code.edges + sources * (LENGTH + 1 + self.channel_bits) + 15
        return Size(variables.luts + luts, variables.ffs + ffs)

    def options(self) -> dict[str, Any]:
        values = super().options()
        return {name: values[name] for name in type(self).__annotations__} | values

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        return probability_of_one(soft, self.channel_bits)

    def concerns(self, code: Code) -> list[str]:
        degrees = code.variable_degrees
        high = int((degrees > HIGHEST_GOOD_DEGREE).sum())
        if not high:
            return []
        return [
            f"{high} of {code.n} variables have a degree above {HIGHEST_GOOD_DEGREE} (up to "
            f"{degrees.max()}): so many inputs seldom agree, so the equality elements of "
            f"{self.arch} freeze and it will decode this code badly or not at all; use --arch "
            "sign-magnitude"
        ]


def probability_of_one(soft: NDArray[np.int64], bits: int, least: int = 1) -> NDArray[np.int64]:
    """P(bit = 1) for each soft value, in units of 2^-bits.

    The result is symmetric about one half, and stays at least `least` units away from 0 and from 1.
    """
    scale = 1 << bits
    wrong = np.rint(scale / (1 + np.exp(np.abs(soft) / STEPS_PER_UNIT)))
    wrong = np.maximum(wrong, least).astype(np.int64)
    return np.where(soft < 0, scale - wrong, wrong)


def highest_bit(words: NDArray) -> NDArray[np.int64]:
    """Each word with all but its highest set bit cleared."""
    return (np.int64(1) << np.frexp(words)[1]) >> 1


def equality(state: NDArray, ones: NDArray, inputs: NDArray) -> NDArray[np.bool_]:
    """The next state of equality elements that see `ones` ones among their `inputs` inputs."""
    return (ones == inputs) | (state & (ones > 0))
