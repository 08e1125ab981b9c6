"""5G NR's bit interleaver and its inverse, on one beat a clock."""

from abc import abstractmethod
from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any, ClassVar

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.nr.plan import INTERLEAVER_ROWS, PlannedPart, stream_in, stream_out
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.cutter import beat_layout
from mbsd_hw.link.code_block import BITS_PER_SYMBOL


class _Transposer(PlannedPart):
    """Gathers Qm beats, and gives their values as Qm beats in another order, while it gathers more.

    The gathered beats are copied into a shift register, whose values leave from its low end. If
    `last` comes before the Qm beats are whole, zeros stand for the others.
    """

    needs = ("modulation",)
    value_bits: ClassVar[int]

    def __init__(self, lanes: int) -> None:
        self.lanes, beat = lanes, beat_layout(lanes * self.value_bits)
        super().__init__({"sink": stream_in(beat), "source": stream_out(beat)})

    @abstractmethod
    def _wiring(self, gathered: Value, leaving: Value) -> tuple[Value, int, Value]:
        """What the shift register loads, the values that it moves by, and the beat that leaves."""

    def _by_modulation(self, choice: Callable[[int], Value]) -> Value:
        """The `choice` for the block's Qm."""
        choices = zip(self.modulation, map(choice, BITS_PER_SYMBOL), strict=True)
        return reduce(or_, (Mux(is_chosen, value, 0) for is_chosen, value in choices))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, width = self.sink, self.source, self.lanes * self.value_bits
        gathered = [register(width, f"gathered{at}") for at in range(INTERLEAVER_ROWS)]
        leaving = register(width * INTERLEAVER_ROWS, "leaving")
        gathered_last, leaving_last = register(1, "gathered_last"), register(1, "leaving_last")
        # One bit for the beat that is gathered next, and a bit for each beat that is yet to leave.
        turn = Signal(INTERLEAVER_ROWS, init=1)
        present = Signal(INTERLEAVER_ROWS)
        is_full = Signal()
        copies = named(m, ~present[0] | (source.ready & ~present[1]), "copies")
        copied, step, beat_out = self._wiring(Cat(gathered), leaving)
        m.d.comb += [
            sink.ready.eq(~is_full | copies),
            source.valid.eq(present[0]),
            source.payload.eq(Cat(beat_out, leaving_last & ~present[1])),
        ]

        all_beats = self._by_modulation(lambda bits: Const((1 << bits) - 1))
        with m.If(copies):
            m.d.sync += [leaving.eq(copied), leaving_last.eq(gathered_last)]
            m.d.sync += [present.eq(Mux(is_full, all_beats, 0)), is_full.eq(0)]
        with m.Elif(source.ready):
            moved = leaving[step * self.value_bits :]
            m.d.sync += [leaving[: len(moved)].eq(moved), present.eq(present >> 1)]

        final_turn = self._by_modulation(lambda bits: turn[bits - 1])
        completes = named(m, sink.payload.last | final_turn, "completes")
        with m.If(sink.valid & sink.ready):
            m.d.sync += [is_full.eq(completes), turn.eq(Mux(completes, 1, turn << 1))]
            m.d.sync += gathered_last.eq(sink.payload.last)
            for at, beat in enumerate(gathered):
                with m.If(turn[at] | turn[0]):
                    m.d.sync += beat.eq(Mux(turn[0] & (at > 0), 0, sink.payload.data))
        with m.If(~self.run):
            m.d.sync += [turn.eq(1), present.eq(0), is_full.eq(0)]
        return m


class Interleaver(_Transposer):
    """Takes a chunk of each of the interleaver's Qm rows, and gives the bits symbol by symbol."""

    module_name, value_bits = "port_nr_interleaver", 1

    def _wiring(self, gathered: Value, leaving: Value) -> tuple[Value, int, Value]:
        """Reorder the bits while they are copied, and then shift them out a beat at a time."""

        def by_symbols(bits: int) -> Value:
            return Cat(gathered[lane :: self.lanes][:bits] for lane in range(self.lanes))

        return self._by_modulation(by_symbols), self.lanes, leaving[: self.lanes]


class Deinterleaver(_Transposer):
    """Takes soft values symbol by symbol, and gives a chunk of each row of the interleaver."""

    module_name, value_bits = "port_nr_deinterleaver", 8

    def _wiring(self, gathered: Value, leaving: Value) -> tuple[Value, int, Value]:
        """Copy the values as they are, and pick every Qm-th one for each chunk.

        That takes far less logic than reordering the values while they are copied.
        """

        def row(bits: int) -> Value:
            places = range(0, self.lanes * bits, bits)
            return Cat(leaving.word_select(at, self.value_bits) for at in places)

        return gathered, 1, self._by_modulation(row)
