"""Tables copied from a screen or a paper: MATLAB's display, sparse entries, Markdown, LaTeX."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mbsd_hw.errors import InputError
from mbsd_hw.files.rows import split_rows
from mbsd_hw.files.table import Table

_GROUP = re.compile(r"Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?[ \t]*+$", re.MULTILINE)
_ENTRY = re.compile(r"(?m)^[ \t]*+\( *(\d+) *, *(\d+) *\)(?: ->)?(?=[ \t]++\S)")
# A sparse matrix's size and its number of entries, as SciPy, Octave and MATLAB print them.
_SIZES = re.compile(r"(?:shape \(|rows = |^\s*+)(\d{1,9})(?:, |, cols = |[×x])(\d{1,9})\b", re.M)
_COUNT = re.compile(r"nnz = (\d+)|(\d+) (?:stored elements|nonzeros)")


def read(text: str, whole: bool, respell: Callable[[str], str]) -> Table:
    """The table of a text without comments, however it was laid out."""
    text = _without_markup(text)
    if "Column" in text and (groups := list(_GROUP.finditer(text))) and groups[0][1] == "1":
        return _side_by_side(text, groups, whole)
    if "(" in text and (entry := _ENTRY.search(text)):
        above, entries = text[: entry.start()], _ENTRY.sub(r"\1 \2", text[entry.start() :])
        # A title may start with a code's degrees, as in "(3,6) code".
        if re.match(r"\d+ \d+\s+([-\d.e+]+|True)[ \t]*+(\n|\Z)", entries):
            return _entries(above, entries, whole)
    return split_rows(respell(text), whole=whole)


def _without_markup(text: str) -> str:
    if "&" in text and "\\\\" in text:
        text = re.sub(r"\\(begin|end)(\{[^{}\n]*\})+|\\hline|\\\[|\\\]|\$", "", text)
        text = re.sub(r"\\\\[ \t]*\n?", "\n", text).replace("&", " ")
    if "|" in text:
        text = re.sub(r"(?m)^[ \t|:]*+---[- \t|:]*+$", "", text)
        # Between bars an empty cell counts; a lone bar only marks a part of the matrix.
        if len(re.findall(r"(?m)^[ \t]*+\|(?:[ \t]*+[^\s|]*+[ \t]*+\|){2,}+[ \t]*+$", text)) > 1:
            return re.sub(r"(?m)^[ \t]*+\||\|[ \t]*+$", "", text).replace("|", ";")
        return text.replace("|", " ")
    return text


def _entries(above: str, entries: str, whole: bool) -> Table:
    if re.search(r"(?m)^\s*+:\s", entries):
        raise InputError("its printer left entries out; save it with scipy.sparse.save_npz")
    table = split_rows(entries, whole=whole, first_line=above.count("\n") + 1)
    if (count := _COUNT.search(above)) and (count[1] or count[2]) != str(len(table)):
        raise InputError(f"{len(table)} entries, but the heading says {count[0]:.40}")
    if above.strip():
        table.inferred.append(f"skipped the lines above {table.place(0)} as a title")
    found = _SIZES.search(above)
    sizes = (int(found[1]), int(found[2])) if found else None
    return replace(table, is_pairs=True, sizes=sizes)


def _side_by_side(text: str, groups: list[re.Match], whole: bool) -> Table:
    """Join the groups of columns in which MATLAB and Octave display a wide matrix."""
    if "*" in text:
        raise InputError("MATLAB has scaled and rounded these values; use save or writematrix")
    tables: list[Table] = []
    line, columns = text.count("\n", 0, groups[0].start()) + 1, 0
    for group, following in pairwise([*groups, None]):
        assert group
        body = text[group.end() : following.start() if following else None]
        tables.append(table := split_rows(body, whole=whole, first_line=line))
        first, last = int(group[1]), int(group[2] or group[1])
        if first != columns + 1 or table.array().shape != (len(tables[0]), last - columns):
            raise InputError(
                f"line {line}: expected {len(tables[0])} rows of the columns from {columns + 1} "
                f"to {last}; part of the display is lost"
            )
        line, columns = line + body.count("\n"), last
    joined = Table.of(np.hstack([table.array() for table in tables]))
    joined.inferred.append(f"set {len(groups)} groups of columns side by side")
    return joined
