"""Estimates the amplitude and the noise of received samples, from the samples alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.link.modulation import MODULATIONS, Modulation

# As a share of the smallest level, which for BPSK is the amplitude.
MIN_SIGMA = 0.1
# Beyond this no code works, and the likelihood hardly tells amplitude from noise.
MAX_SIGMA = 2.0
MAX_SAMPLES = 50_000
# Twice the gain in log-likelihood that chance gives once in a thousand files.
SIGNIFICANT = 11.0
CLOSE_ENOUGH = 0.03
# More zeros than this share may stand for bits that were never sent.
MIN_ERASED = 0.02
# The fit of uneven levels sees the samples as so many quantiles.
QUANTILES = 1024


class Signal(NamedTuple):
    amplitude: float
    # The noise's standard deviation on each axis, as a share of the amplitude.
    sigma: float


def has_erasures(samples: NDArray) -> bool:
    """Whether the zeros are bits that were never sent, rather than rounded small values."""
    sizes = np.abs(samples)
    zeros = np.count_nonzero(sizes == 0)
    if not MIN_ERASED * sizes.size < zeros < sizes.size:
        return False
    # Rounding gives no more zeros than values of one step either way. Hard bits have no steps.
    smallest = np.count_nonzero(sizes == sizes[sizes > 0].min())
    return bool(zeros > smallest or zeros + smallest == sizes.size)


def estimate_signal(
    samples: NDArray, modulation: Modulation = MODULATIONS["bpsk"], amplitude: float | None = None
) -> Signal:
    """Estimate the samples' amplitude and noise.

    A given `amplitude` is kept. Otherwise the amplitude is exactly 1, unless another one explains
    the samples significantly better.
    """
    levels = modulation.levels
    if amplitude not in (None, 1):
        return Signal(amplitude, estimate_signal(samples / amplitude, modulation, 1).sigma)
    if has_erasures(samples):
        samples = samples[samples != 0]
    some = samples.ravel()[:: -(-samples.size * len(levels) // (2 * MAX_SAMPLES)) | 1]
    # Erased and infinite values say nothing about the channel.
    some = some[(np.abs(some) > 1e-100) & (np.abs(some) < 1e100)]
    with np.errstate(over="ignore"):
        power = float(np.mean(np.clip(samples, -1e3, 1e3) ** 2))
    least = MIN_SIGMA * float(np.abs(levels).min())
    nominal = Signal(1.0, max(power - 1 / modulation.axes, least**2) ** 0.5)
    if not len(some):
        return nominal
    # Most samples may lie at the smallest level, so only those far beyond the largest are outliers.
    limit = 8 * np.median(np.abs(some)) * max(1, levels.max() / np.abs(levels).min() / 3)
    sizes = np.abs(some := np.clip(some, -limit, limit))
    best = _most_likely(sizes, levels, amplitude)
    if len(levels) > 2 and (uneven := _with_uneven_levels(some, levels, best, amplitude)):
        return uneven
    if amplitude:
        return best
    if np.allclose(best, nominal, rtol=CLOSE_ENOUGH, atol=(0, least)) and len(levels) == 2:
        return nominal
    enough = _log_likelihood(sizes, levels, best) - SIGNIFICANT / 2
    simpler = [_most_likely(sizes, levels, amplitude=1.0)]
    # The power of a few QAM symbols varies too much to tell the noise.
    if len(levels) == 2:
        simpler.insert(0, nominal)
    return next((one for one in simpler if _log_likelihood(sizes, levels, one) > enough), best)


def _most_likely(sizes: NDArray, levels: NDArray, amplitude: float | None = None) -> Signal:
    """Fit a Gaussian at each level by expectation maximisation; a given amplitude is kept.

    The likelihood of QAM has several peaks, so the climb starts from the best point of a grid.
    """
    power, unit = float(np.mean(sizes**2)), float(np.abs(levels).min())
    energy = float(np.mean(levels**2))
    lowest = (power / (energy + MAX_SIGMA**2)) ** 0.5
    grid = [
        Signal(amplitude or share * (power / (energy + sigma**2)) ** 0.5, sigma)
        for sigma in np.geomspace(3 * MIN_SIGMA * unit, 1, 6)
        for share in ([1] if amplitude or len(levels) == 2 else np.linspace(0.8, 1.2, 11))
    ]
    signal = max(grid, key=lambda one: _log_likelihood(sizes[:1000], levels, one))
    for _ in range(60):
        exponents = _exponents(sizes, levels, signal)
        weights = np.exp(exponents - exponents.max(axis=0))
        weights /= weights.sum(axis=0)
        along, squares = np.mean(levels @ weights * sizes), np.mean(levels**2 @ weights)
        level = amplitude or max(float(along / squares), lowest)
        variance = max(power - 2 * level * along + level**2 * squares, 0)
        signal = Signal(level, max(float(variance) ** 0.5 / level, MIN_SIGMA * unit))
    return signal


def _with_uneven_levels(
    samples: NDArray, levels: NDArray, even: Signal, amplitude: float | None
) -> Signal | None:
    """A new estimate if some levels are significantly commoner than others, or else None.

    Messages that are mostly padding put most symbols on one level. The `even` estimate assumes
    equally likely levels, so it then has the wrong amplitude.
    """
    count = len(samples)
    points = np.quantile(
        samples, np.linspace(0, 1, 2 * min(count, QUANTILES) + 1)[1::2], method="nearest"
    )

    def fit(amplitudes: NDArray, steps: int, fixed: bool = False) -> tuple[NDArray, ...]:
        return _fit_shares(points, levels, amplitudes, steps, fixed)

    # Each level's share is one more parameter that chance can use.
    margin = (SIGNIFICANT + 2 * len(levels)) / 2 / min(count, 8 * QUANTILES)
    threshold = np.log(np.exp(_exponents(points, levels, even)).mean(axis=0) + 1e-300).mean()
    threshold += margin - np.log(even.amplitude * even.sigma)
    if fit(np.array([even.amplitude]), 30, bool(amplitude))[0][0] < threshold:
        return None
    at_one, _, sigma_at_one = fit(np.ones(1), 60, fixed=True)
    if not amplitude:
        size = float(np.mean(points**2)) ** 0.5
        grid = np.geomspace(size / levels.max() / 1.5, size / np.abs(levels).min(), 6 * len(levels))
        likelihoods, found, _ = fit(grid, 8)
        likelihoods, found, sigmas = fit(found[np.argsort(-likelihoods)[:6]], 60)
        if likelihoods.max() - at_one[0] > SIGNIFICANT / 2 / min(count, 8 * QUANTILES):
            return Signal(float(found[likelihoods.argmax()]), float(sigmas[likelihoods.argmax()]))
    return Signal(1.0, float(sigma_at_one[0]))


def _fit_shares(
    samples: NDArray, levels: NDArray, amplitudes: NDArray, steps: int, fixed: bool
) -> tuple[NDArray, NDArray, NDArray]:
    """Fit each level's share and the noise by expectation maximisation, from several starts.

    Returns, for each starting amplitude, the mean log-likelihood, the fitted amplitude (unchanged
    if `fixed`) and the sigma.
    """
    unit, means = np.abs(levels).min(), levels[:, None]
    # The axes are the starting point, the level and the sample.
    scale = amplitudes[:, None, None]
    noise, shares = scale * unit / 2, np.full((1, len(levels), 1), 1 / len(levels))
    for _ in range(steps):
        densities = (
            shares / noise * (np.exp(-(((samples - scale * means) / noise) ** 2) / 2) + 1e-30)
        )
        weights = densities / densities.sum(axis=1, keepdims=True)
        shares = weights.mean(axis=2, keepdims=True)
        along = (weights @ samples / len(samples) @ levels)[:, None, None]
        squares = (shares[..., 0] @ levels**2)[:, None, None]
        scale = scale if fixed else np.maximum(along / squares, scale / 2)
        variance = np.maximum(np.mean(samples**2) - 2 * scale * along + scale**2 * squares, 0)
        noise = np.maximum(np.sqrt(variance), MIN_SIGMA * unit * scale)
    return np.log(densities.sum(axis=1)).mean(axis=1), scale.ravel(), (noise / scale).ravel()


def _exponents(sizes: NDArray, levels: NDArray, signal: Signal) -> NDArray[np.float64]:
    """The Gaussians' exponents, with a row for each level and a column for each sample."""
    return -(((sizes / signal.amplitude - levels[:, None]) / signal.sigma) ** 2) / 2


def _log_likelihood(sizes: NDArray, levels: NDArray, signal: Signal) -> float:
    exponents = _exponents(sizes, levels, signal)
    nearest = exponents.max(axis=0)
    densities = nearest + np.log(np.exp(exponents - nearest).sum(axis=0))
    return float(np.sum(densities - np.log(signal.amplitude * signal.sigma)))
