"""Telling requests apart, and answering them."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.gateware.packets import stored_byte
from mbsd_hw.board.protocol import (
    CHECKSUM_BYTES,
    CODE_BYTES,
    HEADER_BYTES,
    REPLIES,
    SHORTEST_PACKET,
    Kind,
    Refusal,
)
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import Part, register

# The outputs that go to a tester's ports of the same names.
TESTER_PORTS = ("drop", "batch_valid", "copy_valid", "started", "polled")


class Responder(Part):
    """Gives one reply to each request, and listens only while it has none to give.

    A frame's bytes go to the decoder on `value`, before the checksum is known. So every packet
    starts with `clear`, which discards whatever a damaged packet left in the decoder.
    `result` is the body of a reply that is a stream.
    """

    module_name = "responder"
    resets = True

    def __init__(
        self,
        frame_bytes: int,
        codes: int,
        batch_bytes: int,
        passing_identity: bytes,
        failing_identity: bytes,
    ) -> None:
        """`codes` is 0 where frames name no code, and `batch_bytes` is 0 without a tester."""
        self.codes = codes
        # The length of each request's body. With several codes a frame's is only a least length,
        # and the decoder judges the rest.
        self.bodies = {Kind.IDENTIFY: 0, Kind.DECODE: CODE_BYTES + 1 if codes else frame_bytes}
        self.identities = failing_identity, passing_identity
        ports = {
            "passed": In(1),  # the self-test's result
            "request": In(8),  # with the next three, the outputs of `PacketReceiver`
            "request_valid": In(1),
            "request_ended": In(1),
            "request_intact": In(1),
            "clear": Out(1, init=1),  # resets the decoder, a clock after a request's first byte
            "value": Out(8),  # with the next two, a frame's bytes for the decoder
            "value_valid": Out(1),
            "value_last": Out(1),
            "result": In(8),  # with the next three, the stream of a result or a report
            "result_valid": In(1),
            "result_last": In(1),
            "result_ready": Out(1),
            "replying": Out(1),  # high from a request's end to the end of its reply
            "reply": Out(8),  # with the next three, the stream to `PacketSender`
            "reply_valid": Out(1),
            "reply_last": Out(1),
            "reply_ready": In(1),
        }
        if codes:
            ports["code"] = Out(8 * CODE_BYTES)
        if batch_bytes:
            self.bodies |= {Kind.TEST: batch_bytes, Kind.POLL: 1}
            ports |= dict.fromkeys(TESTER_PORTS, Out(1))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        longest = SHORTEST_PACKET + max(self.bodies.values())
        received = Signal(range(longest + 2))
        asked = {kind: register(1, kind.name.lower()) for kind in self.bodies}
        tag, intact = register(8, "tag"), register(1, "intact")
        opening = named(m, self.request_valid & (received == 0), "opening")

        m.d.sync += self.clear.eq(opening)
        forward = self._forward_any_length if self.codes else self._forward_fixed_length
        forward(m, received, asked[Kind.DECODE])
        with m.If(self.request_valid):
            with m.If(received != longest + 1):
                m.d.sync += received.eq(received + 1)
            with m.If(received == 0):
                m.d.sync += [flag.eq(self.request == kind.value) for kind, flag in asked.items()]
            with m.If(received == 1):
                m.d.sync += tag.eq(self.request)
        with m.If(self.request_ended):
            m.d.sync += [
                received.eq(0),
                # Less than a packet is noise; a reply would make the board miss what follows.
                self.replying.eq(received >= SHORTEST_PACKET),
                intact.eq(self.request_intact),
            ]
            for kind, flag in asked.items():
                whole = received == SHORTEST_PACKET + self.bodies[kind]
                if kind == Kind.DECODE and self.codes:
                    whole = (received >= longest) & (self.code < self.codes)
                m.d.sync += flag.eq(flag & self.request_intact & whole)

        if Kind.TEST in asked:
            body_valid = self.request_valid & (received >= HEADER_BYTES)
            ends_batch = (self.request == Kind.TEST.value) | (self.request == Kind.DECODE.value)
            starts = self.replying & asked[Kind.TEST]
            m.d.sync += [
                self.drop.eq(opening & ends_batch),
                self.started.eq((self.started | starts) & ~(opening & ends_batch)),
            ]
            m.d.comb += [
                self.batch_valid.eq(body_valid & asked[Kind.TEST]),
                self.copy_valid.eq(self.request_valid & (received == HEADER_BYTES)),
                self.polled.eq(self.replying & asked[Kind.POLL]),
            ]
        self._reply(m, asked, intact, tag)
        return m

    def _forward_fixed_length(self, m: Module, received: Value, decoding: Value) -> None:
        """Gives the decoder each byte of a frame as it comes, and counts to the frame's end."""
        in_frame = Signal()
        with m.If(self.request_valid):
            m.d.sync += in_frame.eq((received == HEADER_BYTES - 1) | (in_frame & ~self.value_last))
        with m.If(self.request_ended):
            m.d.sync += in_frame.eq(0)
        m.d.comb += [
            self.value.eq(self.request),
            self.value_valid.eq(self.request_valid & decoding & in_frame),
            self.value_last.eq(received == HEADER_BYTES + self.bodies[Kind.DECODE] - 1),
        ]

    def _forward_any_length(self, m: Module, received: Value, decoding: Value) -> None:
        """Gives the decoder the bytes between the code's number and the checksum.

        The bytes go five late, as only a packet's end shows which of them were its checksum.
        """
        held = CHECKSUM_BYTES + 1
        first = HEADER_BYTES + CODE_BYTES
        recent = register(8 * held, "recent")
        with m.If(self.request_valid):
            m.d.sync += recent.eq(Cat(recent[8:], self.request))
        with m.If(received == first):
            m.d.sync += self.code.eq(recent[-len(self.code) :])
        moves = self.request_valid | self.request_ended
        m.d.comb += [
            self.value.eq(recent[:8]),
            self.value_valid.eq(moves & decoding & (received >= first + held)),
            self.value_last.eq(self.request_ended),
        ]

    def _reply(self, m: Module, asked: dict[Kind, Signal], intact: Signal, tag: Signal) -> None:
        failing, passing = (bytes(HEADER_BYTES) + body for body in self.identities)
        sent = Signal(range(len(passing)))
        in_body = named(m, sent >= HEADER_BYTES, "in_body")
        identify = asked[Kind.IDENTIFY]
        streams = (asked[kind] for kind in (Kind.DECODE, Kind.POLL) if kind in asked)
        streamed = named(m, Cat(streams).any(), "streamed")

        kind: Value = Const(Kind.REFUSAL.value, 8)
        for request, flag in asked.items():
            kind = Mux(flag, REPLIES[request].value, kind)
        identity = Mux(
            self.passed,
            stored_byte(passing, sent, "passing"),
            stored_byte(failing, sent, "failing"),
        )
        fault = Mux(intact, Refusal.NOT_UNDERSTOOD.value, Refusal.BAD_CHECKSUM.value)
        if Kind.TEST in asked:
            fault = Mux(asked[Kind.TEST], 0, fault)
        body = Mux(streamed, self.result, Mux(identify, identity, fault))
        body_ends = Mux(streamed, self.result_last, ~identify | (sent == len(passing) - 1))
        m.d.comb += [
            self.reply.eq(Mux(in_body, body, Mux(sent == 0, kind, tag))),
            self.reply_valid.eq(self.replying & (self.result_valid | ~streamed)),
            self.reply_last.eq(in_body & body_ends),
            self.result_ready.eq(self.reply_ready & in_body),
        ]
        with m.If(self.reply_valid & self.reply_ready):
            with m.If(self.reply_last):
                m.d.sync += [sent.eq(0), self.replying.eq(0)]
            with m.Elif(identify | ~in_body):
                m.d.sync += sent.eq(sent + 1)
