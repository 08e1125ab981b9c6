"""MacKay's alist: sizes, largest degrees, degrees, then the ones by column and again by row."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats.alist_parser import Parser, checked
from mbsd_hw.codes.formats.reading import Reading, remark
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table

BINARY_ONLY = "only binary codes are supported"


def write(code: Code) -> str:
    """The code as an alist in the dialect that most tools read: columns first, and zero padding."""
    sections = code.variables, code.checks
    widths = [max(map(len, section)) for section in sections]
    lines: list[Sequence[int]] = [(code.n, code.m), widths]
    lines += [list(map(len, section)) for section in sections]
    for section, width in zip(sections, widths, strict=True):
        lines += [[i + 1 for i in ones] + [0] * (width - len(ones)) for ones in section]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    # The comment comes last, where a reader that knows no comments has already stopped.
    return f"{text}# {comment}\n" if (comment := remark(code)) else text


def read(table: Table) -> Reading:
    header = table[0].values.tolist() if table.widths[0] == 3 else []
    if header and (len(table) == 1 or table.widths[1] == 2):
        if (q := header[2]) != 2:
            raise InputError(
                f"{table.place(0)}: a non-binary code, over GF({q}); {BINARY_ONLY}"
                if q > 2
                else f"{table.place(0)}: the field size is {q}, where a binary code has 2"
            )
        widths = np.concatenate([[2], table.widths[1:]])
        table = replace(table, values=np.delete(table.values, 2), widths=widths)
    parser = Parser(table)
    # The sections check each other, so line breaks matter only in placing a fault.
    with suppress(InputError):
        return parser.full(by_line=False)
    if parser.lacks_degrees():
        return _columns_only(parser)
    if parser.lists_weights():
        raise InputError(f"a non-binary code, with a value after each index; {BINARY_ONLY}")
    return parser.full(by_line=True)


def _columns_only(parser: Parser) -> Reading:
    """Read the dialect without degrees and row lists, in which each line is one column's list."""
    rows = islice(parser.table, 2, 3 + parser.n * max(parser.widest_column, 1))
    lists = [[(row.line, value) for value in row.values.tolist()] for row in rows]
    width = parser.widest_column
    if len(lists) > parser.n and len(parser.values) - 4 == parser.n * width:
        flat = [entry for entries in lists for entry in entries]
        lists = [flat[start : start + width] for start in range(0, len(flat), width)]
    if len(lists) < parser.n:
        raise parser.cut_short(f"with only {len(lists)} of its {parser.n} lists")
    if len(lists) > parser.n:
        raise InputError(f"line {lists[parser.n][0][0]}: more lists than the {parser.n} columns")
    checks: list[list[int]] = [[] for _ in range(parser.m)]
    for variable, entries in enumerate(lists):
        owner, line = f"column {variable + 1}", entries[0][0]
        ones = checked([entry for entry in entries if entry[1]], owner, "row", parser.m)
        for check in ones:
            checks[check - 1].append(variable)
        if len(ones) > width or any(len(checks[c - 1]) > parser.widest_row for c in ones):
            raise InputError(
                f"line {line}: {owner} exceeds the largest degrees of line {parser.lines[2]}"
            )
    # Nothing else would show a file of this dialect that was cut within its last line.
    if len(lists[-1]) < width and {len(entries) for entries in lists[:-1]} == {width}:
        raise parser.cut_short("in the last list, which is shorter than all others (pad with 0)")
    inferred = "no degrees and no row lists, so each list is taken as a column"
    return Reading(Code(parser.n, tuple(map(tuple, checks))), [inferred])
