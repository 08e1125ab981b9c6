"""A soak's frames, and what the compiled model says must come out."""

from typing import NamedTuple

import numpy as np

from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import TopBench
from mbsd_hw.flow.product import Product
from mbsd_hw.flow.stimulus import code_order

# The share of frames that are random values. An equal share has an early or a late `tlast`.
ODD_FRAMES = 1 / 32
# Batches take turns at these chances of a reset after each frame.
RESET_CHANCES = (1 / 16, 1 / 256, 1 / 4, 0)
# The most work in a batch, in edges times clocks if no frame converges: a few seconds' worth.
BATCH_EFFORT = 2_000_000_000
# Batches take turns at a design's codes, this many at a time.
CODES_PER_BATCH = 4


class Batch(NamedTuple):
    packets: Exchange
    # The seed of the stalls, the resets and the power-up state.
    seed: int
    reset_chance: float
    # Without stalls, a run's clocks are the top's own speed.
    stalls: bool = True


def batch_size(product: Product, frames: int) -> int:
    """The frames in each batch.

    The size does not depend on the number of cores, so a seed gives the same run on any machine.
    """
    clocks = product.most_clocks(product.design.longest)
    affordable = BATCH_EFFORT // (clocks * max(product.edges_per_clock, 100))
    return max(min(affordable, -(-frames // 64), 20_000), 8)


def make_batch(top: TopBench, frames: int, ebn0: float | None, seed: int, number: int) -> Batch:
    rng, order = np.random.default_rng([seed, number]), code_order(top.design, seed)
    codes = np.take(order, number * CODES_PER_BATCH + np.arange(CODES_PER_BATCH), mode="wrap")
    chosen, counts = np.unique(np.resize(codes, frames), return_counts=True)
    pairs = zip(chosen.tolist(), counts.tolist(), strict=True)
    packets = Exchange.joined([_of_code(top, code, count, ebn0, rng) for code, count in pairs])
    return Batch(
        packets.take(rng.permutation(frames)),
        seed=int(rng.integers(2**63)),
        reset_chance=RESET_CHANCES[number % len(RESET_CHANCES)],
    )


def _of_code(
    top: TopBench, code: int, count: int, ebn0: float | None, rng: np.random.Generator
) -> Exchange:
    frames = top.product.test_frames(code, count, ebn0, int(rng.integers(2**63)))
    wild = rng.random(count) < ODD_FRAMES
    value_bits = top.design.frame_format().value_bits
    frames[wild] = rng.integers(1 << value_bits, size=frames[wild].shape).astype(np.int8)
    early, late = ODD_FRAMES * 2 / 3, ODD_FRAMES / 3
    return top.exchange(code, frames, rng, early=early, late=late)
