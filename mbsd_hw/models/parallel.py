"""The parallel engine's golden model: one frame, and the ports on every clock."""

from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import LOAD_CLOCKS, core_parameters
from mbsd_hw.models.answers import LightestAnswer
from mbsd_hw.models.engine import EngineModel, InputBeat, OutputBeat, Packet, pack_bits
from mbsd_hw.models.frame import Frame, core_ticks, ending


class Decoding:
    """A frame in the core. `result` is known `stop_clocks` before the frame ends."""

    def __init__(self, design: Design, frame: NDArray[np.int8], limit: int) -> None:
        syndrome, rule = design.split(frame)[1], core_parameters(design).answer_rule
        self._search = rule and LightestAnswer(design, rule, limit, syndrome)
        first_answer = partial(ending, design, limit=limit, syndrome=syndrome)
        self._ending = self._search.ending if self._search else first_answer
        self.ticks: Any = core_ticks(design, frame)
        self.clock, self.tick = 0, next(self.ticks)
        self.result = self._ending(0, self.tick)

    def advance(self) -> None:
        restart = self._search and self._search.restart_clock == self.clock
        self.tick = self.ticks.send(True) if restart else next(self.ticks)
        self.clock += 1
        if self.result is None:
            self.result = self._ending(self.clock, self.tick)


def decode(design: Design, frame: NDArray[np.int8], limit: int) -> Frame:
    decoding, history = Decoding(design, frame, limit), []
    while True:
        if decoding.tick.details is not None:
            history.append(decoding.tick.details)
        if decoding.result:
            return replace(decoding.result, history=history)
        decoding.advance()


class ParallelModel(EngineModel):
    """The parallel engine at its pins.

    The engine holds up to three frames: in the input bank, the core and the output register.
    """

    def __init__(self, design: Design, packet: type[Packet]) -> None:
        super().__init__(design, packet)
        self.decoding: Decoding | None = None
        self._after_reset, self._receiving, self._dropping = True, False, False
        self._arriving = self._in_core = self.new_packet()
        self._load_wait: int | None = None  # clocks until the received frame may start
        self._finished: Frame | None = None
        self._to_send: deque[OutputBeat] = deque()

    @property
    def ready(self) -> bool:
        return self._receiving or self._dropping

    @property
    def sending(self) -> OutputBeat | None:
        return self._to_send[0] if self._to_send else None

    @property
    def probes(self) -> dict[str, int]:
        if self.decoding is None:
            return {}
        tick, width = self.decoding.tick, core_parameters(self.design).message_bits
        values = {"core_decisions_valid": int(tick.decisions is not None)}
        if tick.decisions is not None:
            values["core_decisions"] = pack_bits(tick.decisions)
        if (bits := tick.to_checks) is not None and len(bits):
            if width > 1:
                bits = (bits[:, None] >> np.arange(width) & 1).ravel()
            values["core_to_checks"] = pack_bits(bits)
        return values

    def clock(self, beat: InputBeat | None, output_ready: bool) -> None:
        self._send(output_ready)
        vacate = self._decode()
        if beat and self._dropping:
            self._dropping, beat = not beat.last, None
        self._receive(beat, vacate)

    def _send(self, output_ready: bool) -> None:
        if self._to_send:
            if output_ready:
                self._to_send.popleft()
        elif self._finished:
            self._to_send.extend(self._in_core.answer(self._finished))
            self._finished = None

    def _decode(self) -> bool:
        """Advance the core. True if the input bank is vacated on this clock."""
        design, decoding = self.design, self.decoding
        if decoding is None:
            if self._load_wait != 0 or self._finished:
                return False
            self._in_core = packet = self._arriving
            self.decoding = Decoding(design, packet.frame, packet.limit)
            return design.overlap
        if decoding.result and decoding.clock + 1 == decoding.result.clocks:
            self._finished, self.decoding = decoding.result, None
            return not design.overlap
        decoding.advance()
        return False

    def _receive(self, beat: InputBeat | None, vacate: bool) -> None:
        if vacate or self._after_reset:
            self._receiving, self._arriving, self._load_wait = True, self.new_packet(), None
            self._after_reset = False
        elif self._load_wait:
            self._load_wait -= 1
        elif self._receiving and beat:
            self._arriving.add(beat)
            if self._arriving.ended:
                self._receiving = False
                self._dropping = self.design.drop_excess and not beat.last
                self._load_wait = self._arriving.missing + LOAD_CLOCKS - 1


PORTS = ParallelModel
