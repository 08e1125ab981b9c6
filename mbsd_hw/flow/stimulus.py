"""Noisy random frames to test a decoder with."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.channel import awgn_samples, noise_sigma
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS
from mbsd_hw.design.soft import quantize, sample_scale
from mbsd_hw.design.words import SIDEBAND, TAG_BITS
from mbsd_hw.flow.product import product_of


def working_ebn0(design: Design) -> float:
    """The Eb/N0 for test frames, in dB: 3 dB above Shannon's limit for the code's rate.

    There most frames of a fair code decode, but not all.

    Fixed priors have no Eb/N0. For them 0 dB stands for the priors as they are.
    """
    if design.code.priors:
        return 0.0
    return round(shannon_ebn0(_rate(design)) + 3, 1)


def shannon_ebn0(rate: float) -> float:
    """Shannon's limit in dB, for a real channel with this many information bits in each sample."""
    return 10 * math.log10((4**rate - 1) / (2 * rate))


def noisy_frames(
    design: Design, frames: int, ebn0: float | None, seed: int
) -> tuple[NDArray[np.uint8], NDArray[np.int8]]:
    """The right output frames and their input frames, at this Eb/N0 or else at `working_ebn0`.

    Random codewords cross an AWGN channel, or any random words if their syndromes go with them.
    With fixed priors, the errors are drawn from the priors, and each 10 dB make them ten times
    rarer.
    """
    rng, code = np.random.default_rng(seed), design.code
    ebn0 = working_ebn0(design) if ebn0 is None else ebn0
    if code.priors:
        chances = np.minimum(np.array(code.priors) * 10 ** (-ebn0 / 10), 0.5)
        errors = (rng.random((frames, code.n)) < chances).astype(np.uint8)
        return design.outputs(errors), design.frames(syndromes=code.syndrome(errors))
    if design.syndrome:
        words = code.with_shortened(rng.integers(2, size=(frames, len(code.decoded)), dtype="u1"))
    else:
        words = code.encoder.random_codewords(frames, rng)
    sigma = noise_sigma(ebn0, _rate(design))
    samples = awgn_samples(words[:, code.sent], sigma, rng)
    soft = quantize(samples * sample_scale(design.nds, sigma))
    return words, design.frames(soft, code.syndrome(words) if design.syndrome else None)


def mixed_frames(
    design: BaseDesign, frames: int, ebn0: float | None, seed: int
) -> tuple[list[NDArray[np.int8]], NDArray[np.int64]]:
    """Input frames that take turns at the design's codes, and the number of each one's code."""
    numbers, product = np.resize(code_order(design, seed), frames), product_of(design)
    rows = {
        number: iter(product.test_frames(number, count, ebn0, seed + number))
        for number, count in Counter(numbers.tolist()).items()
    }
    return [next(rows[number]) for number in numbers.tolist()], numbers


def code_order(design: BaseDesign, seed: int) -> list[int]:
    """The numbers of all the design's codes: the extremes first, and the others at random."""
    if (codes := design.codes) is None:
        return [0]
    extremes = codes.shortest, 0, codes.longest, len(codes) - 1
    others = np.random.default_rng(seed).permutation(len(codes)).tolist()
    return list(dict.fromkeys([*extremes, *others]))


def spread_codes(design: BaseDesign) -> list[int]:
    """The numbers of four codes, from the shortest to the longest, for a testbench's frames."""
    if not (codes := design.codes):
        return [0] * 4
    by_length = sorted(range(len(codes)), key=lambda number: codes.members[number].n)
    return [by_length[round(share * (len(codes) - 1))] for share in (0, 0.51, 0.25, 1)]


def design_of(design: Design, number: int) -> Design:
    """The design for the code with this number. A design's only code has the number 0."""
    return design if design.codes is None else design.select(number)


def sideband_words(design: Design, frames: int, rng: np.random.Generator) -> NDArray[np.uint32]:
    """`s_axis_tuser` for each frame: any tag, and one of a few limits. Without a sideband, 0."""
    if not design.sideband:
        return np.zeros(frames, np.uint32)
    # The limits span the orders of magnitude, so that some cut even a quick frame short.
    within = np.geomspace(1, design.engine.clock_limit + 1, 1000).astype(int)
    limits = np.array([0, 0, rng.integers(MAX_CLOCKS + 1), *rng.choice(within, 4)])
    chosen, tags = rng.choice(limits, frames), rng.integers(1 << TAG_BITS, size=frames)
    return SIDEBAND.pack(max_clocks=chosen, tag=tags).astype(np.uint32)


def _rate(design: Design) -> float:
    """The code's rate, kept above 0 so that a code without information bits has finite noise."""
    return min(max(design.code.rate, 1 / design.code.n), 1.0)
