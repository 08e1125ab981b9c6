"""What rejecting doubtful shots gains, for a design whose status has a confidence."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.lab.ber.counts import Histogram, Histograms


def confidence_samples(confidence: NDArray, failed: NDArray[np.int64]) -> dict[str, NDArray]:
    """Each shot's confidence, and the same for the shots that `failed`, with -1 for the others."""
    of_failures = np.full(len(confidence), -1, np.int8)
    of_failures[failed] = confidence[failed]
    return {"confidence": confidence, "failed_confidence": of_failures}


def rejection_rows(histograms: Histograms, max_confidence: int) -> list[dict[str, Any]]:
    """For each threshold, the shots and the failures whose confidence is below the threshold.

    `fer` is the share of failures among the shots that are kept, or None if none is kept.
    """
    if "confidence" not in histograms:
        return []
    every, failed, rows = histograms["confidence"], histograms["failed_confidence"], []
    for threshold in range(1, max_confidence + 1):
        shots, kept = _split(every, threshold)
        failures, kept_failures = _split(failed, threshold)
        rows.append(
            {
                "min_confidence": threshold,
                "rejected_shots": shots,
                "rejected_failures": failures,
                "kept_failures": kept_failures,
                "fer": kept_failures / kept if kept else None,
            }
        )
    return rows


def _split(histogram: Histogram, threshold: int) -> tuple[int, int]:
    """How many samples are below the threshold, and how many are not."""
    below = sum(count for value, count in histogram if value < threshold)
    return below, sum(count for _, count in histogram) - below
