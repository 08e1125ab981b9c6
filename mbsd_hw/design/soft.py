"""Soft values at a decoder's ports: a signed byte with two fraction bits, positive for bit 0."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.errors import InputError

STEPS_PER_UNIT = 4
# The soft output of a shortened bit.
CERTAIN_ZERO = 127


def quantize(values: ArrayLike) -> NDArray[np.int8]:
    """Round LLRs or scaled samples to soft values, saturating symmetrically."""
    limit = 127 / STEPS_PER_UNIT
    if np.iscomplexobj(values):
        raise InputError("complex values cannot be quantized; take the real part of BPSK samples")
    clipped = np.clip(values, -limit, limit)
    # One pass and no array, as error-rate runs spend time here: any NaN makes the least one NaN.
    if np.isnan(np.asarray(clipped).min(initial=0)):
        place = np.argwhere(np.isnan(np.atleast_1d(clipped)))[0].tolist()
        raise InputError(
            f"the value at {place} is NaN; write 0 for a bit of which nothing is known"
        )
    return np.rint(clipped * STEPS_PER_UNIT).astype(np.int8)


def soft_output(llrs: NDArray[np.float64]) -> NDArray[np.int8]:
    """`quantize`, but only an LLR of 0 becomes 0, so each value's sign is the hard decision."""
    values = quantize(llrs)
    return np.where(values, values, np.sign(llrs)).astype(np.int8)


def with_certain_zeros(values: NDArray[np.int8], shortened: Sequence[int]) -> NDArray[np.int8]:
    """Soft outputs of all n bits, in the last axis, after setting those of the shortened bits."""
    values[..., list(shortened)] = CERTAIN_ZERO
    return values


def sample_scale(nds: float | None, sigma: float) -> float:
    """What BPSK samples are multiplied by: the NDS scale, or without one the LLR's 2/σ²."""
    return 2 / sigma**2 if nds is None else nds


def llr_scale(nds: float, sigma: float) -> float:
    """What true LLRs are multiplied by to give `nds` × the samples of BPSK with this noise."""
    return nds / sample_scale(None, sigma)
