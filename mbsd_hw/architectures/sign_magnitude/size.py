"""The core's size in four-input LUTs, fitted to Yosys's nodes of degrees 1 to 11 on iCE40."""

from typing import TYPE_CHECKING

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size

if TYPE_CHECKING:
    from mbsd_hw.architectures.sign_magnitude.parameters import SignMagnitudeParameters


def core_size(params: "SignMagnitudeParameters", code: Code) -> Size:
    degrees, checks, sources = (
        code.variable_degrees,
        code.check_degrees,
        min(params.sources, code.n),
    )
    # An edge that subtracts its own value costs more than one of degree 3, and a broadcast less.
    weights = np.select([degrees >= params.broadcast_degree, degrees > 3], [0.65, 1.3], 1)
    check_luts = checks @ np.select([checks > 16, checks > 5, checks > 2], [4.3, 3, 2], 0)
    luts = _luts_per_edge(params) * (degrees @ weights) + check_luts + 10 * sources + 12
    ffs = params.tracker_bits * code.edges + params.channel_bits * code.n + 36 * sources + 10
    return Size(float(luts), ffs)


def _luts_per_edge(params: "SignMagnitudeParameters") -> int:
    """The LUTs that a variable node of degree 3 spends on each edge."""
    if params.tracker_bits == 2:
        return 14
    if params.has_memory:
        return 31
    plain = params.values == (1, 3, 5, 7) and len(set(params.thresholds)) == 1
    return 23 if plain else 34
