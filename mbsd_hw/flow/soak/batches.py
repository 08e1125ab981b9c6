"""A soak's frames, and what the compiled model says must come out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.words import SIDEBAND, STATUS
from mbsd_hw.flow.cosim.streams import Stream, send
from mbsd_hw.flow.cosim.tops import PlainTop
from mbsd_hw.flow.stimulus import code_order, design_of, noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder

# The share of frames that are random bytes, and again of those whose `tlast` is early or late.
ODD_FRAMES = 1 / 32
# Batches take turns at these chances of a reset after each frame.
RESET_CHANCES = (1 / 16, 1 / 256, 1 / 4, 0)
# Edges times clocks in a batch, if no frame converged. It keeps a batch to a few seconds.
BATCH_EFFORT = 2_000_000_000
# Batches take turns at a design's codes, this many at a time.
CODES_PER_BATCH = 4

_model = lru_cache(maxsize=4 * CODES_PER_BATCH)(fast_decoder)


class Batch(NamedTuple):
    inputs: Stream
    # The input beats after which each frame's output may start.
    frame_beats: NDArray[np.int64]
    outputs: Stream
    satisfied: NDArray[np.bool_]
    # Of the stalls, the resets and the power-up state.
    seed: int
    reset_chance: float
    # More clocks than a decoder that works can go without moving a beat.
    patience: int


def batch_size(design: Design, frames: int) -> int:
    """It does not depend on the number of cores, so a seed gives the same run on any machine."""
    clocks = design.engine.clock_limit + design.code.n
    affordable = BATCH_EFFORT // (clocks * max(design.engine.edges_per_clock, 100))
    return max(min(affordable, -(-frames // 64), 20_000), 8)


def make_batch(top: PlainTop, frames: int, ebn0: float | None, seed: int, number: int) -> Batch:
    rng, order = np.random.default_rng([seed, number]), code_order(top.design, seed)
    codes = np.take(order, number * CODES_PER_BATCH + np.arange(CODES_PER_BATCH), mode="wrap")
    chosen, counts = np.unique(np.resize(codes, frames), return_counts=True)
    pairs = zip(chosen.tolist(), counts.tolist(), strict=True)
    inputs, frame_beats, outputs, satisfied = zip(
        *(_frames_of_code(top, code, count, ebn0, rng) for code, count in pairs), strict=True
    )
    shuffled = rng.permutation(frames)
    engines = [design_of(top.design, code).engine for code in chosen.tolist()]
    return Batch(
        Stream.joined(inputs).take(shuffled),
        np.concatenate(frame_beats)[shuffled],
        Stream.joined(outputs).take(shuffled),
        np.concatenate(satisfied)[shuffled],
        seed=int(rng.integers(2**63)),
        reset_chance=RESET_CHANCES[number % len(RESET_CHANCES)],
        patience=max(e.latency(e.clock_limit) + 2 * e.design.code.n + 100 for e in engines),
    )


def _frames_of_code(
    top: PlainTop, code: int, count: int, ebn0: float | None, rng: np.random.Generator
) -> tuple[Stream, NDArray[np.int64], Stream, NDArray[np.bool_]]:
    design = design_of(top.design, code)
    _, frames = noisy_frames(design, count, ebn0, int(rng.integers(2**63)))
    wild = rng.random(count) < ODD_FRAMES
    frames[wild] = rng.integers(-128, 128, frames[wild].shape)
    sent = send(top, code, frames, rng, early=ODD_FRAMES * 2 / 3, late=ODD_FRAMES / 3)

    tags, limits = SIDEBAND.unpack(sent.sideband).values()
    bits, satisfied, clocks = _model(design).decode_within(sent.frames, limits)
    satisfied &= ~sent.unknown_code
    status = STATUS.pack(satisfied=satisfied, framing_error=sent.misframed, clocks=clocks)
    outputs = Stream.of(top.output_beats(design, bits, status, tags))
    return sent.stream, sent.frame_beats, outputs, satisfied
