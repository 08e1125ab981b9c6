"""Streams through any decoder, while a scoreboard compares every clock with the golden model."""

import random
from collections import deque

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamFrame

from mbsd_hw import decode_frame
from mbsd_hw.flow.stimulus import design_of
from mbsd_hw.models.ports import sideband_word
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
from tests.designs import beats_of

LANES = WHOLE.lanes


class Bench(StreamBench):
    # One "byte" a beat, so that frames are lists of beats.
    port_settings = (("byte_lanes", 1),)

    def __init__(self):
        self.tags = deque()

    def send(self, *frames, max_clocks=0, number=NUMBER, excess=0):
        """Send frames as one packet, with `excess` more beats.

        `tuser` and `tdest` are random on all but a frame's first beat.
        """
        beats, firsts = [], {}
        for soft in frames:
            self.tags.append(tag := random.getrandbits(8))
            firsts[len(beats)] = sideband_word(max_clocks, tag), number
            beats += beats_of(soft, LANES)
        beats += [random.getrandbits(8 * LANES) for _ in range(excess)]
        noise = (
            (random.getrandbits(12), random.getrandbits(WHOLE.code_number_bits)) for _ in beats
        )
        users, dests = zip(*(firsts.get(at, pins) for at, pins in enumerate(noise)), strict=True)
        self.source.send_nowait(AxiStreamFrame(beats, tuser=list(users), tdest=list(dests)))

    async def reset(self):
        await super().reset()
        self.tags.clear()

    async def expect(self, soft, framing_error=False, max_clocks=0, number=NUMBER, known=True):
        """Check the next output frame against the model's frame for `soft`; return that."""
        received, tag = await self.receive(), self.tags.popleft()
        frame = decode_frame(design_of(WHOLE, number), soft, max_clocks)
        bits = [beat >> lane & 1 for beat in received.tdata for lane in range(LANES)]
        assert bits == [*frame.bits, *[0] * (-len(frame.bits) % LANES)]
        flags = framing_error << 1 | frame.satisfied if known else 0b10
        assert set(received.tuser) == {frame.clocks << 8 | flags}
        assert not DESIGN.sideband or set(received.tid) == {tag}
        return frame

    async def decode(self, frames):
        for soft in frames:
            self.send(soft)
        return [await self.expect(soft) for soft in frames]


@cocotb.test()
@cocotb.parametrize((("idle", "stall"), [(0.0, 0.0), (0.5, 0.0), (0.2, 0.9)]))
async def streams(dut, idle, stall):
    bench = await Bench.start(dut, idle, stall)
    await bench.decode(noisy(4))


@cocotb.test()
async def output_blocked_until_every_stage_is_full(dut):
    bench = await Bench.start(dut)
    bench.sink.clear_pause_generator()
    bench.sink.pause = True
    frames = noisy(4, margin_db=4)
    for soft in frames:
        bench.send(soft)
    await ClockCycles(dut.clk, 3 * FRAME_CLOCKS)
    assert dut.m_axis_tvalid.value == 1 and dut.s_axis_tready.value == 0
    bench.sink.pause = False
    for soft in frames:
        await bench.expect(soft)


@cocotb.test()
async def reset_in_mid_frame(dut):
    bench = await Bench.start(dut, stall=0.5)
    soft = noisy(1)[0]
    loaded = ENGINE.load_clocks + 1
    decoded = loaded + decode_frame(DESIGN, soft).clocks
    for wait in 2, loaded - 2, loaded + 2, (loaded + decoded) // 2, decoded - 1, decoded + 2:
        bench.send(soft)
        await ClockCycles(dut.clk, wait)
        await bench.reset()
        await bench.decode([soft])


@cocotb.test(skip=DESIGN.input_beats == 1)
async def early_tlast(dut):
    bench = await Bench.start(dut, idle=0.3)
    for beats in sorted({1, DESIGN.input_beats - 1}):
        soft, following = noisy(2)
        bench.send(soft[: beats * LANES])
        bench.send(following)
        soft[beats * LANES :] = 0
        await bench.expect(soft, framing_error=True)
        await bench.expect(following)


@cocotb.test(skip=not ENGINE.drops_excess)
async def long_packets(dut):
    bench = await Bench.start(dut, idle=0.2)
    for excess in 1, 2, DESIGN.input_beats, FRAME_CLOCKS:
        long, following = noisy(2)
        bench.send(long, excess=excess)
        bench.send(following)
        await bench.expect(long, framing_error=True)
        await bench.expect(following)


@cocotb.test(skip=WHOLE.codes is None)
@cocotb.parametrize((("idle", "stall"), [(0.0, 0.0), (0.3, 0.6)]))
async def each_frame_has_its_own_code(dut, idle, stall):
    bench = await Bench.start(dut, idle, stall)
    pairs = numbers_to_switch_between(TOP.unknown_numbers)
    frames = [noisy(1, margin_db=2, number=number)[0] for _, number in pairs]
    for soft, (sent, _) in zip(frames, pairs, strict=True):
        bench.send(soft, number=sent)
    for soft, (sent, number) in zip(frames, pairs, strict=True):
        await bench.expect(soft, number=number, known=sent == number)


@cocotb.test(skip=ENGINE.drops_excess)
async def absent_tlast(dut):
    bench = await Bench.start(dut)
    first, second = noisy(2)
    bench.send(first, second)
    await bench.expect(first, framing_error=True)
    await bench.expect(second)


@cocotb.test()
async def spare_lanes_are_ignored(dut):
    bench = await Bench.start(dut)
    soft = noisy(1)[0]
    bench.send(np.concatenate([soft, np.full(-LENGTH % LANES, -77, np.int8)]))
    await bench.expect(soft)


@cocotb.test()
async def frame_that_does_not_converge(dut):
    bench = await Bench.start(dut)
    failed, _ = await bench.decode([hopeless(), noisy(1)[0]])
    assert failed.clocks == ENGINE.clock_limit


@cocotb.test(skip=not DESIGN.sideband)
async def each_frame_keeps_to_its_own_limit(dut):
    bench = await Bench.start(dut, idle=0.2, stall=0.7)
    failing = hopeless()
    requests = [(failing, limit) for limit in telling_limits()]
    requests += [(soft, random.choice(ENGINE.frame_lengths)) for soft in noisy(4)]
    random.shuffle(requests)
    for soft, limit in requests:
        bench.send(soft, max_clocks=limit)
    for soft, limit in requests:
        frame = await bench.expect(soft, max_clocks=limit)
        assert not limit or frame.clocks <= max(limit, ENGINE.frame_lengths[0])


@cocotb.test()
async def extreme_inputs(dut):
    bench = await Bench.start(dut)
    frames = [np.full(LENGTH, value, np.int8) for value in (-128, 0, 127)]
    frames.append(np.array(random.choices([-128, -127, -1, 0, 1, 127], k=LENGTH), np.int8))
    await bench.decode(frames)
