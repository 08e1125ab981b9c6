"""The golden model of `--answers`, whose rule is in `design/answers.py`."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.answers import WEIGHING_CLOCKS, AnswerRule, answer_weights
from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import core_parameters
from mbsd_hw.models.frame import Frame, Tick, ending


class LightestAnswer:
    """Watches a core's decisions through one frame, and says when the core restarts or ends.

    With s = `stop_clocks`, an answer on core clock t raises the core's `restart` on clock
    t + s - 1. The decisions up to clock t + s + 1 come from before that restart, and are ignored.
    """

    def __init__(
        self, design: Design, rule: AnswerRule, limit: int, syndrome: NDArray[np.uint8]
    ) -> None:
        self.design, self.rule, self.limit, self.syndrome = design, rule, limit, syndrome
        self.stop_clocks = core_parameters(design).stop_clocks
        self.weights, self.likelier = answer_weights(design.prior_words)
        # The core clock on which `restart` is high for the latest answer.
        self.restart_clock: int | None = None
        self.lightest: Frame | None = None
        self.least_weight = self.answers = 0

    def ending(self, clock: int, tick: Tick) -> Frame | None:
        """The frame's result, if this core clock's decisions end the frame."""
        found = ending(self.design, clock, tick, self.limit, self.syndrome)
        if found is None:
            return None
        is_stale = self.restart_clock is not None and clock <= self.restart_clock + 2
        if found.satisfied and not is_stale:
            self.restart_clock = clock + self.stop_clocks - 1
            if not self.answers and clock <= self.rule.early_clocks:
                return replace(found, confidence=self.rule.early_confidence)
            if (weighed := found.clocks + WEIGHING_CLOCKS) <= self.limit:
                lightest = self._weigh(found, tick)
                if self.answers == self.rule.answers or lightest.confidence == self.rule.agreeing:
                    return replace(lightest, clocks=weighed)
        if found.clocks < self.limit:
            return None
        if self.lightest:
            return replace(self.lightest, clocks=self.limit)
        return replace(found, confidence=int(found.satisfied))

    def _weigh(self, answer: Frame, tick: Tick) -> Frame:
        """Count one more answer. Gives the lightest so far, with the answers that agree with it."""
        weight, kept = int(self.weights @ (tick.decisions != self.likelier)), self.lightest
        self.answers += 1
        if kept and (kept.bits == answer.bits).all():
            kept = replace(kept, confidence=kept.confidence + 1)
            self.least_weight = min(self.least_weight, weight)
        elif not kept or weight < self.least_weight:
            kept, self.least_weight = replace(answer, confidence=1), weight
        self.lightest = kept
        return kept
