"""The computer's end of the UART protocol."""

import errno
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import serial
from numpy.typing import NDArray

from mbsd_hw.board import protocol
from mbsd_hw.board.protocol import Kind, Packet, Refusal
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.flow.stimulus import design_of
from mbsd_hw.models.compiled.decoder import Decoded, joined_frames
from mbsd_hw.models.frame import Frame
from mbsd_hw.progress import counting

ATTEMPTS = 5
# Extra time to wait, for the operating system and the USB bridge.
SPARE_SECONDS = 1.0
POLL_SECONDS = 0.02
# After a fault, the request goes again once the line was quiet for this share of the time-out.
QUIET_SHARE = 0.1
NOT_UNDERSTOOD = "request not understood"


class NotUnderstood(CheckFailed):
    """The board got a request intact, and refused it."""


def longest_clocks(design: Design) -> int:
    """The most clocks from a frame's last byte to its result, with ports of a bit a clock."""
    return design.engine.clock_limit + 2 * design.code.n


def usual_timeout(design: Design, baud: int, clock_mhz: float) -> float:
    """Time for the longest decoding, and for a request and its reply with every byte escaped."""
    bodies = protocol.CODE_BYTES + design.input_bytes + protocol.result_bytes(design.output_bits)
    line_bits = 2 * 10 * (bodies + 2 * protocol.SHORTEST_PACKET)
    return SPARE_SECONDS + line_bits / baud + longest_clocks(design) / (clock_mhz * 1e6)


@contextmanager
def connect(port: str, design: Design, baud: int, timeout: float) -> Iterator["Link"]:
    """Open a device or a pyserial URL, and make sure that the board there runs `design`."""
    # pyserial has no time-out for writing to a remote port, and refuses to be given one.
    writing = None if port.lower().startswith("rfc2217://") else timeout
    try:
        line = serial.serial_for_url(
            port, baud, timeout=POLL_SECONDS, write_timeout=writing, exclusive=True
        )
    # A TypeError comes from a URL with no port number.
    except (OSError, ValueError, OverflowError, NotImplementedError, TypeError) as error:
        raise InputError(f"{port}: {_why_not_open(error)}") from None
    with line:
        link = Link(line, port, design, timeout)
        link.require_design()
        yield link


