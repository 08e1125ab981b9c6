"""The half-stochastic decoder on 32 frames at once. `model.py` gives the timing.

Each SIMD slot has its own clock, and takes the next frame when its last one ends. Noise is kept in
whole steps, so that no comparison needs a shift.
"""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.half_stochastic.parameters import (
    COARSE_BITS,
    DITHERED,
    FALLS,
    NOISE_BITS,
    NOISE_ORDER,
    TIME_SLOTS,
    HalfStochasticParameters,
)
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.decoder import Decoded, FastDecoder
from mbsd_hw.models.compiled.frame_vectors import (
    FRAMES,
    below,
    either,
    get,
    least,
    like,
    look_up,
    negative_mask,
    put,
    vector_rows,
)
from mbsd_hw.models.compiled.interrupts import allow_interrupt
from mbsd_hw.models.compiled.sliced import leapt
from mbsd_hw.models.compiled.vectors import kernel, unsigned
from mbsd_hw.models.randomness import colour_variables, source_seeds

BLOCK, COARSE = len(NOISE_ORDER), 1 << COARSE_BITS
# The rows of the array of tables, each of up to 16 entries.
_LOW_FALLS, _HIGH_FALLS, _LEVELS = range(3)
# The rows of the array that holds each frame's timing. All but the last are flags: all ones or all
# zeros.
_STARTING, _CLEARING, _DITHERED, _ORDER = range(4)


