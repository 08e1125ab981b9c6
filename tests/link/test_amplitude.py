import numpy as np
import pytest

from mbsd_hw.link.amplitude import estimate_signal, has_erasures
from mbsd_hw.link.modulation import MODULATIONS


def samples(count, sigma, seed=1, name="bpsk"):
    rng = np.random.default_rng(seed)
    return rng.choice(MODULATIONS[name].levels, count) + sigma * rng.standard_normal(count)


@pytest.mark.parametrize("amplitude", [1e-6, 0.707, 1, 1.2, 3000])
@pytest.mark.parametrize("sigma", [0.3, 0.7, 1.0])
def test_amplitude_and_noise_are_estimated(amplitude, sigma):
    found = estimate_signal(amplitude * samples(20_000, sigma))
    assert found == pytest.approx((amplitude, sigma), rel=0.06)


@pytest.mark.parametrize("amplitude", [1, 40])
@pytest.mark.parametrize(
    ("name", "sigma", "count"),
    [("qpsk", 0.5, 5000), ("16qam", 0.25, 5000), ("64qam", 0.12, 5000), ("256qam", 0.02, 300)],
)
def test_those_of_qam_too(name, sigma, count, amplitude):
    found = estimate_signal(amplitude * samples(count, sigma, name=name), MODULATIONS[name])
    assert found.amplitude == pytest.approx(amplitude, rel=0.03)
    assert found.sigma == pytest.approx(sigma, rel=0.12)


def test_samples_of_amplitude_one_are_left_alone():
    assert {estimate_signal(samples(204, 0.8, seed)).amplitude for seed in range(30)} == {1}


def test_erasures_and_outliers_do_not_move_the_estimate():
    values = 10 * samples(5000, 0.5)
    values[::4], values[1], values[2] = 0, 1e9, np.inf
    assert estimate_signal(values).amplitude == pytest.approx(10, rel=0.05)


def test_rounding_to_zero_is_no_erasure():
    coarse = np.rint(2 * samples(2000, 0.8))
    assert (coarse == 0).mean() > 0.1 and not has_erasures(coarse)
    assert has_erasures(np.pad(coarse, (0, 600))) and has_erasures(np.array([1, -1, 0, 1]))


@pytest.mark.parametrize("amplitude", [1, 40])
@pytest.mark.parametrize(
    ("name", "sigma"),
    [("16qam", 0.15), ("64qam", 0.08), pytest.param("256qam", 0.03, marks=pytest.mark.slow)],
)
def test_symbols_of_messages_that_are_mostly_zeros(name, sigma, amplitude):
    modulation, values = MODULATIONS[name], samples(1000, sigma, name=name)
    values[:800] = modulation.levels[0] + sigma * np.random.default_rng(2).standard_normal(800)
    found = estimate_signal(amplitude * values, modulation)
    assert found.amplitude == pytest.approx(amplitude, rel=0.03)
    assert found.sigma == pytest.approx(sigma, rel=0.12)
    # One level alone could be any of them, so its amplitude has to be given.
    found = estimate_signal(amplitude * values[:800], modulation, amplitude)
    assert found == pytest.approx((amplitude, sigma), rel=0.12)
