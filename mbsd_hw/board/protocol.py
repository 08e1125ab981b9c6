"""The packets between a computer and a board. docs/uart-protocol.md is the specification."""

import re
import zlib
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.words import STATUS
from mbsd_hw.models.frame import Frame

VERSION = 1
USUAL_BAUD = 115_200
USUAL_TESTER_EBN0 = 6.0

# SLIP's bytes (RFC 1055).
END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
HEADER_BYTES, CHECKSUM_BYTES = 2, 4
SHORTEST_PACKET = HEADER_BYTES + CHECKSUM_BYTES
STATUS_BYTES, HASH_BYTES = 4, 8
# Where a design has several codes, a frame follows its code's number.
CODE_BYTES = 2
# The framing error's bit in the first byte of a result.
FRAMING_ERROR = STATUS.mask("framing_error")


class Kind(IntEnum):
    IDENTIFY = ord("I")
    DECODE = ord("D")
    IDENTITY = ord("i")
    RESULT = ord("d")
    REFUSAL = ord("r")
    # Only a board with a tester knows these; their bodies are in tester/packets.py.
    TEST = ord("T")
    POLL = ord("P")
    TESTING = ord("t")
    REPORT = ord("p")


REPLIES = {
    Kind.IDENTIFY: Kind.IDENTITY,
    Kind.DECODE: Kind.RESULT,
    Kind.TEST: Kind.TESTING,
    Kind.POLL: Kind.REPORT,
}


class Refusal(IntEnum):
    BAD_CHECKSUM = 1
    NOT_UNDERSTOOD = 2


class Packet(NamedTuple):
    kind: int
    # A number that the host chooses, and that the reply repeats.
    tag: int
    body: bytes = b""


def to_wire(packet: Packet) -> bytes:
    content = bytes([packet.kind, packet.tag]) + packet.body
    content += zlib.crc32(content).to_bytes(CHECKSUM_BYTES, "little")
    for special, stand_in in ((ESCAPE, ESCAPED_ESCAPE), (END, ESCAPED_END)):
        content = content.replace(bytes([special]), bytes([ESCAPE, stand_in]))
    return bytes([END, *content, END])


def from_wire(piece: bytes) -> Packet | None:
    """The packet in the bytes between two ENDs, or None if it is damaged."""
    meanings = {bytes([ESCAPED_END]): bytes([END]), bytes([ESCAPED_ESCAPE]): bytes([ESCAPE])}
    escape = re.compile(bytes([ESCAPE]) + b"(.?)", re.DOTALL)
    content = escape.sub(lambda match: meanings.get(match[1], match[1]), piece)
    content, checksum = content[:-CHECKSUM_BYTES], content[-CHECKSUM_BYTES:]
    if len(content) < HEADER_BYTES or zlib.crc32(content) != int.from_bytes(checksum, "little"):
        return None
    return Packet(content[0], content[1], content[HEADER_BYTES:])


def design_hash(design: Design) -> bytes:
    return bytes.fromhex(design.digest)[:HASH_BYTES]


def identity_body(design: Design, passed: bool) -> bytes:
    return bytes([VERSION, passed]) + design_hash(design)


def request_body(design: Design, frame: NDArray[np.int8], code: int = 0) -> bytes:
    number = code.to_bytes(CODE_BYTES, "little") if design.codes else b""
    return number + frame.tobytes()


def sent_bits(design: Design, code: int = 0) -> int:
    """The bits in a result. A board with several codes knows no length, so it sends whole beats."""
    if design.codes is None:
        return design.output_bits
    return design.select(code).output_beats * design.lanes


def result_bytes(n: int) -> int:
    """The length of a result's body, for a frame of `n` output bits."""
    return STATUS_BYTES + -(-n // 8)


def result_body(frame: Frame, bits: int = 0) -> bytes:
    """The body of the reply that holds a decoded frame, padded with zeros to `bits` bits."""
    status = STATUS.pack(
        satisfied=frame.satisfied, confidence=frame.confidence, clocks=frame.clocks
    )
    body = (
        status.to_bytes(STATUS_BYTES, "little")
        + np.packbits(frame.bits, bitorder="little").tobytes()
    )
    return body.ljust(result_bytes(bits), b"\0")


def frame_from(body: bytes, n: int) -> Frame:
    status = STATUS.unpack(int.from_bytes(body[:STATUS_BYTES], "little"))
    bits = np.unpackbits(np.frombuffer(body[STATUS_BYTES:], np.uint8), count=n, bitorder="little")
    return Frame(bits, bool(status["satisfied"]), status["clocks"], confidence=status["confidence"])
