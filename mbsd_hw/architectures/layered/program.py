"""What the core holds for a design's codes: their programs, and the sizes of its memories."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from mbsd_hw.architectures.layered.block_schedule import block_schedule
from mbsd_hw.architectures.layered.layout import Layout, units_for
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.schedule import PassSchedule, schedule
from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.records import Records
from mbsd_hw.errors import InputError

# Groups take turns in four banks of the buffer of extrinsic values. Three can be in it at once.
BANK_BITS = 2
# The largest FPGAs' block RAM would just hold a program of this many words.
MAX_PROGRAM_WORDS = 1 << 21


class Scheduling(NamedTuple):
    """All that decides a matrix's layout and schedule."""

    parallel: int
    syndrome: bool
    reorder: bool
    # Whether the program has an entry for each block, and not for each clock.
    by_block: bool

    @classmethod
    def of(cls, params: LayeredParameters, syndrome: bool) -> "Scheduling":
        by_block = params.scheduler_version >= 2 and not params.reorder
        return cls(params.parallel, syndrome, params.reorder, by_block)

    def layout(self, matrix: BaseMatrix) -> Layout:
        return Layout(matrix, units_for(matrix.size, self.parallel), self.syndrome)

    def schedule(self, layout: Layout) -> PassSchedule:
        return block_schedule(layout) if self.by_block else schedule(layout, self.reorder)


class Instruction(NamedTuple):
    """One clock of a pass. `schedule.Read` and `LayerUpdate` explain the fields."""

    # All ones on an idle clock.
    address: int
    rotation: int = 0
    rank: int = 0
    # The read is its layer update's last.
    last: int = 0
    again: int = 0
    discard: int = 0
    repeated: int = 0
    absent: int = 0
    # No update of this pass has written the word. Only a design with `overlap` needs to know.
    fresh: int = 0


class BlockEntry(NamedTuple):
    """What all sizes of a base graph share of one block's `Instruction`s."""

    column: int
    rank: int
    again: int
    discard: int
    repeated: int
    absent: int
    fresh: int


class ShiftEntry(NamedTuple):
    """The word of a column that a block reads in a loop's first update, and the rotation."""

    word: int
    rotation: int


class LoopEntry(NamedTuple):
    """One loop of a `block_schedule`."""

    # The loop's entries and its layer updates, each less 1.
    last_entry: int
    last_fold: int
    # The idle clocks before the next loop.
    idle_after: int


class ProgramStart(NamedTuple):
    """Where one matrix's entries start in the `BlockTables`, and the words of its block columns."""

    blocks: int
    shifts: int
    loops: int
    folds: int


class BlockTables(NamedTuple):
    """The ROMs of programs that have an entry for each block."""

    starts: Records
    blocks: Records
    shifts: Records
    loops: Records


class CoreCode(NamedTuple):
    """What the core must know of a frame's code."""

    # The program's first instruction, or its row of `BlockTables.starts`.
    program: int
    # The number of the pass's last instruction, or of its last loop.
    last: int
    # The idle clocks after the last instruction. After a last loop they follow from its length.
    idle_after: int
    units: int
    # The clocks of a frame with two passes, for the sideband's limit.
    two_passes: int


class FoldedCode(NamedTuple):
    """One code on the core's check units."""

    member: Member
    layout: Layout
    schedule: PassSchedule

    @property
    def one_pass(self) -> int:
        """The clocks of a frame that ends with its first pass."""
        return self.schedule.updates[-1].frame_clocks


@lru_cache(maxsize=64)
def folded(member: Member, scheduling: Scheduling) -> FoldedCode:
    layout = scheduling.layout(member.matrix.cut(member.rows, member.columns))
    return FoldedCode(member, layout, scheduling.schedule(layout))


