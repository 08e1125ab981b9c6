"""The half-stochastic decoder, clock by clock.

After Leduc-Primeau, Hemati, Gross and Mannor, "A Relaxed Half-Stochastic Iterative Decoder for LDPC
Codes": belief propagation in which variables add log-likelihood ratios (LLRs) and checks see random
bits. On each clock, for variable v and check c, with a tracker t on each edge:

    posterior[v] = channel[v] + the sum of t[v, d] over its checks d
    s[v, c]      = 1 if the extrinsic sum, posterior[v] - t[v, c], plus logistic noise is negative
    r[c, v]      = the XOR of s[u, c] over the check's other variables u
    t[v, c]      = the LLR of (1 - beta) P + beta r[c, v], where P is the old t's probability of 1

The last equation is rounded to a table, and a bit that agrees with its tracker adds just one step.
The hard decision is 1 where the posterior is negative.

`channel` has shape (n,), and trackers and messages (edges,). LLRs count `resolution` steps to a
unit, and are positive for bit 0.

The trackers and the noise of clock t give the decisions of clock t and the bits sent on t + 1. The
sent bits cross the checks within that clock, and show in the trackers of t + 2.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.half_stochastic.parameters import (
    COARSE_BITS,
    DITHERED,
    FALLS,
    NOISE_BITS,
    NOISE_ORDER,
    TIME_SLOTS,
    HalfStochasticParameters,
)
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks
from mbsd_hw.models.randomness import colour_variables, source_seeds, word_stream


def noise_stream(params: HalfStochasticParameters, seeds: tuple[int, ...]) -> Iterator[NDArray]:
    """Every source's noise on each clock, in coarse steps."""
    levels, block = np.array(params.noise_levels), len(NOISE_ORDER)
    words = word_stream(seeds, NOISE_BITS)
    scramble = np.arange(len(seeds)) % block
    lean = np.zeros_like(scramble)
    yield -(scramble & 1)
    for clock in count():
        dithered = clock // params.slot_clocks % TIME_SLOTS in DITHERED
        yield levels[scramble ^ NOISE_ORDER[clock % block]] + dithered * lean
        if clock:
            word = next(words)
            if (clock + 1) % block == 0:
                scramble = word
            if (clock + 1) % params.slot_clocks == 0:
                lean = np.where(word & 1, params.restart_dither, -params.restart_dither)


def track(trackers: NDArray, bits: NDArray, falls: NDArray, limits: NDArray) -> NDArray:
    """Each tracker after one more bit: a step outwards if they agree, or else a fall."""
    negative = trackers < 0
    magnitude = np.where(negative, ~trackers, trackers)
    risen, fallen = np.minimum(magnitude + 1, limits), falls[np.minimum(magnitude, FALLS - 1)]
    moved = np.where(bits == negative, risen, fallen)
    return np.where(negative, ~moved, moved)


def run(design: Design, channel: NDArray[np.int64]) -> Iterator[Tick]:
    """One frame's clocks. Each has valid decisions, and the detail `totals`: the posterior LLRs."""
    code, params = design.code, design.params
    assert isinstance(params, HalfStochasticParameters)
    colours = colour_variables(code, params.sources)
    sources = noise_stream(params, source_seeds(design.seed, int(colours.max()) + 1))
    owner, degrees = code.edge_variable, code.variable_degrees
    limits = np.array([params.limit(degree) for degree in degrees.tolist()])[owner]
    falls = np.array(params.falls)

    # No tracker can be zero, so they start at +½ and -½ in turn.
    trackers = fresh = -(np.arange(code.edges) & 1)
    sent = None
    for clock, source_noise in enumerate(sources):
        noise = source_noise[colours]
        # An even number of halves could tie, so there the noise's sign adds one more.
        halves = degrees + (degrees % 2 == 0) * np.where(noise < 0, -1, 1)
        posteriors = channel + np.bincount(owner, trackers, code.n).astype(np.int64) + halves // 2
        yield Tick(sent, posteriors < 0, {"totals": (posteriors + 0.5) / params.resolution})

        sending = ((posteriors >> COARSE_BITS) + noise)[owner] < trackers >> COARSE_BITS
        slot, within = divmod(clock, params.slot_clocks)
        if sent is None or (within == 0 and slot % TIME_SLOTS in (0, *DITHERED)):
            trackers = fresh
        else:
            trackers = track(trackers, xor_checks(code, sent), falls, limits)
        sent = sending
