"""Pieces of compiled decoders that keep one wire of 64 frames in one word, a frame a bit.

The processor's vectors do not hold more frames, as a clock must be cheap when one slow frame is all
that is left. The vectors run along the variables instead. The variables are sorted by falling
degree, and the edges by their place in their variable, so that all first edges lie in a row, then
all second ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.interrupts import allow_interrupt
from mbsd_hw.models.compiled.lockstep import LockstepDecoder
from mbsd_hw.models.compiled.vectors import kernel
from mbsd_hw.models.randomness import LENGTH, TAP, colour_variables, source_seeds
from mbsd_hw.models.up_down import UpDownParameters

# One wire of all the frames in a group.
Slice = np.uint64
FRAMES = np.iinfo(Slice).bits
ALL = Slice(np.iinfo(Slice).max)


class Graph(NamedTuple):
    """The Tanner graph, sorted as above. Unsigned indices spare Numba a test on each."""

    columns: NDArray[np.uint32]  # each variable's column of H
    rows: NDArray[np.uint32]  # where each row of edges starts, and where the last one ends
    edge_check: NDArray[np.uint32]  # each edge's check
    colours: NDArray[np.uint32]  # each variable's random source
    checks: int


class SlicedDecoder(LockstepDecoder):
    group = FRAMES

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.params, UpDownParameters)
        code, width = design.code, design.params.channel_bits
        self.channel_bits = width
        columns = np.argsort(-code.variable_degrees, kind="stable")
        places = np.arange(code.edges) - code.variable_start[code.edge_variable]
        edges = np.lexsort((np.argsort(columns)[code.edge_variable], places))
        rows = np.concatenate([[0], np.cumsum(np.bincount(places))])
        colours = colour_variables(code, design.params.sources)
        indices = columns, rows, code.edge_check[edges], colours[columns]
        self.graph = Graph._make([*(index.astype(np.uint32) for index in indices), code.m])
        self.seeds = np.array(source_seeds(design.seed, int(colours.max()) + 1), dtype=np.int64)
        self.stop_rule = design.params.clock_limit, design.params.stop_clocks, design.early_stop
        self.counter_bits, self.sign_start = design.params.counter_bits, design.params.sign_start
        # A random word draws the plane of its highest set bit; zero draws the last, empty one.
        highest = (word.bit_length() - 1 for word in range(1, 1 << width))
        self.plane_of = np.array([width, *highest], dtype=np.uint32)

    def planes(self, channel: NDArray[np.int16]) -> NDArray:
        """The channel words as bit planes: [j, variable] holds bit j of each frame's word."""
        masks = 1 << np.arange(self.channel_bits + 1, dtype=np.int16)
        bits = channel[self.graph.columns] & masks[:, None, None] != 0
        return np.packbits(bits, bitorder="little").view(Slice).reshape(len(masks), -1)

    def counters(self, planes: NDArray) -> NDArray:
        """The decision counters for `tally`, as they are at the start of a frame.

        Without `sign_start` their magnitudes are 0, so that the first votes replace the decisions.
        """
        counters = np.full(
            (self.counter_bits, planes.shape[1]), ALL if self.sign_start else 0, Slice
        )
        counters[-1] = planes[-2]
        return counters


@kernel
def leapt(state: int, width: int) -> int:
    """A source's state after one clock of `word_stream`. Its word is the low bits."""
    fresh = (state ^ (state >> (LENGTH - TAP))) & ((1 << width) - 1)
    return (state >> width) | (fresh << (LENGTH - width))


@kernel
def leap(lfsrs: NDArray, width: int) -> None:
    """Advance every random source by one clock."""
    for source in range(len(lfsrs)):
        lfsrs[source] = leapt(lfsrs[source], width)


@kernel
def choose(lfsrs: NDArray, table: NDArray, low: int, colours: NDArray, chosen: NDArray) -> None:
    """Each variable's entry of `table`, indexed by its source's word from bit `low` up."""
    for v in range(len(colours)):
        chosen[v] = table[np.uint64(lfsrs[colours[v]] >> low & (len(table) - 1))]


