from itertools import product

import numpy as np
import pytest
from scipy.stats import fisher_exact

from mbsd_hw import Code, load_code
from mbsd_hw.lab.ber.channels import CERTAIN
from mbsd_hw.lab.ber.measure import measure
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.reference.sum_product import sum_product
from tests.marks import exhaustive, slow


def textbook(code, llrs, iterations):
    """The tanh rule on one frame. Gives the total LLRs, and the iterations run."""
    matrix = code.to_array().astype(bool)
    to_variables = np.zeros(matrix.shape)
    for iteration in range(1, iterations + 1):
        halves = np.where(matrix, np.tanh((llrs + to_variables.sum(0) - to_variables) / 2), 1)
        to_variables = matrix * 2 * np.arctanh(matrix * halves.prod(1, keepdims=True) / halves)
        totals = llrs + to_variables.sum(0)
        if not code.syndrome(totals < 0).any():
            return totals, iteration
    return totals, iterations


def test_each_frame_follows_the_tanh_rule():
    code, rng = load_code("small-48"), np.random.default_rng(1)
    words = code.encoder.random_codewords(45, rng)
    llrs = (1 - 2.0 * words + rng.normal(0, 0.8, words.shape)) * 2 / 0.8**2
    ratios, satisfied, used = sum_product(code, llrs, 5)
    assert len(set(used)) > 3 and set(satisfied) == {False, True}
    for frame, values in enumerate(llrs):
        totals, iterations = textbook(code, values, 5)
        assert np.log(ratios[frame]) == pytest.approx(totals, abs=1e-6)
        assert used[frame] == iterations
        assert satisfied[frame] == (not code.syndrome(totals < 0).any())


def test_marginals_on_a_tree_are_exact():
    tree = Code(7, ((0, 1, 2), (2, 3, 4), (4, 5), ()))
    llrs = np.array([0.3, -1.2, 0, 2.5, -0.7, 1.1, -0.4])
    words = np.array([w for w in product((0, 1), repeat=7) if not tree.syndrome(np.array(w)).any()])
    weights = np.exp(-words @ llrs)
    ratios, _, used = sum_product(tree, llrs[None], 6, early_stop=False)
    assert 1 / (1 + ratios[0]) == pytest.approx(weights @ words / weights.sum(), rel=1e-12)
    assert used[0] == 6


def test_certain_and_contradictory_bits_stay_finite():
    star = Code(41, tuple((0, leaf) for leaf in range(1, 41)))
    llrs = np.array([[0, *[-CERTAIN] * 40], [0, *[np.inf, -np.inf] * 19, 1e300, 1e300]])
    ratios, satisfied, _ = sum_product(star, llrs, 20)
    assert np.isfinite(np.log(ratios)).all()
    assert (ratios[:, 0] < 1).tolist() == [True, False]
    assert satisfied.tolist() == [True, False]


def test_a_syndrome_only_turns_the_signs_of_its_word():
    code, rng = load_code("small-48"), np.random.default_rng(1)
    words, llrs = rng.integers(0, 2, (30, 48), np.uint8), rng.normal(3, 2.5, (30, 48))
    plain, signs = sum_product(code, llrs, 5), 1 - 2.0 * words
    ratios, *rest = sum_product(code, signs * llrs, 5, syndromes=code.syndrome(words))
    assert signs * np.log(ratios) == pytest.approx(np.log(plain[0]), abs=1e-6)
    assert np.array_equal(rest, plain[1:]) and set(plain[1]) == {False, True}


# From LDPC/AWGN/BPSK/BP_FLOODING/SPA in aff3ct/error_rate_references, at 100 iterations. WiMAX has
# two runs there, which are added up. Its matrix shifts left, which gives an equivalent code.
@pytest.mark.parametrize(
    ("code", "ebn0", "frames", "errors", "ber"),
    [
        ("wimax-576-1/2", 1.5, 2033, 264, 9.78e-3),
        ("wimax-576-1/2", 1.75, 5322, 248, 3.40e-3),
        ("wimax-576-1/2", 2.0, 15_113, 217, 9.94e-4),
        slow("wimax-576-1/2", 2.25, 48_851, 202, 2.57e-4),
        exhaustive("wimax-576-1/2", 2.5, 258_143, 201, 3.94e-5),
        ("10gbase-t", 3.4, 1798, 120, 1.75e-3),
        exhaustive("10gbase-t", 3.6, 10_712, 107, 2.48e-4),
    ],
)
def test_error_rates_match_those_of_aff3ct(cache, code, ebn0, frames, errors, ber):
    decoder = Reference.create(code, iterations=100)
    point = measure(decoder, ebn0, frame_errors=600).to_dict()
    # AFF3CT compares the information bits only.
    ours = point["information_frame_errors"]
    assert fisher_exact([[errors, frames - errors], [ours, point["frames"] - ours]]).pvalue > 0.01
    assert point["information_ber"] == pytest.approx(ber, rel=0.35)
