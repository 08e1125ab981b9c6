"""`--answers` in the compiled model: each lane keeps the lightest answer of its own frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.fast_draws import CLOCK, UNTIL_ANSWER_RESTART
from mbsd_hw.design.answers import WEIGHING_CLOCKS, answer_weights
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.vectors import kernel, unsigned

# The rows of the array that has each lane's count of answers, and the weight of the lightest.
ANSWERS, LEAST_WEIGHT = TALLIES = range(2)


def answer_tables(design: Design) -> tuple:
    """What `judge` needs of a design. Without `--answers`, the rule has one answer."""
    if (rule := design.params.answer_rule) is None:
        return (1, 0, 0), np.zeros(0, np.uint32), np.zeros(0, np.uint32)
    weights, likelier = answer_weights(design.prior_words)
    return tuple(rule), weights.astype(np.uint32), likelier.astype(np.uint32)


@kernel
def judge(
    tables: tuple, stop_rule: tuple, lane_state: tuple, seen: tuple, result: tuple, is_found: bool
) -> bool:
    """Take one lane's answer, or its decisions at the clock limit. True if the frame ends.

    The frame's row of `result` holds the lightest answer so far, and its confidence.
    """
    (most_answers, agreeing, early_clocks), weights, likelier = tables
    (max_clocks, stop_clocks, _), (lane, row, counters, tallies) = stop_rule, lane_state
    (decisions, outputs), (bits, satisfied, clocks, confidence) = seen, result
    clock, answers = counters[CLOCK, lane], tallies[ANSWERS, lane]
    clocks[row] = clock + stop_clocks
    is_answer = is_found and counters[UNTIL_ANSWER_RESTART, lane] < 0
    is_early = is_answer and not answers and clock <= early_clocks
    if is_answer and not is_early:
        counters[UNTIL_ANSWER_RESTART, lane] = stop_clocks + 1
    is_weighed = is_answer and not is_early and clocks[row] + WEIGHING_CLOCKS <= max_clocks
    if is_weighed:
        weight = _weight(weights, likelier, decisions, lane)
        if answers and _agrees(bits[row], outputs, lane):
            confidence[row] += 1
            tallies[LEAST_WEIGHT, lane] = min(tallies[LEAST_WEIGHT, lane], weight)
        elif not answers or weight < tallies[LEAST_WEIGHT, lane]:
            keep_outputs(bits[row], outputs, lane)
            confidence[row], tallies[LEAST_WEIGHT, lane] = 1, weight
        satisfied[row], tallies[ANSWERS, lane] = True, answers + 1
        if answers + 1 < most_answers and confidence[row] < agreeing:
            return False
        clocks[row] += WEIGHING_CLOCKS
        return True
    if not is_early and clocks[row] < max_clocks:
        return False
    if not answers:
        keep_outputs(bits[row], outputs, lane)
        satisfied[row], confidence[row] = is_found, agreeing + 1 if is_early else is_found
    return True


@kernel
def keep_outputs(row: NDArray, outputs: NDArray, lane: Any) -> None:
    """Copy one lane's bit of each of the `outputs` into a frame's row."""
    mask = np.uint32(1 << lane)
    for at in range(unsigned(len(outputs))):
        row[at] = np.uint32(outputs[at] & mask) != 0


@kernel
def _agrees(row: NDArray, outputs: NDArray, lane: Any) -> bool:
    differences = 0
    for at in range(len(outputs)):
        differences += row[at] != np.uint32(outputs[at] >> lane) & 1
    return differences == 0


@kernel
def _weight(weights: NDArray, likelier: NDArray, decisions: NDArray, lane: Any) -> Any:
    total, shift = np.uint32(0), np.uint32(lane)
    for at in range(unsigned(len(weights))):
        differs = np.uint32(np.uint32(decisions[at] >> shift) & 1) ^ likelier[at]
        total = np.uint32(total + np.uint32(weights[at] * differs))
    return total
