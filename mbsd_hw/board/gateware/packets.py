"""Packets in hardware: delimiters, escapes and the checksum."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib.crc import Processor
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.protocol import CHECKSUM_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE
from mbsd_hw.gateware.logic import incremented, look_up, named
from mbsd_hw.gateware.parts import Part, register


def crc32(m: Module, restart: Value | None = None) -> Processor:
    """zlib's CRC-32 of a stream of bits, the lowest of each byte first.

    One bit a clock outruns the UART, and takes half the logic of a byte a clock. `restart` resets
    the CRC, which is cheaper than the library's `start` input, as that feeds every XOR.
    """
    crc = CRC32_ISO_HDLC(data_width=1).create()
    m.submodules.crc = crc if restart is None else ResetInserter(restart)(crc)
    return crc


class PacketReceiver(Part):
    """Gives a packet's bytes, its checksum included, and then `ended` with `intact`.

    Each is high for one clock. Bytes come at least ten clocks apart. A packet of which any byte
    comes while `listen` is low is skipped whole.
    """

    module_name = "packet_receiver"
    resets = True

    def __init__(self) -> None:
        super().__init__(
            {
                "listen": In(1),
                "line_data": In(8),  # a byte from the UART, on a clock with `line_valid`
                "line_valid": In(1),
                "data": Out(8),  # the byte without escapes, from the clock after, with `valid`
                "valid": Out(1),
                "ended": Out(1),
                "intact": Out(1),  # with `ended`: the packet's checksum is right
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        escaped, skipping = Signal(), Signal()
        crc = crc32(m, restart=self.ended)
        bit = Signal(3, name="bit_number")
        m.d.comb += [crc.data.eq((self.data >> bit)[0]), crc.valid.eq(self.valid | bit.any())]
        with m.If(crc.valid):
            m.d.sync += bit.eq(incremented(bit))
        byte = self.line_data

        m.d.sync += [self.valid.eq(0), self.ended.eq(0), self.intact.eq(crc.match_detected)]
        with m.If(self.line_valid):
            m.d.sync += [escaped.eq(0), self.data.eq(byte)]
            with m.If(byte == END):
                m.d.sync += [self.ended.eq(self.listen & ~skipping), skipping.eq(0)]
            with m.Elif(skipping | ~self.listen):
                m.d.sync += skipping.eq(1)
            with m.Elif(~escaped & (byte == ESCAPE)):
                m.d.sync += escaped.eq(1)
            with m.Else():
                m.d.sync += self.valid.eq(1)
                with m.If(escaped & (byte == ESCAPED_END)):
                    m.d.sync += self.data.eq(END)
                with m.If(escaped & (byte == ESCAPED_ESCAPE)):
                    m.d.sync += self.data.eq(ESCAPE)
        return m


class PacketSender(Part):
    """Sends the bytes up to `last` as one packet. Both sides are streams, and either may stall.

    `data` must hold still from the clock in which `valid` rises until `ready` is high.
    """

    module_name = "packet_sender"
    resets = True

    def __init__(self) -> None:
        super().__init__(
            {
                "data": In(8),  # with the next three, the stream of the packet's content
                "valid": In(1),
                "last": In(1),
                "ready": Out(1),
                "line_data": Out(8),  # with the next two, the stream of bytes to the UART
                "line_valid": Out(1),
                "line_ready": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        opening, content, checksum = 0, 1, 2
        closing = checksum + CHECKSUM_BYTES
        stage = Signal(range(closing + 1))
        crc = crc32(m, restart=stage == opening)
        held, delimiter = register(8, "held"), register(1, "delimiter")
        escaped = Signal()

        # Each byte is shifted into `held` over eight clocks, and the CRC takes the same bits.
        bit = Signal(3, name="bit_number")
        in_content = named(m, stage == content, "in_content")
        shift = named(m, ~self.line_valid & (self.valid | (stage >= checksum)), "shift")
        next_bit = named(m, Mux(in_content, (self.data >> bit)[0], crc.crc[0]), "next_bit")
        m.d.comb += [
            self.ready.eq(in_content & bit.all()),
            # Fed its register's own output bit, the CRC only shifts, and so gives the checksum.
            crc.data.eq(next_bit ^ ~in_content),
            crc.valid.eq(shift),
        ]
        with m.If(shift):
            m.d.sync += [held.eq(Cat(held[1:], next_bit)), bit.eq(incremented(bit))]
        with m.If(shift & bit.all()):
            m.d.sync += [
                self.line_valid.eq(1),
                delimiter.eq((stage == opening) | (stage == closing)),
            ]
            with m.If(~in_content | self.last):
                m.d.sync += stage.eq(Mux(stage == closing, opening, incremented(stage)))

        special = ~delimiter & ((held == END) | (held == ESCAPE))
        stand_in = Mux(held == END, ESCAPED_END, ESCAPED_ESCAPE)
        m.d.comb += self.line_data.eq(
            Mux(delimiter, END, Mux(special, Mux(escaped, stand_in, ESCAPE), held))
        )
        with m.If(self.line_valid & self.line_ready):
            more = special & ~escaped
            m.d.sync += [escaped.eq(more), self.line_valid.eq(more)]
        return m


def stored_byte(content: bytes, index: Value, name: str) -> Value:
    """`content[index]`, from a table in logic."""
    return look_up(list(content), index, 8, name)
