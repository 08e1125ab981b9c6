"""A few rounds out of a long Stim circuit or error model, without a Python step for each error.

Long repeat blocks get a small count. A model that is written out in full is parsed with NumPy,
tested for a period over its whole length, and loses most of its middle.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, code_of
from mbsd_hw.codes.formats import error_model
from mbsd_hw.codes.rounds.periods import periodic_stretch, shortest_period
from mbsd_hw.codes.validation import MAX_EDGES
from mbsd_hw.errors import InputError

# A repeat block keeps from this many turns to twice as many. The count keeps its remainder, so an
# experiment that repeats every 2, 3 or 4 turns ends as it did.
KEPT_TURNS = 12
# The periods that stay in a model's middle, besides those that one error can span.
KEPT_PERIODS = 6
# A model with more errors than this is refused at once if its middle has no period.
MAX_ERRORS_SEARCHED = 300_000
_ERROR_LINE = re.compile(r"^error(?:\[.*?\])?\((.*)$", re.MULTILINE)
# An error's line becomes numbers. An observable is negative, and so L0 is -0.0.
_AS_NUMBERS = str.maketrans({")": " ", "^": None, "D": None, "L": "-"})


class Excerpt(NamedTuple):
    """An error model from whose middle some whole rounds have been cut."""

    code: Code
    # The coordinates of each of the excerpt's detectors, if the source is Stim's.
    coordinates: Sequence[Sequence[float]] = ()
    omitted_detectors: int = 0


class _Errors(NamedTuple):
    """A flat model's errors, as arrays.

    Error i flips `targets[starts[i]:starts[i + 1]]`, which ascend, and are at least one.

    A target below `detectors` is a detector, and target `detectors` + o is observable o.
    """

    probabilities: NDArray[np.float64]
    starts: NDArray[np.int64]
    targets: NDArray[np.int64]
    detectors: int

    @property
    def firsts(self) -> NDArray[np.int64]:
        return self.targets[self.starts[:-1]]


def excerpt_of(source: Any) -> Excerpt:
    """Cut a `stim.Circuit` or a `stim.DetectorErrorModel` down to a few rounds."""
    model = error_model.model_of(_with_short_loops(source), MAX_EDGES)
    error_model.require_count(error_model.unrolled(model), "instructions, unrolled,", MAX_EDGES)
    model = model.flattened()
    errors = _parsed(model)
    coordinates = [place for _, place in sorted(model.get_detector_coordinates().items())]
    times = np.array([place[-1] for place in coordinates] if all(coordinates) else [])
    round_size = np.count_nonzero(times == times[len(times) // 2]) if len(times) else 1
    cut = _spare_detectors(errors, int(round_size))
    code = code_of(_without(errors, cut), errors.detectors - len(cut), model.num_observables)
    del coordinates[cut.start : cut.stop]
    if cut and len(times):
        # The cut may fall within a round, whose two parts must then have one time again.
        for place in coordinates[cut.start :]:
            place[-1] -= times[cut.stop] - times[cut.start]
    return Excerpt(code, coordinates, source.num_detectors - code.m)


def _with_short_loops(source: Any) -> Any:
    if not hasattr(source, "num_detectors") or "{" not in str(source):
        return source
    short, copied = type(source)(), 0
    for at, part in enumerate(source):
        if hasattr(part, "repeat_count") and part.body_copy().num_detectors:
            turns = min(part.repeat_count, KEPT_TURNS + part.repeat_count % KEPT_TURNS)
            short += source[copied:at] + _with_short_loops(part.body_copy()) * turns
            copied = at + 1
    return short + source[copied:]


def _parsed(model: Any) -> _Errors:
    """The errors of a flat model. A target that an error lists twice cancels."""
    text = "".join(f"inf {line} " for line in _ERROR_LINE.findall(str(model)))
    numbers = np.fromstring(text.translate(_AS_NUMBERS), sep=" ")
    is_marker = np.isinf(numbers)
    is_target = ~(is_marker | np.roll(is_marker, 1))
    owners, listed = np.cumsum(is_marker)[is_target] - 1, numbers[is_target]
    detectors, width = model.num_detectors, model.num_detectors + model.num_observables
    targets = np.where(np.signbit(listed), detectors - listed, listed).astype(np.int64)
    keys, counts = np.unique(owners * width + targets, return_counts=True)
    owners, targets = np.divmod(keys[counts % 2 == 1], width)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    probabilities = numbers[np.flatnonzero(is_marker) + 1][owners[starts]]
    return _Errors(probabilities, np.append(starts, len(targets)), targets, detectors)


def _spare_detectors(errors: _Errors, round_size: int) -> range:
    """The detectors in the middle of the model that only repeat others, in whole periods.

    `round_size` detectors have the middle one's time. Where the errors repeat within a round, the
    period is that whole round.
    """
    if not len(errors.targets):
        return range(0)
    firsts = np.repeat(errors.firsts, np.diff(errors.starts))
    is_detector = errors.targets < errors.detectors
    shapes = np.where(is_detector, errors.targets - firsts, errors.targets)
    signature = _signature(errors, shapes)
    period = shortest_period(signature)
    if period is None:
        if len(errors.probabilities) > MAX_ERRORS_SEARCHED:
            raise InputError(
                "--window needs a round that repeats, but the errors in the middle of the model "
                "differ from round to round, in their detectors or their probabilities"
            )
        return range(0)
    if round_size % period == 0 and 2 * round_size < errors.detectors // KEPT_PERIODS:
        period = round_size
    periodic = periodic_stretch(signature, period)
    kept = KEPT_PERIODS * period + 2 * shapes[is_detector].max(initial=0)
    spare = max(len(periodic) - kept, 0) // period * period
    start = periodic.start + kept // 2
    return range(start, start + spare) if spare else range(0)


def _signature(errors: _Errors, shapes: NDArray[np.int64]) -> NDArray:
    """For each detector, a number that stands for the errors which start there.

    Each error adds a hash of its `shapes` times -ln|1 - 2p|. That sum stays the same when equal
    errors are merged, which Stim does in some rounds and not in others.
    """
    words = np.random.default_rng(0).random(shapes.max() + 1)
    hashes = 1 + np.add.reduceat(words[shapes], errors.starts[:-1]) % 1
    strengths = -np.log(np.maximum(np.abs(1 - 2 * errors.probabilities), 1e-9))
    return np.bincount(errors.firsts, hashes * strengths, errors.detectors)[: errors.detectors]


def _without(errors: _Errors, cut: range) -> Iterator[Mechanism]:
    """The errors that start outside the cut. Those after the cut move up to close the gap."""
    firsts, detectors = errors.firsts, errors.detectors
    for at in np.flatnonzero((firsts < cut.start) | (firsts >= cut.stop)).tolist():
        targets = errors.targets[errors.starts[at] : errors.starts[at + 1]].tolist()
        gap = len(cut) if targets[0] >= cut.stop else 0
        yield Mechanism(
            float(errors.probabilities[at]),
            frozenset(target - gap for target in targets if target < detectors),
            frozenset(target - detectors for target in targets if target >= detectors),
        )
