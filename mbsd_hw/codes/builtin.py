"""Small random and textbook codes. A name means the same matrix in every release."""

from collections.abc import Callable

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.construct import hamming, quasi_cyclic, random_regular

TANNER_SHIFTS = [[5**i * 2**j % 31 for j in range(5)] for i in range(3)]

# Each seed gives full rank, and was preferred for having few light codewords.
# Below n = 26 every (3,6) graph has 4-cycles, so the two smallest take more checks.
BUILT_IN: dict[str, Callable[[], Code]] = {
    "paper-200": lambda: random_regular(200, seed=5),
    "hamming-7-4": lambda: hamming(3),
    "tanner-155": lambda: quasi_cyclic(TANNER_SHIFTS, 31),
    "small-16": lambda: random_regular(16, m=11, seed=1),
    "small-24": lambda: random_regular(24, m=13, seed=3),
    "small-32": lambda: random_regular(32, seed=2),
    "small-48": lambda: random_regular(48, seed=2),
    "small-96": lambda: random_regular(96, seed=2),
}
