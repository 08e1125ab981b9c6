"""Finding the rounds in an error model's matrix, and the one among them that repeats.

A detector's round is its last coordinate. A model whose coordinates give no repeating round is cut
where its columns repeat, which is what a repeat block without coordinates comes to.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, code_of, mechanisms_of
from mbsd_hw.codes.rounds.model import RepeatingModel, moved
from mbsd_hw.codes.rounds.periods import is_same, periodic_stretch, shortest_period
from mbsd_hw.errors import InputError

# The first round, a repeating one, the last, and the final readout.
MIN_DETECTOR_ROUNDS = 4
# An experiment of this many rounds shows its period even without coordinates.
SAFE_ROUNDS = 10
Coordinates = Sequence[Sequence[float]]


def find_rounds(
    code: Code, coordinates: Coordinates = (), omitted_detectors: int = 0
) -> tuple[RepeatingModel, str]:
    """Find the repeating round. Returns the model, and a phrase on how the rounds were found.

    `coordinates` are by detector number. `omitted_detectors` were cut from the model's middle.
    """
    errors = mechanisms_of(code)
    if unseen := sum(not error.detectors for error in errors):
        raise InputError(
            f"some errors flip an observable and no detector (columns: {unseen:,}), so they belong "
            "to no round; no decoder corrects such errors, so remove them from the model"
        )
    places = [coordinates[number] for number in code.detectors] if coordinates else [()] * code.m
    reasons = []
    for clue, labellings in (
        ("the detectors' last coordinate", _rounds_by_time),
        ("the period of the errors", _rounds_by_period),
    ):
        models: list[RepeatingModel] = []
        failures: list[InputError] = []
        with _noting(failures):
            for round_of in labellings(errors, places):
                with _noting(failures):
                    sites = _sites(errors, round_of, places)
                    models.append(_model(code, errors, round_of, sites, omitted_detectors))
        if models:
            return min(models, key=lambda model: (model.foreign_columns, model.reach)), clue
        reasons.append(f"By {clue}, {failures[0]}")
    raise InputError(
        f"--window needs a round that repeats. {'. '.join(reasons)}. If the experiment is short, "
        f"give one of {SAFE_ROUNDS} rounds or more"
    )


@contextmanager
def _noting(failures: list[InputError]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failures.append(error)


def _rounds_by_time(errors: list[Mechanism], places: Coordinates) -> list[NDArray]:
    """The one way to give each row a round: the rank of its last coordinate."""
    if not all(places):
        raise InputError("there are no rounds, as not every detector has coordinates")
    return [np.unique([round(place[-1], 6) for place in places], return_inverse=True)[1]]


def _rounds_by_period(errors: list[Mechanism], places: Coordinates) -> list[NDArray]:
    """A few ways to give each row a round, with rounds as long as the period of the errors.

    A round may begin with the first row, with the first or last row that has the period, or where
    the fewest errors cross from one round to the next.
    """
    rows = np.arange(len(places))
    signature, crossing = np.zeros(len(rows)), np.zeros(len(rows))
    for error in errors:
        first, last = min(error.detectors), max(error.detectors)
        signature[first] += 1 + hash(moved(error, -first)[1:]) % 1009
        crossing[first + 1 : last + 1] += 1
    size = shortest_period(signature)
    if size is None:
        raise InputError("no stretch of detectors repeats in the middle of the model")
    periodic = periodic_stretch(signature, size)
    least_crossed = len(rows) // 2 + np.argmin(crossing[len(rows) // 2 :][:size])
    starts = dict.fromkeys(row % size for row in (0, periodic.start, periodic.stop, least_crossed))
    return [(rows + -start % size) // size for start in starts]


def _sites(errors: list[Mechanism], round_of: NDArray, places: Coordinates) -> NDArray[np.int64]:
    """Each row's *site*, which is its place within its round.

    Only the first and the last round may differ from the others.
    """
    sizes = np.bincount(round_of)
    if len(sizes) < MIN_DETECTOR_ROUNDS:
        raise InputError(
            f"there are only {len(sizes)} rounds of detectors, and it takes "
            f"{MIN_DETECTOR_ROUNDS} to see one repeat"
        )
    last, middle = len(sizes) - 1, (len(sizes) - 1) // 2
    for number, size in enumerate(sizes.tolist()):
        if size > sizes[middle] or (size < sizes[middle] and 0 < number < last):
            raise InputError(
                f"a round in the middle has {sizes[middle]} detectors, and "
                f"{_which(number, last)} has {size}"
            )
    sites = np.empty_like(round_of)
    for number in range(1, last):
        sites[round_of == number] = np.arange(sizes[number])
    sites[round_of == 0] = _matched_sites(errors, round_of, sites, places, (0, 1), 1)
    sites[round_of == last] = _matched_sites(errors, round_of, sites, places, (last, last - 1), -1)
    return sites


def _matched_sites(
    errors: list[Mechanism],
    round_of: NDArray,
    sites: NDArray,
    places: Coordinates,
    pair: tuple[int, int],
    inward: int,
) -> NDArray[np.int64]:
    """The sites of the first or last round, which may list fewer detectors, in another order.

    `pair` is that round and its neighbour. A detector takes the site of the neighbour's detector
    with the same other coordinates, or else of the one whose errors lead `inward` most alike.
    """
    from scipy.optimize import linear_sum_assignment

    links = np.zeros((len(round_of), np.bincount(round_of).max()))
    for probability, detectors, _ in errors:
        for row in detectors:
            if round_of[row] in pair:
                inner = [d for d in detectors if round_of[d] == round_of[row] + inward]
                links[row, sites[inner]] += probability
    links /= np.linalg.norm(links, axis=1, keepdims=True) + 1e-300
    outer, neighbours = (np.flatnonzero(round_of == number) for number in pair)
    likeness = links[outer] @ links[neighbours].T + 1e-6 * np.eye(len(outer), len(neighbours))
    by_coordinates = defaultdict(list)
    for site, row in enumerate(neighbours.tolist()):
        by_coordinates[tuple(places[row][:-1])].append(site)
    for at, row in enumerate(outer.tolist()):
        likeness[at, by_coordinates[tuple(places[row][:-1])]] += 10
    return linear_sum_assignment(likeness, maximize=True)[1]


def _model(
    code: Code, errors: list[Mechanism], round_of: NDArray, sites: NDArray, omitted_detectors: int
) -> RepeatingModel:
    """Make the model for this division into rounds, keeping one of the equal middle rounds."""
    last, size = int(round_of.max()), int(sites.max()) + 1
    by_round = _errors_by_round(errors, (round_of * size + sites).tolist(), size, last)
    middle = last // 2
    first_equal, last_equal = _equal_rounds(by_round, middle, size)
    kept = [*range(first_equal + 1), *range(last_equal + 1, last + 1)]

    numbers = np.full((last + 1, size), -1)
    numbers[round_of, sites] = code.detectors
    stride, spare_rounds = int(numbers[middle + 1, 0] - numbers[middle, 0]), last + 1 - len(kept)
    steps = np.diff(numbers[max(first_equal, 1) : min(last_equal + 2, last)], axis=0)
    if stride < size or omitted_detectors % stride or (steps != stride).any():
        raise InputError("the detectors are not numbered round by round, each in the same order")
    tail = numbers[last_equal + 1 :]
    tail[tail >= 0] -= spare_rounds * stride

    columns = (moved(e, at * size) for at, number in enumerate(kept) for e in by_round[number])
    model = RepeatingModel.of(
        replace(code_of(columns, len(kept) * size, len(code.observables)), name=code.name),
        round_size=size,
        repeating=first_equal,
        rounds=last + omitted_detectors // stride,
        detector_numbers=tuple(numbers[kept].ravel().tolist()),
        source_detectors=code.m + len(code.dropped_detectors) - spare_rounds * stride,
        stride=stride,
    )
    # Few equal rounds prove little, unless the first and last rounds confirm them.
    if spare_rounds < max(model.reach, 1) and model.foreign_columns:
        raise InputError("too few rounds have the same errors")
    return model


def _errors_by_round(
    errors: list[Mechanism], row_of: list[int], size: int, last: int
) -> list[list[Mechanism]]:
    """The errors that start in each round, sorted, with their rows counted from that round."""
    by_round: list[list[Mechanism]] = [[] for _ in range(last + 1)]
    for probability, detectors, observables in errors:
        rows = [row_of[detector] for detector in detectors]
        number = min(rows) // size
        # The order in which equal errors were merged shows in a probability's last digits.
        error = Mechanism(float(f"{probability:.12g}"), frozenset(rows), observables)
        by_round[number].append(moved(error, -number * size))
    for own in by_round:
        own.sort(key=lambda error: (sorted(error.detectors), sorted(error.observables)))
    return by_round


def _equal_rounds(by_round: list[list[Mechanism]], middle: int, size: int) -> tuple[int, int]:
    """The first and the last round of those around the `middle` that equal the middle round."""
    repeating, last = by_round[middle], len(by_round) - 1
    if not repeating:
        raise InputError("no error starts in the middle round")
    reach = max(max(error.detectors) for error in repeating) // size
    differing = {}
    for number, own in enumerate(by_round):
        if [error[1:] for error in own] != [error[1:] for error in repeating]:
            differing[number] = "other errors"
        elif not is_same([error[0] for error in own], [error[0] for error in repeating]).all():
            differing[number] = "other probabilities"
    for number, difference in differing.items():
        if reach < number < last - reach - 1:
            raise InputError(f"{_which(number, last)} has {difference} than the middle round")
    earlier = max((number for number in differing if number < middle), default=-1)
    return earlier + 1, min((number for number in differing if number > middle), default=last) - 1


def _which(number: int, last: int) -> str:
    """A round's name, counted from the nearer end, since rounds may be cut from the middle."""
    if number == last:
        return "the last round"
    return f"round {number}" if 2 * number <= last else f"round {last - number} before the last"
