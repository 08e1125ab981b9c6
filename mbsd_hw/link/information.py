"""How noisy a frame of true LLRs is, as the BPSK channel that would carry as much information.

Noise-dependent scaling is defined for BPSK samples. QAM, fading and bits that were never sent have
no such samples, but their LLRs say how much is known: a bit with the LLR L has the entropy
H(1 / (1 + e^|L|)), whichever value was sent.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.link.amplitude import MIN_SIGMA

# Beyond this sigma, BPSK carries under 0.01 bit a symbol.
MAX_SIGMA = 10.0
# An estimate uses at most this many values, from the start of a file.
MAX_VALUES = 1 << 20
# Rounding and clipping LLRs moves their entropy by about this share.
TOLERANCE = 0.05


def entropy(llrs: NDArray) -> float:
    """The mean entropy of a bit given its LLR, in bits: 1 less the mutual information."""
    return float(np.mean(_entropies(llrs[: max(1, MAX_VALUES // llrs.shape[-1])])))


def bpsk_entropy(sigma: float) -> float:
    """`entropy` for BPSK in Gaussian noise, summed over the density of the samples."""
    samples = np.linspace(0, 1 + 8 * sigma, 801)
    density = sum(np.exp(-(((samples - sent) / sigma) ** 2) / 2) for sent in (-1, 1))
    weights = np.where(samples == 0, 0.5, 1) * density
    return float(np.average(_entropies(2 * samples / sigma**2), weights=weights))


def equivalent_sigma(llrs: NDArray) -> float:
    """The sigma at which BPSK's LLRs have the same entropy as these, to three digits."""
    wanted, low, high = entropy(llrs), MIN_SIGMA, MAX_SIGMA
    for _ in range(16):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if bpsk_entropy(middle) < wanted else (low, middle)
    return float(f"{middle:.3g}")


def is_noisier_than_bpsk(llrs: NDArray, sigma: float) -> bool:
    """Whether the LLRs' entropy exceeds BPSK's at this sigma by more than chance explains."""
    expected, count = bpsk_entropy(sigma), min(llrs.size, MAX_VALUES)
    chance = 3 * math.sqrt(expected * (1 - expected) / count) + 2 / count
    return entropy(llrs) > expected * (1 + TOLERANCE) + chance


def _entropies(llrs: NDArray) -> NDArray[np.float64]:
    sizes = np.minimum(np.abs(llrs, dtype=np.float64), 700)
    odds = np.exp(-sizes)
    return (np.log1p(odds) + sizes * odds / (1 + odds)) / math.log(2)
