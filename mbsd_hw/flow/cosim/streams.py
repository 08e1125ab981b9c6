"""Frames as the beats of a stream, with the faults of framing that a source may commit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.design.words import SIDEBAND
from mbsd_hw.flow.cosim.tops import Beats, PlainBench

# The share of code 0's frames that go under a number which names no code.
UNKNOWN_NUMBERS = 1 / 2


@dataclass(frozen=True)
class Stream:
    """Packets of any lengths. For each pin but the handshake, its bytes on every beat."""

    pins: dict[str, NDArray[np.uint8]]
    lengths: NDArray[np.int64]

    @classmethod
    def of(cls, beats: Beats, lengths: NDArray[np.int64] | None = None) -> Self:
        """The first `lengths` beats of each frame, or all of them."""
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

    @property
    def starts(self) -> NDArray[np.int64]:
        """Each packet's first beat, and then the end of the last."""
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def beat(self, index: int) -> dict[str, int]:
        return {pin: int.from_bytes(v[index].tobytes(), "little") for pin, v in self.pins.items()}

    def take(self, packets: ArrayLike) -> Self:
        """These packets, in this order."""
        chosen = np.asarray(packets, np.int64)
        lengths = self.lengths[chosen]
        moves = self.starts[chosen] - (np.cumsum(lengths) - lengths)
        beats = np.arange(lengths.sum()) + np.repeat(moves, lengths)
        return type(self)({pin: values[beats] for pin, values in self.pins.items()}, lengths)


class Exchange(NamedTuple):
    """Packets on their way into a top, and the packets that must come out."""

    inputs: Stream
    # The beats up to the end of each frame, which leaves out the excess of a long packet.
    frame_beats: NDArray[np.int64]
    # For each frame, the most clocks that it can take.
    most_clocks: NDArray[np.int64]
    # Both are None where a model of the pins decides on each clock what must come out.
    outputs: Stream | None = None
    satisfied: NDArray[np.bool_] | None = None

    @classmethod
    def joined(cls, exchanges: Sequence[Self]) -> Self:
        def join(parts: Any) -> Any:
            is_stream = isinstance(parts[0], Stream)
            return Stream.joined(parts) if is_stream else np.concatenate(parts)

        return cls(*(join(parts) for parts in zip(*exchanges, strict=True) if parts[0] is not None))

    def take(self, packets: ArrayLike) -> Self:
        """An exchange of the packets with the given indices, in the given order."""
        chosen = np.asarray(packets, np.int64)
        present: list[Any] = [field for field in self if field is not None]
        return type(self)(*(field.take(chosen) for field in present))


def exchange(
    top: PlainBench,
    number: int,
    frames: NDArray[np.int8],
    rng: np.random.Generator,
    *,
    early: float,
    late: float,
    answered: bool,
) -> Exchange:
    """Frames of the code with this number. These shares of them have an `early` or `late` tlast.

    Where the design drops no excess, a late `tlast` is left out altogether.
    """
    design, count = top.design, len(frames)
    sideband = top.product.sideband_words(number, count, rng)
    numbers, unknown = np.full(count, number), np.zeros(count, bool)
    if number == 0 and top.unknown_numbers:
        unknown = rng.random(count) < UNKNOWN_NUMBERS
        numbers[unknown] = rng.choice(top.unknown_numbers, unknown.sum())
    beats = top.input_beats(frames, sideband, numbers)
    for pin in beats.keys() & {"s_axis_tuser", "s_axis_tdest"}:
        # Only the first beat's value counts, so the other beats carry its inverse.
        ones = ((1 << top.ports[pin].shape) - 1).to_bytes(beats[pin].shape[-1], "little")
        beats[pin][:, 1:] ^= np.frombuffer(ones, np.uint8)

    whole, draw = beats["s_axis_tlast"].shape[1], rng.random(count)
    is_early, is_late = (draw < early) & (whole > 1), draw >= 1 - late
    lengths = np.where(is_early, rng.integers(1, max(whole, 2), count), whole)
    if design.drops_excess:
        # Up to a second frame and more, so that the excess may outlast the decoding.
        excess = np.geomspace(1, 2 * whole + 8, 100).astype(int)
        lengths[is_late] += rng.choice(excess, is_late.sum())
        order = np.append(np.arange(whole), rng.integers(whole, size=excess[-1]))[: lengths.max()]
        beats = {pin: values[:, order] for pin, values in beats.items()}
    tlast = beats["s_axis_tlast"][..., 0]
    tlast[:] = np.arange(tlast.shape[1]) == lengths[:, None] - 1
    if not design.drops_excess:
        tlast[is_late] = 0

    most_clocks = np.full(count, top.product.most_clocks(number))
    sent = Exchange(Stream.of(beats, lengths), np.minimum(lengths, whole), most_clocks)
    if not answered:
        return sent
    # A short packet counts as filled with zeros.
    arrived = (lengths * top.beat_bits - top.header_bits) // top.value_bits
    received = np.where(np.arange(frames.shape[1]) < arrived[:, None], frames, 0)
    sideband[arrived < 0] = 0
    answers = top.product.answers(number, received, SIDEBAND.unpack(sideband)["max_clocks"])
    answers = answers._replace(satisfied=answers.satisfied & ~unknown)
    outputs = top.output_beats(number, answers, sideband, is_early | is_late | unknown)
    return sent._replace(outputs=Stream.of(outputs), satisfied=answers.satisfied)
