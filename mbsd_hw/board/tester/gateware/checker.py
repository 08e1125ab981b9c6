"""Comparing the decoder's output with what was sent, and counting."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.tester.codewords import FRAME_BITS
from mbsd_hw.board.tester.packets import record_bytes
from mbsd_hw.design.design import Design
from mbsd_hw.design.engine import Engine
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, register


def sum_bits(max_per_frame: int) -> int:
    """The width of a counter that the longest job cannot wrap."""
    return FRAME_BITS + max_per_frame.bit_length()


class Checker(Part):
    """Takes output frames from `run` until either limit is reached, and then raises `finished`.

    `step` moves the codewords on, and `expected` is their beat. `wrong` marks the wrong bits of a
    beat that is `taken`. `failure` is high for one clock after a wrong frame; no beat is then
    taken, and `satisfied` and `length` hold, while `scanning` is high.
    The counters are cleared, and the limits loaded, while `run` is low.
    """

    module_name = "checker"

    def __init__(self, design: Design) -> None:
        self.design = design
        n, limit = design.code.n, design.engine.clock_limit
        ports_clocks = (
            design.engine.load_clocks + design.engine.lead_out + design.engine.output_clocks
        )
        longest = 2 * limit + ports_clocks + 8 * record_bytes(n) + 32
        self.counters = {
            "frames": FRAME_BITS,
            "frame_errors": FRAME_BITS,
            "undetected_errors": FRAME_BITS,
            "iterations": sum_bits(limit),
            "clocks": sum_bits(limit),
            "worst_clocks": limit.bit_length(),
            "last_error": FRAME_BITS,
            "elapsed": sum_bits(longest),
        }
        ports = {
            "frames_write": In(1),  # loads `limit_data` as the most frames
            "frame_errors_write": In(1),  # loads `limit_data` as the most wrong frames
            "limit_data": In(FRAME_BITS),
            "run": In(1),
            "finished": Out(1),
            "step": Out(1),
            "expected": In(design.lanes),
            "tdata": In(design.lanes),  # with the next four, the decoder's output stream
            "tuser": In(32),
            "tvalid": In(1),
            "tlast": In(1),
            "tready": Out(1),
            "failure": Out(1),
            "taken": Out(1),
            "wrong": Out(design.lanes),
            "satisfied": Out(1),
            "length": Out(limit.bit_length()),  # the decoding clocks of the last frame
            "scanning": In(1),
        }
        super().__init__(ports | {name: Out(bits) for name, bits in self.counters.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        primed, failed = register(2, "primed"), register(1, "failed")
        accept = named(m, self.tvalid & self.tready, "accept")
        ended = delayed(m, accept & self.tlast & self.run, "ended")
        m.d.sync += primed.eq(Cat(1, primed[0]))
        with m.If(accept):
            m.d.sync += [
                failed.eq(failed | self.wrong.any()),
                self.satisfied.eq(self.tuser[0]),
                self.length.eq(self.tuser[8:]),
            ]
        with m.If(ended | ~self.run):
            m.d.sync += failed.eq(0)

        # `stopped` follows a frame's count by one clock, which is in time for the next frame.
        stopped = delayed(m, self.run & self._at_a_limit(m), "stopped")
        counted = named(m, ended & ~stopped, "counted")
        busy = named(m, self.failure | self.scanning | self._iterations(m, counted), "busy")
        self._count(m, counted)
        m.d.comb += [
            self.step.eq(accept | ~primed[1]),
            self.failure.eq(counted & failed),
            self.taken.eq(accept),
            self.wrong.eq(self.tdata ^ self.expected),
        ]
        m.d.sync += [
            self.tready.eq(primed[1] & ~(accept & self.tlast) & ~busy & ~stopped),
            self.finished.eq(stopped & ~busy),
        ]
        with m.If(~self.run):
            cleared = primed, self.tready, *(getattr(self, name) for name in self.counters)
            m.d.sync += [signal.eq(0) for signal in cleared]
        return m

    def _at_a_limit(self, m: Module) -> Value:
        reached = []
        for name in "frames", "frame_errors":
            limit = register(FRAME_BITS, f"max_{name}")
            with m.If(getattr(self, f"{name}_write")):
                m.d.sync += limit.eq(self.limit_data)
            reached.append(getattr(self, name) == limit)
        return Cat(reached).any()

    def _count(self, m: Module, counted: Value) -> None:
        with m.If(~self.finished):
            m.d.sync += self.elapsed.eq(self.elapsed + 1)
        with m.If(counted):
            m.d.sync += [self.frames.eq(self.frames + 1), self.clocks.eq(self.clocks + self.length)]
            with m.If(self.length > self.worst_clocks):
                m.d.sync += self.worst_clocks.eq(self.length)
        with m.If(delayed(m, self.failure, "was_failure")):
            m.d.sync += [
                self.frame_errors.eq(self.frame_errors + 1),
                self.undetected_errors.eq(self.undetected_errors + self.satisfied),
                self.last_error.eq(self.frames),
            ]

    def _iterations(self, m: Module, counted: Value) -> Value | int:
        """Count a frame's iterations by repeated subtraction.

        Gives a signal that is high meanwhile.
        """
        if not (steps := _iteration_steps(self.design.engine)):
            return 0
        first, period = steps
        left, dividing = register(signed(len(self.length) + 1), "left"), register(1, "dividing")
        m.d.sync += [
            left.eq(Mux(dividing, left - period, self.length - first)),
            dividing.eq(self.run & (counted | (dividing & ~left[-1]))),
        ]
        with m.If(dividing & ~left[-1]):
            m.d.sync += self.iterations.eq(self.iterations + 1)
        return counted | dividing


def _iteration_steps(engine: Engine) -> tuple[int, int] | None:
    """The clocks of the shortest frame with one iteration, and the clocks of each further one."""
    if (iterations := engine.iterations_in(np.arange(engine.clock_limit + 1))) is None:
        return None
    first, second = np.searchsorted(iterations, [1, 2]).tolist()
    return first, second - first
