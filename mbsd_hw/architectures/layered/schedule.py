"""The program of one pass over the checks: which word is read on each clock.

A group's words are read one a clock. Their writes follow its last read, one a clock, in an order of
their own. The schedule keeps every read behind the write that it needs, so the result is exactly
that of updating one group after another. It orders the layers, the groups and the words to that
end, and leaves clocks idle where no order helps.

A stored design keeps its bits and its clocks, so the choices made here must never change. They are
those of `scheduler_version` 1, and of version 2 with `reorder`. Other choices need another version.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from mbsd_hw.architectures.layered.layout import Group, Layout, updates_needed
from mbsd_hw.architectures.layered.pipeline import FEEDBACK_CLOCKS, FETCH_STAGES, TERMINATION_CLOCKS

# The fewest clocks from a pass's last write to the next pass's first.
PASS_GAP_CLOCKS = 2
# The search for an order of the layers schedules at most this many reads, and fewer for a core
# of few units, whose clocks count for little.
SEARCH_EFFORT, EFFORT_PER_UNIT = 60_000, 2500
# The search ends once no more than this share of the clocks is idle.
IDLE_ENOUGH = 0.03
# How many of a layer's groups are tried as the next one.
CANDIDATES = 8


class Read(NamedTuple):
    """One word's read, on a clock of the pass. `layout.Access` explains the next three fields."""

    clock: int
    address: int
    rotation: int
    absent: int
    # The word's place among the group's writes, and that of its messages in their RAM.
    rank: int
    # The word is not written back, as another circulant has the word on this update.
    discard: bool
    # An earlier update of this pass has written the word's messages.
    repeated: bool


class LayerUpdate(NamedTuple):
    """One update of a group. With `again`, the next update is to the same group."""

    reads: tuple[Read, ...]
    again: bool

    @property
    def last_read(self) -> int:
        return self.reads[-1].clock

    @property
    def rereads(self) -> bool:
        """Whether two circulants meet in a word, which the update then reads twice."""
        return any(read.discard for read in self.reads)

    @property
    def last_write(self) -> int:
        """The first clock on which a read sees all of this update's writes."""
        return self.last_read + FEEDBACK_CLOCKS + len(self.reads) - 1

    @property
    def frame_clocks(self) -> int:
        """The clocks of a frame that ends with this update in its first pass."""
        return self.last_write + FETCH_STAGES + TERMINATION_CLOCKS


@dataclass(frozen=True)
class PassSchedule:
    """The layer updates of one pass, in order."""

    updates: tuple[LayerUpdate, ...]
    # The clocks from one pass to the next.
    period: int
    # In a `block_schedule`, the number of each loop's first update.
    loop_starts: tuple[int, ...] = ()

    def drained(self, groups: int) -> "PassSchedule":
        """The first groups alone, with a period that lets every write end within the pass."""
        ends = [at for at, update in enumerate(self.updates) if not update.again]
        updates = self.updates[: ends[groups - 1] + 1]
        loop_starts = tuple(start for start in self.loop_starts if start < len(updates))
        return PassSchedule(
            updates, updates[-1].last_write - updates[0].reads[0].clock, loop_starts
        )

    @property
    def message_words(self) -> int:
        return sum(len(update.reads) for update in self.updates if not update.again)


@lru_cache(maxsize=256)
def schedule(layout: Layout, reorder: bool) -> PassSchedule:
    """Without `reorder`, the schedule of a matrix's first rows is the start of the whole one's."""
    layers = layout.layers
    if not reorder:
        updates = tuple(_updates(_in_order(layers), passes=1))
        return PassSchedule(updates, updates[-1].last_write)
    # A staircase converges soonest in its own order, and other codes with their small checks first.
    if not layout.matrix.accumulator:
        layers = sorted(layers, key=lambda layer: len(layer[0]))
    best = _cyclic(layers)
    reads = sum(len(update.reads) for update in best.updates)
    effort = min(SEARCH_EFFORT, EFFORT_PER_UNIT * layout.units)
    tries = 0 if layout.matrix.accumulator else effort // reads
    improved = True
    while improved:
        improved = False
        for source, target in permutations(range(len(layers)), 2):
            if not tries or best.period - reads <= IDLE_ENOUGH * reads:
                return best
            tries -= 1
            moved = layers[:source] + layers[source + 1 :]
            moved.insert(target, layers[source])
            if (tried := _cyclic(moved)).period < best.period:
                best, layers, improved = tried, moved, True
    return best


