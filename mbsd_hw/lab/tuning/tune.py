"""What `mbsd tune` does: search within a budget, then measure before and after."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.errors import InputError
from mbsd_hw.lab.ber.counts import Limits
from mbsd_hw.lab.ber.display import status_line
from mbsd_hw.lab.ber.run import measure_each
from mbsd_hw.lab.ber.simulation import Simulation
from mbsd_hw.lab.executors import Pool
from mbsd_hw.lab.tuning.moves import nearby
from mbsd_hw.lab.tuning.search import ROUND_TRIALS, Search
from mbsd_hw.lab.tuning.verdict import Comparison
from mbsd_hw.progress import say

MINUTES = 3.0
MAX_LEVEL = 50
FRAME_ERRORS = 400
# The four measurements at the end may take this share of the work. However short the search, each
# may take MIN_CHECK_WORK edges times clocks, which is about a second.
CHECK_SHARE = 0.2
MIN_CHECK_WORK = 1 << 32
MIN_CHECKED = 200


class Budget(NamedTuple):
    """The search ends at `trials` or `minutes`. The other two limit the final measurements."""

    trials: int | None = None
    minutes: float | None = None
    frame_errors: int = FRAME_ERRORS
    max_frames: int | None = None


class Tuning(NamedTuple):
    search: Search
    # The start against the search's best: on the channel of the search, and on one 1 dB cleaner.
    comparisons: list[Comparison]
    limits: Limits

    @property
    def improved(self) -> bool:
        return self.comparisons[0].is_better(self.search.aim)

    @property
    def design(self) -> Design:
        return self.search.best if self.improved else self.search.start


def tune(search: Search, budget: Budget, pool: Pool) -> Tuning:
    """Search, and then measure. After an interruption, `search.best` is the best design so far."""
    start = search.start
    _require_possible(search, budget)
    channels = [search.channel, search.channel.cleaner(1)]
    _climb(search, budget, pool)

    limits = Limits(budget.frame_errors, budget.max_frames or _frames_to_check(search))
    designs = [*dict.fromkeys([start, search.best])]
    points = list(measure_each(designs, channels, limits, start.seed, False, Simulation(pool)))
    return Tuning(search, list(map(Comparison, points[:2], points[-2:])), limits)


def _frames_to_check(search: Search) -> int:
    """The frames of a final measurement, from clocks and not from time, so that a run repeats."""
    if not search.rounds:
        return MIN_CHECKED
    share = search.of_all.clocks * CHECK_SHARE / (1 - CHECK_SHARE) / 4
    clocks = max(share, MIN_CHECK_WORK / max(search.start.engine.edges_per_clock, 500))
    frames = clocks * search.of_start.frames / search.of_start.clocks
    return max(MIN_CHECKED, int(float(f"{frames:.2g}")))


def _require_possible(search: Search, budget: Budget) -> None:
    for name in "trials", "frame_errors", "max_frames":
        if getattr(budget, name) is not None:
            require_integer(name, getattr(budget, name), 1, 10**18)
    if budget.minutes is not None and not 0 < budget.minutes < math.inf:
        raise InputError(f"minutes must be a positive number, not {budget.minutes:g}")
    if search.channel.level > MAX_LEVEL:
        name, level = search.channel.parameter, search.channel.level
        raise InputError(f"{name} must be at most {MAX_LEVEL}, not {level:g}")
    search.channel.require_suited_to(search.start.code, search.start.syndrome)
    rng = np.random.default_rng(0)
    if all(nearby(search.start, search.held, rng) == search.start for _ in range(10)):
        raise InputError("nothing is left to tune: an option that a flag gives is held fixed")


def _climb(search: Search, budget: Budget, pool: Pool) -> None:
    trials = budget.trials or math.inf
    minutes = budget.minutes or (math.inf if budget.trials else MINUTES)
    started, seconds = time.monotonic(), 60 * minutes * (1 - CHECK_SHARE)
    with status_line("searching") as show, suppress(TimeoutError):
        while search.trials < trials:
            search.run_round(
                pool, int(min(ROUND_TRIALS, trials - search.trials)), started + seconds
            )
            share = max(search.trials / trials, (time.monotonic() - started) / seconds)
            frames, errors, clocks = search.of_best
            best = f"{errors:,} errors in {frames:,} frames, {clocks / frames:,.1f} clocks"
            show(share, f"{share:.0%}, {search.trials:,} trials; best: {best}")
    say(f"searching: {search.trials:,} trials in {time.monotonic() - started:.0f} s")
