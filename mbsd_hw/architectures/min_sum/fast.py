"""Offset min-sum on 64 frames at once: every innermost loop runs over the frames, and vectorises.

The offset and the saturation keep the order of magnitudes, so they are applied only once, to the
check-to-variable message.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.min_sum.parameters import PERIOD, MinSumParameters
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.decoder import Decoded
from mbsd_hw.models.compiled.interrupts import allow_interrupt
from mbsd_hw.models.compiled.lockstep import LockstepDecoder
from mbsd_hw.models.compiled.vectors import kernel

FRAMES = 64


class MinSumDecoder(LockstepDecoder):
    group = FRAMES

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.params, MinSumParameters)
        self.params = params = design.params
        code = design.code
        # Unsigned, which spares Numba the test for negative indices.
        members = code.edge_variable[code.check_edges].astype(np.uint32)
        self.graph = code.check_start.astype(np.uint32), members
        self.largest = params.largest_message << params.dropped_bits
        reach = (int(code.variable_degrees.max()) + 2) * self.largest
        self.number = np.int16 if 2 * reach < 2**15 else np.int32

    def decode_group(self, channel: NDArray[np.int16], leave: int, result: Decoded) -> None:
        params, number = self.params, self.number
        # Both a subtraction of 1 and a mask that clears the lowest bit take off one unit.
        offset, mask = (0, -2) if params.dropped_bits else (1, -1)
        arithmetic = number(offset), number(mask), number(self.largest)
        rule = params.iterations, params.overhead, self.design.early_stop, leave
        code = self.design.code
        flips = np.zeros((code.m, FRAMES), number)
        if self.design.syndrome:
            flips -= channel[code.n :]
        frames = channel[: code.n].astype(number), flips
        _decode(self.graph, arithmetic, rule, frames, number, tuple(result))


@kernel
def _decode(
    graph: tuple, arithmetic: tuple, rule: tuple, frames: tuple, number: Any, result: tuple
) -> None:
    """Decode a group. Each result is cast to `number`, or Numba would widen it to 64 bits.

    `flips` is -1 where a syndrome bit is 1, so it acts as one more negative message.
    """
    channel, flips = frames
    start, members = graph
    offset, mask, largest = arithmetic
    iterations, overhead, early_stop, leave = rule
    bits, satisfied, clocks = result
    messages = np.zeros((len(members), FRAMES), number)
    posteriors, sums = channel.copy(), channel.copy()
    minimum, second = np.empty(FRAMES, number), np.empty(FRAMES, number)
    signs, failing = np.empty(FRAMES, number), np.empty(FRAMES, number)

    for iteration in range(1, iterations + 1):
        allow_interrupt(iteration, len(members))
        for check in range(len(start) - 1):
            minimum.fill(largest + offset)
            second.fill(largest + offset)
            for f in range(FRAMES):
                signs[f] = flips[check, f]
            for edge in range(start[check], start[check + 1]):
                v = members[edge]
                for f in range(FRAMES):
                    messages[edge, f] = value = number(posteriors[v, f] - messages[edge, f])
                    size = number(abs(value))
                    signs[f] ^= value
                    second[f] = min(second[f], max(minimum[f], size))
                    minimum[f] = min(minimum[f], size)
            for edge in range(start[check], start[check + 1]):
                v = members[edge]
                for f in range(FRAMES):
                    value, first, next_up = messages[edge, f], minimum[f], second[f]
                    size = next_up if number(abs(value)) == first else first
                    size = number(max(number(size - offset), number(0)) & mask)
                    messages[edge, f] = message = number(-size) if value ^ signs[f] < 0 else size
                    sums[v, f] += message

        # Until the next iteration starts, the signs of `sums` are the decisions.
        for v in range(len(channel)):
            for f in range(FRAMES):
                posteriors[v, f] = posterior = sums[v, f]
                own = channel[v, f]
                sums[v, f] = posterior if posterior else own
        failing.fill(0)
        for check in range(len(start) - 1):
            for f in range(FRAMES):
                signs[f] = flips[check, f]
            for edge in range(start[check], start[check + 1]):
                v = members[edge]
                for f in range(FRAMES):
                    signs[f] ^= sums[v, f]
            for f in range(FRAMES):
                failing[f] |= signs[f]

        left = 0
        for f in range(len(clocks)):
            if clocks[f]:
                continue
            if (failing[f] >= 0 and early_stop) or iteration == iterations:
                satisfied[f], clocks[f] = failing[f] >= 0, iteration * PERIOD + overhead
                for v in range(len(channel)):
                    bits[f, v] = sums[v, f] < 0
            else:
                left += 1
        if left <= leave:
            return
        for v in range(len(channel)):
            for f in range(FRAMES):
                sums[v, f] = channel[v, f]


DECODER = MinSumDecoder
