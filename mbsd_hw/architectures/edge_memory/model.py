"""The edge-memory decoder, clock by clock.

The stochastic decoder of Tehrani, Gross and Mannor: belief propagation in random bits, without
iterations. On each clock, for variable v and check c:

    x[v]    = 1 with probability p[v] = 1 / (1 + exp(LLR[v]))
    r[c, v] = the XOR of s[u, c] over the check's other variables u
    s[v, c] = x[v] if every other check's r[d, v] equals it, and then the edge's memory takes it in;
              otherwise a bit of that memory, chosen at random

On each clock on which all of a variable's inputs agree, a saturating counter steps up for a 1 and
down for a 0. The hard decision is 1 while it is not negative.

`channel` has shape (n,) and holds p in units of 2^-8. A positive log-likelihood ratio means bit 0.
Messages have shape (edges,), and the memories (edges, memory_bits).

A random word is in its LFSR on clock t. Its high bits address the memories on t + 2, and on t + 3
the variable holds the recalled bits and the channel bit of its low bits. The bit that an edge
chooses from these is sent on t + 4, and comes back from the checks on t + 5.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.edge_memory.parameters import (
    ADDRESS_SOURCES,
    EdgeMemoryParameters,
)
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks
from mbsd_hw.models.probability import highest_bit
from mbsd_hw.models.randomness import colour_variables, source_seeds, word_stream
from mbsd_hw.models.up_down import FIRST_BIT, first_levels, next_levels


def run(design: Design, channel: NDArray[np.int64]) -> Iterator[Tick]:
    code, params = design.code, design.params
    assert isinstance(params, EdgeMemoryParameters)
    width, addresses = params.channel_bits, np.array(params.addresses)
    colours = colour_variables(code, params.sources)
    stream = word_stream(source_seeds(design.seed, int(colours.max()) + 1), params.word_bits)
    owner = code.edge_variable

    memory = np.zeros((code.edges, params.memory_bits), dtype=bool)  # the newest bit first
    stored = memory
    sent = from_checks = np.zeros(code.edges, dtype=bool)
    levels = np.zeros(code.n, dtype=np.int64)

    yield from [Tick()] * FIRST_BIT
    for clock in count(FIRST_BIT):
        decisions = levels >= 0 if clock >= params.first_valid else None
        yield Tick(sent if clock > FIRST_BIT else None, decisions)

        words = next(stream)
        channel_bits = (channel & highest_bit(words & ((1 << width) - 1))[colours]) != 0
        ages = addresses[words >> width][colours[owner] % ADDRESS_SOURCES]
        recalled = stored[np.arange(code.edges), ages]
        own = channel_bits[owner]
        dissent = np.bincount(owner, from_checks != own, code.n)
        if clock <= params.last_start:
            agree = np.ones(code.edges, dtype=bool)
            levels = first_levels(params, channel, channel_bits)
        else:
            agree = dissent[owner] == (from_checks != own)
            levels = next_levels(levels, params.counter_bits, dissent == 0, channel_bits)

        from_checks = xor_checks(code, sent)
        sent = np.where(agree, own, recalled)
        stored = memory
        memory = np.where(agree[:, None], np.column_stack([own, memory[:, :-1]]), memory)
