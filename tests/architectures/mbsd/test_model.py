"""The pipelined model against the paper's steps, written out one node at a time."""

import numpy as np
import pytest

from mbsd_hw import Design, decode_frame
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.randomness import colour_variables, source_seeds, word_table
from tests.designs import AWKWARD


def section_3_1(design, soft):
    """Each iteration's counts by (variable, check), with None for the marginal's."""
    code, k, period = design.code, design.params.k, design.params.period
    colours = colour_variables(code, 64)
    words = word_table(source_seeds(design.seed, colours.max() + 1), 9, design.params.clock_limit)
    channel = design.channel_words(soft)

    def draw(variable, time, probability):
        word = int(words[time, colours[variable]]) & 255
        return probability == 256 or bool(word and probability >> word.bit_length() - 1 & 1)

    sending = {(v, c): channel[v] for v in range(code.n) for c in code.variables[v]}
    for start in range(0, design.params.iterations * period, period):
        counts = {}
        for v, checks in enumerate(code.variables):
            for element, target in enumerate([*checks, None]):
                chain = [words[start + 3 - element % 4, colours[v]] >> 8]
                for time in range(start + 1, start + 2 * k + 1):
                    inputs = {draw(v, time, channel[v])}
                    for c in set(checks) - {target}:
                        others = (draw(u, time, sending[u, c]) for u in code.checks[c] if u != v)
                        inputs.add(sum(others) % 2 == 1)
                    chain.append(inputs.pop() if len(inputs) == 1 else chain[-1])
                counts[v, target] = sum(chain[k + 1 :])
        sending = {edge: counts[edge] * 256 // k for edge in sending}
        yield counts


@pytest.mark.parametrize("k", [2, 16])
def test_counts_and_marginals_follow_the_paper(k):
    design = Design.create(AWKWARD, k=k, iterations=4, early_stop=False)
    code = design.code
    for soft in noisy_frames(design, 3, 1.0, seed=k)[1]:
        frame = decode_frame(design, soft)
        for details, counts in zip(frame.history, section_3_1(design, soft), strict=True):
            edges = zip(code.edge_variable, code.edge_check, strict=True)
            assert details["counts"].tolist() == [counts[edge] for edge in edges]
            assert details["marginals"].tolist() == [counts[v, None] / k for v in range(code.n)]
        assert (frame.bits == (frame.history[-1]["marginals"] > 0.5)).all()
        assert frame.clocks == 4 * (2 * k + 4) + 7


def test_a_count_reaches_k():
    frame = decode_frame(Design.create("hamming-7-4", k=8), np.full(7, -127))
    assert frame.history[0]["counts"].max() == 8


def test_high_degrees_are_warned_of():
    design = Design.create(AWKWARD)
    (concern,) = design.params.concerns(design.code)
    assert "up to 6" in concern and "sign-magnitude" in concern
    assert design.params.concerns(Design.create("paper-200").code) == []
