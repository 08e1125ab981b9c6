"""The part that holds the vectors, and does the steps `sum ^= rotate(word)`."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from mbsd_hw.encoders.program.core import store_latency
from mbsd_hw.encoders.program.sequencer import result_chunks, step_ports
from mbsd_hw.encoders.program.tables import Tables
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline


class Datapath(Part):
    """Does one of the sequencer's steps on every clock, and never stalls.

    The inputs are those of `step_ports`, and `message_word`, which is taken on the clocks with
    `message_taken` high. A finished word leaves on `result`, on a clock with `result_valid`. The
    RAM has a copy for each of an operand's two words.
    """

    module_name = "check_sums"
    resets = True

    def __init__(self, tables: Tables) -> None:
        self.tables, self.steps = tables, step_ports(tables)
        super().__init__(
            {
                **{name: In(width) for name, width in self.steps.items()},
                "message_word": In(tables.parallel),
                "message_taken": Out(1),
                "result": Out(result_chunks(tables).layout),
                "result_valid": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, parallel = Schematic(m, platform), self.tables.parallel
        pipe = Pipeline(m, self.valid)
        pipe.update({name: getattr(self, name) for name in self.steps})
        copies = [
            parts.place(name, Ram, self.tables.words, parallel).connect(
                read=1, read_address=address
            )
            for name, address in (("low", self.low_address), ("high", self.high_address))
            if len(address)
        ]
        pipe.clock()
        pipe.update({"low": copies[0].read_data, "high": copies[-1].read_data})
        pipe["kept"] = pipe["reads"] & pipe["valid"]
        masks = len(self.cleared_bits) > 0
        pipe.clock()

        if len(copies) > 1:
            pipe["operand"] = Cat(pipe["low"], pipe["high"])
        else:
            pipe["operand"] = pipe["low"].replicate(2)
        pipe.shift_down("operand", "offset", parallel, parallel)
        if masks:
            pipe["operand"] &= Const((1 << parallel) - 1) >> pipe["cleared_bits"]
        pipe["operand"] = Mux(pipe["kept"], pipe["operand"], 0)
        pipe.clock()

        total, takes = register(parallel, "sum"), Signal(name="takes_message")
        m.d.comb += [takes.eq(pipe["valid"] & pipe["loads"]), self.message_taken.eq(takes)]
        added = pipe["operand"] ^ Mux(pipe["loads"], self.message_word, 0)
        pipe["result"] = named(m, total ^ added, "next_sum")
        m.d.sync += total.eq(Mux(pipe["valid"] & ~pipe["ends_word"], pipe["result"], 0))
        pipe["valid"] &= pipe["ends_word"]
        pipe.clock()

        assert pipe.stage + 1 == store_latency(parallel)
        stores = named(m, pipe["valid"] & pipe["stores"], "stores_result")
        for ram in copies:
            ram.connect(
                write=stores, write_address=pipe["store_address"], write_data=pipe["result"]
            )
        fields = {"data": pipe["result"], **pipe.take("count", "last", "tag")}
        m.d.comb += [self.result[name].eq(value) for name, value in fields.items()]
        m.d.comb += self.result_valid.eq(pipe["valid"] & pipe["sends"])
        pipe.finish()
        return parts.finish()
