"""The layered decoder on 32 frames at once, one in each SIMD slot of a vector.

The kernel works on H itself, and takes from the schedule only the order of the checks and of their
edges. A slot whose frame has ended starts the next frame with the next pass.

Each frame has a deadline: the last layer update that the frame must still run, counted from 1 at
the start of the current pass. A failed check or a flipped bit moves the deadline on, as the
stopping rule says.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from mbsd_hw.architectures.layered.check_rule import (
    MAX_CORRECTION,
    ROUNDED,
    even_levels,
)
from mbsd_hw.architectures.layered.engine import engine_of
from mbsd_hw.architectures.layered.layout import FIRST_UNIT, OTHER_UNITS
from mbsd_hw.architectures.layered.program import FoldedCode
from mbsd_hw.architectures.layered.schedule import LayerUpdate
from mbsd_hw.design.design import Design
from mbsd_hw.design.soft import with_certain_zeros
from mbsd_hw.models.compiled.decoder import Decoded, FastDecoder, with_soft_output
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
from mbsd_hw.models.compiled.vectors import intrinsic, kernel, unsigned

# An edge's flags. `schedule.Read` explains them.
REPEATED, DISCARD = 1, 2
# The edge's rank stands above them.
RANK_SHIFT = 2
# The entries that one `look_up` can choose from.
TABLE_ROW = 16
# The deadline of a slot without a frame.
NEVER = np.iinfo(np.int32).max
# Rows of the masks, which are all ones in the slots that take old messages, by REPEATED, and in
# those that are updated.
TAKES_OLD, TAKES_REPEATED, UPDATES = range(3)


class LayeredDecoder(FastDecoder):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.engine = engine = engine_of(design)
        params, code = engine.params, design.code
        self.graph = _graph(engine.folded, code.n, code.shortened)
        updates = engine.folded.schedule.updates
        self.deadlines = _deadlines(updates, params.stops_within_pass)
        self.frame_clocks = np.array([update.frame_clocks for update in updates])
        self.max_degree = max(len(update.reads) for update in updates)
        self.number = np.int8 if params.posterior_bits <= 8 else np.int16
        self.corrections = vector_rows(2, self.number)
        self.corrections[0, : len(params.corrections)] = params.corrections
        self.corrections[1, : len(ROUNDED)] = ROUNDED
        self.level_of = _table_rows(params.level_of, self.number)
        self.message_steps = _table_rows(params.message_steps, self.number)
        # Where each value of a frame goes, and what the other variables start from.
        self.sent = code.sent[: design.soft_values].astype(np.uint32)
        self.start = design.channel_words(np.zeros(design.input_bytes, np.int8)).astype(self.number)
        self.start[list(code.shortened)] = 0
        self.unsent = np.setdiff1d(np.arange(code.n), self.sent).astype(np.uint32)
        self.table = design.channel_table.astype(self.number)

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        design, params, code = self.design, self.engine.params, self.design.code
        results = np.empty((len(soft), code.n), self.number)
        satisfied = np.zeros(len(soft), np.bool_)
        passes, last_updates = np.zeros((2, len(soft)), np.int64)
        frames = np.ascontiguousarray(soft).view(np.uint8)
        syndromes = design.split(soft)[1] if design.syndrome else np.zeros((0, 0), np.uint8)
        *graph, widest, message_rows = self.graph
        checks = self.engine.folded.layout.units
        rows = code.n, message_rows, code.m + 1, 3, 3 * widest, 4 * checks, self.max_degree
        limits = (
            params.largest_message,
            params.levels[-1],
            even_levels(params.levels),
            (1 << (params.posterior_bits - 1)) - 1,
        )
        _decode(
            tuple(graph),
            (self.corrections, self.level_of, self.message_steps, *limits),
            (params.iterations, design.early_stop, *self.deadlines),
            (frames, np.ascontiguousarray(syndromes)),
            (self.sent, self.table, self.unsent, self.start),
            tuple(vector_rows(max(count, 1), self.number) for count in rows),
            (results, satisfied, passes, last_updates),
        )
        clocks = passes * self.engine.pass_clocks + self.frame_clocks[last_updates]
        if design.soft_output:
            values = with_certain_zeros(params.soft_values[results], code.shortened)
            return with_soft_output(values, satisfied, clocks)
        return Decoded((results < 0).view(np.uint8), satisfied, clocks)

    def reach_limits(self, clocks: NDArray[np.int64], limits: NDArray[np.int64]) -> NDArray:
        """The last pass under a limit only tests, so the limit matters from that pass's start."""
        return clocks > limits - self.engine.pass_clocks


