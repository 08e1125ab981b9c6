"""One iteration of the paper's decoder on one frame, with 512 clocks of a wire in each vector.

Within an iteration nothing feeds back, so all of a wire's bits can be made at once. Each variable
has consecutive equality elements: first the one for its marginal, then one for each edge. Each
element also has a wire, which carries the channel's bits for a marginal's element, and the bits
sent to the check for an edge's element.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.models.compiled.vectors import (
    SLOTS,
    count_ones,
    kernel,
    load,
    load_across,
    splat,
    store,
    unsigned,
    vectors,
)

CLOCKS = 64 * SLOTS
# A probability is looked up in hexadecimal digits. The top one reaches 16, for certainty.
DIGIT_VALUES = 17


class Elements(NamedTuple):
    """The wiring of the equality elements. Unsigned indices spare Numba a sign test."""

    start: NDArray[np.uint32]  # each variable's first element, then the number of elements
    check: NDArray[np.uint32]  # each element's check; a spare check for the marginals
    tables: NDArray[np.uint32]  # the offset of each element's source within a vector's streams


def idle_clocks(k: int) -> int:
    """The idle clocks before a short iteration, so that counting starts in mid-vector."""
    return max(0, CLOCKS // 2 - k)


def make_scratch(code: Code, k: int) -> tuple[NDArray, ...]:
    idle = np.packbits(np.arange(CLOCKS) < idle_clocks(k), bitorder="little").view(np.uint64)
    # A ring for the elements' inputs: one variable's, and those that still wait for a full vector.
    ring = 1 << int(code.variable_degrees.max() + SLOTS).bit_length()
    return idle, vectors((code.edges + code.n,)), vectors((code.m + 1,)), vectors((ring, 2))


@kernel
def equality(every: Any, some: Any, state: Any) -> Any:
    """64 clocks of an equality element, from the AND and the OR of its inputs.

    "Take the value when all agree, else hold" is an adder's carry. Bit 63 is the next `state`.
    """
    return every | (some & (splat(-1) ^ (every + some + state)))


@kernel
def iterate(
    elements: Elements,
    k: int,
    streams: NDArray,
    probabilities: NDArray,
    states: NDArray,
    counts: NDArray,
    scratch: tuple,
) -> None:
    """Run one iteration: fill `counts` from the wires' `probabilities` and the first `states`.

    `states` and `counts` are padded to whole vectors.
    """
    for vector in range(len(streams)):
        if vector == len(streams) // 2:  # The counted clocks start in this one.
            counts.fill(0)
        _send(elements, streams[vector], probabilities, scratch[1], scratch[2])
        _receive(elements, k, states, counts, scratch)


@kernel
def _send(
    elements: Elements, streams: NDArray, probabilities: NDArray, wires: NDArray, parity: NDArray
) -> None:
    """Make one vector of each wire's bits, and of each check's parity.

    A wire's bits are the OR of `streams[source, place, digit]` over its probability's two or three
    hexadecimal digits.
    """
    checks, tables, places = elements.check, elements.tables, streams.shape[1]
    parity.fill(0)
    for element in range(len(checks)):
        p, table, check = np.int64(probabilities[element]), tables[element], checks[element]
        bits = load(streams, table + (p & 15))
        if places == 2:
            bits = bits | load(streams, table + DIGIT_VALUES + (p >> 4))
        else:
            bits = bits | load(streams, table + DIGIT_VALUES + (p >> 4 & 15))
            bits = bits | load(streams, table + 2 * DIGIT_VALUES + (p >> 8))
        store(wires, element, bits)
        store(parity, check, load(parity, check) ^ bits)


@kernel
def _receive(elements: Elements, k: int, states: NDArray, counts: NDArray, scratch: tuple) -> None:
    """Run every equality element through one vector of clocks, and count its ones."""
    start, checks = elements.start, elements.check
    idle, wires, parity, inputs = scratch
    n, ring, done = len(start) - 1, len(inputs) - 1, 0

    def received(element: Any) -> Any:
        return load(wires, element) ^ load(parity, checks[unsigned(element)])

    def put(place: Any, every: Any, some: Any) -> None:
        store(inputs, 2 * (place & ring), every)
        store(inputs, 2 * (place & ring) + 1, some)

    for v in range(n):
        first, end = np.int64(start[v]), np.int64(start[v + 1])
        every = load(wires, first)
        some = every | load(idle, 0)  # On an idle clock the inputs disagree, so the state holds.
        if end - first == 4:  # Degree 3, the usual one, fits the processor's registers.
            a, b, c = received(first + 1), received(first + 2), received(first + 3)
            put(first, every & a & b & c, some | a | b | c)
            put(first + 1, every & b & c, some | b | c)
            put(first + 2, every & a & c, some | a | c)
            put(first + 3, every & a & b, some | a | b)
        else:
            # An edge's element sees the inputs before that edge, and those after it.
            for element in range(first + 1, end):
                put(element, every, some)
                bits = received(element)
                every, some = every & bits, some | bits
            put(first, every, some)
            every, some = splat(-1), splat(0)
            for element in range(end - 2, first, -1):
                bits, at = received(element + 1), 2 * (element & ring)
                every, some = every & bits, some | bits
                put(element, load(inputs, at) & every, load(inputs, at + 1) | some)

        # A state passes from each 64-clock word to the next, so here each SIMD slot holds a
        # different element.
        while done + (SLOTS if v < n - 1 else 1) <= end:
            state, count = load(states, done >> 3), load(counts, done >> 3)
            for pair in range(SLOTS // 2):
                if k <= CLOCKS // 4 and pair in (0, SLOTS // 2 - 1):  # wholly outside the iteration
                    continue
                everys = load_across(inputs, 2 * (done & ring), 2, pair)
                somes = load_across(inputs, 2 * (done & ring) + 1, 2, pair)
                early = equality(everys[0], somes[0], state)
                late = equality(everys[1], somes[1], early >> splat(63))
                state = late >> splat(63)
                if pair >= SLOTS // 4 or k >= CLOCKS:
                    count = count + count_ones(early) + count_ones(late)
            store(states, done >> 3, state)
            store(counts, done >> 3, count)
            done += SLOTS
