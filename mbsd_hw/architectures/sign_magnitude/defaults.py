"""The default tables, and the rule that picks one from a code's degrees, length and priors."""

from typing import Any, NamedTuple

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.design.answers import MAX_AGREEING

# Variables up to which frames converge in few clocks, and up to which area counts most.
SHORT, MEDIUM = 256, 800
# Beyond this many variables the waterfall is so steep that coarse messages cost much.
LONG = 1500
DENSE_DEGREE = 4
NO_BROADCAST = 1 << 16
STRONG_RESTART_DITHER = (0, 1, 1, 2)
RESOLUTIONS = 0.25, 8
# With fixed priors, the steps that the prior of the average error comes to.
MEAN_PRIOR_STEPS = 7.0
# A check is wide beyond this degree, and busy beyond this many errors in the average shot.
WIDE_DEGREE, BUSY_ERRORS = 16, 0.08
# With several answers, the clocks that count as early for each error in the average shot.
EARLY_CLOCKS_PER_ERROR = 0.8


class Defaults(NamedTuple):
    """Default options for one kind of code, and the gain of the input that goes with them.

    `gain` is the input's scale, divided by the scale that gives true LLRs in the waterfall.
    """

    gain: float
    options: dict[str, Any]


# Evenly spaced odd values are a tracker's own bits, and one even threshold needs few of a sum's.
# Both keep a node small.
TWO_BITS = Defaults(
    0.85,
    {
        "values": (1, 3),
        "agrees_sure": (2, 2),
        "agrees": (1, 1),
        "disagrees": (-1, 1),
        "disagrees_sure": (-1, -1),
        "thresholds": (2, 2, 2, 2),
        "dither": (0, 0, 0, 0),
        "shake": (0, 1, 1, 1),
        "channel_limit": 6,
        "first_clocks": 64,
        "restart_clocks": 16,
        "restart_clears": False,
        "max_clocks": 768,
    },
)
COMPACT = Defaults(
    1.06,
    {
        "values": (1, 3, 5, 7),
        "agrees_sure": (3, 3, 4, 4),
        "agrees": (1, 2, 2, 2),
        "disagrees": (-1, 1, 1, 1),
        "disagrees_sure": (-2, -1, -2, -2),
        "thresholds": (4, 4, 4, 4),
        "dither": (-1, 0, 0, 1),
        "shake": (0, 0, 1, 1),
        "channel_limit": 10,
    },
)
# Many checks on a bit say little each, so the steps are halved and trackers climb slowly.
DENSE = Defaults(
    1.0,
    COMPACT.options
    | {
        "agrees_sure": (2, 3, 4, 4),
        "agrees": (1, 1, 2, 2),
        "disagrees": (-1, 1, 1, 2),
        "disagrees_sure": (-2, -1, 1, 2),
        "dither": (0, 0, 0, 0),
        "channel_limit": 14,
        "resolution": 2.0,
        "first_clocks": 64,
        "restart_clocks": 64,
    },
)
# A higher gain lets a wrong bit of low degree hold out against its checks, which makes a floor.
FINE = Defaults(
    0.85,
    COMPACT.options
    | {
        "values": (1, 3, 4, 9),
        "agrees_sure": (2, 3, 4, 4),
        "disagrees": (-1, 1, 2, 2),
        "disagrees_sure": (-2, 1, 2, 1),
        "thresholds": (3, 4, 5, 6),
        "channel_limit": 14,
        "resolution": 1.5,
        "broadcast_degree": NO_BROADCAST,
    },
)
# Messages that cross a punctured bit are weak, and would be lost in the lowest level.
PUNCTURED = FINE._replace(gain=1.1)
# The tables and the schedule for a code with fixed priors.
MEMORY: dict[str, Any] = {
    "values": (1, 3, 5, 9),
    "agrees_sure": (2, 3, 4, 4),
    "agrees": (1, 2, 2, 2),
    "disagrees": (-1, 1, 1, 1),
    "disagrees_sure": (-2, -2, -2, -2),
    "thresholds": (4, 4, 4, 4),
    "dither": (0, 0, 0, 0),
    "shake": (0, 0, 0, 0),
    "first_memory": (0, -2),
    "restart_memory": (1, 5),
    "memory_clocks": 6,
    "first_clocks": 14,
    "restart_clocks": 90,
    "channel_limit": 15,
    "max_clocks": 1000,
}
# Lower priors let the search stray further. Wide checks that see many errors need higher
# priors, as a check sends only weak messages once two of its variables are in doubt.
NARROW_CHECKS = {"memory_zero": (-5, -3, -2, -1), "memory_one": (-3, -4, -5, -7)}
QUIET_CHECKS = {"memory_zero": (-5, -3, -2, -1), "memory_one": (-3, -4, -6, -8)}
BUSY_CHECKS = {"memory_zero": (-3, -1, 0, 1), "memory_one": (-2, -3, -4, -6)}
MEMORY_TWO_BITS = {
    "values": (3, 9),
    "agrees_sure": (2, 2),
    "agrees": (1, 1),
    "disagrees": (-1, 1),
    "disagrees_sure": (-1, -1),
}