def _table_rows(entries: NDArray[np.int64], number: type) -> NDArray:
    """A table for `_look_up_rows`, whose entries must fill whole rows."""
    rows = vector_rows(len(entries) // TABLE_ROW, number)
    rows[:, :TABLE_ROW] = entries.reshape(-1, TABLE_ROW)
    return rows


def _deadlines(updates: tuple[LayerUpdate, ...], stops_within_pass: bool) -> tuple[NDArray, ...]:
    """The deadlines that a failed check sets, by update, and a flip, by update and then by rank.

    Between those two stands the index of each update's first deadline for a flip.
    """
    count = len(updates)
    starts = np.cumsum([0, *(len(update.reads) for update in updates)]).astype(np.uint32)
    after_failure, after_flip = (np.full(size, 2 * count, np.int32) for size in (count, starts[-1]))
    if stops_within_pass:
        after_failure = np.arange(count + 1, 2 * count + 1, dtype=np.int32)
        # The next turn of the update that read each word last.
        turns = {read.address: at for at, update in enumerate(updates, 1) for read in update.reads}
        for update, start, own in zip(updates, starts, after_failure, strict=False):
            rereads = update.rereads
            for read in update.reads:
                after_flip[start + read.rank] = own if rereads else turns[read.address]
            turns |= {read.address: own for read in update.reads}
    return after_failure, starts, after_flip


def _graph(folded: FoldedCode, n: int, shortened: tuple[int, ...]) -> tuple:
    """Each update's batches of checks, their edges, and the most edges in a batch.

    A batch is read before any of it is written. It is one check, unless circulants meet in a word.
    """
    layout, units = folded.layout, np.arange(folded.layout.units)[:, None]
    is_edge = np.arange(layout.variables.size) < n
    is_edge[list(shortened)] = False
    batches, degrees, syndrome_bits, edges = [], [], [], []
    base, update_start = 0, [0]
    for update in folded.schedule.updates:
        _, addresses, rotations, absent, ranks, discard, repeated = np.array(update.reads).T
        variables = layout.variables[addresses, (units + rotations) % len(units)]
        present = is_edge[variables] & (absent & np.where(units, OTHER_UNITS, FIRST_UNIT) == 0)
        rows = base + units * len(ranks) + ranks
        flags = REPEATED * repeated + DISCARD * discard + (ranks << RANK_SHIFT)
        edges.append(np.stack(np.broadcast_arrays(variables, rows, flags))[:, present])
        degrees.append(present.sum(axis=1))
        # Counted from 1, so that row 0 can stand for none.
        syndrome_bits.append(np.maximum(variables.max(axis=1) - n + 1, 0))
        batches += [len(units)] if discard.any() else [1] * len(units)
        update_start.append(len(batches))
        base += 0 if update.again else rows.size
    batch_start, check_start = (np.cumsum(np.r_[0, x]) for x in (batches, np.concatenate(degrees)))
    arrays = (
        update_start,
        batch_start,
        check_start,
        np.concatenate(syndrome_bits),
        *np.hstack(edges),
    )
    # Unsigned, which spares Numba the test for negative indices.
    widest = int(np.diff(check_start[batch_start]).max())
    return *(np.ascontiguousarray(array, np.uint32) for array in arrays), widest, base


@kernel
def _decode(
    graph: tuple,
    arithmetic: tuple,
    rule: tuple,
    inputs: tuple,
    channel: tuple,
    state: tuple,
    result: tuple,
) -> None:
    (iterations, early_stop, after_failure, flip_start, after_flip), (frames, syndromes) = (
        rule,
        inputs,
    )
    sent, table, unsent, start = channel
    posteriors, _, parities, masks, _, _, flips = state
    results, satisfied, passes, last_updates = result
    holds, deadlines, updates = (
        np.full(FRAMES, -1),
        np.full(FRAMES, NEVER, np.int32),
        len(after_failure),
    )
    started = ended = step = 0
    while ended < len(frames):
        for slot in range(FRAMES):
            if holds[slot] < 0 and started < len(frames):
                values = frames[started]
                for at in range(len(sent)):
                    posteriors[sent[at], slot] = table[values[at]]
                for variable in unsent:
                    posteriors[variable, slot] = start[variable]
                for check in range(syndromes.shape[1]):
                    parities[check + 1, slot] = -np.int64(syndromes[started, check])
                holds[slot], deadlines[slot] = started, updates
                started += 1
            done = passes[holds[slot]] if holds[slot] >= 0 else iterations
            masks[UPDATES, slot] = masks[TAKES_REPEATED, slot] = -(done < iterations)
            masks[TAKES_OLD, slot] = -(0 < done < iterations)
        allow_interrupt(step, FRAMES * len(graph[4]))
        step += 1
        for update in range(updates):
            failed = _one_update(update, graph, arithmetic, state)
            _postpone(deadlines, failed, after_failure[update])
            for rank in range(flip_start[update + 1] - flip_start[update]):
                flipped = get(flips, rank)
                put(flips, rank, like(flipped, 0))
                # A failed check has already set the latest deadline that there is.
                frames_flipped = np.int64(negative_mask(flipped))
                if frames_flipped & ~failed:
                    _postpone(deadlines, frames_flipped, after_flip[flip_start[update] + rank])
            ends_pass, earliest = update == updates - 1, np.int32(NEVER)
            for slot in range(FRAMES):
                earliest = min(earliest, deadlines[slot])
            if not (ends_pass or (early_stop and earliest <= update + 1)):
                continue
            for slot in range(FRAMES):
                frame, is_codeword = holds[slot], deadlines[slot] <= update + 1
                if frame < 0:
                    continue
                if (is_codeword and early_stop) or (ends_pass and passes[frame] == iterations):
                    kept = results[frame]
                    for variable in range(len(kept)):
                        kept[variable] = posteriors[variable, slot]
                    satisfied[frame], last_updates[frame] = is_codeword, update
                    holds[slot], deadlines[slot] = -1, NEVER
                    ended += 1
                elif ends_pass:
                    passes[frame] += 1
                    deadlines[slot] = max(deadlines[slot] - updates, 0)


@kernel
def _postpone(deadlines: NDArray[np.int32], frames: int, deadline: int) -> None:
    """Move the deadline of each frame whose bit is set in `frames` to at least `deadline`."""
    for slot in range(FRAMES):
        deadlines[slot] = max(deadlines[slot], np.int32(deadline if frames >> slot & 1 else 0))


@kernel
def _one_update(update: int, graph: tuple, arithmetic: tuple, state: tuple) -> np.int64:
    """Gives a bit for each slot in which a check fails on the new hard decisions.

    The row of `flips` for each rank becomes negative in the slots where a decision changed.
    """
    update_start, batch_start, check_start, syndrome_bit, variables, message_row, flags = graph
    corrections, level_of, message_steps, largest_message, top_steps, even, highest_posterior = (
        arithmetic
    )
    posteriors, messages, parities, masks, edge_rows, check_rows, flips = state
    f, rounded, updating = get(corrections, 0), get(corrections, 1), get(masks, UPDATES)
    zero, certain = like(updating, 0), like(updating, largest_message)
    ceiling, floor = like(zero, highest_posterior), like(zero, -highest_posterior - 1)
    saturated, spread, failed = like(zero, -top_steps), like(zero, even), zero
    for batch in range(update_start[update], update_start[update + 1]):
        first, end = batch_start[batch], batch_start[batch + 1]
        origin = check_start[first]
        for check in range(first, end):
            signs = odd = get(parities, syndrome_bit[check])
            minimum = others = certain
            for edge in range(check_start[check], check_start[check + 1]):
                posterior = get(posteriors, variables[edge])
                old = get(messages, message_row[edge]) & get(masks, flags[edge] & REPEATED)
                extrinsic = _saturated_sum(posterior, zero - old)
                size = zero - _greater(least(extrinsic, zero - extrinsic), saturated)
                if top_steps != largest_message:
                    size = _look_up_rows(level_of, size)
                larger = _greater(size, minimum)
                others = _box_plus(others, larger, f, rounded, certain, spread)
                # Negative where the edge is the minimum so far. The last such edge has the minimum.
                put(edge_rows, 3 * (edge - origin), below(size, minimum))
                put(edge_rows, 3 * (edge - origin) + 1, extrinsic)
                put(edge_rows, 3 * (edge - origin) + 2, old)
                minimum, signs, odd = least(size, minimum), signs ^ extrinsic, odd ^ posterior
            whole = _box_plus(others, minimum, f, rounded, certain, spread)
            others, whole = (
                _look_up_rows(message_steps, others),
                _look_up_rows(message_steps, whole),
            )
            put(check_rows, 4 * (check - first), others & updating)
            put(check_rows, 4 * (check - first) + 1, whole & updating)
            put(check_rows, 4 * (check - first) + 2, signs)
            put(check_rows, 4 * (check - first) + 3, odd)
        for check in range(first, end):
            others = get(check_rows, 4 * (check - first))
            whole = get(check_rows, 4 * (check - first) + 1)
            signs = get(check_rows, 4 * (check - first) + 2)
            odd = get(check_rows, 4 * (check - first) + 3)
            for back in range(check_start[check + 1] - check_start[check]):
                edge = unsigned(check_start[check + 1] - 1 - back)
                is_minimum = get(edge_rows, 3 * (edge - origin))
                size = either(is_minimum, others, whole)
                others = either(is_minimum, whole, others)
                if flags[edge] & DISCARD:
                    continue
                new = either(signs ^ get(edge_rows, 3 * (edge - origin) + 1), zero - size, size)
                before = get(posteriors, variables[edge])
                after = _saturated_sum(before, new - get(edge_rows, 3 * (edge - origin) + 2))
                after = _greater(least(after, ceiling), floor)
                put(messages, message_row[edge], new)
                put(posteriors, variables[edge], after)
                rank, changed = flags[edge] >> RANK_SHIFT, before ^ after
                put(flips, rank, get(flips, rank) | changed)
                odd = odd ^ changed
            failed = failed | odd
    return np.int64(negative_mask(failed))


@kernel
def _look_up_rows(table: NDArray, index: Any) -> Any:
    column = index & like(index, TABLE_ROW - 1)
    found = look_up(get(table, 0), column)
    for row in range(1, len(table)):
        earlier = index - like(index, row * TABLE_ROW)
        found = either(earlier, found, look_up(get(table, row), column))
    return found


@kernel
def _box_plus(a: Any, b: Any, f: Any, rounded: Any, certain: Any, spread: Any) -> Any:
    """`certain` is the top level, and `spread` the first level that is not evenly spaced."""
    lesser, greater, last_entry = least(a, b), _greater(a, b), like(a, MAX_CORRECTION)
    quarters = look_up(f, least(greater - lesser, last_entry))
    correction = look_up(rounded, quarters - look_up(f, least(a + b, last_entry)))
    corrects = below(greater, certain) & below(lesser, spread)
    return _greater(lesser - (correction & corrects), like(a, 0))


def _llvm_operation(name: str) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            kind = args[0].type
            symbol = f"llvm.{name}.v{kind.count}i{kind.element.width}"
            function = ir.FunctionType(kind, [kind, kind])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, function, symbol), args
            )

        return left(left, right), emit

    return apply


_greater, _saturated_sum = _llvm_operation("smax"), _llvm_operation("sadd.sat")

DECODER = LayeredDecoder
