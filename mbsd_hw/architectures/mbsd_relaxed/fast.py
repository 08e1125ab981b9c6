"""The relaxed decoder on 64 frames at once, a frame in each bit of a word.

A number, such as a count, is then an array with a row for each of its bits.
"""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd_relaxed.parameters import RESTART_STEP, RelaxedParameters
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled import sliced
from mbsd_hw.models.compiled.decoder import Decoded
from mbsd_hw.models.compiled.sliced import ALL, Graph, Slice, SlicedDecoder
from mbsd_hw.models.compiled.vectors import kernel
from mbsd_hw.models.up_down import FIRST_BIT


class RelaxedDecoder(SlicedDecoder):
    def __init__(self, design: Design) -> None:
        assert isinstance(design.params, RelaxedParameters)
        self.params = design.params
        super().__init__(design)
        rows = self.graph.rows.astype(np.int64)
        self.owner = np.arange(design.code.edges) - np.repeat(rows[:-1], np.diff(rows))

    def decode_group(self, channel: NDArray[np.int16], leave: int, result: Decoded) -> None:
        code, params = self.design.code, self.params
        schedule = params.period, params.first_counted, params.first_valid, leave
        options = params.sign_start, params.carry_state, params.clamp, params.relaxation_bits
        randomness = self.seeds.copy(), params.word_bits, self.plane_of
        planes = self.planes(channel)
        counts = np.zeros((params.count_bits + 1, code.edges), dtype=Slice)
        state = planes, planes.take(self.owner, axis=1), counts, self.counters(planes)
        _decode(self.graph, schedule, options, self.stop_rule, randomness, state, tuple(result))


@kernel
def _decode(
    graph: Graph,
    schedule: tuple,
    options: tuple,
    rule: tuple,
    randomness: tuple,
    numbers: tuple,
    result: tuple,
) -> None:
    period, first_counted, first_valid, leave = schedule
    sign_start, carry_state, clamp, shift = options
    lfsrs, word_bits, plane_of = randomness
    planes, probability, counts, counters = numbers
    rows, colours, edge_check = graph.rows, graph.colours, graph.edge_check
    n, edges = len(colours), len(edge_check)
    sent, received, state = np.zeros(edges, Slice), np.zeros(edges, Slice), np.zeros(edges, Slice)
    agree, carry = np.zeros(edges, Slice), np.zeros(edges, Slice)
    own, dissent, parity = (
        np.zeros(n, Slice),
        np.zeros((2, n), Slice),
        np.zeros(graph.checks, Slice),
    )
    chosen, decisions = np.zeros(n, np.uint32), counters[-1]

    for clock in range(FIRST_BIT, rule[0]):
        valid = clock >= first_valid
        if valid and sliced.test_decisions(graph, decisions, parity, clock, rule, result) <= leave:
            return
        step = (clock - FIRST_BIT) % period
        sliced.choose(lfsrs, plane_of, 0, colours, chosen)
        for v in range(n):
            own[v] = planes[chosen[v], v]
        sliced.pick(rows, probability, chosen, sent)

        # The hardware moves the messages on step 0, but draws a clock earlier than is done here.
        if step == 1 and clock > FIRST_BIT + 1:
            _move(probability, counts, clamp, shift)
            counts.fill(0)
        elif step >= first_counted:
            _add_to(counts[0], state, carry)
            for bit in range(1, len(counts)):
                _carry_into(counts[bit], carry)

        if clock > FIRST_BIT:
            sliced.compare(rows, received, own, dissent, agree)
            sliced.tally(counters, dissent[0], own)
        else:
            agree.fill(ALL)
            for v in range(0 if sign_start else n):
                decisions[v] = own[v]
        if step == RESTART_STEP and not carry_state:
            agree.fill(ALL)
            for v in range(n):
                own[v] = -(lfsrs[colours[v]] >> (word_bits - 1) & 1)
        sliced.take_own(rows, agree, own, state)
        sliced.xor_checks(edge_check, sent, parity, received)
        sliced.leap(lfsrs, word_bits)


@kernel
def _add_to(bits: NDArray, ones: NDArray, carry: NDArray) -> None:
    for edge in range(len(bits)):
        bits[edge], carry[edge] = bits[edge] ^ ones[edge], bits[edge] & ones[edge]


@kernel
def _carry_into(bits: NDArray, carry: NDArray) -> None:
    for edge in range(len(bits)):
        bits[edge], carry[edge] = bits[edge] ^ carry[edge], bits[edge] & carry[edge]


@kernel
def _move(probability: NDArray, counts: NDArray, clamp: bool, shift: int) -> None:
    """Move every message 2^-shift of the way to its count, as `model.relaxed` does."""
    width, top = len(probability) - 1, len(counts) - 1
    below_count = width - top
    distance = np.empty(width + shift + 1, Slice)
    for edge in range(counts.shape[1]):
        if clamp:
            some = Slice(0)
            for bit in range(top):
                counts[bit, edge] |= counts[top, edge]
                some |= counts[bit, edge]
            counts[0, edge] |= ~some
            counts[top, edge] = 0
        if not shift:
            # Certainty sets every plane, the last one too, so that any random word draws a 1.
            for bit in range(width + 1):
                counted = counts[bit - below_count, edge] if bit >= below_count else Slice(0)
                probability[bit, edge] = counted | counts[top, edge]
            continue

        # The distance from the probability to the count, less one, is the count plus the inverted
        # probability.
        carry = Slice(0)
        for bit in range(width):
            counted = counts[bit - below_count, edge] if bit >= below_count else Slice(0)
            distance[bit], carry = _full_add(counted, ~probability[bit, edge], carry)
        distance[width:] = ~(counts[top, edge] ^ carry)
        carry = distance[shift - 1]
        tie = ~carry
        for bit in range(shift - 1):
            tie &= distance[bit]
        for bit in range(width):
            sum_bit, carry = _full_add(probability[bit, edge], distance[bit + shift], carry)
            probability[bit, edge] = sum_bit
        probability[0, edge] |= tie


@kernel
def _full_add(left: Slice, right: Slice, carry: Slice) -> tuple[Slice, Slice]:
    return left ^ right ^ carry, left & right | carry & (left | right)


DECODER = RelaxedDecoder
