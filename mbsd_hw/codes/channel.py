"""BPSK over additive white Gaussian noise. Bit 0 is sent as +1."""

import numpy as np
from numpy.typing import NDArray


def noise_sigma(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation on a sample of ±1, for a code of this rate."""
    return float((2 * rate * 10 ** (ebn0_db / 10)) ** -0.5)


def awgn_samples(bits: NDArray, sigma: float, rng: np.random.Generator) -> NDArray[np.float32]:
    noise = rng.standard_normal(bits.shape, dtype=np.float32)
    return 1 - 2 * bits.astype(np.float32) + np.float32(sigma) * noise
