"""Frames whose received values leave part of the message unknown.

A decoder decides a bit of which it knows nothing as 0. The all-zero word satisfies every check and
passes 5G's CRCs, so such a frame can look perfect.
"""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code

# After this many rounds only the message's bits are watched. Most frames have no unknown bit left
# by then, and the message's positions can be slow to find.
QUICK_ROUNDS = 8


def erased_frames(code: Code, soft: NDArray) -> NDArray[np.bool_]:
    """For each row of the sent bits' soft values, whether no check can recover some message bit.

    Punctured bits and those with the value 0 are unknown, and a check with one unknown bit recovers
    that bit. What remains is a stopping set, where belief propagation's posteriors stay 0.
    """
    # A row for each variable, with one bit for each frame.
    unknown = np.zeros((code.n, -(-len(soft) // 8)), np.uint8)
    unknown[code.sent] = np.packbits(np.ascontiguousarray((soft == 0).T), axis=1)
    unknown[list(code.punctured)] = np.packbits(np.ones(len(soft), bool))
    wanted: slice | NDArray = slice(None)
    for rounds in count():
        if not unknown[wanted].any():
            return np.zeros(len(soft), bool)
        earlier, unknown = unknown, _after_one_round(code, unknown)
        if np.array_equal(earlier, unknown):
            break
        if rounds == QUICK_ROUNDS:
            wanted = code.encoder.information_positions
    erased = np.bitwise_or.reduce(unknown[code.encoder.information_positions], axis=0)
    return np.unpackbits(erased, count=len(soft)).astype(bool)


def _after_one_round(code: Code, unknown: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The variables that stay unknown: those whose every check has two or more unknown ones."""
    one, two = np.zeros((2, code.m, unknown.shape[1]), np.uint8)
    members = code.edge_variable[code.check_edges]
    for place in range(code.check_degrees.max()):
        checks = np.flatnonzero(code.check_degrees > place)
        member = unknown[members[code.check_start[checks] + place]]
        two[checks] |= one[checks] & member
        one[checks] |= member
    left = unknown.copy()
    for place in range(code.variable_degrees.max()):
        variables = np.flatnonzero(code.variable_degrees > place)
        left[variables] &= two[code.edge_check[code.variable_start[variables] + place]]
    return left
