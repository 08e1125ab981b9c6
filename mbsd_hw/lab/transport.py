"""From a decoder's results for code blocks to those of their transport blocks."""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.lab.reference import Outcome
from mbsd_hw.link.transport_block import TransportBlock


def join_outcomes(
    block: TransportBlock, outcome: Outcome, erased: NDArray[np.bool_]
) -> tuple[Outcome, NDArray[np.bool_]]:
    """The payloads, with their code blocks' clocks and iterations summed, and which to accept.

    A payload is accepted if all its CRCs hold, and none of its code blocks is `erased`.
    """
    messages = outcome.bits[:, : block.sizes.message_bits]
    payloads, holds = block.join(messages)
    # A decoder that has learnt too little also gives all zeros, whose CRCs hold.
    vacuous = erased | ~(outcome.satisfied | messages.any(axis=1))
    shape = -1, block.code_blocks
    clocks, iterations = (None if x is None else x.reshape(shape).sum(axis=1) for x in outcome[2:4])
    satisfied = np.asarray(outcome.satisfied.reshape(shape).all(axis=1))
    joined = Outcome(payloads, satisfied, clocks, iterations)
    return joined, holds & ~vacuous.reshape(shape).any(axis=1)
