"""Rows of numbers, packed into the words of a ROM."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any


class Table:
    """The rows are named tuples of whole numbers from 0 up.

    A column that never changes takes no bits, and equal columns share theirs. So a decoder for one
    plain code has constants where one for many has a ROM.
    """

    def __init__(self, rows: Sequence[Any]) -> None:
        self.rows = tuple(rows)
        self.kind = type(rows[0])
        self.width = 0
        # Each column's bits in a word, or its one value.
        self.fields: dict[str, slice | int] = {}
        self._stored: dict[tuple[int, ...], slice] = {}
        for name, column in zip(self.kind._fields, zip(*rows, strict=True), strict=True):
            if min(column) == max(column):
                self.fields[name] = int(column[0])
                continue
            if column not in self._stored:
                low, self.width = self.width, self.width + int(max(column)).bit_length()
                self._stored[column] = slice(low, self.width)
            self.fields[name] = self._stored[column]

    def __len__(self) -> int:
        return len(self.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.kind, self.rows) == (other.kind, other.rows)

    def __hash__(self) -> int:
        return hash((len(self), self.width, self.rows[-1]))

    @cached_property
    def words(self) -> tuple[int, ...]:
        words = [0] * len(self)
        for column, bits in self._stored.items():
            words = [word | int(v) << bits.start for word, v in zip(words, column, strict=True)]
        return tuple(words)

    def values(self, name: str) -> list[int]:
        """The distinct values in the column `name`, in ascending order."""
        return sorted({int(getattr(row, name)) for row in self.rows})

    def largest(self, name: str) -> int:
        return self.values(name)[-1]
