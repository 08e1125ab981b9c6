"""What one top's ports hold for a design's codes: address sequences, and the windows' sizes."""

from functools import cached_property, lru_cache
from itertools import chain, pairwise
from math import gcd
from typing import NamedTuple

import numpy as np

from mbsd_hw.architectures.layered.layout import Layout
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.program import Program
from mbsd_hw.architectures.layered.segments import (
    AddressSequence,
    Segment,
    Step,
    Strides,
    Treatment,
    changes_in,
    cut_into_segments,
    steps_of,
)
from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.design import Design
from mbsd_hw.design.records import Records
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.errors import InputError
from mbsd_hw.models.dma import DmaFormat

# From the clock on which a frame's first beat is seen to that on which its code is known.
LOOKUP_CLOCKS = 4
# From a step of the output's address sequence to the window, without transposer or soft output.
SENDER_STAGES = 4
# What the transposer adds to a port's pipeline, and what gathering the chunks adds.
TRANSPOSER_STAGES, GATHERING_STAGES = 4, 2

PUNCTURED, SHORTENED = Treatment(streamed=0), Treatment(streamed=0, known=1)
SYNDROME, SKIPPED = Treatment(known=1), Treatment(streamed=0)


class Framing(NamedTuple):
    """The length of a code's input packet."""

    last_beat: int
    # The bytes of the last beat that `tkeep` must cover, or 0 on a top without `tkeep`.
    last_bytes: int


class PortCode(NamedTuple):
    """What a port must know of a frame's code."""

    first_segment: int
    # The end of the final segment, as in `Segment`.
    end_address: int
    end_position: int
    # The check units that the code uses.
    units: int


class Sequences(NamedTuple):
    """One port's address sequences: the `Segment`s of all codes, and each code's `PortCode`."""

    segments: Records
    codes: Records
    # Whether this is the input port.
    inward: bool

    def steps(self, number: int) -> list[Step | None]:
        return _steps(self, number)

    @property
    def max_stride(self) -> int:
        """The most values that one step moves to or from the stream."""
        return max(segment.stride for segment in self.segments.rows if segment.streamed)

    @property
    def spacings(self) -> list[int]:
        """How far apart in the stream the values of the wide steps lie."""
        return [spacing for spacing in self.segments.values("spacing") if spacing] or [1]

    @property
    def chunk(self) -> int:
        """The most values that the window must hold for the steps down one region."""
        return self.max_stride * (1 if self.gathers else self.spacings[-1])

    @property
    def gathers(self) -> bool:
        return self.segments.largest("gathered") > 0

    @property
    def steps_are_aligned(self) -> bool:
        """Whether every step starts at a multiple of its stride."""
        pairs = pairwise(self.segments.rows)
        return not any(earlier.end_position % later.stride for earlier, later in pairs)

    @property
    def tiles(self) -> int:
        """The tiles in the transposer's longest row, or 0 if the port needs no transposer."""
        return max(segment.transposed * (segment.last_tile + 1) for segment in self.segments.rows)


@lru_cache(maxsize=64)
def _steps(sequences: Sequences, number: int) -> list[Step | None]:
    (first, *end, units), segments = sequences.codes.rows[number], sequences.segments.rows
    last = next(at for at in range(first, len(segments)) if segments[at].final)
    own = AddressSequence(segments[first : last + 1], *end)
    return steps_of(own, units, inward=sequences.inward)


