"""Which random source serves each variable."""

from functools import lru_cache

import numpy as np

from mbsd_hw.codes.code import Code, Indices
from mbsd_hw.models.randomness import colour_variables


@lru_cache(maxsize=4)
def source_of_variables(code: Code, sources: int) -> Indices:
    """The number of each variable's random source.

    Stim can list a circuit's errors in several orders, so a model's columns are sorted first.
    """
    if not code.priors:
        return colour_variables(code, sources)
    order = sorted(range(code.n), key=lambda v: (code.variables[v], code.priors[v]))
    place = np.argsort(order)
    checks = tuple(tuple(sorted(place[list(members)].tolist())) for members in code.checks)
    return colour_variables(Code(code.n, checks), sources)[place]
