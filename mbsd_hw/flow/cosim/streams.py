"""Packets as the beats of a stream, and the packets that go through all the streams of a top."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

# For each pin of a stream except `tvalid` and `tready`, an array indexed by frame, beat and byte,
# with the lowest byte first.
Beats = dict[str, NDArray[np.uint8]]


@dataclass(frozen=True)
class Stream:
    """The packets of one stream, which may differ in length.

    `pins` has, for each pin except the handshake, a row of bytes for every beat of every packet.
    `lengths` has the beats in each packet.
    """

    pins: dict[str, NDArray[np.uint8]]
    lengths: NDArray[np.int64]

    @classmethod
    def of(cls, beats: Beats, lengths: NDArray[np.int64] | None = None) -> Self:
        """Make a stream of the first `lengths` beats of each frame, or of all its beats."""
        count, most, _ = next(iter(beats.values())).shape
        lengths = np.full(count, most) if lengths is None else lengths
        sent = np.arange(most) < lengths[:, None]
        return cls({pin: values[sent] for pin, values in beats.items()}, lengths)

    @classmethod
    def joined(cls, streams: Sequence[Self]) -> Self:
        pins = {pin: np.concatenate([s.pins[pin] for s in streams]) for pin in streams[0].pins}
        return cls(pins, np.concatenate([stream.lengths for stream in streams]))

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """The index of each packet's first beat, followed by the total number of beats."""
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def beat(self, index: int) -> dict[str, int]:
        return {pin: int.from_bytes(v[index].tobytes(), "little") for pin, v in self.pins.items()}

    def take(self, packets: ArrayLike) -> Self:
        """A stream of the packets with the given indices, in the given order."""
        chosen = np.asarray(packets, np.int64)
        lengths = self.lengths[chosen]
        moves = self.starts[chosen] - (np.cumsum(lengths) - lengths)
        beats = np.arange(lengths.sum()) + np.repeat(moves, lengths)
        return type(self)({pin: values[beats] for pin, values in self.pins.items()}, lengths)


class Position:
    """The next beat of a stream, as a `frame` and a `beat` in it. Empty packets are skipped."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.frame, self.beat = stream, 0, -1
        self.advance()

    def pins(self) -> dict[str, int]:
        """The pins' values on the next beat."""
        return self.stream.beat(self.stream.starts[self.frame] + self.beat)

    def advance(self) -> None:
        self.beat += 1
        while self.frame < len(self.stream) and self.beat == self.stream.lengths[self.frame]:
            self.frame, self.beat = self.frame + 1, 0


@dataclass(frozen=True)
class Exchange:
    """Frames on their way into a top, and what must come out.

    Each stream, under the prefix of its pins, has one packet for each frame. A packet has no beats
    if its frame does not use the stream.
    """

    inputs: dict[str, Stream]
    # The beats of `s_axis` up to the end of each frame, without the excess of a long packet.
    frame_beats: NDArray[np.int64]
    # For each frame, the most clocks that it can take.
    most_clocks: NDArray[np.int64]
    # The expected output packets, and whether each frame satisfies its checks. Both are None where
    # a model of the pins decides on each clock what must come out.
    outputs: dict[str, Stream] | None = None
    satisfied: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.frame_beats)

    @classmethod
    def joined(cls, exchanges: Sequence[Self]) -> Self:
        def join(parts: Any) -> Any:
            if isinstance(parts[0], dict):
                return {name: Stream.joined([part[name] for part in parts]) for name in parts[0]}
            return None if parts[0] is None else np.concatenate(parts)

        fields = zip(*(vars(exchange).values() for exchange in exchanges), strict=True)
        return cls(*map(join, fields))

    def take(self, frames: ArrayLike) -> Self:
        """An exchange of the frames with the given indices, in the given order."""
        chosen = np.asarray(frames, np.int64)

        def take(field: Any) -> Any:
            if isinstance(field, dict):
                return {name: stream.take(chosen) for name, stream in field.items()}
            return None if field is None else field[chosen]

        return type(self)(*map(take, vars(self).values()))
