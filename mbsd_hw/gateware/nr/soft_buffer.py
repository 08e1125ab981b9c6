"""The decoder's circular buffer, in which soft values add up."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named, resized, thermometer
from mbsd_hw.gateware.memory import Ram, address_bits
from mbsd_hw.gateware.nr.plan import POSITION_BITS
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline
from mbsd_hw.gateware.stages.cutter import beat_layout
from mbsd_hw.gateware.stages.stage import Stage

VALUE_BITS = 8
# The clocks from a bank's read to its sum.
BANK_CLOCKS = 3


def update_layout(lanes: int) -> data.StructLayout:
    """One update of the soft buffer.

    Each of the `values` that is in `mask` is added at `position` plus the value's lane.

    With `clears`, the positions become 0 instead. With `gives`, the sums leave as a beat, which
    needs a `position` that is a multiple of the lanes. A position that has been cleared must not be
    updated again within two clocks.
    """
    fields = {"position": POSITION_BITS, "mask": lanes, "values": VALUE_BITS * lanes}
    return data.StructLayout(fields | {"clears": 1, "gives": 1, "last": 1})


class SoftBuffer(Stage):
    """Does one update a clock, with saturation, even if successive updates meet the same positions.

    There is a RAM, or *bank*, for each lane, and successive positions lie in successive banks. The
    whole pipeline stands still while `source_ready` is low.
    """

    module_name = "port_nr_soft_buffer"

    def __init__(self, lanes: int, words: int) -> None:
        self.lanes, self.words = lanes, words
        super().__init__(update_layout(lanes), beat_layout(VALUE_BITS * lanes))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source, lanes = Schematic(m, platform), self.sink, self.source, self.lanes
        lane_bits, advance = (lanes - 1).bit_length(), source.ready
        m.d.comb += sink.ready.eq(advance)
        pipe = Pipeline(m, sink.valid, advance)
        pipe.update({name: sink.payload[name] for name, _ in update_layout(lanes)})
        pipe.clock()

        first_bank = pipe["position"][:lane_bits]
        word = resized(pipe["position"][lane_bits:], address_bits(self.words))
        next_word = named(m, (word + 1)[: len(word)], "next_word")
        wrapped = named(m, thermometer(first_bank, lanes), "banks_in_next_word")
        pipe["mask"] = _turned(m, Mux(pipe["valid"], pipe["mask"], 0), first_bank, 1, "mask")
        pipe["values"] = _turned(m, pipe["values"], first_bank, VALUE_BITS, "values")
        pipe["addresses"] = Cat(Mux(is_next, next_word, word) for is_next in wrapped)
        pipe["valid"] &= pipe["gives"]
        pipe.clock()

        banks = [
            parts.place(f"bank{bank}", Bank, self.words).connect(
                advance=advance,
                adds=pipe["mask"][bank],
                clears=pipe["clears"],
                address=pipe["addresses"].word_select(bank, len(word)),
                value=pipe["values"].word_select(bank, VALUE_BITS),
            )
            for bank in range(lanes)
        ]
        for _ in range(BANK_CLOCKS):
            pipe.clock()
        sums = (bank.sum for bank in banks)
        m.d.comb += [source.valid.eq(pipe["valid"]), source.payload.eq(Cat(*sums, pipe["last"]))]
        pipe.finish()
        return parts.finish()


def _turned(m: Module, lanes: Value, places: Value, lane_bits: int, name: str) -> Value:
    """`lanes` rotated upward by `places` lanes."""
    for level, is_set in enumerate(places):
        turned = Mux(is_set, lanes.rotate_left(lane_bits << level), lanes)
        lanes = named(m, turned, f"{name}_turned_by_{1 << level}")
    return lanes


class Bank(Part):
    """A RAM of soft values. On a clock with `adds` high, `value` is added to the word at `address`.

    Three clocks later `sum` has the result, which is stored unless `clears` was high. Only clocks
    with `advance` high count. A read misses the two updates before it, so their sums are
    forwarded.
    """

    module_name = "port_nr_bank"
    resets = True

    def __init__(self, words: int) -> None:
        self.words = words
        inputs = {"advance": 1, "adds": 1, "clears": 1, "address": address_bits(words)}
        ports = {name: In(width) for name, width in inputs.items()}
        super().__init__(ports | {"value": In(VALUE_BITS), "sum": Out(VALUE_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, pipe = Schematic(m, platform), Pipeline(m, self.adds, self.advance)
        pipe.update({"address": self.address, "value": self.value, "clears": self.clears})
        ram = parts.place("ram", Ram, self.words, VALUE_BITS)
        ram.connect(read=self.advance, read_address=self.address)
        # Bit k says that the update k + 1 clocks earlier had the address that is being read.
        repeats = Signal(BANK_CLOCKS - 1)
        pipe["repeats"], found = repeats, []
        total = register(VALUE_BITS, "total")

        def next_stage() -> None:
            pipe.clock()
            found.append(pipe["valid"] & (pipe["address"] == self.address))

        next_stage()
        pipe["stored"] = Mux(pipe["repeats"][1], total, ram.read_data)
        pipe["repeats"] = pipe["repeats"][0]
        next_stage()
        latest = named(m, Mux(pipe["repeats"], total, pipe["stored"]), "latest")
        exact = named(m, latest.as_signed() + pipe["value"].as_signed(), "exact_sum")
        limit = Cat((~exact[-1]).replicate(VALUE_BITS - 1), exact[-1])
        saturated = named(m, Mux(exact[-1] ^ exact[-2], limit, exact)[:VALUE_BITS], "saturated")
        with m.If(self.advance):
            m.d.sync += total.eq(saturated)
        ram.connect(
            write=self.advance & pipe["valid"],
            write_address=pipe["address"],
            write_data=Mux(pipe["clears"], 0, saturated),
        )
        m.d.comb += [repeats.eq(Cat(found)), self.sum.eq(total)]
        pipe.finish()
        return parts.finish()
