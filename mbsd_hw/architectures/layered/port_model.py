"""The golden model at the pins: when each beat moves, and what the core writes on each clock."""

from collections import deque
from typing import NamedTuple

import numpy as np

from mbsd_hw.architectures.layered.engine import engine_of
from mbsd_hw.architectures.layered.model import decode
from mbsd_hw.architectures.layered.pipeline import TERMINATION_CLOCKS, WRITE_CLOCKS
from mbsd_hw.architectures.layered.ports import LOOKUP_CLOCKS
from mbsd_hw.architectures.layered.windows import InputWindow, OutputWindow
from mbsd_hw.design.design import Design
from mbsd_hw.models.engine import EngineModel, InputBeat, OutputBeat, Packet, pack_bits
from mbsd_hw.models.frame import Frame

__all__ = ["PORTS", "decode"]


class Decoding(NamedTuple):
    """The frame in the core."""

    packet: Packet
    result: Frame
    # By the frame's clock: the address, and the posteriors in the order of the checks.
    writes: dict[int, tuple[int, np.ndarray]]


class LayeredModel(EngineModel):
    """The layered engine's pins. It holds up to three frames: loaded, decoded and sent."""

    def __init__(self, design: Design, packet: type[Packet]) -> None:
        super().__init__(design, packet)
        self._engine = engine_of(design)
        self._ports = self._engine.ports(dma=packet is not Packet)
        self._alive = self._dropping = False
        # The port's register, which holds one beat of any frame.
        self._held: InputBeat | None = None
        self._arriving: Packet | None = None
        self._lookup_clocks = self._beats_left = 0
        self._input: InputWindow | None = None
        self._decoding: Decoding | None = None
        self._elapsed = 0
        self._output: OutputWindow | None = None
        self._to_send: deque[OutputBeat] = deque()

    @property
    def ready(self) -> bool:
        return self._alive and (self._held is None or self._takes)

    @property
    def sending(self) -> OutputBeat | None:
        return self._to_send[0] if self._output and self._output.valid else None

    @property
    def probes(self) -> dict[str, int]:
        if not self._running or not self._decoding:
            return {}
        if self._elapsed not in self._decoding.writes:
            # Later updates start before the termination decision, and write in the last clocks.
            late = self._elapsed >= self._decoding.result.clocks - TERMINATION_CLOCKS
            return {} if late else {"core_write": 0}
        address, posteriors = self._decoding.writes[self._elapsed]
        probes = {"core_write": 1, "core_write_address": address}
        # Check units that this code leaves unused have values of their own.
        if len(posteriors) == self._engine.program.units:
            bits = posteriors[:, None] >> np.arange(self._engine.params.posterior_bits) & 1
            probes["core_posteriors"] = pack_bits(bits.ravel())
        return probes

    def clock(self, beat: InputBeat | None, output_ready: bool) -> None:
        ready, sender_busy = self.ready, self._output is not None
        self._send(output_ready)
        vacate = self._decode(sender_busy)
        self._receive(vacate)
        if ready:
            self._held = beat
        self._alive = True

    @property
    def _running(self) -> bool:
        return self._decoding is not None and self._elapsed < self._decoding.result.clocks

    @property
    def _pushes(self) -> bool:
        """Whether a beat enters the window: the held beat, or zeros after an early `tlast`."""
        packet, window = self._arriving, self._input
        if not (packet and window and window.room and self._beats_left):
            return False
        return self._held is not None or self._padding

    @property
    def _padding(self) -> bool:
        packet = self._arriving
        return packet is not None and packet.ended and self._beats_left <= packet.missing

    @property
    def _takes(self) -> bool:
        return self._dropping or (self._pushes and not self._padding)

    def _receive(self, vacate: bool) -> None:
        packet, window, held = self._arriving, self._input, self._held
        if self._dropping and held:
            self._dropping, held = not held.last, None
        if vacate:
            self._arriving = self._input = None
        elif packet is None:
            if held:
                self._arriving, self._lookup_clocks = self.new_packet(), LOOKUP_CLOCKS - 1
                self._arriving.add(held)
        elif window is None:
            self._lookup_clocks -= 1
            if not self._lookup_clocks:
                self._input = InputWindow(self._ports, _number(packet))
                self._beats_left = packet.missing + 1
        elif not window.loaded:
            if push := self._pushes:
                if held and not self._padding:
                    # The first beat is in the packet already.
                    if self._beats_left == packet.missing:
                        packet.add(held)
                    self._dropping = self._beats_left == 1 and not held.last
                self._beats_left -= 1
            window.clock(push)

    def _decode(self, sender_busy: bool) -> bool:
        """Advance the core. True if the loaded frame leaves the input port on this clock."""
        overlap, decoding = self.design.overlap, self._decoding
        if decoding is None:
            if not (self._arriving and self._input and self._input.loaded):
                return False
            if overlap or not sender_busy:
                self._decoding, self._elapsed = _decoded(self._arriving), 0
            return overlap
        if self._running:
            self._elapsed += 1
            return not overlap and not self._running
        if not sender_busy:
            self._output = OutputWindow(self._ports, _number(decoding.packet))
            self._to_send.extend(decoding.packet.answer(decoding.result))
            self._decoding = None
        return False

    def _send(self, ready: bool) -> None:
        if window := self._output:
            if window.valid and ready:
                self._to_send.popleft()
            window.clock(ready)
            if window.sent:
                self._output = None


def _number(packet: Packet) -> int:
    return 0 if packet.top_design.codes is None or packet.unknown_code else packet.code_number


def _decoded(packet: Packet) -> Decoding:
    trace: list[np.ndarray] = []
    result = decode(packet.design, packet.frame, packet.limit, trace)
    own, writes = engine_of(packet.design).folded.schedule, {}
    # A program that goes on for other codes has the same reads, but may order its writes for them.
    updates = engine_of(packet.top_design).program.schedules[_number(packet)].updates
    for count, words in enumerate(trace):
        passes, at = divmod(count, len(own.updates))
        first = passes * own.period + updates[at].last_read + WRITE_CLOCKS
        for read, word in zip(updates[at].reads, words, strict=True):
            if not read.discard:
                writes[first + read.rank] = read.address, word
    return Decoding(packet, result, writes)


PORTS = LayeredModel
