"""The test at power-up, and the choice of its frame."""

import zlib
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from mbsd_hw.board.gateware.packets import crc32, stored_byte
from mbsd_hw.design.design import Design
from mbsd_hw.design.soft import quantize, sample_scale
from mbsd_hw.flow.stimulus import noisy_frames, working_ebn0
from mbsd_hw.gateware.logic import incremented
from mbsd_hw.gateware.parts import Part
from mbsd_hw.models.frame import decode_frame

DRAWN_FRAMES, TRIED_FRAMES = 256, 6
# A stored byte costs about a LUT. A longer frame repeats a pattern, whose length is a prime so that
# it is out of step with the blocks of a quasi-cyclic code.
MAX_STORED_BYTES, PATTERN_BYTES = 256, 61
# A longer result is compared by its CRC, which then takes less logic than the stored bytes.
MAX_STORED_RESULT_BYTES = 32


def most_clocks(design: Design) -> int:
    """A bound on the self-test's length, from the end of the reset to the pass LED.

    A byte goes in every four clocks. A bit takes a clock to leave, another in the CRC, and at most
    one more at each port if it is punctured or shortened. The rest is for the status and pipelines.
    """
    return 4 * design.input_bytes + design.engine.clock_limit + 5 * design.code.n + 500


def stored_pattern(design: Design) -> NDArray[np.int8]:
    """The bytes that the self-test repeats to fill a frame.

    A long frame is then the zero word, with as much noise as Shannon's limit allows. The decoder
    changes many bits and does not converge, so its result depends on the details of its arithmetic.
    """
    if design.input_bytes <= MAX_STORED_BYTES:
        return stored_frame(design)
    # Evenly spaced quantiles, as so few random draws could be far milder or harsher.
    shares = (np.random.default_rng(1).permutation(PATTERN_BYTES) + 0.5) / PATTERN_BYTES
    noise = np.array([NormalDist().inv_cdf(share) for share in shares])
    rate = min(max(design.code.rate, 0.1), 1)
    sigma = (4**rate - 1) ** -0.5
    return quantize((1 + sigma * noise) * sample_scale(design.nds, sigma))


def stored_frame(design: Design) -> NDArray[np.int8]:
    """A frame with errors that the decoder corrects, and whose result is not all zeros.

    If the decoder corrects none of the frames with the fewest errors, one of those frames serves
    anyway: the board must still agree with the model on every bit and on the number of clocks.
    """
    wanted, frames = noisy_frames(design, DRAWN_FRAMES, working_ebn0(design), seed=1)
    soft, syndromes = design.split(frames)
    if design.soft_values:
        wrong = np.where(wanted[:, design.code.sent], soft > 0, soft < 0).sum(axis=1)
    else:
        wrong = syndromes.sum(axis=1)
    mildest = np.lexsort((wrong, wrong == 0, ~wanted.any(axis=1)))[:TRIED_FRAMES]
    quick = replace(design, early_stop=True)
    for index in mildest:
        if np.array_equal(decode_frame(quick, frames[index]).bits, wanted[index]):
            return frames[index]
    return frames[mildest[0]]


class SelfTest(Part):
    """After a reset, feeds the decoder a stored frame and compares its result with the model's.

    The stored bytes repeat until the frame is full. `done` and `passed` then stay as they are.
    """

    module_name = "self_test"
    resets = True

    def __init__(self, pattern: bytes, frame_bytes: int, expected: bytes) -> None:
        self.pattern, self.frame_bytes, self.expected = pattern, frame_bytes, expected
        super().__init__(
            {
                "value": Out(8),  # with the next three, the stored frame's bytes
                "value_valid": Out(1),
                "value_last": Out(1),
                "value_ready": In(1),
                "result": In(8),  # with the next three, the stream of the decoder's result
                "result_valid": In(1),
                "result_last": In(1),
                "result_ready": Out(1),
                "done": Out(1),
                "passed": Out(1),  # rises a clock after `done`, if the result was right
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        position = index = Signal(range(max(self.frame_bytes, 2)), name="position")
        fed = Signal()
        # A byte every four clocks, which gives the table time, and the decoder time to leave reset.
        pace = Signal(2)
        m.d.sync += pace.eq(pace + 1)
        m.d.comb += self.value_valid.eq(pace.all() & self.value_ready & ~fed)
        with m.If(self.value_valid):
            m.d.sync += [position.eq(position + 1), fed.eq(self.value_last)]
        if len(self.pattern) < self.frame_bytes:
            index = Signal(range(len(self.pattern)), name="index")
            with m.If(self.value_valid):
                m.d.sync += index.eq(Mux(index == len(self.pattern) - 1, 0, index + 1))
        m.d.sync += [
            self.value.eq(stored_byte(self.pattern, index, "stored_frame")),
            self.value_last.eq(position == self.frame_bytes - 1),
        ]

        short = len(self.expected) <= MAX_STORED_RESULT_BYTES
        compare = self._compare_bytes if short else self._compare_crc
        matches = compare(m, self.result_valid & fed & ~self.done)
        with m.If(self.result_ready & self.result_last):
            m.d.sync += self.done.eq(1)
        m.d.sync += self.passed.eq(self.done & matches)
        return m

    def _compare_bytes(self, m: Module, offered: Value) -> Value:
        """Takes each `offered` byte. Gives whether the bytes so far are the expected ones."""
        index, wrong = Signal(range(len(self.expected)), name="result_index"), Signal()
        differs = self.result != stored_byte(self.expected, index, "stored_result")
        misplaced_end = self.result_last != (index == len(self.expected) - 1)
        m.d.comb += self.result_ready.eq(offered)
        with m.If(offered):
            m.d.sync += [index.eq(incremented(index)), wrong.eq(wrong | differs | misplaced_end)]
        return ~wrong

    def _compare_crc(self, m: Module, offered: Value) -> Value:
        """Takes each `offered` byte over eight clocks. Gives whether the CRC is as expected."""
        crc, bit = crc32(m), Signal(3, name="bit_number")
        m.d.comb += [
            crc.data.eq((self.result >> bit)[0]),
            crc.valid.eq(offered),
            self.result_ready.eq(bit.all()),
        ]
        with m.If(offered):
            m.d.sync += bit.eq(incremented(bit))
        return crc.crc == zlib.crc32(self.expected)
