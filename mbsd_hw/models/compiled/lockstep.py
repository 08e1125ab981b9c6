"""Compiled decoders that take a group of frames through the same clocks together."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.models.compiled.decoder import Decoded, FastDecoder


class LockstepDecoder(FastDecoder):
    """A decoder that takes `group` frames at a time, one in each SIMD slot.

    A group is given up when few of its frames are left. Those frames start again among other slow
    ones, which costs less than taking a nearly empty group to the clock limit.
    """

    group: ClassVar[int]

    @abstractmethod
    def decode_group(self, channel: NDArray[np.int16], leave: int, result: Decoded) -> None:
        """Decode the frames whose channel words are the first of the `group` columns of `channel`.

        With syndromes, `channel` has m more rows, which hold their bits. `result` is all zeros,
        with a row for each frame. Up to `leave` frames may be left unfinished, with their rows
        still zero.
        """

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        design, n = self.design, self.design.code.n
        rows = n + (design.code.m if design.syndrome else 0)
        result = _blank(len(soft), n)
        waiting = np.arange(len(soft))
        while len(waiting):
            leave = self.group // 5 if len(waiting) > self.group else 0
            for first in range(0, len(waiting) - leave, self.group):
                frames = waiting[first : first + self.group]
                channel = np.zeros((rows, self.group), dtype=np.int16)
                channel[:n, : len(frames)] = design.channel_words(soft[frames]).T
                if design.syndrome:
                    channel[n:, : len(frames)] = design.split(soft[frames])[1].T
                decoded = _blank(len(frames), n)
                self.decode_group(channel, leave, decoded)
                result.bits[frames], result.satisfied[frames], result.clocks[frames] = decoded
            waiting = waiting[result.clocks[waiting] == 0]
        return result


def _blank(frames: int, n: int) -> Decoded:
    return Decoded(
        np.zeros((frames, n), np.uint8), np.zeros(frames, bool), np.zeros(frames, np.int64)
    )
