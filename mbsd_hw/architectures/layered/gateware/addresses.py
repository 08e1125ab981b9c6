"""The counters that take a port through its address sequence (see `segments`)."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value

from mbsd_hw.architectures.layered.gateware.fields import unpacked
from mbsd_hw.architectures.layered.ports import Sequences
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.pipeline import Pipeline

# What the transposer needs of a step.
TILE_FIELDS = "row", "row_tile", "column", "column_tile", "half"


class AddressCounter:
    """Offers one step at a time, from two clocks after `start`, and holds it until it is `taken`.

    The counters run a step ahead, so every value of a step comes from a register. They are built
    inside the module `m`, where a field that all segments share costs no logic. `code` is what
    `code_from` gives.

    `counter[name]` gives a field of the step's `Segment`, one of the `TILE_FIELDS`, or:

    - `valid`: there is a step. It is low for a clock before each segment;
    - `address`, `position`: the word of the core's RAM, and the first position in it;
    - `accesses`: the step reads or writes that word, which a transposed step may not;
    - `span`, `advance`: as in `Step`;
    - `count`: the values that the step moves on the stream's side;
    - `tile`, `closes`: where a port gathers, the tile's number, and whether it completes a chunk;
    - `bit`: in a syndrome, the step's first bit within the window's first byte;
    - `ends`: the step is the frame's last.

    Call `finish` last.
    """

    def __init__(
        self, m: Module, sequences: Sequences, start: Value, code: Any, words: int
    ) -> None:
        self.m, self.sequences, self.start = m, sequences, start
        self.taken, self._moves = Signal(name="step_taken"), Signal(name="counters_move")
        self._active = Signal(name="counting")
        self._steps = steps = Pipeline(m, self._active, self._moves, "step_")
        self._counts = named(m, self._active & self._moves, "counts")

        word = register(sequences.segments.width, "current_segment")
        self._segment = segment = unpacked(m, sequences.segments, word, "segment")
        steps.update(segment._asdict())
        accesses = Signal(init=1, name="accesses") if sequences.tiles else Const(1)
        last_word, last_chunk, ends = self._count_words(code, words, accesses)
        span = named(m, Mux(last_chunk, segment.last_span, segment.span), "span")
        advance = named(m, Mux(last_word, span, segment.streamed), "advance")
        if sequences.gathers:
            span, advance = self._gathering(last_word, last_chunk, span, advance)
        count = Mux(last_chunk, segment.last_stride, segment.stride)
        count = Mux(segment.streamed, count, 0)
        if sequences.tiles:
            tile, ends = self._count_tiles(accesses, last_word, ends)
            span, advance, count = (
                Mux(segment.transposed, tile, x) for x in (span, advance, count)
            )
        if any(each.streamed and each.known for each in sequences.segments.rows):
            span, advance = self._in_bytes(span, advance)
        steps.update({"span": span, "advance": advance, "accesses": accesses})
        steps.update({"count": count[: sequences.max_stride.bit_length()]})
        steps["ends"] = ends & segment.final
        self._fetch(word, code.first_segment, ends)
        steps.clock()
        m.d.comb += self._moves.eq(~steps["valid"] | self.taken)

    def __getitem__(self, name: str) -> Value:
        return self._steps[name]

    def finish(self) -> None:
        self._steps.finish()

    def _fetch(self, word: Signal, first: Value, ends_segment: Value) -> None:
        m, table, fetching = self.m, self.sequences.segments, Signal(name="fetching")
        ending = named(m, self._active & ends_segment, "ending_segment")
        with m.If(self._moves):
            m.d.sync += [
                fetching.eq(ending & ~self._segment.final),
                self._active.eq(self.start | fetching | (self._active & ~ending)),
            ]
        if table.width:
            following = register(address_bits(len(table)), "next_segment")
            number = named(m, Mux(fetching, following, first)[: len(following)], "segment_number")
            with m.If(self.start | (fetching & self._moves)):
                m.d.sync += word.eq(look_up(table.words, number, table.width, "segments"))
                m.d.sync += following.eq(number + 1)

    def _count_words(self, code: Any, words: int, accesses: Value) -> tuple[Value, Value, Value]:
        """Gives whether the step has a chunk's last word, is in the last chunk, and ends both."""
        m, segment = self.m, self._segment
        segments, codes = self.sequences.segments, self.sequences.codes
        address, base = (register(address_bits(words), name) for name in ("word", "region"))
        position = register(address_bits(codes.largest("units")), "position")
        offset = register(address_bits(segments.largest("last_offset") + 1), "offset")
        self._steps.update({"address": address, "position": position, "offset": offset})

        end_address = Mux(segment.final, code.end_address, segment.end_address)
        end_position = Mux(segment.final, code.end_position, segment.end_position)
        last_word = named(m, offset == segment.last_offset, "last_word")
        if segments.values("stride") == [1] and len(codes.values("units")) == 1:
            last_chunk = position == codes.largest("units") - 1
        else:
            last_chunk = position + segment.stride >= Mux(segment.bounded, end_position, code.units)
        last_chunk = ends_positions = named(m, last_chunk, "last_chunk")
        if segments.largest("end_position") or codes.largest("end_position"):
            at_limit = segment.bounded | (end_position == 0)
            ends_positions = Mux(last_chunk, at_limit, position + 1 == end_position)

        leaves_region = named(m, last_chunk & ~segment.bounded, "leaves_region")
        next_address = named(m, (address + 1)[: len(address)], "next_address")
        with m.If(self.start):
            m.d.sync += [signal.eq(0) for signal in (address, position, offset, base)]
        with m.Elif(self._counts & accesses):
            m.d.sync += [
                offset.eq(Mux(last_word, 0, offset + 1)),
                address.eq(Mux(last_word & ~leaves_region, base, next_address)),
            ]
            with m.If(last_word):
                after_chunks = Mux(segment.bounded, end_position, 0)
                m.d.sync += position.eq(Mux(last_chunk, after_chunks, position + segment.stride))
                with m.If(leaves_region):
                    m.d.sync += base.eq(next_address)
        ends = named(m, (address == end_address) & ends_positions, "at_last_word")
        return last_word, last_chunk, ends

    def _gathering(
        self, last_word: Value, last_chunk: Value, span: Value, advance: Value
    ) -> tuple[Value, Value]:
        """A step's span and advance, which in a gathered segment are those of a tile."""
        segment, tile = self._segment, self._steps["offset"]
        in_last = Mux(tile == segment.last_tile, segment.last_span, 0)
        values = Mux(last_chunk & (tile >= segment.last_tile), in_last, segment.span)
        values = named(self.m, values, "gathered_values")
        self._steps["tile"] = Mux(segment.gathered, tile, 0)[
            : address_bits(self.sequences.spacings[-1])
        ]
        self._steps["closes"] = last_word | ~segment.gathered
        return Mux(segment.gathered, values, span), Mux(segment.gathered, values, advance)

    def _count_tiles(self, accesses: Signal, last_word: Value, ends: Value) -> tuple[Value, Value]:
        """Gives the values that the stream moves in a transposed step, and the segment's end."""
        m, segment, sequences = self.m, self._segment, self.sequences
        size, inward = sequences.max_stride, sequences.inward
        row, column = (register(address_bits(size), name) for name in ("row", "column"))
        row_tile, column_tile = (
            register(address_bits(sequences.tiles), name) for name in ("row_tile", "column_tile")
        )
        half = register(1, "half")
        fields = row, row_tile, column, column_tile, half
        self._steps.update(dict(zip(TILE_FIELDS, fields, strict=True)))
        rows = register(address_bits(sequences.segments.largest("last_row") + 1), "rows_moved")
        moves_row, moves_column = register(1, "moves_row"), register(1, "moves_column")
        # The side that fills the transposer has moved its last chunk.
        filled = register(1, "filled")

        ends_row = named(m, row_tile == segment.last_tile, "ends_row")
        ends_round = named(m, ends_row & (row == size - 1), "ends_round")
        ends_rows = named(m, moves_row & ends_row & (rows == segment.last_row), "ends_rows")
        ends_columns = named(m, moves_column & ends, "ends_columns")
        now_filled = named(m, filled | (ends_rows if inward else ends_columns), "now_filled")
        with m.If(~self._active):
            m.d.sync += [signal.eq(0) for signal in (*fields, rows, filled)]
            m.d.sync += [moves_row.eq(inward), moves_column.eq(not inward)]
        with m.Elif(self._moves):
            ends_tile = column == size - 1
            m.d.sync += [
                row_tile.eq(Mux(ends_row, 0, row_tile + 1)),
                row.eq(Mux(ends_round, 0, row + ends_row)),
                rows.eq(rows + (moves_row & ends_row)),
                column.eq(Mux(ends_tile, 0, column + 1)),
                column_tile.eq(Mux(ends_round, 0, column_tile + ends_tile)),
                half.eq(half ^ ends_round),
                filled.eq(now_filled),
                moves_row.eq(~now_filled if inward else moves_row | ends_round),
                moves_column.eq(Mux(ends_round, inward | ~now_filled, moves_column & ~last_word)),
            ]
        m.d.comb += accesses.eq(~segment.transposed | moves_column)
        tile = named(m, Mux(moves_row, Mux(ends_row, segment.last_span, size), 0), "tile_values")
        return tile, Mux(segment.transposed, ends_columns if inward else ends_rows, ends)

    def _in_bytes(self, span: Value, advance: Value) -> tuple[Value, Value]:
        """A step's span and advance in the window, whose bytes hold eight bits of a syndrome."""
        m, bit = self.m, register(3, "syndrome_bit")
        packed = named(m, self._segment.streamed & self._segment.known, "is_syndrome")
        next_bit = named(m, bit + advance, "next_bit")
        end_bit = named(m, bit + span + 7, "end_bit")
        with m.If(self.start):
            m.d.sync += bit.eq(0)
        with m.Elif(self._counts & packed):
            m.d.sync += bit.eq(next_bit)
        self._steps["bit"] = bit
        in_bytes = Mux(packed & span.any(), end_bit[3:], span), Mux(packed, next_bit[3:], advance)
        return in_bytes[0][: len(span)], in_bytes[1][: len(advance)]


def code_from(m: Module, sequences: Sequences, at_start: Value, held: Value) -> Any:
    """A frame's `PortCode`, from its word with `start` and a register that has it from then on."""
    code = unpacked(m, sequences.codes, held, "code")
    first = sequences.codes.fields["first_segment"]
    return code._replace(first_segment=at_start[first]) if isinstance(first, slice) else code


def by_spacing(spacing: Value, choices: dict[int, Value]) -> Value:
    """The choice for a step's spacing. Any spacing that has no choice takes the first."""
    (_, chosen), *others = choices.items()
    for own, choice in others:
        chosen = Mux(spacing == own, choice, chosen)
    return chosen