def _cyclic(layers: list[list[Group]]) -> PassSchedule:
    """The schedule of a pass that runs behind another, with the shortest possible period."""
    both = list(_updates(_in_order(layers), passes=2))
    second = both[len(both) // 2 :]
    origin = second[0].reads[0].clock
    updates = tuple(
        LayerUpdate(tuple(read._replace(clock=read.clock - origin) for read in reads), again)
        for reads, again in second
    )
    ready: dict[int, int] = {}
    for update in updates:
        note_writes(update, ready)
    first_write = updates[0].last_read + FEEDBACK_CLOCKS
    period = max(
        updates[-1].last_read + 1,
        updates[-1].last_write + PASS_GAP_CLOCKS - first_write,
        *(ready[read.address] - read.clock for update in updates for read in update.reads),
    )
    return PassSchedule(updates, period)


def _in_order(layers: list[list[Group]]) -> list[Group]:
    """The groups, layer by layer. The next is always one whose words were read longest ago."""
    order: list[Group] = []
    read_at: dict[int, int] = {}
    clock = 0
    for layer in layers:
        waiting = list(layer)
        while waiting:
            recent = clock - FEEDBACK_CLOCKS - len(waiting[0])
            waits = [
                sum(max(read_at.get(access.address, recent) - recent, 0) for access in group)
                for group in waiting[:CANDIDATES]
            ]
            group = waiting.pop(waits.index(min(waits)))
            clock += len(group)
            read_at |= {access.address: clock for access in group}
            order.append(group)
    return order


def _updates(groups: list[Group], passes: int) -> Iterator[LayerUpdate]:
    ranks = write_ranks(groups, cyclic=passes > 1)
    ready: dict[int, int] = {}
    clock = writer_free = 0
    for group, rank in [*zip(groups, ranks, strict=True)] * passes:
        count = updates_needed(group)
        for number in range(count):
            reads: list[Read] = []
            for read in sorted(
                _reads(group, rank, number),
                # A discarded read must see the word's old rotation, so it goes first.
                key=lambda read: (max(ready.get(read.address, 0), clock), not read.discard),
            ):
                clock = max(clock, ready.get(read.address, 0))
                if len(reads) == len(group) - 1:
                    clock = max(clock, writer_free)
                reads.append(Read(clock, *read[1:]))
                clock += 1
            update = LayerUpdate(tuple(reads), number < count - 1)
            writer_free = update.last_read + len(group)
            note_writes(update, ready)
            yield update


def _reads(group: Group, ranks: Sequence[int], update: int) -> Iterator[Read]:
    """The reads of one of a group's updates. Circulants that meet in a word take turns at it."""
    sharers = Counter(access.address for access in group)
    seen = dict.fromkeys(sharers, 0)
    for access, rank in zip(group, ranks, strict=True):
        turn = seen[access.address]
        seen[access.address] += 1
        yield Read(0, *access, rank, turn != update % sharers[access.address], turn < update)


def write_ranks(groups: list[Group], cyclic: bool) -> list[list[int]]:
    """Each word's place among its group's writes. The words that are wanted soonest go first."""
    never = 2 * len(groups)
    wanted: dict[int, int] = {}
    if cyclic:
        for at, group in reversed([*enumerate(groups, len(groups))]):
            wanted |= {access.address: at for access in group}
    ranks = []
    for at, group in reversed([*enumerate(groups)]):
        urgency = [wanted.get(access.address, never) for access in group]
        order = sorted(range(len(group)), key=urgency.__getitem__)
        ranks.append(sorted(range(len(group)), key=order.__getitem__))
        wanted |= {access.address: at for access in group}
    return ranks[::-1]


def note_writes(update: LayerUpdate, ready: dict[int, int]) -> None:
    """Set the first clock on which each word that the update writes may be read."""
    first = update.last_read + FEEDBACK_CLOCKS
    ready |= {read.address: first + read.rank for read in update.reads if not read.discard}
