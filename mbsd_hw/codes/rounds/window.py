"""The matrix that a sliding window decodes."""

from dataclasses import dataclass, replace
from functools import lru_cache

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, code_of
from mbsd_hw.codes.rounds.model import RepeatingModel, moved


@dataclass(frozen=True)
class WindowCode(Code):
    """A matrix whose last checks pass messages, but do not hold up the end of decoding."""

    untested_checks: int = 0

    __hash__ = Code.__hash__

    @property
    def tested_checks(self) -> int:
        return self.m - self.untested_checks


def window_code(model: RepeatingModel, window: int, commit: int) -> Code:
    """The repeating round, `window` times over. Detectors beyond the last round are left out.

    Only the errors that start in the first `commit` rounds flip observables, since the other errors
    are decoded again in a later window.
    """
    size, errors = model.round_size, []
    for number in range(window):
        for error in model.repeating_errors:
            seen = frozenset(r for r in moved(error, number * size).detectors if r < window * size)
            flips = error.observables if number < commit else frozenset()
            errors.append(Mechanism(error.probability, seen, flips))
    return replace(code_of(errors, window * size, len(model.observables)), name=model.name)


@lru_cache(maxsize=8)
def committing_code(model: RepeatingModel, window: int, commit: int, untested: int) -> WindowCode:
    """The `window_code`, with more observables: the carry into the rounds that stay in the window.

    The carry has a bit for each detector of the `reach` rounds after the committed ones, which says
    whether the committed errors flip that detector.
    """
    code, size = window_code(model, window, commit), model.round_size
    committed = commit * len(model.repeating_errors)
    later = code.checks[commit * size : (commit + model.reach) * size]
    carry = tuple(tuple(column for column in check if column < committed) for check in later)
    return WindowCode(
        code.n,
        code.checks,
        name=code.name,
        priors=code.priors,
        observables=code.observables + carry,
        untested_checks=untested * size,
    )