class Link:
    """The connection to a board, which takes one request at a time.

    Each request gets its own reply, or raises `CheckFailed` after `ATTEMPTS`.
    """

    def __init__(self, line: serial.Serial, port: str, design: Design, timeout: float) -> None:
        self.line, self.port, self.design, self.timeout = line, port, design, timeout
        # How often each fault made a request go again.
        self.faults: Counter[str] = Counter()
        self._tag = 0
        self._unread = b""

    def require_design(self) -> None:
        try:
            identity = self.ask(Kind.IDENTIFY, b"", "no board answers")
        except CheckFailed as error:
            raise CheckFailed(
                f"{error}; check the port, that the board's pass LED is lit, and that its "
                f"bitstream was built for {self.line.baudrate} baud"
            ) from None
        if identity[:1] != bytes([protocol.VERSION]):
            raise CheckFailed(
                f"{self.port}: the board speaks protocol version {int.from_bytes(identity[:1])}, "
                f"and this release version {protocol.VERSION}; upgrade mbsd_hw"
            )
        theirs, ours = identity[2 : 2 + protocol.HASH_BYTES], protocol.design_hash(self.design)
        if theirs != ours:
            raise CheckFailed(
                f"{self.port}: the board runs design {theirs.hex()}, and this build is design "
                f"{ours.hex()}; load its bitstream with `mbsd build ... --program`"
            )
        if identity[1] != 1:
            raise CheckFailed(f"{self.port}: the board failed its self-test; program it again")

    def decode_frame(
        self, frame: NDArray[np.int8], label: str = "the frame", code: int = 0
    ) -> Frame:
        """Decode one frame on the board. `code` is its code's number, in a design with several."""
        request = protocol.request_body(self.design, frame, code)
        body = self.ask(Kind.DECODE, request, f"{label} was not decoded")
        size = protocol.result_bytes(protocol.sent_bits(self.design, code))
        if len(body) != size:
            raise CheckFailed(
                f"{self.port}: the result of {label} has {len(body)} bytes, not {size}"
            )
        if body[0] & protocol.FRAMING_ERROR:
            raise CheckFailed(f"{self.port}: the decoder found a framing error in {label}")
        return protocol.frame_from(body, design_of(self.design, code).output_bits)

    def decode(self, rows: NDArray[np.int8], code: int = 0) -> Decoded:
        frames: list[Frame] = []
        with counting("frames decoded", len(rows)) as show:
            for number, row in enumerate(rows, 1):
                frames.append(self.decode_frame(row, f"frame {number} of {len(rows)}", code))
                show(number)
        return joined_frames(self.design, frames)

    def seconds_for(self, size: int) -> float:
        """The time that `size` bytes take on the line."""
        return 10 * size / self.line.baudrate

    def allow_for(self, size: int) -> None:
        """Lengthen the time-out from now on, for packets of up to `size` bytes, all escaped."""
        self.timeout += 2 * self.seconds_for(size)
        if self.line.write_timeout is not None:
            self.line.write_timeout = self.timeout

    def ask(self, kind: Kind, body: bytes, failure: str) -> bytes:
        """Send a request, and give its reply's body. `failure` begins the error if none comes."""
        # A repeated request keeps its tag: a late reply to it is as good as a prompt one.
        self._tag = (self._tag + 1) % 256
        request = Packet(kind, self._tag, body)
        faults: Counter[str] = Counter()
        for _ in range(ATTEMPTS):
            try:
                self.line.write(protocol.to_wire(request))
                reply = self._await(request, protocol.REPLIES[kind])
            except serial.SerialTimeoutException:
                reply = "the port took no data"
            except OSError as error:
                raise CheckFailed(f"{self.port}: {failure}: the port is gone ({error})") from None
            if isinstance(reply, Packet):
                self.faults += faults
                return reply.body
            faults[reply] += 1
        error_kind = NotUnderstood if NOT_UNDERSTOOD in faults else CheckFailed
        raise error_kind(f"{self.port}: {failure} in {ATTEMPTS} attempts ({tally(faults)})")

    def _await(self, request: Packet, wanted: Kind) -> Packet | str:
        """The reply, or what went wrong."""
        fault = None
        deadline = limit = time.monotonic() + self.timeout
        while time.monotonic() < deadline:
            if not (arrived := self.line.read(self.line.in_waiting or 1)):
                continue
            *pieces, self._unread = (self._unread + arrived).split(bytes([protocol.END]))
            for packet in map(protocol.from_wire, filter(None, pieces)):
                if packet and (packet.kind, packet.tag) == (wanted, request.tag):
                    return packet
                fault = _fault_in(packet, request) or fault
            if fault:
                deadline = min(limit, time.monotonic() + QUIET_SHARE * self.timeout)
        unfinished, self._unread = self._unread, b""
        return fault or ("damaged reply" if unfinished else f"no reply in {self.timeout:.3g} s")


def tally(faults: Counter[str]) -> str:
    return ", ".join(f"{count} × {fault}" for fault, count in faults.most_common())


def _fault_in(packet: Packet | None, request: Packet) -> str | None:
    """What is wrong with a packet that is not the reply. None for a reply to an earlier request."""
    if packet is None:
        return "reply with a bad checksum"
    if packet == request:
        return "the port echoes what it is sent"
    # The tag of a damaged request may be damaged too, so every refusal counts.
    if packet.kind == Kind.REFUSAL:
        damaged = packet.body == bytes([Refusal.BAD_CHECKSUM])
        return "request arrived with a bad checksum" if damaged else NOT_UNDERSTOOD
    return None


def _why_not_open(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        return "no such serial port; `python -m serial.tools.list_ports` lists them"
    if number == errno.EACCES:
        return "permission denied; on Linux, join the group that owns the port (often dialout)"
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program is using this serial port"
    return f"cannot be opened as a serial port: {os.strerror(number) if number else error}"
