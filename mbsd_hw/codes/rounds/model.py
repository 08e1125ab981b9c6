"""The error model of a memory experiment of any length."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import Mechanism, mechanisms_of
from mbsd_hw.codes.validation import as_integer, as_tuple
from mbsd_hw.errors import InputError

MAX_ROUNDS = 10**15


@dataclass(frozen=True, kw_only=True)
class RepeatingModel(Code):
    """A memory experiment's error model, with its repeating round stored once.

    The matrix is that of the shortest experiment: the first rounds, one that repeats, and the last.

    Row r·`round_size` + s is site s of round r, and the columns are in the order of the rounds in
    which they start. The final readout of the data gives one more round of detectors, so an
    experiment of R `rounds` has R + 1 of those, as a Stim circuit with `rounds=R` has.
    """

    # The detectors of a round that the decoder sees.
    round_size: int
    # The round whose columns repeat.
    repeating: int
    # The length of the experiments that are drawn or read, unless another is asked for.
    rounds: int
    # For each row, its number among the source's detectors; -1 where the first or the last round
    # lacks that site.
    detector_numbers: tuple[int, ...] = field(repr=False)
    # All the source's detectors in the shortest experiment, and those that each further round adds.
    source_detectors: int
    stride: int

    __hash__ = Code.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in "round_size", "repeating", "source_detectors", "stride":
            as_integer(getattr(self, name), name)
        numbers = tuple(
            as_integer(number, "detector_numbers")
            for number in as_tuple(self.detector_numbers, "detector_numbers")
        )
        object.__setattr__(self, "detector_numbers", numbers)
        is_whole = 0 < self.round_size <= self.stride and self.m % self.round_size == 0
        is_numbered = len(numbers) == self.m and max(numbers) < self.source_detectors
        if not (is_whole and is_numbered and self.observables and self.variable_degrees.all()):
            raise InputError("the layout of the rounds does not fit the error model")
        if (np.diff(self.first_rounds) < 0).any() or self.repeating not in self.first_rounds:
            raise InputError("the model's columns are not in the order of their rounds")
        if type(self.rounds) is not int or not self.min_rounds <= self.rounds <= MAX_ROUNDS:
            raise InputError(
                f"rounds must be a whole number of at least {self.min_rounds}, which the model's "
                f"first and last rounds need, not {self.rounds!r}"
            )

    def layout(self) -> dict[str, Any]:
        """The fields that a plain `Code` lacks."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self) if entry.kw_only}

    @classmethod
    def of(cls, code: Code, **layout: Any) -> Self:
        return cls(**{entry.name: getattr(code, entry.name) for entry in fields(Code)}, **layout)

    def with_rounds(self, rounds: int | None) -> Self:
        return self if rounds in (None, self.rounds) else replace(self, rounds=rounds)

    @property
    def min_rounds(self) -> int:
        return self.m // self.round_size - 1

    @property
    def round_bytes(self) -> int:
        return -(-self.round_size // 8)

    @cached_property
    def first_rounds(self) -> NDArray[np.int32]:
        """For each column, the round of its first detector."""
        return self.edge_check[self.variable_start[:-1]] // self.round_size

    @cached_property
    def repeating_columns(self) -> range:
        return range(*np.searchsorted(self.first_rounds, [self.repeating, self.repeating + 1]))

    @cached_property
    def repeating_errors(self) -> list[Mechanism]:
        """The errors that start in the repeating round, with rows counted from that round."""
        errors, columns = mechanisms_of(self), self.repeating_columns
        back = -self.repeating * self.round_size
        return [moved(error, back) for error in errors[columns.start : columns.stop]]

    @cached_property
    def reach(self) -> int:
        """How many rounds beyond its first an error can flip detectors in."""
        return max(max(error.detectors) for error in self.repeating_errors) // self.round_size

    @cached_property
    def foreign_columns(self) -> int:
        """How many errors of the first and last rounds are not errors of the repeating round.

        An error is compared only in the detectors that those rounds have.
        """
        present = frozenset(np.flatnonzero(np.array(self.detector_numbers) >= 0).tolist())
        known = {
            (moved(error, first_row).detectors & present, error.observables)
            for first_row in range(0, self.m, self.round_size)
            for error in self.repeating_errors
        }
        return sum((seen, flips) not in known for _, seen, flips in mechanisms_of(self))

    def detectors_in(self, rounds: int) -> int:
        """The length of one of the source's shots, for an experiment of so many rounds."""
        return self.source_detectors + (rounds - self.min_rounds) * self.stride

    def rounds_with(self, detectors: int) -> int | None:
        """The rounds of an experiment with this many detectors, or None if there is none."""
        added, left = divmod(detectors - self.source_detectors, self.stride)
        return None if left or added < 0 else self.min_rounds + added

    def shot_positions(self, rounds: int) -> NDArray[np.int64]:
        """By round and site, where each detector is in one of the source's shots, or else -1."""
        numbers = np.reshape(self.detector_numbers, (-1, self.round_size))
        every = np.arange(rounds + 1)
        repeats = np.clip(every - self.repeating, 0, rounds - self.min_rounds)
        own = numbers[every - repeats]
        return np.where(own < 0, -1, own + self.stride * repeats[:, None])


def moved(error: Mechanism, rows: int) -> Mechanism:
    """The error, with each detector moved `rows` rows later."""
    return error._replace(detectors=frozenset(row + rows for row in error.detectors))
