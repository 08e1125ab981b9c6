"""Noorshams and Iyengar's algorithm (their section 3.1) without the hardware's shortcuts.

On each clock a variable draws a channel bit that is 1 with probability 1 / (1 + e^LLR), and a check
sends the XOR of its other inputs. An edge's equality element takes the value on which its inputs
agree, or else keeps its state. The share of ones in that state over clocks k + 1 to 2k is the
probability with which the edge sends a 1 in the next iteration.

Every random bit is independent, the channel's probabilities are exact, and an iteration is 2k
clocks with no pipeline to flush. A vector here is 512 clocks of one frame, so that the random bits
which a frame uses up do not depend on other frames.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.lab.generators import next_words, state_in
from mbsd_hw.models.compiled.vectors import (
    SLOTS,
    count_ones,
    kernel,
    load,
    slots_below,
    splat,
    store,
    vectors,
)

DIGITS = 62
SLOT_NUMBERS = np.arange(SLOTS, dtype=np.uint64)


def mbsd_ideal(
    code: Code, llrs: NDArray, states: NDArray, k: int, iterations: int, early_stop: bool = True
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.int64]]:
    """Decode (frames, n) log-likelihood ratios, which are positive for bit 0.

    Gives each bit's estimate of P(1), whether the checks hold, and the iterations run.
    """
    beliefs = 0.5 - 0.5 * np.tanh(np.ascontiguousarray(llrs, dtype=np.float64) / 2)
    satisfied = np.zeros(len(llrs), dtype=bool)
    used = np.zeros(len(llrs), dtype=np.int64)
    graph = code.variable_start, code.edge_check
    scratch = tuple(vectors((size,)) for size in (4, code.edges, code.m, code.edges + code.n))
    counted = counted_clocks(k)
    counted = np.pad(counted, (0, -len(counted) % SLOTS)).reshape(-1, SLOTS)
    rule = k, iterations, early_stop
    _decode(graph, rule, counted, states, beliefs, satisfied, used, scratch)
    return beliefs, satisfied, used


def counted_clocks(k: int) -> NDArray[np.uint64]:
    """For each word of an iteration, the clocks that are counted. The earliest is bit 0."""
    clock = np.arange(-(-2 * k // 64) * 64)
    return np.packbits((k <= clock) & (clock < 2 * k), bitorder="little").view(np.uint64)


@kernel
def draw(generator: NDArray, probability: float) -> Any:
    """A vector of independent bits, each 1 with this probability.

    Each bit tosses coins until the first head. If that is toss i, the bit is binary digit i of the
    probability.
    """
    if probability >= 1:
        return splat(-1)
    digits = np.int64(probability * 2.0**DIGITS)
    state, bits, tossing = state_in(generator), splat(0), splat(-1)
    while digits and slots_below(splat(0), tossing):
        coins, state = next_words(state)
        heads = tossing & coins
        bits, tossing = bits | (heads & splat(-(digits >> (DIGITS - 1)))), tossing ^ heads
        digits = (digits << 1) & ((1 << DIGITS) - 1)
    for index in range(len(state)):
        store(generator, index, state[index])
    return bits


@kernel
def equality(every: Any, some: Any, state: Any) -> Any:
    """64 clocks of an equality element, from the AND and the OR of its inputs.

    "Take the value when all agree, else hold" is an adder's carry. Bit 63 is the next `state`.
    """
    return every | (some & (splat(-1) ^ (every + some + state)))


@kernel
def long_equality(every: Any, some: Any, state: int) -> tuple[Any, int]:
    """An equality element's stream through all the SIMD slots, and its last state.

    One more addition, of what each slot does to the state, gives the states that enter the slots.
    """
    total = every + some
    sets = slots_below(total, some)
    holds = slots_below(total, splat(-1)) ^ ((1 << SLOTS) - 1)
    joined = (sets | holds) + sets + state
    entering = splat(joined ^ holds) >> load(SLOT_NUMBERS, 0) & splat(1)
    return equality(every, some, entering), joined >> SLOTS


@kernel
def _decode(
    graph: tuple,
    rule: tuple,
    counted: NDArray,
    states: NDArray,
    beliefs: NDArray,
    satisfied: NDArray,
    used: NDArray,
    scratch: tuple,
) -> None:
    """Decode every frame. `beliefs` come as the channel's P(1), and leave as the marginals."""
    start, edge_check = graph
    k, iterations, early_stop = rule
    generator, wire, parity, ones = scratch
    n, edges = len(start) - 1, len(edge_check)
    # Equality elements: first one an edge, then one a variable for its marginal.
    state = np.empty(edges + n, dtype=np.uint8)
    counts = np.zeros(edges + n, dtype=np.int64)
    probability = np.empty(edges)
    coins = np.empty(SLOTS, dtype=np.uint64)
    syndrome = np.empty(len(parity), dtype=np.uint8)

    for frame in range(len(beliefs)):
        for row in range(4):
            store(generator, row, load(states[frame], row))
        channel = beliefs[frame]
        while used[frame] < iterations and not (early_stop and satisfied[frame]):
            for element in range(edges + n):
                if element % (64 * SLOTS) == 0:
                    store(coins, 0, draw(generator, 0.5))
                state[element] = np.int64(coins[element // 64 % SLOTS]) >> element % 64 & 1
            ones.fill(0)
            for block in range(len(counted)):
                parity.fill(0)
                for v in range(n):
                    # In the first iteration all of a variable's edges send the same channel bits.
                    opening = draw(generator, channel[v]) if used[frame] == 0 else splat(0)
                    for edge in range(start[v], start[v + 1]):
                        sent = draw(generator, probability[edge]) if used[frame] else opening
                        store(wire, edge, sent)
                        store(parity, edge_check[edge], load(parity, edge_check[edge]) ^ sent)
                for v in range(n):
                    channel_bits = draw(generator, channel[v])
                    for edge in range(start[v], start[v + 1]):
                        store(wire, edge, load(wire, edge) ^ load(parity, edge_check[edge]))
                    # The last round leaves out no edge, and is the marginal's.
                    for left_out in range(start[v], start[v + 1] + 1):
                        every = some = channel_bits
                        for edge in range(start[v], start[v + 1]):
                            if edge != left_out:
                                every, some = every & load(wire, edge), some | load(wire, edge)
                        element = left_out if left_out < start[v + 1] else edges + v
                        stream, state[element] = long_equality(every, some, state[element])
                        more = count_ones(stream & load(counted, block))
                        store(ones, element, load(ones, element) + more)

            for element in range(edges + n):
                count = np.int64(0)
                for slot in range(SLOTS):
                    count += np.int64(ones[element, slot])
                counts[element] = count
            syndrome.fill(0)
            for v in range(n):
                for edge in range(start[v], start[v + 1]):
                    probability[edge] = counts[edge] / k
                    syndrome[edge_check[edge]] ^= 2 * counts[edges + v] > k
            satisfied[frame] = not syndrome.any()
            used[frame] += 1
        for v in range(n):
            beliefs[frame, v] = counts[edges + v] / k
