"""When a frame starts and stops decoding, and what goes with it to the output port."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part, register


class Control(Part):
    """Holds `run` high from a `full` input port until the core has `finished`.

    The frame then waits until the sender is not `busy`, and `send` hands the frame over. `details`
    are taken as decoding starts, and are `kept` until `send`. Between two frames, `run` is low for
    at least two clocks.
    """

    resets = True

    def __init__(self, name: str, overlap: bool, clock_bits: int, detail_bits: int) -> None:
        self.module_name, self.overlap = name, overlap
        super().__init__(
            {
                "full": In(1),
                "finished": In(1),
                "busy": In(1),
                "details": In(detail_bits),
                "run": Out(1),
                "vacate": Out(1),
                "send": Out(1),
                "bank": Out(int(overlap)),
                "clocks": Out(clock_bits),
                "kept": Out(detail_bits),
            }
        )

    def comment(self) -> str:
        if self.overlap:
            banks = "Frames take turns in two banks, so the input port is vacated at the start."
        else:
            banks = "A frame starts only once the last has been sent, as they share their RAM."
        return f"{super().comment()}\n{banks}"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        waiting = Signal()
        clocks, kept = register(len(self.clocks), "elapsed"), register(len(self.kept), "taken")
        free = ~self.run & ~waiting
        start = named(
            m, self.full & free if self.overlap else self.full & free & ~self.busy, "start"
        )
        stop = named(m, self.run & self.finished, "stop")
        m.d.comb += [
            self.vacate.eq(start if self.overlap else stop),
            self.send.eq(waiting & ~self.busy),
            self.clocks.eq(clocks),
            self.kept.eq(kept),
        ]
        m.d.sync += [
            self.run.eq(start | (self.run & ~stop)),
            waiting.eq(stop | (waiting & self.busy)),
        ]
        with m.If(self.run):
            m.d.sync += clocks.eq(clocks + 1)
        with m.Elif(~waiting):
            m.d.sync += [clocks.eq(0), kept.eq(self.details)]
        if self.overlap:
            m.d.sync += self.bank.eq(self.bank ^ start)
        return m
