import numpy as np
import pytest
from amaranth.sim import Simulator

from mbsd_hw import Code, Design, decode_frame
from mbsd_hw.board.gateware.self_test import (
    MAX_STORED_RESULT_BYTES,
    SelfTest,
    stored_frame,
    stored_pattern,
)
from mbsd_hw.design.architectures import ARCHITECTURES
from tests.designs import quick_design


@pytest.mark.parametrize("arch", ARCHITECTURES)
def test_the_stored_frame_has_errors_that_the_decoder_corrects(arch):
    design = Design.create("small-16", arch)
    soft = stored_frame(design)
    result = decode_frame(design, soft)
    assert result.satisfied and result.bits.any()
    assert ((soft < 0) != result.bits)[soft != 0].any()


def test_a_long_frame_is_cheap_to_store_and_keeps_the_decoder_busy():
    design = Design.create("wifi-648-1/2", "min-sum", iterations=10)
    pattern = stored_pattern(design)
    soft = np.resize(pattern, design.input_bytes)
    result = decode_frame(design, soft)
    assert len(pattern) < 100 and result.clocks == design.engine.clock_limit
    assert ((soft < 0) != result.bits).sum() > 40
    # A small change in the arithmetic shows in the bits.
    other = Design.create(design.code, "min-sum", iterations=10, offset=design.params.offset + 0.25)
    assert (decode_frame(other, soft).bits != result.bits).sum() > 5


def test_a_code_with_only_the_zero_word_still_has_a_frame():
    design = quick_design(Code(2, ((0,), (0, 1))))
    assert stored_frame(design).shape == (2,)


def passes(expected, result):
    """The self-test's `passed`, once a decoder has answered its frame with `result`."""
    test, verdicts = SelfTest(b"\x01\x02", 3, expected), []

    async def bench(ctx):
        ctx.set(test.value_ready, 1)
        for index, byte in enumerate(result):
            ctx.set(test.result, byte)
            ctx.set(test.result_last, index == len(result) - 1)
            ctx.set(test.result_valid, 1)
            await ctx.tick().until(test.result_ready)
            ctx.set(test.result_valid, 0)
            await ctx.tick()
        await ctx.tick()
        verdicts.append(ctx.get(test.passed))

    simulator = Simulator(test)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return verdicts[0]


@pytest.mark.parametrize("length", [8, MAX_STORED_RESULT_BYTES + 1])
def test_only_the_whole_expected_result_passes(length):
    expected = bytes(range(1, length + 1))
    assert passes(expected, expected)
    first_wrong, last_wrong = b"\0" + expected[1:], expected[:-1] + bytes([expected[-1] ^ 0x80])
    for result in first_wrong, last_wrong, expected[:-1], expected * 2:
        assert not passes(expected, result)
