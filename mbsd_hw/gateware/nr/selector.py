"""5G NR's bit selection, as a sequence of accesses to the circular buffer."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from mbsd_hw.gateware.logic import delayed, named, resized, thermometer
from mbsd_hw.gateware.nr.plan import INTERLEAVER_ROWS, POSITION_BITS, PlannedPart, stream_out
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.pipeline import Pipeline
from mbsd_hw.link.code_block import BITS_PER_SYMBOL

# Where a row of the interleaver stands: among the message bits or the parity bits of the circular
# buffer, and how many positions before the end of that segment.
_PLACE = data.StructLayout({"room": POSITION_BITS, "in_parity": 1})


def access_layout(lanes: int) -> data.StructLayout:
    """One access to the circular buffer.

    Each lane in `mask` belongs at `position` plus the lane's number, modulo a power of two.
    """
    return data.StructLayout({"position": POSITION_BITS, "mask": lanes, "ends_chunk": 1})


class BitSelector(PlannedPart):
    """Gives the accesses for a chunk of each row of the interleaver in turn, without end.

    A chunk is `lanes` successive bits of one row. It takes one access, and one more wherever it
    meets the filler bits or the buffer's end. The first access comes Qm + 4 clocks after `run`.
    """

    module_name = "port_nr_selector"
    needs = (
        *("modulation", "filler_start", "parity_bits", "buffer_bits"),
        *("ring_bits", "ring_start", "row_step"),
    )

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__({"source": stream_out(access_layout(lanes))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, lanes = self.source, self.lanes
        advance = named(m, ~source.valid | source.ready | ~self.run, "advance")
        first_place, is_loading, is_loaded = self._first_places(m)

        # The rows take turns at the head of a queue, whose length is Qm.
        places = [register(_PLACE.size, f"row_place{at}") for at in range(INTERLEAVER_ROWS)]
        head = data.View(_PLACE, places[0])
        wanted = register(range(lanes + 1), "wanted_bits")
        low = len(wanted)
        fits = named(m, head.room[low:].any() | (head.room[:low] >= wanted), "chunk_fits")
        moved = Cat(resized(head.room - wanted, POSITION_BITS), head.in_parity)
        tail = named(m, Mux(is_loaded, moved, first_place), "tail_place")
        steps = named(m, is_loaded & advance, "steps")
        with m.If(is_loading | (steps & fits)):
            m.d.sync += [wanted.eq(lanes), places[-1].eq(tail)]
            for at, place in enumerate(places[:-1]):
                is_tail = Const(0)
                if at + 1 in BITS_PER_SYMBOL:
                    is_tail = self.modulation[BITS_PER_SYMBOL.index(at + 1)]
                m.d.sync += place.eq(Mux(is_tail, tail, places[at + 1]))
        with m.Elif(steps):
            other_room = Mux(head.in_parity, self.filler_start, self.parity_bits)
            m.d.sync += [
                wanted.eq(wanted - head.room),
                places[0].eq(Cat(other_room, ~head.in_parity)),
            ]

        pipe = Pipeline(m, is_loaded & self.run, advance)
        end = Mux(head.in_parity, self.buffer_bits, self.filler_start)
        pipe.update({"start": resized(end - head.room, POSITION_BITS), "room": head.room[:low]})
        pipe.update({"first_lane": resized(lanes - wanted, low), "fits": fits})
        pipe.clock()
        within = thermometer(resized(pipe["first_lane"] + pipe["room"], low), lanes)
        within |= pipe["fits"].replicate(lanes)
        pipe["mask"] = within & ~thermometer(pipe["first_lane"], lanes)
        pipe["position"] = resized(pipe["start"] - pipe["first_lane"], POSITION_BITS)
        pipe["valid"] &= self.run
        pipe.clock()
        m.d.comb += source.valid.eq(pipe["valid"])
        m.d.comb += source.payload.eq(Cat(pipe["position"], pipe["mask"], pipe["fits"]))
        pipe.finish()
        return m

    def _first_places(self, m: Module) -> tuple[Value, Value, Value]:
        """Work out where each of the interleaver's rows starts, a row a clock for Qm clocks.

        Returns the place, a flag that is high on those clocks, and one that is high after them.
        """
        # Bit k is set once `run` has been high for k + 1 clocks.
        age = Signal(INTERLEAVER_ROWS + 1)
        m.d.sync += age.eq(Mux(self.run, Cat(Const(1), age), 0))
        in_ring = register(POSITION_BITS, "row_start")
        step_back = delayed(m, self.row_step - self.ring_bits, "row_step_less_ring")
        wrapped = named(m, (in_ring + step_back)[: POSITION_BITS + 1], "wrapped_start")
        following = Mux(wrapped[-1], in_ring + self.row_step, wrapped)
        m.d.sync += in_ring.eq(Mux(age[0], following, self.ring_start))

        in_parity = named(m, in_ring >= self.filler_start, "starts_in_parity")
        room = Mux(in_parity, self.ring_bits, self.filler_start) - in_ring
        place = delayed(m, Cat(room[:POSITION_BITS], in_parity), "first_place")
        is_loaded = Signal()
        last_row = self.modulation & Cat(age[bits] for bits in BITS_PER_SYMBOL)
        m.d.sync += is_loaded.eq(self.run & last_row.any())
        return place, age[1] & ~is_loaded, is_loaded
