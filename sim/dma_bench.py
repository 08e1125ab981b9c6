"""Packets through the DMA top, as a DMA engine moves them, compared with the golden model."""

import random

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamFrame

from mbsd_hw import decode_frame
from mbsd_hw.flow.stimulus import design_of
from mbsd_hw.models.dma import DmaFormat
from sim.streams import (
    DESIGN,
    ENGINE,
    FRAME_CLOCKS,
    LENGTH,
    NUMBER,
    TOP,
    WHOLE,
    StreamBench,
    hopeless,
    noisy,
    numbers_to_switch_between,
    telling_limits,
)


def packets_of(number):
    return DmaFormat(WHOLE, None if WHOLE.codes is None else number)


PACKETS = packets_of(NUMBER)
FILLER = b"\x9c" * (-PACKETS.input_bytes % PACKETS.beat_bytes)


class Bench(StreamBench):
    async def expect(
        self, soft, framing_error=False, max_clocks=0, tag=0, number=NUMBER, known=True
    ):
        received, packets = await self.receive(), packets_of(number)
        size = packets.output_bytes
        assert received.tkeep == [1] * size + [0] * (-size % packets.beat_bytes)
        reply = packets.unpack(received.tdata)
        frame = decode_frame(design_of(WHOLE, number), soft, max_clocks)
        assert reply.bits.tolist() == frame.bits[packets.positions].tolist()
        flags = (frame.satisfied, framing_error) if known else (False, True)
        assert reply[1:] == (*flags, frame.clocks, tag)

    async def decode(self, frames):
        for soft in frames:
            self.source.send_nowait(PACKETS.packet(soft))
        for soft in frames:
            await self.expect(soft)


@cocotb.test()
@cocotb.parametrize((("idle", "stall"), [(0.0, 0.0), (0.5, 0.0), (0.2, 0.9)]))
async def packets(dut, idle, stall):
    bench = await Bench.start(dut, idle, stall)
    await bench.decode(noisy(4))


@cocotb.test()
async def receive_channel_started_late(dut):
    bench = await Bench.start(dut)
    bench.sink.clear_pause_generator()
    bench.sink.pause = True
    decoding = cocotb.start_soon(bench.decode(noisy(4, margin_db=4)))
    await ClockCycles(dut.aclk, 3 * FRAME_CLOCKS)
    assert dut.m_axis_tvalid.value == 1 and dut.s_axis_tready.value == 0
    bench.sink.pause = False
    await decoding


@cocotb.test()
async def reset_at_any_stage(dut):
    bench = await Bench.start(dut, idle=0.2, stall=0.6)
    soft = noisy(1, margin_db=4)[0]
    decoded = ENGINE.load_clocks + 1 + decode_frame(DESIGN, soft).clocks
    for wait in 1, 2, 4, decoded // 2, decoded - 1, decoded + 1, decoded + 3:
        for _ in range(2):
            bench.source.send_nowait(PACKETS.packet(soft))
        await ClockCycles(dut.aclk, wait)
        await bench.reset()
        await bench.decode([soft])


@cocotb.test()
async def short_packets(dut):
    bench = await Bench.start(dut, idle=0.3)
    for values in sorted({1, LENGTH // 2, LENGTH - 1} - {0, LENGTH}):
        soft, following = noisy(2)
        bench.source.send_nowait(PACKETS.packet(soft)[: PACKETS.header_bytes + values])
        soft[values:] = 0
        await bench.expect(soft, framing_error=True)
        await bench.decode([following])


@cocotb.test()
async def null_byte_within_a_packet(dut):
    bench = await Bench.start(dut)
    soft = np.full(LENGTH, -20, np.int8)
    kept = [at != PACKETS.header_bytes for at in range(PACKETS.input_bytes)]
    bench.source.send_nowait(AxiStreamFrame(PACKETS.packet(soft), tkeep=kept))
    soft[0] = 0
    await bench.expect(soft, framing_error=True)
    await bench.decode([soft])


@cocotb.test(skip=not ENGINE.drops_excess)
async def long_packets(dut):
    bench = await Bench.start(dut, idle=0.2)
    for excess in 1, LENGTH, FRAME_CLOCKS * PACKETS.beat_bytes:
        long, following = noisy(2)
        bench.source.send_nowait(PACKETS.packet(long) + FILLER + random.randbytes(excess))
        bench.source.send_nowait(PACKETS.packet(following))
        await bench.expect(long, framing_error=True)
        await bench.expect(following)


@cocotb.test(skip=WHOLE.codes is None)
async def each_packet_has_its_own_code(dut):
    bench = await Bench.start(dut, idle=0.2, stall=0.4)
    pairs = numbers_to_switch_between(random.sample(TOP.unknown_numbers, 4))
    frames = [noisy(1, margin_db=2, number=number)[0] for _, number in pairs]
    for soft, (sent, number) in zip(frames, pairs, strict=True):
        bench.source.send_nowait(sent.to_bytes(4, "little") + packets_of(number).packet(soft)[4:])
    for soft, (sent, number) in zip(frames, pairs, strict=True):
        await bench.expect(soft, number=number, known=sent == number)


@cocotb.test(skip=ENGINE.drops_excess)
async def frames_padded_to_whole_beats(dut):
    bench = await Bench.start(dut)
    first, second = noisy(2)
    bench.source.send_nowait(PACKETS.packet(first) + FILLER + PACKETS.packet(second) + FILLER)
    await bench.expect(first, framing_error=True)
    await bench.expect(second)


@cocotb.test(skip=not DESIGN.sideband)
async def limits_and_tags(dut):
    bench = await Bench.start(dut, idle=0.2, stall=0.7)
    soft = hopeless()
    requests = [{"max_clocks": limit, "tag": random.getrandbits(8)} for limit in telling_limits()]
    for request in requests:
        bench.source.send_nowait(PACKETS.packet(soft, **request))
    for request in requests:
        await bench.expect(soft, **request)
