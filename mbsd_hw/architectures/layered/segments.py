"""The address sequences with which the ports meet a code's bits in their natural order.

A sequence goes down a region's words, and then on to the next positions (see `layout`). Each step
covers `stride` positions of one word, whose bits lie the region's depth apart in the stream. So the
bits pass through a window. A step moves the window on by one value, and the step at the region's
last word by all the values that it spans. The steps down a region's words move one *chunk*.

A window of whole chunks needs a wide shifter. So the input port of `ports_version` 2 *gathers* each
chunk instead: its steps copy consecutive values from a short window into a register, and the chunk
is written to RAM from there while the next one is gathered.

DVB-S2's parity bits lie in a region that is too deep for flip-flops. There a chunk
passes through a transposer, a RAM that has a row for each position and a column for each word. The
steps then come in *rounds*. In one round the stream moves a chunk by rows, a *tile* of `stride`
values at a time, while the core's RAM moves the neighbouring chunk by columns.

A sequence is cut into *segments*, within which every bit is treated alike.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.layered.layout import Layout, Region

# A wide segment inside a region can add two segments, each of which takes a clock to fetch.
SPLIT_CLOCKS = 2


class Treatment(NamedTuple):
    """What a port does with a bit."""

    # The bit is on the stream. If it is also `known`, it is one of the syndrome's, eight to a byte.
    streamed: int = 1
    # The decoder takes the bit as certain.
    known: int = 0
    # The channel word, unsigned, that the input port writes for a bit that is not on the stream.
    value: int = 0


class Segment(NamedTuple):
    """Consecutive steps with one `Treatment`, one stride and one depth of region."""

    streamed: int
    known: int
    value: int
    # The region's depth, less 1.
    last_offset: int
    # The positions that a step covers.
    stride: int
    # The last step's address, and the position after that step's, which is 0 at a word's end. In
    # the `final` segment both are left to the code's table, so that codes can share a sequence.
    end_address: int
    end_position: int
    final: int = 0
    # The segment has a stride above 1, and ends before its words' last position.
    bounded: int = 0
    # The positions that a step of a region's last chunk covers.
    last_stride: int = 0
    # The values of the window that a step spans, in the last chunk and in the others.
    last_span: int = 0
    span: int = 0
    # How far apart a step's values lie in the window, or 0 if a step has one value.
    spacing: int = 0
    # The first position, modulo the stride.
    phase: int = 0
    # The segment passes through the transposer. `last_span` is then that of a row's last tile.
    transposed: int = 0
    # The segment's chunks are gathered. `last_span` is then that of the last chunk's last tile.
    gathered: int = 0
    # The numbers of that last tile, and of a transposed segment's last row.
    last_tile: int = 0
    last_row: int = 0


class AddressSequence(NamedTuple):
    """One code's segments, and where the final segment ends."""

    segments: tuple[Segment, ...]
    end_address: int
    end_position: int


class Step(NamedTuple):
    """One clock of an address sequence, as the window sees it."""

    # The values that the step spans, and those by which it moves the window on.
    span: int
    advance: int
    # The words that the input port can write once the step is taken.
    writes: int = 1


class Strides(NamedTuple):
    """The most positions that a port's steps may cover."""

    streamed: int
    unstreamed: int
    # Whether syndromes, deep regions and parts of regions are wide too, as in `ports_version` 2.
    everywhere: bool
    # Whether the port gathers its chunks.
    gathers: bool = False


def cut_into_segments(
    layout: Layout, changes: Sequence[tuple[int, Treatment]], end: int, strides: Strides
) -> AddressSequence:
    """The sequence over bits 0 to `end`. `changes` has each treatment with its first bit."""
    sections = [next(alike) for _, alike in groupby(layout.regions, lambda region: region.depth)]
    segments = [
        _segment(layout, section, treatment, *part, gathers=strides.gathers)
        for start, stop, treatment, section in _pieces(sections, layout.units, changes, end)
        for part in _parts(layout, section, treatment, start, stop, strides)
    ]
    last = segments.pop()
    final = last._replace(final=1, end_address=0, end_position=0)
    return AddressSequence((*segments, final), last.end_address, last.end_position)


def changes_in(treatments: NDArray[np.int64]) -> list[tuple[int, Treatment]]:
    """Each treatment with its first bit, from a row of a `Treatment`'s fields for every bit."""
    firsts = np.flatnonzero(np.r_[True, np.diff(treatments, axis=0).any(axis=1)])
    return [(int(first), Treatment(*treatments[first].tolist())) for first in firsts]


def _pieces(
    sections: list[Region], units: int, changes: Sequence[tuple[int, Treatment]], end: int
) -> Iterator[tuple[int, int, Treatment, Region]]:
    """The stretches of bits that have one treatment and one depth of region."""
    treatments, starts = dict(changes), {section.address * units: section for section in sections}
    cuts = sorted(cut for cut in {*treatments, *starts} if cut < end)
    treatment, section = treatments[0], starts[0]
    for start, stop in zip(cuts, [*cuts[1:], end], strict=True):
        treatment, section = treatments.get(start, treatment), starts.get(start, section)
        yield start, stop, treatment, section


