"""A schedule that a ROM can hold with an entry for each block of the base matrix.

`schedule` orders each group's words on its own, so its program has an entry for each clock. Here
all groups of a block row read their block columns in one order, without a pause, and each group
takes the next word of every column. The core then runs through the row's entries once for each
group: a *loop*. The order depends only on where the base matrix has blocks, so all sizes of an NR
base graph share it, and only their shifts and idle clocks differ.

The layers keep the order of H. A stored design keeps its bits and its clocks, so the choices made
here must never change. They are those of `scheduler_version` 2 without `reorder`.
"""

from collections.abc import Iterator
from functools import lru_cache

from mbsd_hw.architectures.layered.layout import Access, Group, Layout
from mbsd_hw.architectures.layered.pipeline import BLOCK_FETCH_CLOCKS, SHORTEST_LOOP_CLOCKS
from mbsd_hw.architectures.layered.schedule import (
    LayerUpdate,
    PassSchedule,
    Read,
    note_writes,
    schedule,
    write_ranks,
)

# The layer updates of one loop. A read's clock counts from the loop's start.
Loop = list[LayerUpdate]


@lru_cache(maxsize=256)
def block_schedule(layout: Layout) -> PassSchedule:
    """The schedule of a matrix's first rows is the start of the whole matrix's."""
    ready: dict[int, int] = {}
    updates: list[LayerUpdate] = []
    loop_starts, clock, writer_free = [], BLOCK_FETCH_CLOCKS, 0
    for choices in _loops(layout):
        degree = len(choices[0][0].reads)
        earliest = max(clock, writer_free - degree + 1)
        starts = [max(earliest, _first_start(loop, ready)) for loop in choices]
        start = min(starts)
        loop_starts.append(len(updates))
        for reads, again in choices[starts.index(start)]:
            timed = tuple(read._replace(clock=start + read.clock) for read in reads)
            updates.append(LayerUpdate(timed, again))
            note_writes(updates[-1], ready)
        clock = max(updates[-1].last_read + 1, start + SHORTEST_LOOP_CLOCKS)
        writer_free = updates[-1].last_read + degree
    period = updates[-1].last_write - BLOCK_FETCH_CLOCKS
    return PassSchedule(tuple(updates), period, tuple(loop_starts))


def _first_start(loop: Loop, ready: dict[int, int]) -> int:
    """The first clock from which none of the loop's reads is ahead of the write that it needs."""
    reads = (read for update in loop for read in update.reads)
    return max(ready.get(read.address, 0) - read.clock for read in reads)


def _loops(layout: Layout) -> Iterator[list[Loop]]:
    """For each loop of a pass, the ways to run it: one for each group that could come first."""
    columns = [
        tuple(Access(access.address // layout.folds, 0) for access in layer[0])
        for layer in layout.layers
    ]
    if layout.matrix.accumulator or any(len(set(row)) < len(row) for row in columns):
        # The groups of a row differ, or wait for each other, so each update is a loop of its own.
        for reads, again in schedule(layout, reorder=False).updates:
            yield [[LayerUpdate(tuple(r._replace(clock=at) for at, r in enumerate(reads)), again)]]
        return
    written: dict[int, tuple[int, int]] = {}
    for number, (row, ranks) in enumerate(zip(columns, write_ranks(columns, False), strict=True)):
        ages = [written.get(access.address, (-1, 0)) for access in row]
        order = sorted(range(len(row)), key=ages.__getitem__)
        written |= {access.address: (number, ranks[at]) for at, access in enumerate(row)}
        yield [_loop_from(layout, group, order, ranks) for group in layout.layers[number]]


def _loop_from(layout: Layout, first: Group, order: list[int], ranks: list[int]) -> Loop:
    """A row's updates from this group on. A column's last word is followed by its first, turned."""
    loop = []
    for fold in range(layout.folds):
        reads = []
        for at, block in enumerate(order):
            address, rotation, absent = first[block]
            column, word = divmod(address, layout.folds)
            turns, word = divmod(word + fold, layout.folds)
            access = column * layout.folds + word, (rotation + turns) % layout.units, absent
            reads.append(Read(fold * len(order) + at, *access, ranks[block], False, False))
        loop.append(LayerUpdate(tuple(reads), False))
    return loop
