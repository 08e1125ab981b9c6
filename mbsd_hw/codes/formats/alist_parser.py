"""The sections of an alist, each checked against the others."""

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats.reading import Reading
from mbsd_hw.codes.validation import MAX_EDGES, require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import naming

# One row's or column's list: the line where it starts, and its indices, counted from 1.
Entries = tuple[int, list[int]]


class Parser:
    def __init__(self, table: Table) -> None:
        self.table = table
        if len(table.values) >= 2:
            with naming(table.place(0)):
                require_size(*table.values[:2].tolist())
        if len(table.values) > 4 * MAX_EDGES:
            raise InputError(f"more ones than the limit of {MAX_EDGES:,}")
        self.values = table.values.tolist()
        self.lines = np.repeat(table.lines, table.widths).tolist()
        if len(self.values) < 4:
            raise self.cut_short("in the header")
        self.n, self.m, self.widest_column, self.widest_row = self.values[:4]
        self.position = 4

    def cut_short(self, where: str) -> InputError:
        return InputError(f"line {self.lines[-1]}: the file is truncated: it ends {where}")

    def full(self, by_line: bool) -> Reading:
        self.position = 4
        column_degrees = self.degrees("column", self.n, self.widest_column)
        row_degrees = self.degrees("row", self.m, self.widest_row)
        with naming(f"line {self.lines[4]}"):
            require_size(self.n, self.m, sum(column_degrees))
        if by_line:
            present = np.count_nonzero(self.table.lines > self.lines[self.position - 1])
            wanted = sum(degree > 0 for degree in column_degrees + row_degrees)
            entries = sum(map(bool, self.values[self.position :]))
            if present < wanted and entries < sum(column_degrees + row_degrees):
                raise self.cut_short(f"with only {present} of its {wanted} lists")
        columns = self.section("column", "row", column_degrees, self.m, by_line)
        checks = self.section("row", "column", row_degrees, self.n, by_line)
        _require_agreement(columns, checks)
        code = Code(self.n, tuple(tuple(sorted(v - 1 for v in ones)) for _, ones in checks))
        return Reading(code, self.trailer())

    def degrees(self, kind: str, count: int, widest: int) -> list[int]:
        degrees = self.values[self.position : self.position + count]
        for index, degree in enumerate(degrees):
            if not 0 <= degree <= widest:
                raise InputError(
                    f"line {self.lines[self.position + index]}: {kind} {index + 1} of {count} has "
                    f"degree {degree}, but line {self.lines[2]} gives {widest} as the largest"
                )
        if len(degrees) < count:
            raise self.cut_short(f"after {len(degrees)} of {count} {kind} degrees")
        self.position += count
        return degrees

    def section(
        self, kind: str, other: str, degrees: list[int], limit: int, by_line: bool
    ) -> list[Entries]:
        lists = []
        for index, degree in enumerate(degrees, 1):
            places = self.take(degree)
            if len(places) < degree:
                raise self.cut_short(f"in the list of {kind} {index} of {len(degrees)}")
            line = self.lines[places[0] if places else self.position - 1]
            if by_line and places and any(self.rest_of_line()):
                listed = [v for v, at in zip(self.values, self.lines, strict=True) if at == line]
                hint = "; indices count from 1" if listed[0] == 0 else ""
                raise InputError(
                    f"line {line}: {kind} {index} has degree {degree}, but the line lists "
                    f"{sum(map(bool, listed))} {other}s{hint}"
                )
            entries = [(self.lines[place], self.values[place]) for place in places]
            lists.append((line, checked(entries, f"{kind} {index}", other, limit)))
        return lists

    def take(self, count: int) -> list[int]:
        """The places of the next `count` values that are not padding."""
        places: list[int] = []
        while len(places) < count and self.position < len(self.values):
            if self.values[self.position]:
                places.append(self.position)
            self.position += 1
        return places

    def rest_of_line(self) -> list[int]:
        end = self.position
        while end < len(self.lines) and self.lines[end] == self.lines[self.position - 1]:
            end += 1
        return self.values[self.position : end]

    def trailer(self) -> list[str]:
        """Notes on AFF3CT's optional ending: a count, and that many information positions."""
        if not (start := self.take(1)):
            return []
        line, (count, *bits) = self.lines[start[0]], self.values[start[0] :]
        valid = {bit for bit in bits if 0 <= bit < max(self.n, self.m)}
        if not count == len(bits) == len(valid):
            raise InputError(
                f"line {line}: numbers follow the last list, and they are not a count and that "
                "many information positions"
            )
        return [
            f"ignored the information positions from line {line}; --information-positions sets them"
        ]

    def lacks_degrees(self) -> bool:
        header, body = self.table.widths[:2].tolist(), self.table.widths[2:]
        if header != [2, 2] or not len(body) or body[0] > self.widest_column:
            return False
        # Degrees wrapped over short lines are small numbers, while indices run up to m.
        largest = max(self.values[4 : 4 + self.n + self.m])
        return largest > max(self.widest_column, self.widest_row) or (
            len(body) <= self.n and bool(body.max() <= self.widest_column)
        )

    def lists_weights(self) -> bool:
        """Whether the lists hold a value after each index, as those of a non-binary code do."""
        degrees = self.values[4 : 4 + self.n]
        listed = np.count_nonzero(self.table.values[4 + self.n + self.m :])
        first = self.table.widths[4] if len(self.table) > 4 else 0
        doubled = bool(degrees) and first in (2 * degrees[0], 2 * self.widest_column)
        return doubled and bool(listed > 3 * sum(degrees))


def checked(entries: list[tuple[int, int]], owner: str, kind: str, limit: int) -> list[int]:
    seen: set[int] = set()
    for line, index in entries:
        if not 1 <= index <= limit:
            raise InputError(
                f"line {line}: {owner} lists {kind} {index}, out of the range 1 to {limit}"
            )
        if index in seen:
            raise InputError(f"line {line}: {owner} repeats {kind} {index}")
        seen.add(index)
    return sorted(seen)


def _require_agreement(columns: list[Entries], checks: list[Entries]) -> None:
    by_column = {(r, c) for c, (_, ones) in enumerate(columns, 1) for r in ones}
    by_row = {(r, c) for r, (_, ones) in enumerate(checks, 1) for c in ones}
    if by_column != by_row:
        row, column = min(by_row - by_column or by_column - by_row)
        sides = [(checks[row - 1][0], f"row {row}"), (columns[column - 1][0], f"column {column}")]
        (line, has), (other_line, lacks) = sides if (row, column) in by_row else sides[::-1]
        raise InputError(
            f"line {line}: the sections disagree: {has} lists {lacks}, but {lacks} "
            f"(line {other_line}) does not list {has}"
        )
