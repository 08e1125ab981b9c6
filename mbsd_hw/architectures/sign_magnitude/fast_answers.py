"""`--answers` in the compiled model: each slot keeps the lightest answer of its own frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.fast_draws import CLOCK, UNTIL_ANSWER_RESTART
from mbsd_hw.design.answers import WEIGHING_CLOCKS, answer_weights
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.vectors import kernel, unsigned

# The rows of the array that has each slot's count of answers, and the weight of the lightest.
ANSWERS, LEAST_WEIGHT = TALLIES = range(2)


def answer_tables(design: Design) -> tuple:
    """The answer rule, the weights and the likelier values, in the form that `judge` takes."""
    if (rule := design.params.answer_rule) is None:
        return (1, 0, 0), np.zeros(0, np.uint32), np.zeros(0, np.uint32)
    weights, likelier = answer_weights(design.prior_words)
    return tuple(rule), weights.astype(np.uint32), likelier.astype(np.uint32)


@kernel
def judge(
    tables: tuple, stop_rule: tuple, slot_state: tuple, seen: tuple, result: tuple, is_found: bool
) -> bool:
    """Take one slot's answer, or its decisions at the clock limit. True if the frame ends.

    The frame's row of `result` holds the lightest answer so far, and its confidence.
    """
    (most_answers, agreeing, early_clocks), weights, likelier = tables
    (max_clocks, stop_clocks, _), (slot, row, counters, tallies) = stop_rule, slot_state
    (decisions, outputs), (bits, satisfied, clocks, confidence) = seen, result
    clock, answers = counters[CLOCK, slot], tallies[ANSWERS, slot]
    clocks[row] = clock + stop_clocks
    is_answer = is_found and counters[UNTIL_ANSWER_RESTART, slot] < 0
    is_early = is_answer and not answers and clock <= early_clocks
    if is_answer and not is_early:
        counters[UNTIL_ANSWER_RESTART, slot] = stop_clocks + 1
    is_weighed = is_answer and not is_early and clocks[row] + WEIGHING_CLOCKS <= max_clocks
    if is_weighed:
        weight = _weight(weights, likelier, decisions, slot)
        if answers and _agrees(bits[row], outputs, slot):
            confidence[row] += 1
            tallies[LEAST_WEIGHT, slot] = min(tallies[LEAST_WEIGHT, slot], weight)
        elif not answers or weight < tallies[LEAST_WEIGHT, slot]:
            keep_outputs(bits[row], outputs, slot)
            confidence[row], tallies[LEAST_WEIGHT, slot] = 1, weight
        satisfied[row], tallies[ANSWERS, slot] = True, answers + 1
        if answers + 1 < most_answers and confidence[row] < agreeing:
            return False
        clocks[row] += WEIGHING_CLOCKS
        return True
    if not is_early and clocks[row] < max_clocks:
        return False
    if not answers:
        keep_outputs(bits[row], outputs, slot)
        satisfied[row], confidence[row] = is_found, agreeing + 1 if is_early else is_found
    return True


@kernel
def keep_outputs(row: NDArray, outputs: NDArray, slot: Any) -> None:
    """Copy one slot's bit of each of the `outputs` into a frame's row."""
    mask = np.uint32(1 << slot)
    for at in range(unsigned(len(outputs))):
        row[at] = np.uint32(outputs[at] & mask) != 0


@kernel
def _agrees(row: NDArray, outputs: NDArray, slot: Any) -> bool:
    differences = 0
    for at in range(len(outputs)):
        differences += row[at] != np.uint32(outputs[at] >> slot) & 1
    return differences == 0


@kernel
def _weight(weights: NDArray, likelier: NDArray, decisions: NDArray, slot: Any) -> Any:
    total, shift = np.uint32(0), np.uint32(slot)
    for at in range(unsigned(len(weights))):
        differs = np.uint32(np.uint32(decisions[at] >> shift) & 1) ^ likelier[at]
        total = np.uint32(total + np.uint32(weights[at] * differs))
    return total