class Ports:
    """The tables and widths of one top's input and output ports."""

    def __init__(self, design: Design, program: Program, dma: bool) -> None:
        assert isinstance(design.params, LayeredParameters)
        self.design, self.params, self.program, self.dma = design, design.params, program, dma
        packets, frames = DmaFormat(design), design.frame_format()
        self.beat_bytes = packets.beat_bytes if dma else design.lanes
        self.header_bytes = packets.header_bytes if dma else 0
        # The output is counted in values, which are hard decisions or soft values.
        self.value_bits = frames.output_value_bits
        self.beat_values = 8 * self.beat_bytes // self.value_bits if dma else design.lanes
        # What the core keeps of each bit for the sender: the value itself, or the whole posterior.
        self.is_soft, posterior_bits = frames.is_soft, self.params.posterior_bits
        self.result_bits = (
            posterior_bits + program.has_known_bits if self.is_soft else self.value_bits
        )
        self.word_values = WORD_BITS // self.value_bits
        # The words that end a DMA packet.
        self.trailer_values = self.word_values * (1 + design.sideband) if dma else 0
        self._information_only = frames.sends_information_only(dma)
        # A pass takes two clocks or more for each P bits, so a wider port could only wait.
        stride = min(self.beat_bytes, -(-program.units // 2))
        self._strides = Strides(stride, program.units, self.params.ports_version >= 2)

        members, layouts = program.members, program.layouts
        self.framing = Records([self._framing(member) for member in members])
        self.input = self._tables(list(map(self._input_sequence, members, layouts)), inward=True)
        self.output = self._tables(list(map(self._output_sequence, members, layouts)), inward=False)

    @property
    def code_tables(self) -> dict[str, Records]:
        """What each part must know of a frame's code."""
        sequences = {"input": self.input.codes, "output": self.output.codes}
        return {"framing": self.framing, **sequences, "core": self.program.codes}

    @cached_property
    def code_table(self) -> Records:
        """The `code_tables` side by side, for one ROM."""
        tables = self.code_tables
        names = [f"{part}_{field}" for part, table in tables.items() for field in table.fields]
        rows = zip(*(table.rows for table in tables.values()), strict=True)
        return Records([dict(zip(names, chain(*row), strict=True)) for row in rows])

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
        """The most values that the output window may hold when it takes more."""
        return self.output.chunk + self.beat_values - 1

    @property
    def loader_delay(self) -> int:
        """From the frame's last step to the loader's `done`, if that step writes one word.

        A plain loader is done a clock before its last write, and any other with that write.
        """
        sequences = self.input
        added = TRANSPOSER_STAGES * (sequences.tiles > 0) + GATHERING_STAGES * sequences.gathers
        added += sequences.segments.largest("phase") > 0
        return added + 1 if added else 0

    @property
    def sender_stages(self) -> int:
        """From a step of the output's address sequence to the window."""
        stages = SENDER_STAGES + TRANSPOSER_STAGES * (self.output.tiles > 0)
        return stages + self.is_soft + self.spreads_early

    @property
    def spreads_early(self) -> bool:
        """Whether the sender has a stage of its own for the choice among its spacings."""
        return self._strides.everywhere and len(self.output.spacings) > 1

    @property
    def load_granule(self) -> int:
        """The loader always writes whole groups of this many positions, counted from position 0."""
        segments, units = self.input.segments.rows, self.program.units
        partial = [segment.stride for segment in segments if segment.stride < units]
        return gcd(*partial, *self.input.segments.values("end_position")) or units

    @property
    def output_words(self) -> int:
        """The words, from address 0, that hold every bit that is sent."""
        ends = zip(self.program.layouts, self.output.codes.rows, strict=True)
        return max(layout.region_end(code.end_address) for layout, code in ends)

    def _framing(self, member: Member) -> Framing:
        design = self.design
        length = self.header_bytes + (0 if design.code.priors else member.sent)
        length += -(-member.m // 8) if design.syndrome else 0
        last_beat, last_byte = divmod(length - 1, self.beat_bytes)
        return Framing(last_beat, last_byte + 1 if self.dma else 0)

    def _input_sequence(self, member: Member, layout: Layout) -> AddressSequence:
        design, end = self.design, member.n
        if design.code.priors:
            treatments = np.zeros((member.n, 3), np.int64)
            treatments[:, 2] = design.prior_words % (1 << self.params.message_bits)
            treatments[list(member.shortened)] = SHORTENED
            changes = changes_in(treatments)
        else:
            changes = [*_changes(member.punctured, member.shortened)]
        if design.syndrome:
            changes, end = [*changes, (member.n, SYNDROME)], member.n + member.m
        strides = self._strides._replace(gathers=self._strides.everywhere)
        return cut_into_segments(layout, changes, end, strides)

    def _output_sequence(self, member: Member, layout: Layout) -> AddressSequence:
        if not self._information_only:
            return cut_into_segments(layout, [(0, Treatment())], member.n, self._strides)
        positions = member.information_positions
        if not len(positions) or (np.diff(positions) < 0).any():
            raise InputError(
                f"{member.name}: layered sends bits in the order of H, so --information-only "
                "needs information positions that ascend"
            )
        end, changes = int(positions[-1]) + 1, [(0, Treatment())]
        if end > len(positions):
            treatments = np.full((end, 3), SKIPPED)
            treatments[positions] = Treatment()
            changes = changes_in(treatments)
        return cut_into_segments(layout, changes, end, self._strides)

    def _tables(self, sequences: list[AddressSequence], *, inward: bool) -> Sequences:
        segments: list[Segment] = []
        firsts: dict[tuple[Segment, ...], int] = {}
        codes = []
        for sequence, layout in zip(sequences, self.program.layouts, strict=True):
            if sequence.segments not in firsts:
                firsts[sequence.segments] = len(segments)
                segments += sequence.segments
            codes.append(PortCode(firsts[sequence.segments], *sequence[1:], layout.units))
        return Sequences(Records(segments), Records(codes), inward)


@lru_cache(maxsize=128)
def _changes(punctured: tuple[int, ...], shortened: tuple[int, ...]) -> list[tuple[int, Treatment]]:
    treatments = np.full((max((*punctured, *shortened), default=0) + 2, 3), Treatment())
    treatments[list(punctured)], treatments[list(shortened)] = PUNCTURED, SHORTENED
    return changes_in(treatments)
