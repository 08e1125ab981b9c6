"""The figures that only a sliding window has: rates for each round, and the backlog."""

import math
from typing import Any

from mbsd_hw.design.design import Design
from mbsd_hw.errors import warn
from mbsd_hw.lab.ber.counts import Counts, Histograms, percentile, rate_interval
from mbsd_hw.lab.reference import Reference

# From this share of a guess's failures on, a point says little about the failures a round.
SATURATED = 0.9
# The keys of the backlog's percentiles over all rounds, with their shares in 10,000.
BACKLOG_PERCENTILES = {
    "backlog_p50": 5000,
    "backlog_p90": 9000,
    "backlog_p99": 9900,
    "backlog_p999": 9990,
    "backlog_p9999": 9999,
    "worst_backlog": 10_000,
}


def round_figures(
    counts: Counts, histograms: Histograms, decoder: Design | Reference
) -> dict[str, Any]:
    """A point's keys for each round, if its shots have rounds. The final readout is no round."""
    if not (rounds := decoder.rounds):
        return {}
    guessing = _guessing(decoder)
    low, high = rate_interval(counts.frame_errors, counts.frames)
    figures: dict[str, Any] = {
        "rounds": rounds,
        "failures_per_round": _per_round(counts.frame_errors / counts.frames, guessing, rounds),
        "failures_per_round_low": _per_round(low, guessing, rounds),
        "failures_per_round_high": _per_round(high, guessing, rounds),
        "clocks_per_round": counts.clocks / (counts.frames * rounds),
    }
    if backlog := histograms.get("backlog"):
        figures |= {key: percentile(backlog, share) for key, share in BACKLOG_PERCENTILES.items()}
    return figures


def warn_if_saturated(counts: Counts, decoder: Design | Reference) -> None:
    if decoder.rounds and counts.frame_errors > SATURATED * _guessing(decoder) * counts.frames:
        warn(
            f"after {decoder.rounds:,} rounds the observables are about as often wrong as a guess, "
            "so the failures a round cannot be told; give fewer --rounds for that figure"
        )


def _guessing(decoder: Design | Reference) -> float:
    """The share of experiments that a random guess of the observables fails."""
    return 1 - 0.5 ** len(decoder.shot_model.observables)


def _per_round(failed: float, guessing: float, rounds: int) -> float:
    """The chance of a failure in each round that makes the share `failed` of the experiments fail.

    A later failure can undo an earlier one, so a long experiment fails as often as a guess does.
    """
    if failed >= guessing:
        return guessing
    return -guessing * math.expm1(math.log1p(-failed / guessing) / rounds) + 0.0
