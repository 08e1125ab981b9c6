"""The base of every engine's clock-by-clock model: beats, input packets, their answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.frames import packed_values
from mbsd_hw.design.words import SIDEBAND, STATUS
from mbsd_hw.models.frame import Frame


class InputBeat(NamedTuple):
    """A beat with `tvalid` high. Bytes whose `tkeep` is low are 0 in `data`."""

    data: bytes
    last: bool
    # The number of bytes before the first one whose `tkeep` is low.
    kept: int
    user: int = 0
    dest: int = 0


class OutputBeat(NamedTuple):
    """The values of the `m_axis_t*` pins. No top has all of `user`, `id` and `keep`."""

    valid: int = 0
    data: int = 0
    last: int = 0
    user: int = 0
    id: int = 0
    keep: int = 0


def pack_bits(bits: np.ndarray) -> int:
    """An integer with `bits[0]` lowest."""
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


class Packet:
    """One frame as it arrives at the plain top, and the beats that answer it.

    From the first beat on, `design` is that of the frame's own code.
    """

    header_bytes = 0

    def __init__(self, design: Design) -> None:
        self.top_design = self.design = design
        self.beat_bytes = design.lanes
        self.beats: list[InputBeat] = []
        self.framing_error = self.unknown_code = False

    def add(self, beat: InputBeat) -> None:
        """Append a beat. Call this only while the packet has not `ended`."""
        self.beats.append(beat)
        if len(self.beats) == 1 and self.top_design.codes is not None:
            self.unknown_code = self.code_number >= len(self.top_design.codes)
            self.design = self.top_design.select(0 if self.unknown_code else self.code_number)
        to_come = self.length - (len(self.beats) - 1) * self.beat_bytes
        incomplete = beat.kept < min(to_come, self.beat_bytes)
        self.framing_error |= self.unknown_code or incomplete or beat.last != (self.missing == 0)

    @property
    def length(self) -> int:
        """The bytes of a whole packet."""
        return self.header_bytes + self.design.input_bytes

    @property
    def missing(self) -> int:
        """How many more beats a whole packet needs."""
        return -(-self.length // self.beat_bytes) - len(self.beats)

    @property
    def ended(self) -> bool:
        """Whether the packet is over: all its beats have come, or `tlast` came early."""
        return bool(self.beats) and (self.beats[-1].last or not self.missing)

    @property
    def data(self) -> bytes:
        """The whole packet, with 0 for what has not come."""
        return b"".join(beat.data for beat in self.beats).ljust(self.length, b"\0")[: self.length]

    @property
    def frame(self) -> NDArray[np.int8]:
        return np.frombuffer(self.data[self.header_bytes :], dtype=np.int8)

    @property
    def code_number(self) -> int:
        return self.beats[0].dest

    @property
    def sideband(self) -> int:
        return self.beats[0].user

    @property
    def limit(self) -> int:
        """The clocks that decoding takes if the frame never converges."""
        return self.design.frame_limit(SIDEBAND.unpack(self.sideband)["max_clocks"])

    def answer(self, result: Frame) -> Iterator[OutputBeat]:
        """The output beats that carry `result` and this packet's status."""
        satisfied = result.satisfied and not self.unknown_code
        status = STATUS.pack(
            satisfied=satisfied,
            framing_error=self.framing_error,
            confidence=result.confidence,
            clocks=result.clocks,
        )
        return self._beats(
            result.output(self.design), status, SIDEBAND.unpack(self.sideband)["tag"]
        )

    def _beats(self, values: NDArray, status: int, tag: int) -> Iterator[OutputBeat]:
        lanes, value_bits = self.beat_bytes, self.design.frame_format().output_value_bits
        for at in range(0, len(values), lanes):
            data = packed_values(values[at : at + lanes], value_bits).tobytes()
            last = int(at + lanes >= len(values))
            yield OutputBeat(1, int.from_bytes(data, "little"), last, status, tag)


class EngineModel(ABC):
    """The clock-by-clock model of an engine behind either top, starting just after a reset.

    The engine's model decides when beats move, and `Packet` decides what they hold.
    """

    def __init__(self, design: Design, packet: type[Packet]) -> None:
        self.design, self.packet_kind = design, packet

    def new_packet(self) -> Packet:
        return self.packet_kind(self.design)

    @property
    @abstractmethod
    def ready(self) -> bool:
        """The value of `s_axis_tready` on this clock."""

    @property
    @abstractmethod
    def sending(self) -> OutputBeat | None:
        """The output beat on this clock."""

    @property
    @abstractmethod
    def probes(self) -> dict[str, int]:
        """The value of each of the engine's probes that has a known one on this clock."""

    @abstractmethod
    def clock(self, beat: InputBeat | None, output_ready: bool) -> None:
        """One rising edge. `beat` is None while `s_axis_tvalid` is low, and is taken if `ready`."""
