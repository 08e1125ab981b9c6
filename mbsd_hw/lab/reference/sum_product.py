"""Sum-product belief propagation with a flooding schedule, in double precision.

With L the channel's log-likelihood ratios (positive for bit 0) and s the syndrome, an iteration is

    v → c:  q = L[v] + the sum of r from the other checks
    c → v:  r = (-1)^s[c] · 2 artanh(the product of tanh(q / 2) from the other variables)

A hard decision is the sign of the posterior: L[v] and every r. Eight frames share a vector.
Messages are likelihood ratios P(0) / P(1), so no iteration needs a logarithm or a tanh: a variable
multiplies ratios, and a check multiplies differences P(0) - P(1).
"""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.models.compiled.vectors import (
    SLOTS,
    clip,
    kernel,
    load,
    slots_below,
    splat,
    store,
    unsigned,
    vectors,
)

# A check's message stops at an LLR of 36.7, the last that a difference can tell from certainty.
SUREST_DIFFERENCE = 1 - 2.0**-52
# A variable's posterior stops at an LLR of 645, so that one more message cannot overflow it.
LARGEST_RATIO = 1e280


def sum_product(
    code: Code,
    llrs: NDArray,
    iterations: int,
    early_stop: bool = True,
    syndromes: NDArray[np.uint8] | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.int64]]:
    """Decode (frames, n) LLRs to codewords, or to the words of (frames, m) `syndromes`.

    Gives each bit's posterior ratio P(0) / P(1), whether the checks hold, and the iterations run.
    """
    wanted = np.zeros((len(llrs), 0)) if syndromes is None else syndromes
    limit = np.log(LARGEST_RATIO)
    beliefs = np.clip(llrs, -limit, limit, dtype=np.float64, order="C")
    np.exp(beliefs, out=beliefs)
    satisfied = np.zeros(len(llrs), dtype=bool)
    used = np.zeros(len(llrs), dtype=np.int64)
    graph = (
        code.check_start.astype(np.uint32),
        code.edge_variable[code.check_edges].astype(np.uint32),
    )
    degree = int(code.check_degrees.max())
    sizes = code.n, code.n, code.n, code.edges, degree, degree, code.m
    scratch = tuple(vectors((size,), np.float64) for size in sizes)
    wanted = np.ascontiguousarray(wanted, np.uint8)
    _decode(graph, iterations, early_stop, wanted, beliefs, satisfied, used, scratch)
    return beliefs, satisfied, used


@kernel
def _decode(
    graph: tuple,
    iterations: int,
    early_stop: bool,
    syndromes: NDArray,
    beliefs: NDArray,
    satisfied: NDArray,
    used: NDArray,
    scratch: tuple,
) -> None:
    """Update `beliefs` in place. A SIMD slot takes a new frame as soon as its own ends."""
    start, variable = graph  # Here the edges are numbered check by check.
    channel, posterior, next_posterior, message, difference, earlier, sign = scratch
    frames, n = beliefs.shape
    one = splat(1.0)
    surest, least_sure = splat(SUREST_DIFFERENCE), splat(-SUREST_DIFFERENCE)
    largest, smallest = splat(LARGEST_RATIO), splat(1 / LARGEST_RATIO)
    for ratios in (channel, posterior, message, sign):
        ratios.fill(1.0)
    decisions = np.zeros(n, dtype=np.uint8)  # a bit for each SIMD slot
    wanted = np.zeros(len(start) - 1, dtype=np.uint8)  # the syndromes, likewise
    frame_in = np.full(SLOTS, -1)
    loaded = finished = 0
    while finished < frames:
        for slot in range(SLOTS):
            if frame_in[slot] < 0 and loaded < frames:
                frame_in[slot] = loaded
                for v in range(n):
                    channel[v, slot] = posterior[v, slot] = beliefs[loaded, v]
                for edge in range(len(variable)):
                    message[edge, slot] = 1.0
                for check in range(syndromes.shape[1]):
                    bit = np.int64(syndromes[loaded, check])
                    sign[check, slot] = 1 - 2 * bit
                    wanted[check] = wanted[check] & ~(1 << slot) | bit << slot
                loaded += 1

        for v in range(n):
            store(next_posterior, v, load(channel, v))
        for check in range(len(start) - 1):
            first, degree = np.int64(start[check]), np.int64(start[check + 1] - start[check])
            product = load(sign, check)
            for place in range(degree):
                edge = unsigned(first + place)
                # The variable's message is its posterior over what this check told it.
                everything, own = load(posterior, variable[edge]), load(message, edge)
                incoming = (everything - own) / (everything + own)
                store(difference, place, incoming)
                store(earlier, place, product)
                product = product * incoming
            product = one
            for place in range(degree - 1, -1, -1):
                edge = unsigned(first + place)
                others = clip(load(earlier, place) * product, least_sure, surest)
                product = product * load(difference, place)
                ratio = (one + others) / (one - others)
                store(message, edge, ratio)
                grown = load(next_posterior, variable[edge]) * ratio
                store(next_posterior, variable[edge], clip(grown, smallest, largest))

        for v in range(n):
            store(posterior, v, load(next_posterior, v))
            decisions[v] = slots_below(load(posterior, v), one)
        failing = 0
        for check in range(len(start) - 1):
            parity = int(wanted[check])
            for edge in range(start[check], start[check + 1]):
                parity ^= decisions[variable[edge]]
            failing |= parity

        for slot in range(SLOTS):
            frame = frame_in[slot]
            if frame < 0:
                continue
            used[frame] += 1
            satisfied[frame] = not failing >> slot & 1
            if used[frame] == iterations or (early_stop and satisfied[frame]):
                for v in range(n):
                    beliefs[frame, v] = posterior[v, slot]
                frame_in[slot] = -1
                finished += 1
