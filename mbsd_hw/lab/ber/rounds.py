"""The figures that only a sliding window has: rates for each round, and the backlog."""

import math
from typing import Any

from mbsd_hw.lab.ber.counts import Counts, Histograms, percentile, rate_interval

# The keys of the backlog's percentiles over all rounds, with their shares in 10,000.
BACKLOG_PERCENTILES = {
    "backlog_p50": 5000,
    "backlog_p90": 9000,
    "backlog_p99": 9900,
    "backlog_p999": 9990,
    "backlog_p9999": 9999,
    "worst_backlog": 10_000,
}


def round_figures(counts: Counts, histograms: Histograms, rounds: int) -> dict[str, Any]:
    """Keys of a point, for experiments of so many rounds. The final readout is no round."""
    low, high = rate_interval(counts.frame_errors, counts.frames)
    figures: dict[str, Any] = {
        "rounds": rounds,
        "failures_per_round": _per_round(counts.frame_errors / counts.frames, rounds),
        "failures_per_round_low": _per_round(low, rounds),
        "failures_per_round_high": _per_round(high, rounds),
        "clocks_per_round": counts.clocks / (counts.frames * rounds),
    }
    if backlog := histograms.get("backlog"):
        figures |= {key: percentile(backlog, share) for key, share in BACKLOG_PERCENTILES.items()}
    return figures


def _per_round(failed: float, rounds: int) -> float:
    """The chance in each round that would make this share of the experiments fail."""
    return -math.expm1(math.log1p(-failed) / rounds) + 0.0 if failed < 1 else 1.0
