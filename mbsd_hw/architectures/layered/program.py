"""What the core holds for a design's codes: their programs, and the sizes of its memories."""

from functools import cached_property, lru_cache
from typing import NamedTuple

from mbsd_hw.architectures.layered.layout import Layout, units_for
from mbsd_hw.architectures.layered.schedule import PassSchedule, schedule
from mbsd_hw.architectures.layered.table import Table
from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.code_set import Member
from mbsd_hw.errors import InputError

# Groups take turns in four banks of the buffer of extrinsic values. Three can be in it at once.
BANK_BITS = 2
# The largest FPGAs' block RAM would just hold a program of this many words.
MAX_PROGRAM_WORDS = 1 << 21


class Instruction(NamedTuple):
    """One clock of a pass. `schedule.Read` and `LayerUpdate` explain the fields."""

    # All ones on an idle clock.
    address: int
    rotation: int = 0
    rank: int = 0
    # The update's last read.
    last: int = 0
    again: int = 0
    discard: int = 0
    repeated: int = 0
    absent: int = 0
    # No update of this pass has written the word. It matters only with a second bank for the input.
    fresh: int = 0


class CoreCode(NamedTuple):
    """What the core must know of a frame's code."""

    program_start: int
    # The last read's clock within a pass, and the idle clocks after it.
    last_read: int
    idle_after: int
    units: int
    # The clocks of a frame with two passes, for the sideband's limit.
    two_passes: int


class FoldedCode(NamedTuple):
    """One code on the core's units."""

    member: Member
    layout: Layout
    schedule: PassSchedule

    @property
    def one_pass(self) -> int:
        """The clocks of a frame that ends with its first pass."""
        return self.schedule.updates[-1].frame_clocks


@lru_cache(maxsize=64)
def folded(member: Member, parallel: int, syndrome: bool, reorder: bool) -> FoldedCode:
    layout = _layout(member.matrix.cut(member.rows, member.columns), parallel, syndrome)
    return FoldedCode(member, layout, schedule(layout, reorder))


def _layout(matrix: BaseMatrix, parallel: int, syndrome: bool) -> Layout:
    return Layout(matrix, units_for(matrix.size, parallel), syndrome)


class Program:
    """The instructions of all the codes, one after another."""

    def __init__(
        self,
        members: tuple[Member, ...],
        parallel: int,
        syndrome: bool,
        reorder: bool,
        overlap: bool,
        sideband: bool,
        stops_within_pass: bool,
    ) -> None:
        self.members, self.overlap = members, overlap
        # A syndrome follows its code's last column, so it moves with the number of rows.
        shares = not (reorder or syndrome)
        _require_size(members, parallel, shares)
        largest = {m.matrix: m for m in sorted(members, key=lambda member: member.rows)}
        owners = [largest[member.matrix] if shares else member for member in members]
        keys = [(owner.matrix, owner.rows, owner.columns) for owner in owners]
        layouts = {
            key: _layout(key[0].cut(*key[1:]), parallel, syndrome) for key in dict.fromkeys(keys)
        }
        self._schedules = {key: schedule(layout, reorder) for key, layout in layouts.items()}

        # For each code. One that is the first rows of another has the other's.
        self.layouts = [layouts[key] for key in keys]
        self.schedules = [self._schedules[key] for key in keys]
        self.units = max(layout.units for layout in layouts.values())
        self.posterior_words = max(layout.words for layout in layouts.values())
        self.message_words = max(each.message_words for each in self._schedules.values())
        self.max_degree = max(len(v.reads) for s in self._schedules.values() for v in s.updates)
        most_updates = max(len(each.updates) for each in self._schedules.values())
        # The bits of an update's number, counted from 1. They are 0 if only whole passes count.
        self.step_bits = most_updates.bit_length() if stops_within_pass else 0
        self.has_known_bits = syndrome or any(member.shortened for member in members)

        starts, start = {}, 0
        for key, each in self._schedules.items():
            starts[key], start = start, start + each.updates[-1].last_read + 1
        rows, self.longest_pass = [], 0
        for member, owner, key in zip(members, owners, keys, strict=True):
            own, layout = self._schedules[key], layouts[key]
            if member.rows < owner.rows:
                own = own.drained(member.rows * layout.folds)
            last = own.updates[-1]
            two_passes = last.frame_clocks + own.period
            idle = own.period - last.last_read - 1
            limit = two_passes if sideband else 0
            rows.append(CoreCode(starts[key], last.last_read, idle, layout.units, limit))
            self.longest_pass = max(self.longest_pass, own.period, two_passes - own.period)
        self.codes = Table(rows)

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

    @cached_property
    def instructions(self) -> Table:
        rows: list[Instruction] = []
        for each in self._schedules.values():
            start, written = len(rows), set[int]()
            rows += [Instruction(self.idle_address)] * (each.updates[-1].last_read + 1)
            for update in each.updates:
                for clock, address, rotation, absent, rank, discard, repeated in update.reads:
                    last, fresh = clock == update.last_read, self.overlap and address not in written
                    flags = last, last and update.again, discard, repeated, absent, fresh
                    rows[start + clock] = Instruction(address, rotation, rank, *flags)
                written.update(read.address for read in update.reads)
        return Table(rows)


def _require_size(members: tuple[Member, ...], parallel: int, shares: bool) -> None:
    """Before any schedule is made, which would take minutes."""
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