class HalfStochasticDecoder(FastDecoder):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        code, params = design.code, design.params
        assert isinstance(params, HalfStochasticParameters)
        degrees, colours = code.variable_degrees, colour_variables(code, params.sources)
        limits = np.array([params.limit(degree) for degree in range(degrees.max() + 1)])[degrees]
        noise = COARSE * (params.noise_levels[-1] + params.restart_dither + 2)
        reach = params.channel_limit + int((degrees * (limits + 1)).max()) + noise
        self.dtype = np.min_scalar_type(~reach)
        self.tables = vector_rows(3, self.dtype)
        self.tables[[_LOW_FALLS, _HIGH_FALLS], : FALLS // 2] = np.reshape(params.falls, (2, -1))
        self.tables[_LEVELS, :BLOCK] = COARSE * np.array(params.noise_levels)
        indices = code.variable_start, code.edge_check, colours, code.sent
        self.graph = (*(index.astype(np.uint32) for index in indices), limits.astype(self.dtype))
        seeds = np.array(source_seeds(design.seed, int(colours.max()) + 1), np.int64)
        self.noise_rule = seeds, COARSE * params.restart_dither, params.slot_clocks.bit_length() - 1
        self.stop_rule = params.max_clocks, params.stop_clocks, design.early_stop

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        code, frames, sources = self.design.code, len(soft), len(self.noise_rule[0])
        result = Decoded(
            np.empty((frames, code.n), np.uint8), np.empty(frames, bool), np.empty(frames, np.int64)
        )
        rows = code.n, code.edges, 2 * code.edges, 3 * code.m, sources, sources, sources, 4
        state = tuple(vector_rows(count, self.dtype) for count in rows)
        given = (
            np.ascontiguousarray(soft).view(np.uint8),
            self.design.channel_table.astype(self.dtype),
        )
        rules = self.noise_rule, self.stop_rule
        _decode(self.graph, self.tables, rules, state, given, tuple(result))
        return result


@kernel
def _decode(
    graph: tuple, tables: NDArray, rules: tuple, state: tuple, given: tuple, result: tuple
) -> None:
    (seeds, restart_dither, slot_bits), (max_clocks, stop_clocks, early_stop) = rules
    channel, trackers, _, parities, noise, scrambles, leans, timing = state
    (soft, words), (bits, satisfied, clocks), sent = given, result, graph[3]
    decisions, syndrome = np.zeros(len(channel), np.uint32), np.zeros(len(parities) // 3, np.uint32)
    lfsrs = np.zeros((FRAMES, len(seeds)), np.int64)
    frame_in, clock_in = np.full(FRAMES, -1), np.zeros(FRAMES, np.int64)
    entered = ended = step = 0

    while ended < len(soft):
        for slot in range(FRAMES):
            if frame_in[slot] < 0 and entered < len(soft):
                for at in range(unsigned(len(sent))):
                    channel[sent[at], slot] = words[soft[entered, at]]
                for source in range(len(seeds)):
                    lfsrs[slot, source] = leapt(seeds[source], (BLOCK - 2) * NOISE_BITS)
                    scrambles[source, slot] = source % BLOCK
                frame_in[slot], clock_in[slot] = entered, -1
                entered += 1
            # This clock's noise and trackers were made on the clock before.
            before = clock_in[slot]
            time_slot, within = before >> slot_bits & TIME_SLOTS - 1, before & (1 << slot_bits) - 1
            dithered = time_slot in DITHERED
            timing[_STARTING, slot], timing[_DITHERED, slot] = -(before < 0), -dithered
            timing[_CLEARING, slot] = -(
                before < 0 or (within == 0 and (time_slot == 0 or dithered))
            )
            timing[_ORDER, slot] = NOISE_ORDER[before % BLOCK]
            if before > 0 and before % BLOCK == 0:
                for source in range(len(seeds)):
                    lfsr = lfsrs[slot, source]
                    scrambles[source, slot] = lfsr % BLOCK
                    if within == 0:
                        leans[source, slot] = restart_dither if lfsr & 1 else -restart_dither
                    lfsrs[slot, source] = leapt(lfsr, BLOCK * NOISE_BITS)
            clock_in[slot] = before + 1

        starting, order = get(timing, _STARTING), get(timing, _ORDER)
        for source in range(len(seeds)):
            level = look_up(get(tables, _LEVELS), get(scrambles, source) ^ order)
            level = level + (get(leans, source) & get(timing, _DITHERED))
            put(noise, source, either(starting, like(level, -COARSE * (source & 1)), level))
        failing = _clock(graph, tables, state, step, decisions, syndrome)

        for slot in range(FRAMES):
            frame, length, good = frame_in[slot], clock_in[slot] + stop_clocks, ~failing >> slot & 1
            if frame >= 0 and ((good and early_stop) or length == max_clocks):
                row, shift = bits[frame], np.uint32(slot)
                for v in range(unsigned(len(row))):
                    row[v] = np.uint32(decisions[v] >> shift) & np.uint32(1)
                satisfied[frame], clocks[frame], frame_in[slot] = good, length, -1
                ended += 1
        allow_interrupt(step, len(trackers) + len(channel))
        step += 1


@kernel
def _clock(
    graph: tuple, tables: NDArray, state: tuple, step: int, decisions: NDArray, syndrome: NDArray
) -> np.uint32:
    """Run one clock, and give a mask of the SIMD slots whose decisions fail a check.

    A wire is read two clocks after it was written, so wires and parities take turns in their rows.
    """
    start, edge_check, colours, _, limits = graph
    channel, trackers, both_wires, parities, noise, _, _, timing = state
    checks, wires = len(syndrome), both_wires[step % 2 * len(trackers) :]
    leaving, arriving = parities[step % 3 * checks :], parities[(step + 1) % 3 * checks :]
    low_falls, high_falls = get(tables, _LOW_FALLS), get(tables, _HIGH_FALLS)
    clearing = get(timing, _CLEARING)
    zero, ones, last = like(clearing, 0), like(clearing, -1), like(clearing, FALLS // 2 - 1)
    for check in range(unsigned(checks)):
        put(leaving, check, zero)
        syndrome[check] = 0

    for v in range(unsigned(len(colours))):
        first, end, limit = start[v], start[v + unsigned(1)], like(zero, limits[v])
        own_noise, degree = get(noise, colours[v]), np.int64(end - first)
        posterior = get(channel, v) + like(zero, degree >> 1)
        if degree % 2 == 0:
            posterior = posterior + below(own_noise, zero)
        for edge in range(first, end):
            received = get(wires, edge) ^ get(arriving, edge_check[edge])
            # The tracker, inverted if the received bit is 1, so that it is negative if they
            # disagree.
            seen = get(trackers, edge) ^ received
            fallen = look_up(low_falls, (seen ^ ones) & last)
            if limits[v] >= FALLS // 2:
                size = least(seen ^ ones, like(zero, FALLS - 1))
                fallen = either(last - size, look_up(high_falls, size & last), fallen)
            moved = either(seen, fallen ^ ones, least(seen - ones, limit)) ^ received
            tracker = either(clearing, like(zero, -np.int64(edge & 1)), moved)
            put(trackers, edge, tracker)
            posterior = posterior + tracker
        decisions[v] = decision = negative_mask(posterior)
        noisy = (posterior | like(zero, COARSE - 1)) + own_noise
        for edge in range(first, end):
            sending, check = below(noisy, get(trackers, edge)), edge_check[edge]
            put(wires, edge, sending)
            put(leaving, check, get(leaving, check) ^ sending)
            syndrome[check] ^= decision

    failing = np.uint32(0)
    for check in range(unsigned(checks)):
        failing |= syndrome[check]
    return failing


DECODER = HalfStochasticDecoder
