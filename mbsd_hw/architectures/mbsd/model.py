"""The paper's decoder, clock by clock.

N. Noorshams and A. Iyengar, "A Novel Stochastic Decoding of LDPC Codes with Quantitative
Guarantees", section 3.1: belief propagation with a flooding schedule, in which a message is the
probability of a 1 and travels as random bits. On each of an iteration's 2k clocks, for variable v
and check c, with fresh random bits throughout:

    x[v]    = 1 with probability p[v] = 1 / (1 + exp(LLR[v]))
    s[v, c] = 1 with probability q[v, c], which is p[v] in the first iteration
    r[c, v] = the XOR of s[u, c] over the check's other variables u
    z[v, c] = the value of x[v] and of every other check's r[d, v] if all agree, else as it was

z starts each iteration from a fair coin, and its mean over the last k clocks is the next q. One
more element sees all of a variable's inputs. Its mean is the marginal, and the hard decision is 1
where that exceeds 1/2.

`channel` has shape (n,) and holds p in units of 2^-channel_bits. So a positive log-likelihood
ratio, which means bit 0, gives a word below one half. Messages have shape (edges,).

A random word is in its LFSR on clock t, has picked the bits sent on t + 3, and those come back
from the checks, beside the channel bit of the same word, on t + 4.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd.parameters import COINS, FIRST_RESTART, MbsdParameters
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks
from mbsd_hw.models.probability import equality, highest_bit
from mbsd_hw.models.randomness import colour_variables, source_seeds, word_stream


def run(design: Design, channel: NDArray[np.int64]) -> Iterator[Tick]:
    """Yield the core's clocks on one frame, without end.

    Each iteration's `details` are `counts` (for each edge, 0 to k) and `marginals`.
    """
    code, params = design.code, design.params
    assert isinstance(params, MbsdParameters)
    k, width = params.k, params.channel_bits
    colours = colour_variables(code, params.sources)
    stream = word_stream(source_seeds(design.seed, int(colours.max()) + 1), width + 1)

    # Equality elements: first one an edge, then one a variable for its marginal.
    edges, edge_variable, degrees = code.edges, code.edge_variable, code.variable_degrees
    owner = np.concatenate([edge_variable, np.arange(code.n)])
    inputs = np.concatenate([degrees[edge_variable], degrees + 1])
    place = np.concatenate([np.arange(edges) - code.variable_start[edge_variable], degrees])
    state = np.zeros(len(owner), dtype=bool)
    counts = np.zeros(len(owner), dtype=np.int64)

    recent = [next(stream) for _ in range(COINS)]  # the oldest is the one being sent
    probability = channel[edge_variable]

    def draw() -> tuple[NDArray, NDArray]:
        select = highest_bit(recent[0] & ((1 << width) - 1))[colours]
        certain = 1 << width
        return (channel & select) != 0, (probability & (select | certain)[edge_variable]) != 0

    yield from [Tick()] * (FIRST_RESTART - 1)
    channel_bits, sent = draw()
    yield Tick(sent)
    for clock in count():
        step = clock % params.period
        seen_channel, seen = channel_bits, sent
        coins_from = recent
        recent = [*recent[1:], next(stream)]
        channel_bits, sent = draw()

        if step == 2 * k + 2:
            details = {"counts": counts[:edges], "marginals": counts[edges:] / k}
            yield Tick(sent, counts[edges:] > k // 2, details, counts[edges:])
        else:
            yield Tick(sent)

        if step == 0:
            coins = np.array(coins_from[::-1]) >> width
            state = coins[place % COINS, colours[owner]].astype(bool)
            counts = np.zeros_like(counts)
        elif step <= 2 * k:
            from_checks = xor_checks(code, seen)
            ones = (np.bincount(edge_variable, from_checks, code.n) + seen_channel)[owner]
            ones[:edges] -= from_checks
            state = equality(state, ones, inputs)
            if step > k:
                counts += state
        elif step == 2 * k + 3:
            probability = counts[:edges] << (width - params.count_bits)
