"""The parts that append a code block's CRC-24B, and that check it."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import crc, data
from amaranth.lib.wiring import In, Out

from mbsd_hw.design.words import STATUS, TAG_BITS
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.nr.plan import PlannedPart, stream_in, stream_out
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.cutter import beat_layout
from mbsd_hw.gateware.stream_out import status_bits
from mbsd_hw.link.crc import CRC24B

# Reflected, since the earliest bit of a beat is its lowest.
_ALGORITHM = crc.Algorithm(
    crc_width=CRC24B.bits,
    polynomial=CRC24B.polynomial - (1 << CRC24B.bits),
    initial_crc=0,
    reflect_input=True,
    reflect_output=True,
    xor_output=0,
)


class CrcAppender(PlannedPart):
    """Passes one message on, followed by its CRC if the block has one, and then by some zeros.

    The message's last beat has zeros after its last bit. `done` rises once all has left.
    """

    module_name = "port_nr_crc_appender"
    needs = "has_crc", "message_bits"

    def __init__(self, lanes: int) -> None:
        self.lanes, beat = lanes, beat_layout(lanes)
        super().__init__({"sink": stream_in(beat), "source": stream_out(beat), "done": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, lanes = self.sink, self.source, self.lanes
        m.submodules.crc = processor = _ALGORITHM(data_width=lanes).create()
        # The latest beat, and after the message's last beat the CRC too.
        bits = register(lanes + CRC24B.bits, "bits")
        # Moves one place for each beat that has a part of the CRC. Its lowest bit is the clock on
        # which the CRC is added, and its highest stays set once the last beat has left.
        ending = Signal(-(-len(bits) // lanes) + 2)
        # The bits in the message's last beat, less one.
        spill = register((lanes - 1).bit_length(), "last_beat_bits_less_1")
        m.d.sync += spill.eq(self.message_bits - 1)
        advance = named(m, ~source.valid | source.ready, "advance")
        # Zeros before a message do not change its CRC, and make the message fill whole words.
        aligned = named(m, Cat(bits[1:lanes], sink.payload.data) >> spill, "aligned")[:lanes]
        m.d.comb += [
            sink.ready.eq(advance & (ending == 0)),
            source.payload.eq(Cat(bits[:lanes], ending[-2])),
            self.done.eq(ending[-1]),
            processor.start.eq(~self.run),
            processor.valid.eq(sink.valid & sink.ready),
            processor.data.eq(aligned),
        ]
        with m.If(~self.run):
            m.d.sync += [bits.eq(0), ending.eq(0)]
        with m.Elif(ending[0]):
            placed = Mux(self.has_crc, processor.crc, 0) << 1 << spill
            m.d.sync += [bits.eq(bits | placed), ending.eq(ending << 1), source.valid.eq(1)]
        with m.Elif(sink.ready):
            m.d.sync += source.valid.eq(sink.valid & ~sink.payload.last)
            with m.If(sink.valid):
                m.d.sync += [bits.eq(sink.payload.data), ending.eq(sink.payload.last)]
        with m.Elif(source.valid & source.ready):
            m.d.sync += [bits.eq(bits[lanes:]), ending.eq(ending << 1)]
            m.d.sync += source.valid.eq(~ending[-2])
        return m


def block_beat(lanes: int) -> data.StructLayout:
    """The pins of `m_axis` on a top for 5G code blocks."""
    return data.StructLayout({"data": lanes, "last": 1, "status": STATUS.bits, "tag": TAG_BITS})


class CrcChecker(PlannedPart):
    """Completes the status of one decoded block. `done` is high while no beat is inside.

    Each lane of the sink has a hard decision, and above that a bit that says that the posterior is
    0. The sink's `user` is the decoder's status. The last beat's status also says whether the CRC
    holds, and whether the block is an erasure.
    """

    module_name = "port_nr_crc_checker"
    needs = "is_void", "has_crc", "tag"

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(
            {
                "sink": stream_in(beat_layout(2 * lanes, STATUS.bits)),
                "source": stream_out(block_beat(lanes)),
                "framing_error": In(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, beat = self.sink, self.source, self.sink.payload
        m.submodules.crc = processor = _ALGORITHM(data_width=self.lanes).create()
        bits, last = register(self.lanes, "bits"), register(1, "last")
        status, erasure = register(STATUS.bits, "decoder_status"), register(1, "erasure")
        takes = named(m, sink.valid & sink.ready, "takes_beat")
        # The zeros that fill the last beat do no harm: the remainder stays 0 if it was 0, and
        # otherwise stays nonzero.
        holds = self.has_crc & ~self.is_void & processor.match_detected & ~erasure
        found = status_bits(
            framing_error=self.framing_error, crc_holds=last & holds, erasure=last & erasure
        )
        m.d.comb += [
            sink.ready.eq(~source.valid | source.ready),
            source.payload.eq(Cat(bits, last, status | found, self.tag)),
            self.done.eq(~source.valid),
            processor.start.eq(~self.run),
            processor.valid.eq(takes),
            processor.data.eq(beat.data[0::2]),
        ]
        with m.If(sink.ready):
            m.d.sync += [source.valid.eq(sink.valid), bits.eq(beat.data[0::2])]
            m.d.sync += [last.eq(beat.last), status.eq(beat.user)]
        m.d.sync += erasure.eq(self.run & (erasure | (takes & beat.data[1::2].any())))
        return m
