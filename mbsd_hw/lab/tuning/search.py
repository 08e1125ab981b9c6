"""A hill climb. In each round, designs near the best one race against it.

All the entrants of a race decode the same frames, and each race has frames of its own. Most
entrants leave after a few frames, so the time goes to the close calls. Nothing here depends on the
time of day or on the workers.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.lab.ber.batches import Experiment, require_same_program
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.executors import Pool, result_of
from mbsd_hw.lab.tuning.moves import carried_over, nearby
from mbsd_hw.lab.tuning.verdict import area
from mbsd_hw.models.compiled.decoder import fast_decoder

AREA_WEIGHTS = {"errors": 0.5, "throughput": 1.0}
AIMS = tuple(AREA_WEIGHTS)
ROUND_TRIALS = 32
# For each heat of a race: its share of the frames, and how many challengers go on.
HEATS = ((0.01, 16), (0.08, 6), (0.25, 3), (0.66, 3))
# A race is long enough for this many errors, but takes at most this many edges times clocks for an
# entrant. Both grow by their first value in each DOUBLING_ROUNDS, since later gains are smaller.
RACE_ERRORS = 40
RACE_WORK = 1 << 30
DOUBLING_ROUNDS = 8
MIN_FRAMES = 32
SMALLEST_PART = 256
# The last heat is run again this much higher, and errors there count too. Otherwise a search would
# buy its gain with an error floor.
CLEANER_DB = 3
# This is added to counts of errors. While there are few errors, the clocks say more about a design.
DOUBT = 10
# The best design stays unless a challenger's cost is less by this.
MARGIN = 0.01


class Tally(NamedTuple):
    frames: int = 0
    errors: int = 0
    clocks: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(own + more for own, more in zip(self, other, strict=True)))


class Search:
    """A search.

    `best` is always valid, so an interruption loses only the round that it cuts short.
    """

    def __init__(
        self, start: Design, channel: Channel, aim: str, held: Collection[str] = ()
    ) -> None:
        self.start, self.channel, self.aim, self.held = start, channel, aim, held
        self.best = start
        self.trials = self.rounds = 0
        # The tallies of the best design since it took the lead, of the start, and of all entrants.
        self.of_best = self.of_start = self.of_all = Tally()
        self._promising: list[Design] = []

    def run_round(self, pool: Pool, trials: int = ROUND_TRIALS, deadline: float = math.inf) -> None:
        """Run one race.

        Past `deadline`, by `time.monotonic()`, raise `TimeoutError` and change nothing.
        """
        rng = np.random.default_rng([self.start.seed, self.rounds])
        drawn = [*self._promising, *(nearby(self.best, self.held, rng) for _ in range(trials))]
        challengers = [design for design in dict.fromkeys(drawn[:trials]) if design != self.best]
        # The start sets the error rate that a quicker design must keep to.
        watched = self.aim == "throughput" and self.of_start.errors < 10 * RACE_ERRORS
        pacers, means = [self.best, *[self.start] * watched], (pool, deadline)
        race = Experiment(self.start, self.channel, int(rng.integers(2**63)))
        tallies = dict.fromkeys([*pacers, *challengers], Tally())

        for share, going_on in HEATS:
            frames = share * self._race_frames(self.of_best.plus(tallies[self.best]))
            first, entrants = tallies[self.best].frames, [*pacers, *challengers]
            heat = range(first, first + max(MIN_FRAMES, round(frames)))
            tallies |= {
                d: tallies[d].plus(t) for d, t in _heat(race, entrants, heat, *means).items()
            }
            of_start = self.of_start.plus(tallies.get(self.start, Tally()))
            costs = {design: self._cost(tallies[design], of_start) for design in challengers}
            challengers = sorted(costs, key=costs.__getitem__)[:going_on]

        cleaner = replace(race, channel=self.channel.cleaner(CLEANER_DB))
        costs = {
            design: self._cost(tallies[design].plus(Tally(errors=floor.errors)), of_start)
            for design, floor in _heat(cleaner, [self.best, *challengers], heat, *means).items()
        }
        self.of_best, self.of_start = self.of_best.plus(tallies[self.best]), of_start
        self.of_all = reduce(Tally.plus, tallies.values(), self.of_all)
        self.trials, self.rounds = self.trials + trials, self.rounds + 1
        self._move_on(costs, tallies)

    def _move_on(self, costs: dict[Design, float], tallies: dict[Design, Tally]) -> None:
        """The winner takes the lead, and what helped the others is tried on it next."""
        old = self.best
        better = sorted((d for d in costs if costs[d] < costs[old] - MARGIN), key=costs.__getitem__)
        while better and costs[better[0]] + self._area_cost(better[0]) >= costs[old] - MARGIN:
            del better[0]
        if better:
            self.of_best, self.best = tallies[better[0]], better[0]
        self._promising = [carried_over(old, design, self.best) for design in better[1:]]

    def _area_cost(self, design: Design) -> float:
        """What a design must gain to pay for its growth. Shrinking earns nothing."""
        growth = area(design)["luts"] / area(self.best)["luts"]
        return AREA_WEIGHTS[self.aim] * max(0, math.log(growth))

    def _race_frames(self, seen: Tally) -> float:
        if not seen.frames:
            return 0
        for_errors = RACE_ERRORS * seen.frames / (seen.errors + 1)
        affordable = RACE_WORK * seen.frames / (seen.clocks * self.start.engine.edges_per_clock)
        return min(for_errors, affordable) * (1 + self.rounds / DOUBLING_ROUNDS)

    def _cost(self, tally: Tally, of_start: Tally) -> float:
        """What the search minimises.

        It is in logarithms, so that it suits every code and decoder.
        """
        errors, clocks = math.log(tally.errors + DOUBT), math.log(tally.clocks)
        if self.aim == "errors":
            return errors + clocks / 2
        allowed = math.log(tally.frames * of_start.errors / of_start.frames + DOUBT)
        return clocks + errors / 10 + max(0, errors - allowed)


def _heat(
    race: Experiment, entrants: Sequence[Design], frames: range, pool: Pool, deadline: float
) -> dict[Design, Tally]:
    """Each entrant's tally for these frames, cut into parts that keep all workers busy."""
    tallies, workers, digest = dict.fromkeys(entrants, Tally()), pool.size(), race.digest
    parts = workers // math.gcd(workers, len(tallies)) if len(tallies) < 3 * workers else 1
    size = max(-(-len(frames) // parts), SMALLEST_PART)
    size = min(size, race.frames_at_once)
    running = [
        (
            design,
            pool.executor.submit(_tally, race, digest, design, at, min(at + size, frames.stop)),
        )
        for design in tallies
        for at in frames[::size]
    ]
    try:
        for design, future in running:
            tallies[design] = tallies[design].plus(result_of(future, deadline))
    finally:
        for _, future in running:
            future.cancel()
    return tallies


def _tally(race: Experiment, digest: str, design: Design, first: int, end: int) -> Tally:
    require_same_program(race, digest)
    frames = race.frames
    bits, satisfied, clocks = fast_decoder(design).decode(frames.inputs(first, end, design.nds))
    return Tally(end - first, len(frames.failed(first, bits, satisfied)), int(clocks.sum()))
