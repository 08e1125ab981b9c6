"""The layered engine's timing, size and probes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.ports import LOOKUP_CLOCKS, Ports
from mbsd_hw.architectures.layered.program import FoldedCode, Program, Scheduling, folded
from mbsd_hw.architectures.layered.size import CoreMemories, channel_granule, estimated_size
from mbsd_hw.architectures.layered.windows import InputWindow, OutputWindow
from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.base import Size
from mbsd_hw.design.design import Design
from mbsd_hw.design.engine import Blocks, Engine, Schedule
from mbsd_hw.design.parameters import MAX_CLOCKS
from mbsd_hw.errors import InputError

# Clocks between the end of decoding, or of the frame before, and the sender's start.
HANDOVER_CLOCKS = 1


class Loading(NamedTuple):
    """The timing of a frame's input, without stalls of the source."""

    # The clocks of the last beat and of the start of decoding. The first beat is on clock 0.
    last_beat: int
    decoding: int
    # The most clocks in a row without `s_axis_tready`.
    longest_stall: int


class LayeredEngine(Engine):
    kind = "layered"
    is_ready_at_fixed_times = False
    model_module = "mbsd_hw.architectures.layered.port_model"
    gateware_module = "mbsd_hw.architectures.layered.gateware"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.params, LayeredParameters)
        self.params = design.params
        self._scheduling = Scheduling.of(self.params, design.syndrome)
        self._ports: dict[bool, Ports] = {}
        self._sending: dict[int, tuple[int, int]] = {}

    @cached_property
    def members(self) -> tuple[Member, ...]:
        codes = self.design.codes
        return (Member.of(self.design.code),) if codes is None else codes.members

    @property
    def _number(self) -> int:
        """The number of the longest code, whose timing this engine reports."""
        return 0 if self.design.codes is None else self.design.codes.longest

    @cached_property
    def folded(self) -> FoldedCode:
        return folded(self.members[self._number], self._scheduling)

    @cached_property
    def program(self) -> Program:
        design, params = self.design, self.params
        limits_clocks = design.sideband and not self.limits_iterations
        choices = design.overlap, limits_clocks, params.stops_within_pass
        program = _program(self.members, self._scheduling, *choices)
        _require_countable(params.iterations, program.longest_pass)
        return program

    @property
    def limits_iterations(self) -> bool:
        """Whether the sideband's limit counts iterations, and not clocks."""
        return self.design.frame_format().limit_unit == "iterations"

    def ports(self, dma: bool = False) -> Ports:
        if dma not in self._ports:
            self._ports[dma] = Ports(self.design, self.program, dma)
        return self._ports[dma]

    def core_memories(self, dma: bool = False) -> CoreMemories:
        """The shapes of RAM that suit this top and the design's others, which share one core."""
        tops = [self.ports(each) for each in {False, dma, self.design.wrapper == "dma"}]
        granule = gcd(*(ports.load_granule for ports in tops))
        words = max(ports.output_words for ports in tops)
        return CoreMemories(
            channel_granule(self.program, self.params, granule), words, tops[0].result_bits
        )

    @property
    def pass_clocks(self) -> int:
        return self.folded.schedule.period

    @cached_property
    def frame_lengths(self) -> range:
        first, iterations = self.folded.one_pass, self.params.iterations
        _require_countable(iterations, max(first, self.pass_clocks))
        return range(first, first + iterations * self.pass_clocks + 1, self.pass_clocks)

    @property
    def longest_frame(self) -> int:
        """A bound on the clocks of a frame of any of the codes."""
        return (self.params.iterations + 1) * self.program.longest_pass

    def cut_to(self, clocks: int) -> Design:
        iterations = self.frame_lengths.index(clocks)
        return replace(self.design, params=replace(self.params, iterations=iterations))

    @property
    def clocks_per_iteration(self) -> int:
        return self.pass_clocks

    def clocks_per_iteration_of(self, number: int) -> int:
        """The program knows each code's clocks, and expanding thousands would take minutes."""
        return self.program.periods[number]

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64]:
        """The passes before the one in which each frame ended."""
        return -(-np.maximum(clocks - self.frame_lengths[0], 0) // self.pass_clocks)

    @property
    def input_clocks(self) -> int:
        return self._loading.last_beat + 1

    @property
    def lead_in(self) -> int:
        return self._loading.decoding - self.input_clocks

    @property
    def max_input_stall(self) -> int:
        """The most clocks for which `s_axis_tready` is low within a frame, for any of the codes."""
        distinct = {code.first_segment: n for n, code in enumerate(self.ports().input.codes.rows)}
        return max(self._load(number).longest_stall for number in distinct.values())

    @property
    def lead_out(self) -> int:
        return self._send(0)[0] + HANDOVER_CLOCKS

    @property
    def output_clocks(self) -> int:
        first, end = self._send(0)
        return end - first

    def schedule(self, clocks: Sequence[int], pauses: Sequence[int] | None = None) -> Schedule:
        starts, ends = [0], []
        sender_free = ready = 0
        for index, length in enumerate(clocks):
            stop = starts[-1] + length
            sending = max(stop, sender_free) + HANDOVER_CLOCKS
            sender_free = sending + self._send(max(ready - sending, 0))[1]
            ends.append(sender_free)
            ready = sender_free + (pauses[index] if pauses else 0)
            # The next frame's first beat waits in the port, which is a clock ahead of an idle one.
            loaded = (starts[-1] if self.design.overlap else stop) + self._loading.decoding - 1
            starts.append(max(loaded, (sending if self.design.overlap else sender_free) + 1))
        return Schedule(starts, ends)

    @property
    def drops_excess(self) -> bool:
        return True

    def size(self) -> Size:
        return estimated_size(self.ports(), self.core_memories())

    @property
    def edges_per_clock(self) -> int:
        return self.program.units

    def blocks(self) -> Blocks:
        design, units = self.design, self.program.units
        return Blocks(
            ("input port", f"{design.lanes} × 8 bits"),
            ("posteriors", f"{design.code.n:,} in RAM"),
            (f"{units:,} check unit{'s' * (units > 1)}", "their messages in RAM"),
            ("output port", "soft values" if design.soft_output else "hard decisions"),
            "rotator",
        )

    def summary_rows(self) -> list[tuple[str, str]]:
        reason = self.params.why_fewer_units({member.matrix.size for member in self.members})
        return [("Check units", f"{self.program.units}" + (f": {reason}" if reason else ""))]

    @property
    def probes(self) -> tuple[str, ...]:
        return "core_write", "core_write_address", "core_posteriors"

    @cached_property
    def _loading(self) -> Loading:
        return self._load(self._number)

    def _load(self, number: int) -> Loading:
        """Time one code's input. The port's register takes a beat as the beat before leaves."""
        ports = self.ports()
        window, beats = InputWindow(ports, number), ports.framing.rows[number].last_beat + 1
        taken, clock = [0], 1 + LOOKUP_CLOCKS
        while not window.loaded:
            if push := window.room and len(taken) <= beats:
                taken.append(clock)
            window.clock(push)
            clock += 1
        return Loading(taken[beats - 1], clock + 1, int(np.diff(taken).max()) - 1)

    def _send(self, wait: int) -> tuple[int, int]:
        """From the sender's start to the first beat, and to the clock after the last.

        `m_axis_tready` is low for the first `wait` clocks.
        """
        ports = self.ports()
        # By then the window is full or all steps are done, and any more waiting only adds on.
        steps = ports.output.steps(self._number)
        own = min(wait, len(steps) + ports.sender_stages + 1)
        if own not in self._sending:
            window, valid = OutputWindow(ports, self._number), []
            while not window.sent:
                valid.append(window.valid)
                window.clock(len(valid) > own)
            self._sending[own] = valid.index(True), len(valid)
        first, end = self._sending[own]
        return first, end + wait - own


def engine_of(design: Design) -> LayeredEngine:
    assert isinstance(design.engine, LayeredEngine)
    return design.engine


_program = lru_cache(maxsize=8)(Program)


def _require_countable(iterations: int, pass_clocks: int) -> None:
    if (iterations + 1) * pass_clocks > MAX_CLOCKS:
        raise InputError(
            f"{iterations} iterations of {pass_clocks:,} clocks are more than the status word can "
            f"count; give at most {MAX_CLOCKS // pass_clocks - 1}, or a larger --parallel"
        )
