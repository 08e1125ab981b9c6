"""MatrixMarket. SciPy's reader would add up repeated entries, and names no line for a bad value."""

import re
from itertools import islice

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats import arrays
from mbsd_hw.codes.formats.reading import Reading, from_entries, remark
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import naming

KINDS = (
    r"matrix (coordinate|array) (real|double|integer|unsigned-integer|pattern) (general|symmetric)"
)


def write(code: Code) -> str:
    lines = ["%%MatrixMarket matrix coordinate integer general"]
    if comment := remark(code):
        lines.append(f"% {comment}")
    lines.append(f"{code.m} {code.n} {code.edges}")
    lines += [f"{c + 1} {v + 1} 1" for c, members in enumerate(code.checks) for v in members]
    return "\n".join(lines) + "\n"


def banner(comments: dict[str, int], table: Table) -> tuple[int, str] | None:
    """The %%MatrixMarket banner's line number and its other words. None if there is no banner."""
    for comment, line in islice(comments.items(), 100):
        words = re.findall(r'[^\s,;"%]+', comment.lower())
        if line < table.lines[0] and words[:2] == ["matrixmarket", "matrix"]:
            return line, " ".join(words[1:5])
    return None


def read(table: Table, banner: tuple[int, str] | None, lift: int | None) -> Reading:
    size, body = table[0], table.below(1)
    field = "pattern" if body and len(body[0].values) == 2 else "integer"
    line, words = banner or (size.line, f"matrix coordinate {field} general")
    if not (kind := re.fullmatch(KINDS, words)):
        raise InputError(f"line {line}: a MatrixMarket {words[:60]!r} is not a binary matrix")
    layout, field, symmetry = kind.groups()
    sparse, symmetric = layout == "coordinate", symmetry == "symmetric"
    with naming(f"line {size.line}"):
        if len(size.values) != 2 + sparse or size.values.min() < 0:
            counts = "rows, columns and entries" if sparse else "rows and columns"
            raise InputError(f"expected the counts of {counts}")
        m, n, *stored = size.values.tolist()
        require_size(n, m, *stored)
        if symmetric and m != n:
            raise InputError(f"a symmetric matrix cannot have {m} rows and {n} columns")
    if not sparse:
        values = _entries(body, n * (n + 1) // 2 if symmetric else m * n, 1, size.line)[:, 0]
        if not symmetric:
            return arrays.read(values.reshape(n, m).T, lift)
        columns, rows = np.triu_indices(n)
    else:
        entries = _entries(body, stored[0], 2 if field == "pattern" else 3, size.line)
        rows, columns = entries[:, 0] - 1, entries[:, 1] - 1
        values = np.ones_like(rows) if field == "pattern" else entries[:, 2]
    mirrored = np.flatnonzero((rows != columns) & symmetric)
    source = np.concatenate([np.arange(len(rows)), mirrored])
    rows, columns = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
    code = from_entries(
        (m, n), rows, columns, values[source], lambda index: body.place(source[index])
    )
    return Reading(code)


def _entries(body: Table, count: int, width: int, size_line: int) -> np.ndarray:
    for index in np.flatnonzero(body.widths[:count] != width)[:1]:
        raise InputError(f"{body.place(index)}: {body.widths[index]} values; an entry has {width}")
    if len(body) > count:
        raise InputError(f"line {body[count].line}: more entries than line {size_line} announces")
    if len(body) < count:
        raise InputError(
            f"line {body[-1].line if body else size_line}: the file is truncated: it ends with "
            f"only {len(body)} of its {count} entries"
        )
    return body.values.astype(np.int64).reshape(count, width)
