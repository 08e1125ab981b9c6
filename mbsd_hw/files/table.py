"""Numbers as a file holds them: rows of any lengths, an array, or the entries of a sparse one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.batches import batches
from mbsd_hw.errors import InputError

# The value of an empty cell in a table of integers. Among floats an empty cell is NaN.
BLANK = -(2**62)
MAX_VARIABLES = 10_000


class Row(NamedTuple):
    line: int
    values: NDArray


@dataclass
class Table:
    """One or more rows: all their `values` in one array, with each row's width and line number."""

    values: NDArray
    widths: NDArray[np.int64]
    lines: NDArray[np.int64]
    # What `lines` counts, for messages.
    unit: str = "line"
    inferred: list[str] = field(default_factory=list)
    # How many columns of row labels were left out, and the rows without them, as written.
    label_columns: int = 0
    text: str = ""
    separator: str | None = None
    # The notation itself says that each row is the place of one entry.
    is_pairs: bool = False
    # For a table of pairs: the sparse matrix's numbers of rows and columns, if a title gives them.
    sizes: tuple[int, int] | None = None
    # The notation itself says that all values are one list, so that its lines are only layout.
    is_list: bool = False

    @classmethod
    def of(cls, array: NDArray) -> Self:
        height, width = array.shape
        return cls(array.ravel(), np.full(height, width), np.arange(1, height + 1), "row")

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return np.concatenate([[0], np.cumsum(self.widths)])

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, index: int) -> Row:
        index %= len(self)
        return Row(int(self.lines[index]), self.values[self.starts[index] : self.starts[index + 1]])

    def __iter__(self) -> Iterator[Row]:
        return (self[index] for index in range(len(self)))

    def place(self, index: int) -> str:
        return f"{self.unit} {self.lines[index]}"

    def locate(self, position: int) -> str:
        """Where `values[position]` stands in the file."""
        index = int(np.searchsorted(self.starts, position, "right")) - 1
        return f"{self.place(index)}: value {position - self.starts[index] + 1}"

    @property
    def is_rectangle(self) -> bool:
        return bool((self.widths == self.widths[0]).all())

    @property
    def blanks(self) -> NDArray[np.bool_]:
        return _blanks(self.values)

    def require_filled(self) -> None:
        if any(_blanks(batch).any() for batch in batches(self.values)):
            raise InputError(
                f"{self.locate(int(self.blanks.argmax()))} is missing, or not a number"
            )

    def array(self) -> NDArray:
        if not self.is_rectangle:
            widths, counts = np.unique(self.widths, return_counts=True)
            usual = self.widths[np.isin(self.widths, widths[counts == counts.max()])][0]
            odd = int((self.widths != usual).argmax())
            raise InputError(
                f"{self.place(odd)}: {self.widths[odd]} values, where others have {usual}"
            )
        return self.values.reshape(len(self), -1)

    def below(self, count: int) -> Self:
        """The table without its first `count` rows."""
        values = self.values[self.starts[count] :]
        return replace(self, values=values, widths=self.widths[count:], lines=self.lines[count:])

    def without_heading(self) -> Self:
        self.inferred.append(f"skipped {self.place(0)} as a heading")
        return self.below(1)

    @property
    def first_column(self) -> NDArray:
        return self.values[self.starts[:-1]]

    def without_first_column(self, meaning: str = "row labels") -> Self:
        self.inferred.append(f"skipped the first column as {meaning}")
        return replace(
            self, values=np.delete(self.values, self.starts[:-1]), widths=self.widths - 1
        )


class Sparse(NamedTuple):
    """Entries with their coordinates, which count from 0 and are not yet checked."""

    shape: tuple[int, ...]
    rows: NDArray
    columns: NDArray
    values: NDArray

    @classmethod
    def of(cls, scipy_matrix: Any) -> Self:
        entries = scipy_matrix.tocoo()
        return cls(entries.shape, entries.row, entries.col, entries.data)


Numbers = Table | NDArray | Sparse


class Variable(NamedTuple):
    """One of a file's named values. The shape is None for a kind that `load` refuses."""

    shape: tuple[int, ...] | None
    load: Callable[[], Numbers]
    # The number of values, if the variable is one list that is wrapped over several lines.
    listed_values: int = 0

    @classmethod
    def unread(cls, cause: str) -> Self:
        def refuse() -> Numbers:
            raise InputError(cause)

        return cls(None, refuse)


def _blanks(values: NDArray) -> NDArray[np.bool_]:
    return np.isnan(values) if values.dtype.kind in "fc" else values == BLANK


def counts_up(values: NDArray) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., as the labels of rows and columns are."""
    if len(values) == 0 or values[0] not in (0, 1):
        return False
    return bool((values == np.arange(len(values)) + values[0]).all())
