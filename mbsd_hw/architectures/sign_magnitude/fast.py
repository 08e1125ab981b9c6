"""The sign-magnitude decoder on 32 frames at once. `model.py` gives the timing.

Each SIMD slot has its own clock and its own random sources. The next frame therefore enters a slot
as soon as the previous frame ends, and a slow frame holds up no other frame.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.fast_answers import (
    ANSWERS,
    TALLIES,
    answer_tables,
    judge,
    keep_outputs,
)
from mbsd_hw.architectures.sign_magnitude.fast_draws import (
    AFTER_ONE,
    AFTER_ZERO,
    CLEARING,
    CLOCK,
    COUNTERS,
    DITHER,
    FLAGS,
    ON_MINUS,
    ON_PLUS,
    TABLES,
    THRESHOLDS,
    UNTIL_ANSWER_RESTART,
    UNTIL_DRAW,
    UNTIL_RESTART,
    VALUES,
    draw,
    tick,
)
from mbsd_hw.architectures.sign_magnitude.parameters import CHOICES, SignMagnitudeParameters
from mbsd_hw.architectures.sign_magnitude.sources import source_of_variables
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.decoder import Decoded, Detailed, FastDecoder
from mbsd_hw.models.compiled.frame_vectors import (
    FRAMES,
    below,
    either,
    get,
    like,
    look_up,
    negative_mask,
    put,
    vector_rows,
)
from mbsd_hw.models.compiled.interrupts import allow_interrupt
from mbsd_hw.models.compiled.vectors import kernel, unsigned
from mbsd_hw.models.randomness import source_seeds

# Variables of this degree are so common that they get code of their own, with unrolled loops.
_USUAL_DEGREE = 3
_COUNTERS, _TALLIES = len(COUNTERS), len(TALLIES)
_signed: Any = np.int64
trailing_zeros: Any = numbers.trailing_zeros


class SignMagnitudeDecoder(FastDecoder):
    """Lays out a design's graph and tables for the kernel, which gives the observables too."""

    gives_outputs = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        code, params = design.code, design.params
        assert isinstance(params, SignMagnitudeParameters)
        degrees, colours = code.variable_degrees, source_of_variables(code, params.sources)
        self.seeds = np.array(source_seeds(design.seed, int(colours.max()) + 1), np.uint32)
        reach = params.channel_limit + params.max_added + int(degrees.max()) * params.values[-1]
        self.dtype = np.min_scalar_type(~max(reach, int(code.check_degrees.max(initial=0))))
        self.tables = _tables(params, self.dtype)

        # Channel words are kept in the order sent, and the rows after those stay zero.
        rows, constants = np.argsort([*code.sent, *code.punctured]), params.limits(code)
        if params.has_memory:
            constants = design.prior_words.clip(~constants, constants)
            # One more source, which never draws, serves the variables without edges.
            colours = np.where(degrees > 0, colours, len(self.seeds))
        indices = code.variable_start, code.edge_check, colours, rows
        self.graph = (*_unsigned(*indices), constants.astype(self.dtype))
        members = [column for columns in code.observables for column in columns]
        self.observables = _unsigned(np.cumsum([0, *map(len, code.observables)]), members)
        self.frame_format = design.channel_table.astype(self.dtype), design.soft_values
        self.variant = params.broadcast_degree, params.broadcast_margin, params.has_memory
        draws, restarts = params.draw_clocks, params.restarts
        self.schedule = (
            draws.start,
            draws.step,
            restarts.start,
            restarts.step,
            params.restart_clears,
        )
        stop_rule = params.max_clocks, params.stop_clocks, design.early_stop
        self.termination = stop_rule, code.tested_checks, answer_tables(design)

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        code, frames, sources = self.design.code, len(soft), len(self.seeds) + 1
        bits = np.empty((frames, self.design.output_bits), np.uint8)
        result = bits, np.empty(frames, bool), np.empty(frames, np.int64)
        confidence = np.zeros(frames, np.uint8)
        rows = code.n, code.edges, code.edges, *[code.m] * 3, len(FLAGS)
        state = tuple(vector_rows(count, self.dtype) for count in rows)
        draws = tuple(vector_rows(sources, self.dtype) for _ in range(5))
        rules = self.tables, self.seeds, self.variant, self.schedule, self.termination
        inputs = np.ascontiguousarray(soft).view(np.uint8), *self.frame_format
        _decode(self.graph, rules, state, draws, inputs, self.observables, (*result, confidence))
        if self.design.engine.max_confidence:
            return Detailed(*result, confidence=confidence)
        return Decoded(*result)


