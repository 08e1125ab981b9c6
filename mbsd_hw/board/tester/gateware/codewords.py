"""The codewords in hardware. `tester/codewords.py` is their reference model."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.gateware.beats import counter
from mbsd_hw.board.tester.gateware.delay_line import DelayLine
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Part, Schematic, register


class Codewords(Part):
    """Gives codeword after codeword, a beat for each `step`; the first is there after two steps.

    Its table and its counter are loaded while `run` is low.
    """

    def __init__(self, beats: int, lanes: int, rows: int, gray_bits: int) -> None:
        self.beats, self.rows = beats, rows
        self.module_name = f"codewords_{beats}"
        super().__init__(
            {
                "table_write": In(1),  # with the next two, the write port of the `step_table`
                "table_address": In((rows * beats - 1).bit_length()),
                "table_data": In(lanes),
                "count_write": In(1),  # loads `count_data` as the first frame's `gray_count`
                "count_data": In(gray_bits),
                "run": In(1),
                "step": In(1),
                "bits": Out(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = len(self.bits)
        count, row = register(len(self.count_data), "count"), counter(self.rows, "row")
        beat, first = counter(self.beats, "beat"), register(1, "first_codeword")

        parts = Schematic(m, platform)
        table = parts.place("steps", Ram, self.beats * self.rows, lanes).connect(
            write=self.table_write,
            write_address=self.table_address,
            write_data=self.table_data,
            read=self.step,
            read_address=Cat(row, beat)[: len(self.table_address)],
        )
        earlier = self.bits
        if self.beats > 1:
            line = parts.place("last_codeword", DelayLine, self.beats - 1, lanes)
            earlier = line.connect(clear=~self.run, step=self.step, newest=self.bits).oldest
        with m.If(self.step):
            m.d.sync += [
                first.eq(row.all()),
                self.bits.eq(Mux(first, 0, earlier) ^ table.read_data),
            ]

        last_beat = named(m, beat == self.beats - 1, "last_beat")
        with m.If(~self.run):
            m.d.sync += [beat.eq(0), row.eq(self.rows - 1)]
            with m.If(self.count_write):
                m.d.sync += count.eq(self.count_data)
        with m.Elif(self.step):
            m.d.sync += beat.eq(Mux(last_beat, 0, beat + 1))
            with m.If(last_beat):
                # The count goes from all ones to 1.
                following = named(m, count + 1, "following")
                m.d.sync += count.eq(following[:-1] | following[-1])
                m.d.sync += row.eq(_trailing_ones(Cat(count, Const(0, self.rows - len(count)))))
        return parts.finish()


def _trailing_ones(bits: Value) -> Value:
    """The number of trailing ones in a value that has a zero, and whose width is a power of two."""
    if len(bits) == 2:
        return bits[0]
    low, high = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    return Cat(Mux(low.all(), _trailing_ones(high), _trailing_ones(low)), low.all())
