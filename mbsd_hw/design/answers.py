"""The rule of `--answers`: go on after the first answer, and keep the lightest.

An answer is a set of hard decisions that satisfies the checks. Its weight is the sum of
`answer_weights` over the variables that differ from their likelier value, so the lightest answer is
the likeliest error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.words import STATUS

# A frame that ends on a weighed answer is this many clocks longer than one that ends at once.
WEIGHING_CLOCKS = 2
# An early answer's confidence is one more than `agreeing`, and must fit the status word.
MAX_AGREEING = (1 << STATUS.widths["confidence"]) - 2


class AnswerRule(NamedTuple):
    """When a frame ends, in a decoder that keeps the lightest of several answers."""

    # The frame ends with this many answers.
    answers: int
    # It also ends once this many answers, the lightest included, have the lightest's output.
    agreeing: int
    # A first answer on a core clock up to this one ends the frame at once.
    early_clocks: int

    @property
    def early_confidence(self) -> int:
        """The confidence of an early answer, which is above that of any other."""
        return self.agreeing + 1


def answer_weights(prior_words: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Each variable's weight, and the variable's likelier value, from the signed prior words."""
    likelier = prior_words < 0
    return np.where(likelier, ~prior_words, prior_words), likelier