def _unsigned(*indices: Any) -> tuple[NDArray[np.uint32], ...]:
    return tuple(np.array(index, np.uint32) for index in indices)


def _tables(params: SignMagnitudeParameters, dtype: np.dtype) -> NDArray:
    """The options as rows for `look_up`, in which a tracker is an unsigned number of three bits.

    A row of moves has the moves after weak messages first, and then those after strong messages.
    """
    tables = np.zeros((len(TABLES), FRAMES), dtype)
    trackers = np.arange(-params.levels, params.levels)
    for message, moves in enumerate(np.array(params.move_table)):
        tables[ON_PLUS + message % 2, message // 2 * 8 + trackers % 8] = moves[trackers] % 8
    tables[VALUES, trackers % 8] = np.array(params.value_table)[trackers]
    tables[THRESHOLDS, :16] = params.thresholds * CHOICES
    tables[DITHER, : 2 * CHOICES] = params.dither + params.shake
    if params.has_memory:
        tables[[AFTER_ZERO, AFTER_ONE], : len(params.memory_table)] = np.transpose(
            params.memory_table
        )
    return tables


@kernel
def _decode(
    graph: tuple,
    rules: tuple,
    state: tuple,
    draws: tuple,
    inputs: tuple,
    observables: tuple,
    result: tuple,
) -> None:
    tables, seeds, variant, schedule, (stop_rule, tested_checks, answering) = rules
    (max_clocks, stop_clocks, early_stop), has_answers = stop_rule, answering[0][0] > 1
    channel, trackers, messages, heard, gathered, syndromes, flags = state
    (frames, words, soft_values), (bits, satisfied, clocks, _) = inputs, result
    n, m, cells = len(channel), len(heard), channel.reshape(-1)
    # Each SIMD slot is a bit of these masks. Visiting only set bits spares mispredicted branches.
    decisions, odd = np.zeros(n, np.uint32), np.zeros(m, np.uint32)
    outputs = np.zeros(bits.shape[1], np.uint32) if len(observables[0]) > 1 else decisions
    every, busy = (1 << FRAMES) - 1, 0
    lfsrs = np.zeros((len(seeds), FRAMES), np.uint32)
    frame_in, counters = np.zeros(FRAMES, np.int64), np.zeros((_COUNTERS, FRAMES), np.int32)
    packed = np.zeros((frames.shape[1] - soft_values, FRAMES), syndromes.dtype)
    tallies = np.zeros((_TALLIES, FRAMES), np.int64)
    entered = step = 0

    while busy or entered < len(frames):
        earlier = entered
        while busy != every and entered < len(frames):
            slot, row = unsigned(trailing_zeros(~busy)), unsigned(entered)
            for at in range(unsigned(soft_values)):
                cells[at * unsigned(FRAMES) + slot] = words[frames[row, at]]
            for at in range(unsigned(len(packed))):
                packed[at, slot] = frames[row, unsigned(soft_values) + at]
            for source in range(unsigned(len(seeds))):
                lfsrs[source, slot] = seeds[source]
            frame_in[slot], counters[CLOCK, slot] = entered, 0
            counters[UNTIL_DRAW, slot], counters[UNTIL_RESTART, slot] = schedule[0], schedule[2]
            counters[UNTIL_ANSWER_RESTART, slot], tallies[ANSWERS, slot] = -1, 0
            busy, entered = busy | busy + 1, entered + 1
        if len(packed) and entered > earlier:
            _unpack(packed, syndromes)
        overdue = tick(counters, flags, schedule, max_clocks - stop_clocks)

        draw(tables, flags, lfsrs, draws, variant[2])
        heard, gathered = gathered, heard
        for check in range(m):
            put(gathered, check, get(syndromes, check))
            odd[check] = negative_mask(get(syndromes, check))
        wires = channel, trackers, messages, heard, gathered, flags
        _iterate(graph, tables, variant, wires, draws, decisions, odd)

        failing: Any = 0
        for parity in odd[:tested_checks]:
            failing |= parity
        ending = busy & (overdue | ~failing if early_stop else overdue)
        if ending:
            _observe(observables, decisions, outputs)
        while ending:
            slot, ending = unsigned(trailing_zeros(ending)), ending & ending - 1
            row, mask = unsigned(frame_in[slot]), np.uint32(1 << slot)
            is_found = not failing & mask
            if has_answers:
                slot_state, seen = (slot, row, counters, tallies), (decisions, outputs)
                if not judge(answering, stop_rule, slot_state, seen, result, is_found):
                    continue
            else:
                keep_outputs(bits[row], outputs, slot)
                satisfied[row], clocks[row] = is_found, counters[CLOCK, slot] + stop_clocks
            busy ^= _signed(mask)
        allow_interrupt(step, len(trackers) + n)
        step += 1


@kernel
def _unpack(packed: NDArray, syndromes: NDArray) -> None:
    """Unpack the syndromes, with each check's bit in the top bit, where a message has its sign."""
    for check in range(len(syndromes)):
        byte = get(packed, check >> 3)
        bit, top = byte & like(byte, 1 << (check & 7)), like(byte, 1 << 8 * packed.itemsize - 1)
        put(syndromes, check, (bit | like(byte, 0) - bit) & top)


@kernel
def _observe(observables: tuple, decisions: NDArray, flips: NDArray) -> None:
    start, members = observables
    for observable in range(len(start) - 1):
        flip = np.uint32(0)
        for member in members[start[observable] : start[observable + 1]]:
            flip ^= decisions[member]
        flips[observable] = flip


@kernel
def _iterate(
    graph: tuple,
    tables: NDArray,
    variant: tuple,
    wires: tuple,
    draws: tuple,
    decisions: NDArray,
    odd: NDArray,
) -> None:
    """One iteration in every slot. `odd` gets each check's parity of the new `decisions`.

    A message has its sign in the top bit and a 1 for weak in the lowest, so a check only adds.
    With soft values, `constants` limit the words in `channel`. With fixed priors `constants` are
    the words, and `channel` keeps the last posteriors.
    """
    start, edge_check, colours, channel_row, constants = graph
    channel, trackers, messages, heard, gathered, flags = wires
    thresholds, added, added_to_one = draws[:3]
    broadcast_degree, broadcast_margin, has_memory = variant
    on_plus, on_minus, values = get(tables, ON_PLUS), get(tables, ON_MINUS), get(tables, VALUES)
    zero, one, top = like(values, 0), like(values, 1), like(values, 1 << 8 * tables.itemsize - 1)
    kept = get(flags, CLEARING) ^ like(zero, -1)
    minus_one = get(flags, CLEARING) & like(zero, 0 if has_memory else 7)

    def visit(v: int, first: int, degree: int) -> None:
        word, constant, colour = get(channel, channel_row[v]), like(zero, constants[v]), colours[v]
        if has_memory:
            posterior = constant + either(word, get(added_to_one, colour), get(added, colour))
        else:
            negative = below(word, zero)
            clipped = either(below(constant, word ^ negative), constant ^ negative, word)
            posterior = clipped + get(added, colour)
        fresh = minus_one if first & 1 else zero
        for step in range(degree):
            edge = unsigned(first + step)
            message = get(heard, edge_check[edge]) - get(messages, edge)
            row = get(trackers, edge) | below(message | top, top + one) & like(zero, 8)
            moved = either(below(message, zero), look_up(on_minus, row), look_up(on_plus, row))
            tracker, fresh = moved & kept | fresh, fresh ^ minus_one
            put(trackers, edge, tracker)
            posterior = posterior + look_up(values, tracker)
        decisions[v] = decision = negative_mask(posterior)
        if has_memory:
            put(channel, v, posterior)
        threshold, own = get(thresholds, colour), values
        if degree >= broadcast_degree:
            threshold, own = threshold + like(zero, broadcast_margin), zero
        for step in range(degree):
            edge = unsigned(first + step)
            extrinsic, check = posterior - look_up(own, get(trackers, edge)), edge_check[edge]
            message = extrinsic & top | below(extrinsic ^ below(extrinsic, zero), threshold) & one
            put(messages, edge, message)
            put(gathered, check, get(gathered, check) + message)
            odd[check] ^= decision

    for v in range(unsigned(len(colours))):
        first, end = _signed(start[v]), _signed(start[v + unsigned(1)])
        if end - first == _USUAL_DEGREE:
            visit(v, first, _USUAL_DEGREE)
        else:
            visit(v, first, end - first)


DECODER = SignMagnitudeDecoder