def _parts(
    layout: Layout, section: Region, treatment: Treatment, start: int, stop: int, strides: Strides
) -> list[tuple[int, int, int]]:
    """A piece's segments, each as its first bit, its end and its stride."""
    depth, origin = section.depth, section.address * layout.units
    size, stride = depth * layout.units, strides.unstreamed
    transposed = _is_transposed(layout, section, treatment)
    if treatment.streamed:
        is_wide = strides.everywhere or not (treatment.known or transposed)
        stride = strides.streamed if is_wide else 1

    def whole(low: int, high: int, unit: int) -> tuple[int, int]:
        first = min(high, low + (origin - low) % unit)
        return first, max(first, high - (high - origin) % unit)

    def within_region(low: int, high: int) -> list[tuple[int, int, int]]:
        first, end = whole(low, high, depth)
        chunks = -(-(end - first) // (depth * stride))
        clocks = (chunks + 1) * -(-depth // stride) * stride if transposed else chunks * depth
        if not strides.everywhere or clocks + SPLIT_CLOCKS >= end - first:
            return [(low, high, 1)]
        return [(low, first, 1), (first, end, stride), (end, high, 1)]

    first, end = whole(start, stop, size)
    middle = [(first, end, stride)]
    if transposed:
        middle = [part for at in range(first, end, size) for part in within_region(at, at + size)]
    parts: list[tuple[int, int, int]] = []
    for low, high, own in *within_region(start, first), *middle, *within_region(end, stop):
        # Steps of one position run on from region to region.
        if parts and own == parts[-1][2] == 1 and (strides.everywhere or stride == 1):
            low = parts.pop()[0]
        if low < high:
            parts.append((low, high, own))
    return parts


def _is_transposed(layout: Layout, section: Region, treatment: Treatment) -> bool:
    """Whether wide steps would need the transposer."""
    return bool(treatment.streamed) and section.depth > layout.folds


def _segment(
    layout: Layout,
    section: Region,
    treatment: Treatment,
    start: int,
    stop: int,
    stride: int,
    *,
    gathers: bool,
) -> Segment:
    depth, units = section.depth, layout.units
    origin, size = section.address * units, depth * units
    region, within = divmod(stop - 1 - origin, size)
    position, offset = divmod(within, depth)
    end = section.address + region * depth + offset, (position + 1) % units
    segment = Segment(*treatment, depth - 1, stride, *end, bounded=int(stride > 1 and end[1] > 0))
    if not treatment.streamed:
        return segment
    first = (start - origin) % size // depth
    last_stride = (position - first) % stride + 1
    segment = segment._replace(last_stride=last_stride, phase=first % stride)
    if stride > 1 and _is_transposed(layout, section, treatment):
        last_tile, last = divmod(depth - 1, stride)
        tiles = {"last_tile": last_tile, "last_row": position - first}
        return segment._replace(transposed=1, last_span=last + 1, span=stride, spacing=1, **tiles)
    if gathers and stride > 1 and depth > 1:
        last_tile, last = divmod(last_stride * depth - 1, stride)
        spans = {"last_tile": last_tile, "last_span": last + 1, "span": stride}
        return segment._replace(gathered=1, spacing=depth, **spans)
    last_span, span = ((count - 1) * depth + 1 for count in (last_stride, stride))
    return segment._replace(last_span=last_span, span=span, spacing=depth * (stride > 1))


def steps_of(sequence: AddressSequence, units: int, *, inward: bool) -> list[Step | None]:
    """Each clock's step, if the window never holds things up. None is a segment's fetch.

    `inward` says that the values go from the stream to the core's RAM.
    """
    steps: list[Step | None] = []
    base = offset = position = packed_bits = 0
    for segment in sequence.segments:
        end = sequence[1:] if segment.final else (segment.end_address, segment.end_position)
        limit, own, ended = end[1] if segment.bounded else units, [], False
        while not ended:
            last_word = offset == segment.last_offset
            last_chunk = position + segment.stride >= limit
            span = segment.last_span if last_chunk else segment.span
            if segment.gathered:
                own.append(_gathering_step(segment, offset, last_chunk))
            else:
                own.append(Step(span, span if last_word else min(span, 1)))
            next_position = limit % units if last_chunk else position + segment.stride
            ended = (base + offset, next_position) == end
            offset += 1
            if last_word:
                base, offset, position = base + offset * (not next_position), 0, next_position
        if segment.transposed:
            own = _rounds(segment, inward)
        if segment.streamed and segment.known:
            for at, (span, advance, writes) in enumerate(own):
                bit, packed_bits = packed_bits % 8, packed_bits + advance
                own[at] = Step(span and -(-(bit + span) // 8), (bit + advance) // 8, writes)
        steps += [None, *own]
    return steps


def _gathering_step(segment: Segment, tile: int, last_chunk: bool) -> Step:
    span = segment.span
    if last_chunk and tile >= segment.last_tile:
        span = segment.last_span if tile == segment.last_tile else 0
    return Step(span, span, segment.spacing if tile == segment.last_offset else 0)


def _rounds(segment: Segment, inward: bool) -> list[Step]:
    """A transposed segment's steps. The side that reads the transposer is a round behind."""
    row = [Step(span, span) for span in [segment.span] * segment.last_tile + [segment.last_span]]
    rows, idle = segment.last_row + 1, [Step(0, 0)]
    if not inward:
        return idle * segment.stride * len(row) + row * rows
    return row * rows + idle * (-rows % segment.stride * len(row) + segment.last_offset + 1)
