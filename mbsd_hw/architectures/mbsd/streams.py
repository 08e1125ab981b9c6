"""The bit stream of every probability, for each source and iteration.

The random words are the same for every frame, so they are made once. Step l (1 to 2k) of
iteration i uses word i × period + l of the stream, and a variable's equality element e starts from
the top bit of word i × period + 3 - e % 4.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd.iteration import CLOCKS, DIGIT_VALUES, idle_clocks
from mbsd_hw.architectures.mbsd.parameters import COINS, MbsdParameters
from mbsd_hw.models.compiled.sliced import leapt
from mbsd_hw.models.compiled.vectors import SLOTS, kernel, load, store, unsigned, vectors


def digit_places(params: MbsdParameters) -> int:
    return -(-params.channel_bits // 4)


def draw_streams(
    params: MbsdParameters, lfsrs: NDArray[np.int64], most: int, max_bytes: int
) -> tuple[NDArray[np.uint64], NDArray[np.uint8]]:
    """Draw the streams of as many iterations as fit in `max_bytes`, from 1 to `most`.

    The states in `lfsrs` are advanced past those iterations.

    Gives streams[iteration, vector, source, place, digit] and coins[iteration, source, coin].
    """
    shape = -(-2 * params.k // CLOCKS), len(lfsrs), digit_places(params), DIGIT_VALUES
    count = min(most, max(1, max_bytes // (math.prod(shape) * CLOCKS // 8)))
    streams, coins = vectors((count, *shape)), np.zeros((count, len(lfsrs), COINS), np.uint8)
    timing = params.k, params.period, params.channel_bits, idle_clocks(params.k)
    _fill(streams, coins, lfsrs, timing)
    return streams, coins


@kernel
def _fill(streams: NDArray, coins: NDArray, lfsrs: NDArray, timing: tuple) -> None:
    """Run the LFSRs as `word_stream` does, and enter their words in blank streams."""
    iterations, length, sources, places = streams.shape[:4]
    k, period, width, idle = timing
    # A word selects the probability's bit at its own highest set bit; zero selects none.
    selected = np.full(1 << width, width, dtype=np.uint8)
    for bit in range(width):
        selected[1 << bit : 2 << bit] = bit
    selecting = np.empty((width + 1, length * SLOTS), dtype=np.uint64)
    for iteration in range(iterations):
        for source in range(sources):
            selecting.fill(0)
            state = lfsrs[source]
            for step in range(period):
                if step < COINS:
                    coins[iteration, source, COINS - 1 - step] = state >> width & 1
                if 1 <= step <= 2 * k:
                    bit, clock = selected[state & ((1 << width) - 1)], idle + step - 1
                    selecting[bit, clock >> 6] |= unsigned(1 << (clock & 63))
                state = leapt(state, width + 1)
            lfsrs[source] = state
            for vector in range(length):
                tables, always = streams[iteration, vector, source], load(selecting, vector)
                for bit in range(width + 1):
                    clocks = load(selecting, bit * length + vector)
                    always = always | clocks
                    place = min(bit // 4, places - 1)
                    row, value = place * DIGIT_VALUES, 1 << (bit - 4 * place)
                    if bit == width:  # The bit of certainty is always selected.
                        store(tables, row + value, always)
                    for lower in range(value if bit < width else 0):
                        store(tables, row + value + lower, load(tables, row + lower) | clocks)