def defaults_for(code: Code, tracker_bits: int) -> Defaults:
    if code.priors:
        return Defaults(1.0, _for_priors(code, tracker_bits))
    if tracker_bits == 2:
        tables = TWO_BITS
    elif is_dense(code):
        tables = DENSE
    elif code.punctured:
        tables = PUNCTURED
    else:
        tables = FINE if code.n > MEDIUM or 1 in code.variable_degrees else COMPACT
    first, later, most = (128, 64, 1024) if code.n <= SHORT else (512, 128, 2048)
    schedule = {"first_clocks": first, "restart_clocks": later, "max_clocks": most}
    options: dict[str, Any] = schedule | tables.options
    # Chains of bits with two checks make traps that only a stronger restart dither opens.
    if tracker_bits == 3 and (code.variable_degrees == 2).any():
        options["shake"] = STRONG_RESTART_DITHER
    # A punctured bit with few checks uses them up, so a neighbour may have but one to overturn it.
    if (code.variable_degrees[list(code.punctured)] < DENSE_DEGREE).any():
        options["channel_limit"] = options["values"][-1] - 1
    return tables._replace(options=options)


def true_llr_gain(code: Code, tracker_bits: int) -> float:
    """The factor that makes true LLRs as large as scaled samples are, in the waterfall.

    Codes work at more noise than `waterfall_scale` assumes, most of all irregular ones of low rate.
    """
    gain = defaults_for(code, tracker_bits).gain
    if tracker_bits == 2 or not (code.punctured or code.variable_degrees.min() == 2):
        return gain * 1.1
    return gain * float(np.interp(code.rate, (0.5, 0.8), (1.3, 1.1)))


def _for_priors(code: Code, tracker_bits: int) -> dict[str, Any]:
    """The default options for a code with fixed priors.

    Scaling all LLRs leaves the likeliest error unchanged, so `resolution` fits them to the tables.
    """
    errors = np.minimum(code.priors, 1 - np.array(code.priors))
    mean = np.average(np.abs(code.prior_llrs), weights=errors)
    resolution = np.clip(MEAN_PRIOR_STEPS / max(mean, 0.1), *RESOLUTIONS)
    if code.mean_edge_check_degree <= WIDE_DEGREE:
        memory = NARROW_CHECKS
    else:
        busy = errors @ code.variable_degrees > BUSY_ERRORS * np.count_nonzero(code.check_degrees)
        memory = BUSY_CHECKS if busy else QUIET_CHECKS
    options = MEMORY | memory | {"resolution": round(float(resolution), 3)}
    return options | MEMORY_TWO_BITS if tracker_bits == 2 else options


def answer_defaults(code: Code, answers: Any) -> dict[str, Any]:
    """The options that go with `answers`, for a code with fixed priors.

    A shot with more errors takes longer to settle, so an answer counts as early for longer.
    """
    if type(answers) is not int or answers < 2:
        return {}
    errors_a_shot = np.minimum(code.priors, 1 - np.array(code.priors)).sum()
    return {
        "agreeing": min(answers // 2 + 1, MAX_AGREEING),
        "early_clocks": 1 + round(EARLY_CLOCKS_PER_ERROR * errors_a_shot),
    }


def doubts_about(code: Code, tracker_bits: int) -> str | None:
    """Why the default tables may fall behind sum-product on this code, or None if they do not."""
    degrees = code.variable_degrees
    if code.priors:
        return "2-bit trackers fail more shots than those of 3 bits" if tracker_bits == 2 else None
    if tracker_bits == 2 and (code.punctured or degrees.min() < 3 or is_dense(code)):
        return "the tables of 2-bit trackers suit bits with three checks, and this code has others"
    if len(code.sent) > LONG and not is_dense(code):
        return "on a code this long, the default tables fall behind sum-product"
    if code.punctured and len(code.sent) > MEDIUM:
        return "on a long punctured code, the default tables fall behind sum-product"
    return None


def is_dense(code: Code) -> bool:
    return bool(np.quantile(code.variable_degrees, 0.25) >= DENSE_DEGREE)