@kernel
def pick(rows: NDArray, planes: NDArray, chosen: NDArray, bits: NDArray) -> None:
    """Each edge's word from the plane that its variable has chosen."""
    for row in range(len(rows) - 1):
        for edge in range(rows[row], rows[row + 1]):
            bits[edge] = planes[chosen[np.uint32(edge - rows[row])], edge]


@kernel
def xor_checks(edge_check: NDArray, sent: NDArray, parity: NDArray, received: NDArray) -> None:
    """The check nodes: each edge receives the XOR of the bits sent on its check's other edges."""
    parity.fill(0)
    for edge in range(len(edge_check)):
        parity[edge_check[edge]] ^= sent[edge]
    for edge in range(len(edge_check)):
        received[edge] = parity[edge_check[edge]] ^ sent[edge]


@kernel
def compare(
    rows: NDArray, received: NDArray, own: NDArray, dissent: NDArray, agree: NDArray
) -> None:
    """Find the edges whose variable's other checks all agree with its `own` bit.

    The two rows of `dissent` are set where at least one check differs, and where two do.
    """
    dissent.fill(0)
    one, two = dissent[0], dissent[1]
    for row in range(len(rows) - 1):
        bits = received[rows[row] : rows[row + 1]]
        for v in range(len(bits)):
            differs = bits[v] ^ own[v]
            two[v] |= one[v] & differs
            one[v] |= differs
    for row in range(len(rows) - 1):
        bits, found = received[rows[row] : rows[row + 1]], agree[rows[row] : rows[row + 1]]
        for v in range(len(bits)):
            found[v] = ~(two[v] | one[v] & ~(bits[v] ^ own[v]))


@kernel
def take_own(rows: NDArray, agree: NDArray, own: NDArray, bits: NDArray) -> None:
    """Where `agree` is set, an edge's bit becomes its variable's own."""
    for row in range(len(rows) - 1):
        held, taking = bits[rows[row] : rows[row + 1]], agree[rows[row] : rows[row + 1]]
        for v in range(len(held)):
            held[v] ^= (held[v] ^ own[v]) & taking[v]


@kernel
def tally(counters: NDArray, hold: NDArray, votes: NDArray) -> None:
    """Count one clock's `votes` in the up/down counters that do not `hold`. Overwrites `hold`.

    The rows of `counters` are the bits of the magnitude, then the decision.
    """
    decisions = counters[-1]
    for bit in range(len(counters) - 1):
        magnitude = counters[bit]
        for v in range(len(votes)):
            before = magnitude[v]
            magnitude[v] = before ^ ~hold[v]
            hold[v] |= ~(before ^ votes[v] ^ decisions[v])
    # A carry out means that the magnitude was at one of its ends, where it stays.
    for bit in range(len(counters) - 1):
        magnitude = counters[bit]
        for v in range(len(votes)):
            magnitude[v] ^= ~hold[v]
    for v in range(len(votes)):
        decisions[v] ^= ~hold[v] & (votes[v] ^ decisions[v])


@kernel
def test_decisions(
    graph: Graph, decisions: NDArray, parity: NDArray, clock: int, rule: tuple, result: tuple
) -> int:
    """Record the frames that end with this clock's decisions. Gives the number that are left."""
    clock_limit, stop_clocks, early_stop = rule
    bits, satisfied, clocks = result
    columns, rows, edge_check = graph.columns, graph.rows, graph.edge_check
    allow_interrupt(clock, len(edge_check))
    parity.fill(0)
    for row in range(len(rows) - 1):
        checks = edge_check[rows[row] : rows[row + 1]]
        for v in range(len(checks)):
            parity[checks[v]] ^= decisions[v]
    failing = Slice(0)
    for check in range(len(parity)):
        failing |= parity[check]
    left = 0
    for frame in range(len(clocks)):
        if clocks[frame]:
            continue
        found = not failing >> Slice(frame) & Slice(1)
        if (found and early_stop) or clock + stop_clocks >= clock_limit:
            satisfied[frame], clocks[frame] = found, clock + stop_clocks
            for v in range(len(decisions)):
                bits[frame, columns[v]] = decisions[v] >> Slice(frame) & Slice(1)
        else:
            left += 1
    return left
