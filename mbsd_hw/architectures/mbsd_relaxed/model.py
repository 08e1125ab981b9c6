"""The relaxed decoder, clock by clock.

This is mbsd_hw's own variant of the decoder in `mbsd/model.py`, which defines x, s, r, z, p and q.
Here z keeps its state from one iteration to the next, and a message moves only part of the way:

    q[v, c] += (mean of z[v, c] over k clocks - q[v, c]) / relaxation

On each clock on which all of a variable's inputs agree, a saturating counter steps up for a 1 and
down for a 0. The hard decision is 1 while it is not negative.

`channel` has shape (n,) and holds p, the probability of a 1, in units of 2^-channel_bits. A
positive log-likelihood ratio means bit 0. Messages have shape (edges,).

A random word is in its LFSR on clock t. On t + 3 the variable holds the channel bit, the coin and
the sent bits that it picked, and those come back from the checks on t + 4.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd_relaxed.parameters import RESTART_STEP, RelaxedParameters
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks
from mbsd_hw.models.probability import equality, highest_bit
from mbsd_hw.models.randomness import colour_variables, source_seeds, word_stream
from mbsd_hw.models.up_down import FIRST_BIT, first_levels, next_levels


def relaxed(probability: NDArray, target: NDArray, relaxation: int) -> NDArray[np.int64]:
    """`probability`, moved 1/relaxation of the way to `target` and rounded to a whole number.

    Ties go to the odd number, which favours neither 0 nor 1 and never reaches certainty.
    """
    whole, rest = np.divmod((relaxation - 1) * probability + target, relaxation)
    return np.where(2 * rest == relaxation, whole | 1, whole + (2 * rest > relaxation))


def run(design: Design, channel: NDArray[np.int64]) -> Iterator[Tick]:
    """One frame's clocks.

    An iteration's details are each edge's `counts`, and the `messages` that follow from them, as
    probabilities of a 1.
    """
    code, params = design.code, design.params
    assert isinstance(params, RelaxedParameters)
    k, certain = params.k, 1 << params.channel_bits
    colours = colour_variables(code, params.sources)
    stream = word_stream(source_seeds(design.seed, int(colours.max()) + 1), params.word_bits)
    owner, degrees = code.edge_variable, code.variable_degrees

    probability = drawn_from = channel[owner]
    state = from_checks = np.zeros(code.edges, dtype=bool)
    counts = np.zeros(code.edges, dtype=np.int64)

    yield from [Tick()] * FIRST_BIT
    for clock in count(FIRST_BIT):
        step = (clock - FIRST_BIT) % params.period
        words = next(stream)[colours]
        select = highest_bit(words % certain)
        channel_bits = (channel & select) != 0
        sent = (drawn_from & (select | certain)[owner]) != 0
        drawn_from = probability

        details = None
        if step == 0 and clock > FIRST_BIT:
            if params.clamp:
                counts = np.clip(counts, 1, k - 1)
            probability = relaxed(probability, counts * (certain // k), params.relaxation)
            details = {"counts": counts, "messages": probability / certain}
        counts = counts + state if step >= params.first_counted else np.zeros_like(counts)

        if clock == FIRST_BIT:
            yield Tick(sent)
            state, levels = channel_bits[owner], first_levels(params, channel, channel_bits)
        else:
            yield Tick(sent, levels >= 0 if clock >= params.first_valid else None, details)
            ones = np.bincount(owner, from_checks, code.n) + channel_bits
            state = equality(state, ones[owner] - from_checks, degrees[owner])
            unanimous = ones == channel_bits * (degrees + 1)
            levels = next_levels(levels, params.counter_bits, unanimous, channel_bits)
        if step == RESTART_STEP and not params.carry_state:
            state = words[owner] >= certain
        from_checks = xor_checks(code, sent)
