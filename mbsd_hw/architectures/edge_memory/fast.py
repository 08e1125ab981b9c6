"""The edge-memory decoder on several frames at once, a frame in each bit of a word."""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.edge_memory.parameters import (
    ADDRESS_SOURCES,
    EdgeMemoryParameters,
)
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled import sliced
from mbsd_hw.models.compiled.decoder import Decoded
from mbsd_hw.models.compiled.sliced import ALL, Graph, Slice, SlicedDecoder
from mbsd_hw.models.compiled.vectors import SLOTS, kernel, load, store, vectors
from mbsd_hw.models.up_down import FIRST_BIT


class EdgeMemoryDecoder(SlicedDecoder):
    def __init__(self, design: Design) -> None:
        assert isinstance(design.params, EdgeMemoryParameters)
        self.params = design.params
        super().__init__(design)
        self.addresses = np.array(self.params.addresses, dtype=np.uint32)

    def decode_group(self, channel: NDArray[np.int16], leave: int, result: Decoded) -> None:
        code, params = self.design.code, self.params
        schedule = params.last_start, params.sign_start, params.first_valid, leave
        randomness = self.seeds.copy(), params.word_bits, self.plane_of, self.addresses
        # An odd number of vectors to a row, so that rows do not contend for the same cache sets.
        row = code.edges // SLOTS + 1 | 1
        memory = vectors((params.memory_bits, row)).reshape(params.memory_bits, -1)
        planes = self.planes(channel)
        state = planes, memory, self.counters(planes)
        _decode(self.graph, schedule, self.stop_rule, randomness, state, tuple(result))


@kernel
def _decode(
    graph: Graph, schedule: tuple, rule: tuple, randomness: tuple, state: tuple, result: tuple
) -> None:
    last_start, sign_start, first_valid, leave = schedule
    lfsrs, word_bits, plane_of, addresses = randomness
    planes, memory, counters = state
    rows, colours, edge_check = graph.rows, graph.colours, graph.edge_check
    n, edges = len(colours), memory.shape[1]
    sent, recalled = np.zeros(edges, Slice), np.zeros(edges, Slice)
    received, agree = np.zeros(edges, Slice), np.zeros(edges, Slice)
    own, dissent, parity = (
        np.zeros(n, Slice),
        np.zeros((2, n), Slice),
        np.zeros(graph.checks, Slice),
    )
    chosen, decisions = np.zeros(n, np.uint32), counters[-1]
    address_colours = colours.copy()
    for v in range(n):
        address_colours[v] %= ADDRESS_SOURCES

    for clock in range(FIRST_BIT, rule[0]):
        offered = clock >= first_valid
        if (
            offered
            and sliced.test_decisions(graph, decisions, parity, clock, rule, result) <= leave
        ):
            return
        sliced.choose(lfsrs, plane_of, 0, colours, chosen)
        for v in range(n):
            own[v] = planes[chosen[v], v]
        if clock > last_start:
            sliced.compare(rows, received, own, dissent, agree)
            sliced.tally(counters, dissent[0], own)
        else:
            agree.fill(ALL)
            for v in range(0 if sign_start else n):
                decisions[v] = own[v]
        sliced.xor_checks(edge_check, sent, parity, received)
        sent, recalled = recalled, sent
        sliced.take_own(rows, agree, own, sent)

        sliced.leap(lfsrs, word_bits)
        sliced.choose(lfsrs, addresses, len(planes) - 1, address_colours, chosen)
        sliced.pick(rows, memory, chosen, recalled)
        _shift(agree, sent, memory)


@kernel
def _shift(agree: NDArray, sent: NDArray, memory: NDArray) -> None:
    ages, row = len(memory), len(agree) // SLOTS
    for first in range(row):
        shifting, newer = load(agree, first), load(sent, first)
        for age in range(ages):
            older = load(memory, first + age * row)
            store(memory, first + age * row, older ^ (older ^ newer) & shifting)
            newer = older


DECODER = EdgeMemoryDecoder