class Program:
    """The instructions of all the codes, one program after another."""

    def __init__(
        self,
        members: tuple[Member, ...],
        scheduling: Scheduling,
        overlap: bool,
        sideband: bool,
        stops_within_pass: bool,
    ) -> None:
        self.members, self.overlap, self.by_block = members, overlap, scheduling.by_block
        # A syndrome follows its code's last column, so it moves with the number of rows.
        shares = not (scheduling.reorder or scheduling.syndrome)
        _require_size(members, scheduling.parallel, shares)
        largest = {m.matrix: m for m in sorted(members, key=lambda member: member.rows)}
        owners = [largest[member.matrix] if shares else member for member in members]
        keys = [(owner.matrix, owner.rows, owner.columns) for owner in owners]
        layouts = {key: scheduling.layout(key[0].cut(*key[1:])) for key in dict.fromkeys(keys)}
        schedules = {key: scheduling.schedule(layout) for key, layout in layouts.items()}
        self._programs = list(zip(layouts.values(), schedules.values(), strict=True))

        # For each code. A code that is the first rows of another has the other's.
        self.layouts = [layouts[key] for key in keys]
        self.schedules = [schedules[key] for key in keys]
        self.units = max(layout.units for layout in layouts.values())
        self.posterior_words = max(layout.words for layout in layouts.values())
        self.message_words = max(each.message_words for each in schedules.values())
        self.max_degree = max(len(u.reads) for each in schedules.values() for u in each.updates)
        most_updates = max(len(each.updates) for each in schedules.values())
        # The bits of a layer update's number, counted from 1, or 0 if only whole passes count.
        self.step_bits = most_updates.bit_length() if stops_within_pass else 0
        self.has_known_bits = scheduling.syndrome or any(member.shortened for member in members)

        starts, start = {}, 0
        for key, each in schedules.items():
            starts[key] = start
            start += 1 if self.by_block else each.updates[-1].last_read + 1
        # For each code, the clocks from pass to pass.
        self.periods: list[int] = []
        rows, self.longest_pass = [], 0
        for member, owner, key in zip(members, owners, keys, strict=True):
            own, layout = schedules[key], layouts[key]
            if member.rows < owner.rows:
                own = own.drained(member.rows * layout.folds)
            last = own.updates[-1]
            two_passes = last.frame_clocks + own.period
            end = last.last_read, own.period - last.last_read - 1
            if self.by_block:
                end = len(own.loop_starts) - 1, 0
            rows.append(CoreCode(starts[key], *end, layout.units, two_passes if sideband else 0))
            self.periods.append(own.period)
            self.longest_pass = max(self.longest_pass, own.period, last.frame_clocks)
        self.codes = Records(rows)

    @property
    def address_bits(self) -> int:
        return max((self.posterior_words - 1).bit_length(), 1)

    @property
    def rotation_bits(self) -> int:
        return max((self.units - 1).bit_length(), 1)

    @property
    def rank_bits(self) -> int:
        return max((self.max_degree - 1).bit_length(), 1)

    @property
    def has_variable_units(self) -> bool:
        return len(self.codes.values("units")) > 1

    @property
    def idle_address(self) -> int:
        return (1 << self.posterior_words.bit_length()) - 1

    def units_from_word(self, address: int) -> int:
        """The most check units among the codes that have posteriors at this address or beyond."""
        return max(layout.units for layout, _ in self._programs if layout.words > address)

    def units_from_message(self, address: int) -> int:
        """The most check units among the codes that have messages at this address or beyond."""
        return max(layout.units for layout, own in self._programs if own.message_words > address)

    @cached_property
    def stored_words(self) -> int:
        """The words that the RAM of posteriors holds.

        A bit of degree 1 has its channel value as its extrinsic value, and `overlap` keeps the
        channel values. Where at least half of the words, at the end, hold only such bits, as in NR,
        the RAM leaves them out. Their flips then go unseen, which only whole passes would miss.
        """
        if not (self.overlap and self.step_bits):
            return self.posterior_words
        needed = 1
        for _, own in self._programs:
            reads = Counter(read.address for update in own.updates for read in update.reads)
            needed = max([needed, *(address + 1 for address in reads if reads[address] > 1)])
        return needed if 2 * needed <= self.posterior_words else self.posterior_words

    @cached_property
    def instructions(self) -> Records:
        """A row for each clock of each program. `by_block`, the core works them out instead."""
        rows: list[Instruction] = []
        for _, own in self._programs:
            start = len(rows)
            rows += [Instruction(self.idle_address)] * (own.updates[-1].last_read + 1)
            for clock, instruction in self._reads(own):
                rows[start + clock] = instruction
        return Records(rows)

    @cached_property
    def block_tables(self) -> BlockTables:
        """Programs that have the same entries in a table share them."""
        tables: list[dict[tuple[Any, ...], int]] = [{}, {}, {}]
        starts = []
        for layout, own in self._programs:
            firsts = (
                table.setdefault(entries, sum(map(len, table)))
                for table, entries in zip(tables, self._entries(layout, own), strict=True)
            )
            starts.append(ProgramStart(*firsts, layout.folds))  # type: ignore[call-arg]
        joined = (Records([row for entries in table for row in entries]) for table in tables)
        return BlockTables(Records(starts), *joined)

    @property
    def roms(self) -> list[Records]:
        return list(self.block_tables) if self.by_block else [self.instructions]

    def _reads(self, own: PassSchedule) -> Iterator[tuple[int, Instruction]]:
        """The clock and the instruction of each read of a pass."""
        written: set[int] = set()
        for update in own.updates:
            for clock, address, rotation, absent, rank, discard, repeated in update.reads:
                last, fresh = clock == update.last_read, self.overlap and address not in written
                flags = last, last and update.again, discard, repeated, absent, fresh
                yield clock, Instruction(address, rotation, rank, *flags)
            written.update(read.address for read in update.reads)

    def _entries(self, layout: Layout, own: PassSchedule) -> tuple[tuple[Any, ...], ...]:
        """One program's rows of `BlockEntry`, `ShiftEntry` and `LoopEntry`."""
        instructions, updates = dict(self._reads(own)), own.updates
        blocks, shifts, loops = [], [], []
        for first, end in pairwise([*own.loop_starts, len(updates)]):
            for read in updates[first].reads:
                address, rotation, rank, _, *flags = instructions[read.clock]
                blocks.append(BlockEntry(address // layout.folds, rank, *flags))
                shifts.append(ShiftEntry(address % layout.folds, rotation))
            idle = 0
            if end < len(updates):
                idle = updates[end].reads[0].clock - updates[end - 1].last_read - 1
            loops.append(LoopEntry(len(updates[first].reads) - 1, end - first - 1, idle))
        return tuple(blocks), tuple(shifts), tuple(loops)


def _require_size(members: tuple[Member, ...], parallel: int, shares: bool) -> None:
    """Refuse programs that are too long before any schedule is made, which would take minutes."""
    matrices = [member.matrix for member in members]
    reads = sum(
        len(matrix.blocks) * matrix.size // units_for(matrix.size, parallel)
        for matrix in (set(matrices) if shares else matrices)
    )
    if reads > MAX_PROGRAM_WORDS and len(members) > 1:
        cause = "" if shares else "; with --reorder or --syndrome no two codes share one"
        raise InputError(
            f"the programs of these {len(members):,} codes have about {reads:,} words, and the "
            f"limit is {MAX_PROGRAM_WORDS:,}: give fewer codes or a larger --parallel{cause}"
        )
