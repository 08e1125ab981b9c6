"""The parts that weigh answers and keep the lightest. `models/answers.py` gives the timing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.design.answers import WEIGHING_CLOCKS, AnswerRule
from mbsd_hw.gateware.logic import delayed, look_up, named
from mbsd_hw.gateware.parts import Part, Schematic, register

# Counting the ones among this many bits takes one six-input LUT for each bit of the result.
BITS_PER_COUNT = 6
# The counts that are added up within one clock, before the weights are applied.
COUNTS_PER_GROUP = 16


class OnesCount(Part):
    """The number of ones among `bits`, two clocks later."""

    def __init__(self, bits: int) -> None:
        self.module_name = f"syndrome_ones_of{bits}"
        super().__init__({"bits": In(bits), "ones": Out(range(bits + 1))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        held, counts = delayed(m, self.bits, "held"), []
        for at in range(0, len(held), BITS_PER_COUNT):
            some = held[at : at + BITS_PER_COUNT]
            table = [row.bit_count() for row in range(1 << len(some))]
            count = look_up(table, some, len(some).bit_length(), f"ones_of{len(some)}")
            counts.append((named(m, count, f"ones_from{at}"), len(some)))
        m.d.sync += self.ones.eq(_sum(m, counts))
        return m


class AnswerWeight(Part):
    """The weight of the hard decisions, three clocks later.

    The weight is the sum of the prior words of the variables that differ from their likelier value.
    """

    module_name = "syndrome_weight"

    def __init__(self, weights: tuple[int, ...], likelier: tuple[bool, ...]) -> None:
        self.weights, self.likelier = np.array(weights), likelier
        super().__init__({"decisions": In(len(weights)), "weight": Out(range(sum(weights) + 2))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, size = Schematic(m, platform), BITS_PER_COUNT * COUNTS_PER_GROUP
        pairs = zip(self.decisions, self.likelier, strict=True)
        differing, terms = [~bit if likelier else bit for bit, likelier in pairs], []
        for weight in np.unique(self.weights[self.weights > 0]).tolist():
            bits, counts = [differing[v] for v in np.flatnonzero(self.weights == weight)], []
            for at in range(0, len(bits), size):
                group = Cat(bits[at : at + size])
                counter = parts.place(f"weight{weight}_from{at}", OnesCount, len(group))
                counts.append((counter.connect(bits=group).ones, len(group)))
            ones = _sum(m, counts, f"of_weight{weight}")
            # Shifts and adds, since a product would take a DSP block.
            shifts = (bit for bit in range(weight.bit_length()) if weight >> bit & 1)
            terms += [(Cat(Const(0, shift), ones), len(bits) << shift) for shift in shifts]
        m.d.sync += self.weight.eq(_sum(m, terms))
        return parts.finish()


def _sum(m: Module, terms: Sequence[tuple[Value, int]], name: str = "sum") -> Value:
    """A tree of adders, each as narrow as it can be. A term is a value and its maximum."""
    if len(terms) < 2:
        return terms[0][0] if terms else Const(0)
    left, right = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    total = _sum(m, left, f"{name}_0") + _sum(m, right, f"{name}_1")
    return named(m, total[: sum(most for _, most in terms).bit_length()], name)


class LightestAnswer(Part):
    """Restarts the core after each answer, and keeps the lightest answer of the frame.

    The `tested_` inputs are the outputs of the syndrome test, and `found`, `result` and `satisfied`
    take their place, with the same timing. `weight` is that of the decisions of three clocks ago.
    `confidence` counts the answers that agree with `result`, or is one above the most that can
    agree if the first answer came early. `decisions_valid` is low on a frame's first clock.
    """

    module_name = "syndrome_lightest"

    def __init__(
        self, rule: AnswerRule, stop_clocks: int, result_bits: int, weight_bits: int
    ) -> None:
        self.rule, self.stop_clocks = rule, stop_clocks
        super().__init__(
            {
                "run": In(1),  # the core's input of that name
                "decisions_valid": In(1),  # the core's output of that name
                "weight": In(weight_bits),
                "tested_found": In(1),
                "tested_result": In(result_bits),
                "tested_satisfied": In(1),
                "restart": Out(1),  # to the core: high for one clock on each new answer
                "found": Out(1),
                "result": Out(result_bits),
                "satisfied": Out(1),
                "confidence": Out(range(rule.early_confidence + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule, run = self.rule, self.run
        # Bit i is high i + 1 clocks after an answer was found. The decisions that are tested in
        # that time come from before the restart.
        since_answer = register(self.stop_clocks + 1, "since_answer")
        m.d.comb += self.restart.eq(self.tested_found & ~since_answer.any())
        m.d.sync += since_answer.eq(Mux(run, Cat(self.restart, since_answer), 0))

        last_early = rule.early_clocks + self.stop_clocks - 1
        early_left = register(range(last_early + 2), "early_clocks_left")
        m.d.sync += early_left.eq(Mux(run, early_left - early_left.any(), last_early + 1))
        is_early = named(m, self.restart & early_left.any(), "is_early")

        # The answer's result and its weight meet on the clock when `weighing` is high.
        weighing = named(m, run & since_answer[WEIGHING_CLOCKS - 1], "weighing")
        answer, weight = delayed(m, self.tested_result, "answer"), self.weight
        for stage in range(2, self.stop_clocks):
            weight = delayed(m, weight, f"weight{stage}")
        lightest, least = register(len(answer), "lightest"), register(len(weight), "least_weight")
        answers = register(range(rule.answers + 1), "answers")
        agreed = register(range(rule.agreeing + 1), "agreed")
        came_early = register(1, "came_early")
        has_answer = named(m, agreed.any(), "has_answer")
        agrees = named(m, has_answer & (answer == lightest), "agrees")
        is_lighter = named(m, ~has_answer | (weight < least), "is_lighter")
        with m.If(run & ~self.decisions_valid):
            m.d.sync += [answers.eq(0), agreed.eq(0)]
        with m.Elif(weighing):
            m.d.sync += answers.eq(answers + 1)
            m.d.sync += agreed.eq(Mux(agrees, agreed + 1, Mux(is_lighter, 1, agreed)))
        with m.If(weighing & is_lighter):
            m.d.sync += [lightest.eq(answer), least.eq(weight)]
        with m.If(run):
            m.d.sync += came_early.eq(is_early)

        is_last = (answers == rule.answers - 1) | (agrees & (agreed == rule.agreeing - 1))
        unweighed = Mux(came_early, rule.early_confidence, self.tested_satisfied)
        m.d.comb += [
            self.found.eq(is_early | (weighing & is_last)),
            self.result.eq(Mux(has_answer, lightest, self.tested_result)),
            self.satisfied.eq(has_answer | self.tested_satisfied),
            self.confidence.eq(Mux(has_answer, agreed, unweighed)),
        ]
        return m
