"""When a frame starts and stops decoding."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, register


class FrameControl(Part):
    """Starts and stops the core, and counts a frame's clocks."""

    module_name = "control"
    resets = True

    def __init__(self, clock_limit: int, early_stop: bool, overlap: bool, sideband: bool) -> None:
        self.clock_limit, self.early_stop, self.overlap = clock_limit, early_stop, overlap
        super().__init__(
            {
                "loaded": In(1),  # the input bank holds a whole frame
                "loaded_framing_error": In(1),  # that frame had the wrong length
                "found": In(1),  # the decisions satisfy every check
                "last_valid": In(int(sideband)),  # the frame's own limit ends it in two clocks
                "output_busy": In(1),  # the output port is sending an earlier frame
                "run": Out(1),  # the core is decoding
                "vacate": Out(1),  # a pulse that frees the input bank for the next frame
                "done": Out(1),  # a result waits for the output port
                "framing_error": Out(1),  # the result's framing error; valid with `done`
                # The clocks that `run` was high; valid with `done`.
                "clocks": Out(clock_limit.bit_length()),
            }
        )

    def comment(self) -> str:
        ends = [f"{self.clock_limit} clocks have passed"]
        if self.early_stop:
            ends.insert(0, "every check is satisfied (`found`)")
        if len(self.last_valid):
            ends.append("its own limit is reached (`last_valid`)")
        return (
            f"Holds `run` high from a loaded frame until\n{', or '.join(ends)}.\n\n"
            "`done` then stays high until the output port is free. `run` is low for at least one "
            "clock\nbetween frames. The input bank is vacated as decoding "
            f"{'starts' if self.overlap else 'ends'}."
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        clocks = register(len(self.clocks), "elapsed")
        expiring = clocks == self.clock_limit - 2
        if len(self.last_valid):
            expiring |= self.last_valid
        expired = delayed(m, self.run & expiring, "expired")
        waiting = named(m, self.done & self.output_busy, "waiting")
        start = named(m, self.loaded & ~self.run & ~waiting, "start")
        stop = named(m, self.run & ((expired | self.found) if self.early_stop else expired), "stop")

        m.d.comb += [self.vacate.eq(start if self.overlap else stop), self.clocks.eq(clocks)]
        m.d.sync += [self.run.eq(start | (self.run & ~stop)), self.done.eq(stop | waiting)]
        with m.If(self.run):
            m.d.sync += clocks.eq(clocks + 1)
        with m.Elif(~waiting):
            m.d.sync += [clocks.eq(0), self.framing_error.eq(self.loaded_framing_error)]
        return m


class FrameBuffer(Part):
    """Copies the input bank while `run` is low, and holds it while the frame is decoded."""

    module_name = "port_buffer"

    def __init__(self, bits: int) -> None:
        super().__init__({"run": In(1), "loaded": In(bits), "words": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(~self.run):
            m.d.sync += self.words.eq(self.loaded)
        return m


class EstimateBuffer(Part):
    """Keeps the variables' estimates of the latest iteration, for soft output."""

    module_name = "port_estimates"

    def __init__(self, bits: int) -> None:
        super().__init__({"take": In(1), "estimates": In(bits), "kept": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.take):
            m.d.sync += self.kept.eq(self.estimates)
        return m
