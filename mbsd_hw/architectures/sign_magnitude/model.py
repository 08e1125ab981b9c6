"""The sign-magnitude decoder, clock by clock: two-bit message passing with edge memory.

All values are log-likelihood ratios (LLRs) in steps, positive for bit 0, and a sum k stands for
k + ½. Edge e joins variable v to check c, and has a tracker t[e]. One clock is one iteration:

    posterior[v] = prior[v] + Σ value(t[e])            the hard decision is posterior < 0
    extrinsic[e] = posterior[v] - value(t[e])          or the posterior, from `broadcast_degree`
    sign[e], magnitude[e] = extrinsic[e] < 0, |extrinsic[e]| > threshold
    t[e] ← move(t[e], syndrome[c] XOR the other signs at c, AND of the other magnitude bits at c)
    prior[v] ← channel[v] + dither                     with soft values
    prior[v] ← channel[v] + memory[hard decision]      with fixed priors

The check's rule is min-sum on magnitudes of one bit. The threshold, the dither and the memory are
drawn by v's random source, and a restart may clear the trackers. The memory is a coarse form of
that of Relay-BP (Müller and others, arXiv:2506.01779). Clock 0 only takes in the channel.

`channel` has n words and `syndrome` m bits. A tick has a message for each edge, and n decisions.
"""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.parameters import (
    CHOICES,
    FIRST_ROW,
    RESTART_ROW,
    WORD_BITS,
    SignMagnitudeParameters,
)
from mbsd_hw.architectures.sign_magnitude.sources import source_of_variables
from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Tick, xor_checks
from mbsd_hw.models.randomness import source_seeds, word_stream

Draws = Iterator[tuple[NDArray, NDArray]]


class DrawSchedule:
    """The core clocks of the draws and the restarts. A restart after an answer moves both."""

    def __init__(self, params: SignMagnitudeParameters) -> None:
        self.params = params
        self.answer_restarts: list[int] = []

    def draws(self, clock: int) -> bool:
        return self._phase(clock) in self.params.draw_clocks

    def restarts(self, clock: int) -> bool:
        return self._phase(clock) in self.params.restarts

    def _phase(self, clock: int) -> int:
        """The clock of a frame without answers that is at the same point of the schedule."""
        passed = [restart for restart in self.answer_restarts if restart <= clock]
        return self.params.restarts.start + clock - passed[-1] if passed else clock


def dither_draws(params: SignMagnitudeParameters, seeds: tuple[int, ...]) -> Draws:
    """Every source's threshold and dither, from clock 1 on.

    A source leans one way through an attempt, and that is the sign of its dither.
    """
    thresholds, source = np.array(params.thresholds), np.arange(len(seeds))
    lean = np.where(source & 1, -1, 1)
    yield thresholds[source % CHOICES], 0 * source
    for clock, word in enumerate(word_stream(seeds, WORD_BITS), start=2):
        dither = np.array(params.dither if clock <= params.first_clocks else params.shake)
        yield thresholds[word % CHOICES], lean * dither[word // CHOICES]
        if clock in params.draw_clocks:
            lean = np.where(word & 1, -1, 1)


def memory_draws(schedule: DrawSchedule, seeds: tuple[int, ...]) -> Draws:
    """Every source's threshold and row of `memory_table`, from clock 1 on."""
    thresholds, source = np.array(schedule.params.thresholds), np.arange(len(seeds))
    rows = np.full(len(seeds), FIRST_ROW)
    yield thresholds[source % CHOICES], rows
    for clock, word in enumerate(word_stream(seeds, WORD_BITS), start=2):
        if schedule.draws(clock):
            rows = np.where(word & schedule.restarts(clock), RESTART_ROW, word // CHOICES)
        yield thresholds[word % CHOICES], rows


def through_checks(code: Code, negative: NDArray, strong: NDArray) -> NDArray[np.int64]:
    """On each edge, the XOR of the check's other signs and the AND of its other magnitude bits."""
    weak = np.bincount(code.edge_check, ~strong, minlength=code.m)
    return xor_checks(code, negative) + 2 * (weak[code.edge_check] == ~strong)


def run(
    design: Design, channel: NDArray[np.int64], syndrome: NDArray[np.uint8] | None = None
) -> Generator[Tick, bool | None, None]:
    """The core's ticks. Decisions are valid from clock 1, and the detail `totals` has their LLRs.

    Sending True stands for the core's `restart` input being high on the last tick's clock.
    """
    code, params = design.code, design.params
    assert isinstance(params, SignMagnitudeParameters)
    colours = source_of_variables(code, params.sources)
    schedule, seeds = DrawSchedule(params), source_seeds(design.seed, int(colours.max()) + 1)
    sources = memory_draws(schedule, seeds) if params.has_memory else dither_draws(params, seeds)
    owner, degrees = code.edge_variable, code.variable_degrees
    limits = params.limits(code)
    broadcasts = (degrees >= params.broadcast_degree)[owner]
    value_of, moves = np.array(params.value_table), np.array(params.move_table)
    flips = 0 if syndrome is None else syndrome[code.edge_check]

    yield Tick()
    # No tracker can be zero, so they start at level 1: with soft values, their signs take turns.
    trackers = fresh = np.zeros_like(owner) if params.has_memory else -(np.arange(code.edges) & 1)
    prior = channel = channel.clip(~limits, limits)
    for clock, (thresholds, drawn) in zip(count(1), sources):
        values = value_of[trackers]
        posteriors = prior + np.bincount(owner, values, code.n).astype(np.int64)
        extrinsic = posteriors[owner] - np.where(broadcasts, 0, values)
        bar = thresholds[colours][owner] + broadcasts * params.broadcast_margin
        negative, strong = extrinsic < 0, np.abs(extrinsic + 0.5) > bar
        decisions, llrs = posteriors < 0, (posteriors + 0.5) / params.resolution
        if (yield Tick(negative + 2 * strong, decisions, {"totals": llrs})):
            schedule.answer_restarts.append(clock + 2)

        if params.has_memory:
            memory = np.array(params.memory_table)[drawn[colours], decisions.astype(int)]
            # No check would correct a variable without edges, if its memory flipped it.
            prior = channel + np.where(degrees > 0, memory, 0)
        else:
            prior = channel + drawn[colours]
        if params.restart_clears and schedule.restarts(clock):
            trackers = fresh
        else:
            trackers = moves[through_checks(code, negative, strong) ^ flips, trackers]
