"""Offset min-sum with a flooding schedule, clock by clock.

All values are log-likelihood ratios (LLRs) in units of the offset, positive for bit 0. Edge e joins
variable v to check c. One iteration, of two clocks, is

    posterior[v] = channel[v] + Σ r[e]        the hard decision is its sign, or the channel's
    extrinsic[e] = posterior[v] - r[e]
    magnitude[e] = |extrinsic[e]| - 1, clipped to 0 and the largest message
    r[e]         ← the minimum magnitude on c's other edges, with the product of their signs,
                   negated if syndrome[c] is 1

This is belief propagation with each check-to-variable message r replaced by an upper bound, less an
offset.

`channel` has n words and `syndrome` m bits. A tick has n decisions and a message for each edge: a
magnitude below a sign bit, which stays for both clocks.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.min_sum.parameters import FIRST_MESSAGE, PERIOD, MinSumParameters
from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks


def least_of_others(code: Code, magnitudes: NDArray, largest: int) -> NDArray[np.int64]:
    """On each edge, the least magnitude on the check's other edges, or `largest` if it has none."""
    by_size = np.lexsort((magnitudes, code.edge_check))
    first = code.check_start[code.edge_check]
    is_least = by_size[first] == np.arange(code.edges)
    others = np.append(magnitudes[by_size], largest)[first + is_least]
    return np.where(code.check_degrees[code.edge_check] > 1, others, largest)


def run(
    design: Design, channel: NDArray[np.int64], syndrome: NDArray[np.uint8] | None = None
) -> Iterator[Tick]:
    """One frame's clocks. Each iteration has the detail `llrs`, the variables' posteriors."""
    code, params = design.code, design.params
    assert isinstance(params, MinSumParameters)
    largest, dropped = params.largest_message, params.dropped_bits
    from_checks = np.zeros(code.edges, dtype=np.int64)
    flips = 0 if syndrome is None else syndrome[code.edge_check]

    yield from [Tick()] * FIRST_MESSAGE
    for iteration in count():
        posteriors = channel + np.bincount(code.edge_variable, from_checks, code.n).astype(np.int64)
        extrinsic = posteriors[code.edge_variable] - from_checks
        negative = extrinsic < 0
        reduced = np.abs(extrinsic) >> dropped if dropped else np.abs(extrinsic) - 1
        magnitudes = np.clip(reduced, 0, largest)
        sent = magnitudes + negative * (largest + 1)

        if iteration:
            decisions = np.where(posteriors == 0, channel, posteriors) < 0
            yield Tick(sent, decisions, {"llrs": posteriors * params.offset})
        else:
            yield Tick(sent)
        yield from [Tick(sent)] * (PERIOD - 1)

        least = least_of_others(code, magnitudes, largest) << dropped
        from_checks = np.where(xor_checks(code, negative) ^ flips, -least, least)
