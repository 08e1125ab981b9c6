"""The part that reads the soft buffer out, word by word, and leaves it empty."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named, thermometer
from mbsd_hw.gateware.nr.harq import earlier_layout
from mbsd_hw.gateware.nr.plan import POSITION_BITS, PlannedPart, stream_in, stream_out
from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS, update_layout
from mbsd_hw.link.code_block import FILLER_VALUE


class Sweeper(PlannedPart):
    """While `run` is high, gives the updates that take the words up to `last_word` from the buffer.

    Each update adds the sink's next beat, or marks a filler bit as a certain 0. A RAM is undefined
    at power-up, so after a reset the sweeper first clears all `words`, with `is_clearing` high.

    At other times the source passes on `addition`, while `adds` is high. Choosing among all those
    values in one place takes one LUT for each bit.
    """

    module_name = "port_nr_sweeper"
    needs = "filler_start", "parity_start"

    def __init__(self, lanes: int, words: int) -> None:
        self.lanes, self.words, self.lane_bits = lanes, words, (lanes - 1).bit_length()
        super().__init__(
            {
                "sink": stream_in(earlier_layout(lanes)),
                "adds": In(1),
                "addition": In(update_layout(lanes)),
                "source": stream_out(update_layout(lanes)),
                "last_word": In(POSITION_BITS - self.lane_bits),
                "is_clearing": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, update = self.sink, self.source, self.source.payload
        word = Signal(len(self.last_word))
        clearing = Signal(init=1)
        is_over = Signal()
        sweeping = named(m, self.run & ~is_over, "sweeping")
        offers = named(m, clearing | (sweeping & sink.valid), "offers_word")
        moves = named(m, offers & source.ready, "moves")
        last = named(m, word == Mux(clearing, self.words - 1, self.last_word), "on_last_word")
        with m.If(moves):
            m.d.sync += [word.eq(Mux(last, 0, word + 1)), clearing.eq(clearing & ~last)]
        m.d.sync += is_over.eq(self.run & (is_over | (moves & last)))

        def lanes_before(position: Value, name: str) -> Value:
            """The lanes of this word that lie before `position`."""
            is_past = Signal(name=f"is_past_{name}")
            is_at = named(m, word == position[self.lane_bits :], f"is_at_{name}")
            m.d.sync += is_past.eq(self.run & (is_past | (moves & is_at)))
            within = Mux(is_at, thermometer(position[: self.lane_bits], self.lanes), -1)
            return Mux(is_past, 0, within)[: self.lanes]

        in_message = lanes_before(self.filler_start, "filler_start")
        is_filler = named(
            m, lanes_before(self.parity_start, "parity_start") & ~in_message, "is_filler"
        )
        is_own = named(m, clearing | self.run, "is_sweep")
        addition, values = self.addition, []
        for lane, filler in enumerate(is_filler):
            # Both bits for a filler bit, and neither for a 0.
            choice = Cat(~self.run | filler, self.run & (sink.payload.is_present | filler))
            takes_new, takes_earlier = named(m, choice, f"choice{lane}")
            new, earlier = (
                v.values.word_select(lane, VALUE_BITS) for v in (addition, sink.payload)
            )
            values.append(
                Mux(
                    takes_new, Mux(takes_earlier, FILLER_VALUE, new), Mux(takes_earlier, earlier, 0)
                )
            )
        m.d.comb += [
            sink.ready.eq(sweeping & source.ready),
            source.valid.eq(offers | self.adds),
            update.position.eq(Mux(is_own, Cat(Const(0, self.lane_bits), word), addition.position)),
            update.mask.eq(addition.mask | is_own.replicate(self.lanes)),
            update.values.eq(Cat(values)),
            update.clears.eq(is_own),
            update.gives.eq(self.run),
            update.last.eq(last),
            self.is_clearing.eq(clearing),
        ]
        return m
