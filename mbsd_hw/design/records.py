"""Tables for ROMs, which store only the fields that differ between their records."""

from collections import namedtuple
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

# Synthesis would put a multiplexer straight after the block RAMs of a deeper ROM, which is slow.
BANK_WORDS = 2048
# A ROM of this many bits takes some 130 LUTs, and is not worth a block RAM.
MAX_BITS_IN_LOGIC = 1536


class Records:
    """Records with the same named fields, each a whole number from 0 up, packed into `words`.

    The records are given as named tuples or as mappings, and `rows` has them as named tuples. A
    field that has one value throughout takes no bit of a word. The gateware gets such a field as a
    constant, so a design has no logic for a feature that it never uses. Fields that are equal in
    every record share their bits.
    """

    def __init__(self, rows: Sequence[Any]) -> None:
        if isinstance(rows[0], Mapping):
            record = namedtuple("Record", rows[0])  # type: ignore[misc]
            rows = [record(**row) for row in rows]
        self.rows = tuple(rows)
        self.kind = type(rows[0])
        # The bits of a word.
        self.width = 0
        # Each field's bits in a word, or the field's one value.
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
        if not isinstance(other, Records):
            return NotImplemented
        return (self.kind._fields, self.rows) == (other.kind._fields, other.rows)

    def __hash__(self) -> int:
        return hash((len(self), self.width, self.rows[-1]))

    @cached_property
    def words(self) -> tuple[int, ...]:
        words = [0] * len(self)
        for column, bits in self._stored.items():
            words = [word | int(v) << bits.start for word, v in zip(words, column, strict=True)]
        return tuple(words)

    def varies(self, field: str) -> bool:
        return isinstance(self.fields[field], slice)

    def values(self, field: str) -> list[int]:
        """The distinct values of `field`, in ascending order."""
        return sorted({int(getattr(row, field)) for row in self.rows})

    def largest(self, field: str) -> int:
        return self.values(field)[-1]

    @property
    def banks(self) -> list[tuple[tuple[int, ...], bool]]:
        """The words of each ROM that holds a part of the table, and whether it is block RAM."""
        banks = (self.words[at : at + BANK_WORDS] for at in range(0, len(self), BANK_WORDS))
        return [(words, len(words) * self.width > MAX_BITS_IN_LOGIC) for words in banks]

    @property
    def memories(self) -> list[tuple[int, int]]:
        """The depth and width of each of the table's block ROMs."""
        return [(len(words), self.width) for words, is_block in self.banks if is_block]
