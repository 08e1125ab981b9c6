"""Several codes for one decoder, held as base matrices: all of 5G NR is 4,182 codes."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix, find_base_matrix
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.load import load_code
from mbsd_hw.codes.names import is_file, name_meant, named_codes
from mbsd_hw.codes.positions import format_positions, parse_positions
from mbsd_hw.codes.standards.matrices import NR_ROWS, NR_SIZES, nr_base_matrix
from mbsd_hw.errors import InputError, warn

# A code's number has at most 16 bits.
MAX_CODES = 1 << 16
_NR_NAME = re.compile(r"nr-bg([12])-z(\d+)(?:-rows(\d+))?")


class Member(NamedTuple):
    """One code of a set: the first `rows` and `columns` blocks of a matrix that others may share.

    `punctured`, `shortened` and `information` are the fields of `Code` with those names.
    """

    name: str
    matrix: BaseMatrix
    rows: int
    columns: int
    punctured: tuple[int, ...] = ()
    shortened: tuple[int, ...] = ()
    information: tuple[int, ...] = ()

    @classmethod
    def of(cls, code: Code) -> Self:
        matrix = find_base_matrix(code)
        roles = code.punctured, code.shortened, code.information
        return cls(code.name, matrix, matrix.rows, matrix.columns, *roles)

    @property
    def n(self) -> int:
        return self.columns * self.matrix.size

    @property
    def m(self) -> int:
        return self.rows * self.matrix.size

    @property
    def sent(self) -> int:
        """The number of bits that cross the channel."""
        return self.n - len(self.punctured) - len(self.shortened)

    @property
    def nr_base_graph(self) -> int | None:
        """1 or 2, if this is one of 5G NR's codes with the standard's roles for its bits."""
        graph, size = {22: 1, 10: 2}.get(self.columns - self.rows), self.matrix.size
        if not graph or size not in NR_SIZES or self.shortened or self.information:
            return None
        standard, punctured = _nr(graph, size)
        is_whole = self.matrix == standard
        is_part = is_whole or (
            self.rows >= 4 and self.matrix == standard.cut(self.rows, self.columns)
        )
        return graph if is_part and self.punctured == punctured else None

    @property
    def information_positions(self) -> NDArray[np.int32]:
        nr = _NR_NAME.fullmatch(self.name)
        standard = nr and self.name in named_codes() and _nr(int(nr[1]), int(nr[2]))[0]
        if self.matrix == standard and not self.shortened:
            return np.array(self.information or range(self.n - self.m), np.int32)
        return _expanded(self).encoder.information_positions


@dataclass(frozen=True)
class CodeSet:
    """Several codes in a fixed order.

    A frame chooses its code by its number among the `members`.
    """

    members: tuple[Member, ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.members) <= MAX_CODES:
            raise InputError(f"a decoder takes 1 to {MAX_CODES:,} codes, not {len(self):,}")

    def __len__(self) -> int:
        return len(self.members)

    def __hash__(self) -> int:
        return hash(self.names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @cached_property
    def longest(self) -> int:
        """The number of the first code with the most bits."""
        return max(range(len(self)), key=lambda number: self.members[number].n)

    @cached_property
    def shortest(self) -> int:
        """The number of the first code with the fewest bits."""
        return min(range(len(self)), key=lambda number: self.members[number].n)

    def number(self, name: str | int) -> int:
        """The number of the code with this name. A number, as text or not, stands for itself."""
        text = _usual_name(str(name))
        if isinstance(name, str) and text in self.names:
            return self.names.index(text)
        if text.isdecimal() and len(text) < 10 and int(text) < len(self):
            return int(text)
        near = difflib.get_close_matches(text[:80], self.names, 4, 0.4) or self.names[:4]
        raise InputError(
            f"the design has no code {text!r:.60}; it has {', '.join(near)}, and its datasheet "
            f"lists all {len(self):,}, with the numbers 0 to {len(self) - 1}"
        )

    def code(self, number: int) -> Code:
        return _expanded(self.members[number])

    def to_dict(self) -> dict[str, Any]:
        """The set as design.json holds it: each matrix once, and each code with its index."""
        matrices = dict.fromkeys(member.matrix for member in self.members)
        place = {matrix: at for at, matrix in enumerate(matrices)}
        return {
            "names": list(self.names),
            "members": [
                [place[matrix], rows, columns, *map(_text_of, roles)]
                for _, matrix, rows, columns, *roles in self.members
            ],
            "matrices": [
                [m.size, m.rows, m.columns, list(map(list, m.blocks)), m.accumulator]
                for m in matrices
            ],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        matrices = dict(enumerate(_checked(*entry) for entry in saved["matrices"]))
        members = []
        for name, (at, rows, columns, *roles) in zip(saved["names"], saved["members"], strict=True):
            matrix = matrices[at]
            if not (0 < rows <= matrix.rows and 0 < columns <= matrix.columns):
                raise InputError(f"the code {name!r:.60} does not lie within its base matrix")
            positions = (_positions_of(text, matrix.n) for text in roles)
            members.append(Member(str(name), matrix, rows, columns, *positions))
        return cls(tuple(members))


def load_code_set(sources: str | Iterable[Any], **options: Any) -> CodeSet:
    """Load several codes, in order. Each is what `load_code` takes, or a family such as `wifi`.

    Text may list several, with commas. `options` are those of `load_code`, and apply to all.
    """
    listed = filter(None, sources.split(",")) if isinstance(sources, str) else sources
    members: dict[str, Member] = {}
    repeated: list[str] = []
    moved = None
    for source in (each for entry in listed for each in _with_families(entry)):
        member = _member(source, options)
        if member.name not in members:
            if repeated and not moved:
                moved = f"{member.name} has the number {len(members)}"
            members[member.name] = member
        elif members[member.name] == member:
            repeated.append(member.name)
        else:
            raise InputError(f"two different codes are both called {member.name}; rename one")
    if repeated:
        others = f", and so are {len(repeated) - 1:,} more" if repeated[1:] else ""
        warn(
            f"{repeated[0]} is listed again{others}; a code keeps only its first number"
            + (f", so the later ones move up, and {moved}" if moved else "")
        )
    return CodeSet(tuple(members.values()))


def _with_families(source: Any) -> Iterator[Any]:
    """The source itself, or for a family all the built-in codes whose names begin with it."""
    if not isinstance(source, str) or is_file(source) or name_meant(source):
        yield source
        return
    start = source if source.endswith("-rows") else f"{source}-"
    names = [name for name in named_codes() if name.startswith(start) and "variant" not in name]
    if source.startswith("nr"):
        names = [name for name in names if "-rows" in name]
    yield from names or [source]


def _member(source: Any, options: dict[str, Any]) -> Member:
    name = name_meant(source) if isinstance(source, str | os.PathLike) else None
    nr = _NR_NAME.fullmatch(name or "")
    if not nr or any(value is not None for value in options.values()):
        code = load_code(source, **options)
        if code.priors:
            raise InputError(
                f"{code.name}: a core with several codes cannot hold fixed priors; build one for "
                "each, or use --syndrome and send the priors as soft values"
            )
        return Member.of(code)
    # NR's codes are not expanded, which would take minutes for all of them. The codes of one base
    # graph and Z share a matrix.
    matrix, punctured = _nr(int(nr[1]), int(nr[2]))
    rows = int(nr[3] or matrix.rows)
    return Member(_usual_name(nr[0]), matrix, rows, matrix.columns - matrix.rows + rows, punctured)


@cache
def _nr(graph: int, size: int) -> tuple[BaseMatrix, tuple[int, ...]]:
    return nr_base_matrix(graph, size), tuple(range(2 * size))


def _usual_name(name: str) -> str:
    """The shorter of the two names that a whole NR base graph has. Other names stay."""
    nr = _NR_NAME.fullmatch(name)
    return name.rpartition("-")[0] if nr and nr[3] == str(NR_ROWS[int(nr[1])]) else name


@lru_cache(maxsize=16)
def _expanded(member: Member) -> Code:
    code = member.matrix.cut(member.rows, member.columns).expand(member.punctured)
    if member.shortened or member.information:
        code = replace(code, shortened=member.shortened, information=member.information)
    return replace(code, name=member.name)


def _checked(size: int, rows: int, columns: int, blocks: Any, accumulator: bool) -> BaseMatrix:
    if size < 1 or not all(0 <= i < rows and 0 <= j < columns for i, j, _ in blocks):
        raise InputError("a block lies outside its base matrix")
    return BaseMatrix(size, rows, columns, blocks, accumulator)


@lru_cache(maxsize=256)
def _text_of(positions: tuple[int, ...]) -> str:
    return format_positions(positions) if positions else ""


@lru_cache(maxsize=256)
def _positions_of(text: str, n: int) -> tuple[int, ...]:
    return tuple(parse_positions(text, n)) if text else ()
