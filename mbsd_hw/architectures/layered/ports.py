"""What the ports of one top hold for a design's codes: their walks, and the windows' sizes."""

from collections import namedtuple
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from mbsd_hw.architectures.layered.layout import Layout
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.program import Program
from mbsd_hw.architectures.layered.runs import (
    Run,
    Step,
    Treatment,
    Walk,
    changes_in,
    cut_into_runs,
    steps_of,
)
from mbsd_hw.architectures.layered.table import Table
from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.design import Design
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.errors import InputError
from mbsd_hw.models.dma import DmaFormat

# From the clock on which a frame's first beat is seen to that on which its code is known.
LOOKUP_CLOCKS = 4
# From the output walk's step to the window.
SENDER_STAGES = 4
# A larger table of codes goes in block RAM.
MAX_TABLE_BITS_IN_LOGIC = 4096

PUNCTURED, SHORTENED = Treatment(streamed=0), Treatment(streamed=0, known=1)
SYNDROME, SKIPPED = Treatment(known=1), Treatment(streamed=0)


class Framing(NamedTuple):
    """Of a code's input packet."""

    last_beat: int
    # Those of the last beat, where `tkeep` must cover them.
    last_bytes: int


class WalkCode(NamedTuple):
    first_run: int
    end_address: int
    end_lane: int
    lanes: int


class Walks(NamedTuple):
    """One port's: the runs of all codes, and where each code's start and end."""

    runs: Table
    codes: Table

    def steps(self, number: int) -> list[Step | None]:
        return _steps(self, number)

    @property
    def strides(self) -> set[int]:
        """Of the steps that are on the stream."""
        return {run.stride for run in self.runs.rows if run.streamed}

    @property
    def max_stride(self) -> int:
        return max(self.strides)

    @property
    def depths(self) -> list[int]:
        """Those of the runs that have several lanes on the stream at once."""
        wide = {run.last_offset + 1 for run in self.runs.rows if run.streamed and run.stride > 1}
        return sorted(wide) or [1]

    @property
    def chunk(self) -> int:
        """The most values that the steps down one region move."""
        return self.max_stride * self.depths[-1]


@lru_cache(maxsize=64)
def _steps(walks: Walks, number: int) -> list[Step | None]:
    first, *end, lanes = walks.codes.rows[number]
    last = next(at for at in range(first, len(walks.runs)) if walks.runs.rows[at].final)
    return steps_of(Walk(walks.runs.rows[first : last + 1], *end), lanes)


class Ports:
    """Those of the plain top, or of the DMA top."""

    def __init__(self, design: Design, program: Program, dma: bool) -> None:
        assert isinstance(design.params, LayeredParameters)
        self.design, self.params, self.program, self.dma = design, design.params, program, dma
        packets = DmaFormat(design)
        self.beat_bytes = packets.beat_bytes if dma else design.lanes
        self.beat_bits = 8 * self.beat_bytes if dma else design.lanes
        self.header_bytes = packets.header_bytes if dma else 0
        # The words that end a DMA packet.
        self.trailer_bits = WORD_BITS * (1 + design.sideband) if dma else 0
        # A pass takes two clocks or more for each P bits, so a wider port could only wait.
        self._stride = min(self.beat_bytes, -(-program.lanes // 2))

        members, layouts = program.members, program.layouts
        self.framing = Table([self._framing(member) for member in members])
        self.input = self._walks(list(map(self._input_walk, members, layouts)))
        self.output = self._walks(list(map(self._output_walk, members, layouts)))

    @property
    def code_tables(self) -> dict[str, Table]:
        """What each part must know of a frame's code."""
        walks = {"input": self.input.codes, "output": self.output.codes}
        return {"framing": self.framing, **walks, "core": self.program.codes}

    @cached_property
    def code_table(self) -> Table:
        """Those tables side by side, for one ROM."""
        tables = self.code_tables
        names = [f"{part}_{field}" for part, table in tables.items() for field in table.fields]
        kind = namedtuple("CodeRow", names)  # type: ignore[misc]
        rows = zip(*(table.rows for table in tables.values()), strict=True)
        return Table([kind(*chain(*row)) for row in rows])

    @property
    def window_beats(self) -> int:
        """The input window holds one chunk while the next comes in."""
        return -(-(2 * self.input.chunk - 1) // self.beat_bytes) + 1

    @property
    def input_room(self) -> int:
        """The most values that the input window may hold when it takes a beat."""
        return (self.window_beats - 1) * self.beat_bytes

    @property
    def output_room(self) -> int:
        """The most bits that the output window may hold when it takes more."""
        return self.output.chunk + self.beat_bits - 1

    def _framing(self, member: Member) -> Framing:
        design = self.design
        length = self.header_bytes + (0 if design.code.priors else member.sent)
        length += -(-member.m // 8) if design.syndrome else 0
        last_beat, last_byte = divmod(length - 1, self.beat_bytes)
        return Framing(last_beat, last_byte + 1 if self.dma else 0)

    def _input_walk(self, member: Member, layout: Layout) -> Walk:
        design = self.design
        if design.code.priors:
            treatments = np.zeros((member.n, 3), np.int64)
            treatments[:, 2] = design.prior_words % (1 << self.params.message_bits)
            treatments[list(member.shortened)] = SHORTENED
            changes = changes_in(treatments)
        else:
            changes = [*_changes(member.punctured, member.shortened)]
        if not design.syndrome:
            return self._walk(layout, changes, member.n)
        return self._walk(layout, [*changes, (member.n, SYNDROME)], member.n + member.m)

    def _output_walk(self, member: Member, layout: Layout) -> Walk:
        if not (self.dma and self.design.information_only):
            return self._walk(layout, [(0, Treatment())], member.n)
        positions = member.information_positions
        if not len(positions) or (np.diff(positions) < 0).any():
            raise InputError(
                f"{member.name}: layered sends bits in the order of H, so --information-only "
                "needs information positions that ascend"
            )
        treatments = np.full((positions[-1] + 1, 3), SKIPPED)
        treatments[positions] = Treatment()
        return self._walk(layout, changes_in(treatments), len(treatments))

    def _walk(self, layout: Layout, changes: list[tuple[int, Treatment]], end: int) -> Walk:
        return cut_into_runs(
            layout.regions,
            layout.lanes,
            changes,
            end,
            stream_lanes=self._stride,
            max_depth=layout.folds,
            all_lanes=self.program.lanes,
        )

    def _walks(self, walks: list[Walk]) -> Walks:
        runs: list[Run] = []
        firsts: dict[tuple[Run, ...], int] = {}
        codes = []
        for walk, layout in zip(walks, self.program.layouts, strict=True):
            if walk.runs not in firsts:
                firsts[walk.runs] = len(runs)
                runs += walk.runs
            codes.append(WalkCode(firsts[walk.runs], *walk[1:], layout.lanes))
        return Walks(Table(runs), Table(codes))


@lru_cache(maxsize=128)
def _changes(punctured: tuple[int, ...], shortened: tuple[int, ...]) -> list[tuple[int, Treatment]]:
    treatments = np.full((max((*punctured, *shortened), default=0) + 2, 3), Treatment())
    treatments[list(punctured)], treatments[list(shortened)] = PUNCTURED, SHORTENED
    return changes_in(treatments)
