"""Text with a row of numbers a line. Spaces, tabs, commas or semicolons separate the numbers."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files import headings
from mbsd_hw.files.cells import convert, split_line
from mbsd_hw.files.headings import WRITTEN_LINE, find_titles, heading_separator, indent
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import chunks, doubt

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|(?<![0-9])%|//|^```")  # but not #REF! or 5%
# Empty cells between tabs are looked for in tables of a size that people type.
_TYPED_SIZE = 2**22


def strip_comments(text: str) -> tuple[str, dict[str, int]]:
    """The text without its comments, and for each comment the line where it first stands."""
    comments: dict[str, int] = {}
    kept, first = [], 1
    for chunk in chunks(text):
        if any(mark in chunk for mark in "#%/`"):
            lines = chunk.split("\n")
            bare = {}
            for line in dict.fromkeys(lines):
                comment = _COMMENT.search(line)
                bare[line] = line[: comment.start()] if comment else line
            for number, line in enumerate(lines, first):
                if bare[line] is not line:
                    comments.setdefault(line[len(bare[line]) :], number)
            chunk = "\n".join(map(bare.__getitem__, lines))
        kept.append(chunk)
        first += chunk.count("\n") + 1
    comments.pop("", None)
    return "\n".join(kept), comments


def split_rows(text: str, *, whole: bool = False, first_line: int = 1) -> Table:
    """The rows of text without comments: floats, or with `whole` integers.

    Blank lines, titles and row labels are left out.
    """
    if whole:
        text = _spread_digits(text)
    titles = find_titles(text)
    start = titles[-1].end() if titles else 0
    above, body = text[:start], text[start:]
    if not (top := WRITTEN_LINE.search(body)):
        if not titles:
            raise InputError("the file is empty")
        line = first_line + text.count("\n", 0, titles[0].start())
        raise InputError(f"line {line}: no numbers follow")
    last_title, inferred = first_line + above.count("\n"), []
    if titles:
        first_title = first_line + above.count("\n", 0, titles[0].start())
        span = f"lines {first_title} to" if len(titles) > 1 else "line"
        inferred.append(f"skipped {span} {last_title} as a title")
    if labels := headings.label_columns(titles[-1][0], top[0]) if titles else 0:
        _refuse_total(body, top[0], last_title)
        body = _without_cells(body, heading_separator(titles[-1][0]), labels)
        columns = f"{labels} columns" if labels > 1 else "column"
        inferred.append(f"skipped the first {columns} as row labels")
    trimmed = "\n".join(map(_trim, chunks(body)))
    separator = _separator(trimmed, whole, inferred) or _tab_grid(body, whole)
    if separator and (margin := _margin(body, separator)):
        body = _without_cells(body, separator, margin)
        trimmed = "\n".join(map(_trim, chunks(body)))
        columns = f"{margin} empty columns" if margin > 1 else "1 empty column"
        inferred.append(f"skipped {columns} on the left")
    lines = np.arange(last_title, last_title + body.count("\n") + 1)
    table = _table(trimmed, lines, separator, whole)
    if titles:
        _doubt_lost_columns(titles[-1][0], table)
    # The body of a C array has a comma after every line but its last.
    table.is_list = 0 < body.count(",\n") == len(table) - 1 and not body.rstrip().endswith(",")
    table.inferred, table.label_columns, table.text = inferred, labels, body
    return table


def table_of(rows: Sequence[tuple[int, str]], whole: bool) -> Table:
    """A table from rows that are already cut out: each is a line number and spaced numbers."""
    text = "\n".join(row for _, row in rows)
    lines = np.array([line for line, _ in rows])
    return _table(_spread_digits(text) if whole else text, lines, None, whole)


def bare_table(text: str, whole: bool) -> Table:
    """A table from text that has no titles or labels, but only rows of numbers."""
    return _table(text, np.arange(1, text.count("\n") + 2), None, whole)


def _table(text: str, lines: NDArray, separator: str | None, whole: bool) -> Table:
    parts, done = [], 0
    for chunk in chunks(text):
        parts.append(convert(chunk, lines[done:], separator, whole))
        done += len(parts[-1][1])
    values, widths = map(np.concatenate, zip(*parts, strict=True))
    if not len(values):
        raise InputError("it holds no numbers")
    return Table(values, widths[widths > 0], lines[widths > 0], separator=separator)


def _spread_digits(text: str) -> str:
    """Put spaces between the digits of rows that are written as 0110101."""
    other = r"[ \t]*+[01]*+([2-9.,;]|(?<=[01])[ \t]++\d)"
    if re.match(other, text) or re.search(r"\n" + other, text):
        return text

    def spread(chunk: str) -> str:
        if not any(pair in chunk for pair in ("00", "01", "10", "11")):
            return chunk
        lines = chunk.split("\n")
        packed = {x: " ".join(x) for x in set(lines) if re.fullmatch(r"\s*+[01]{2,}+\s*+", x)}
        return "\n".join([packed.get(line, line) for line in lines])

    return "\n".join(map(spread, chunks(text)))


def _trim(chunk: str) -> str:
    if not any(mark in chunk for mark in ",; \t"):
        return chunk
    return "\n".join([line.rstrip(",; \t").lstrip(" ") for line in chunk.split("\n")])


def _separator(text: str, whole: bool, inferred: list[str]) -> str | None:
    """The separator, or None for spaces. The whole file decides, so a comma has one meaning."""
    if ";" in text:
        return ";"
    if "," not in text:
        return None
    if "." in text or re.search(r",(?:(?![0-9])|(?<![0-9],)|[^\s,]*+,)", text):
        return ","
    if re.search(r"\S[ \t]", text):
        return None
    if whole:
        return ","
    inferred.append("took the one comma in each line for a decimal comma")
    return None


def _tab_grid(text: str, whole: bool) -> str | None:
    """A tab, if tabs separate cells: every line has as many, and some cells are empty."""
    if not whole or "\t" not in text or len(text) > _TYPED_SIZE or "-" in text:
        return None
    if re.search(r"\S +\S", text):
        return None
    outlines = {
        re.sub(r"[^\t]+", "x", line.replace(" ", "")) for line in WRITTEN_LINE.findall(text)
    }
    return "\t" if len(outlines) > 1 == len({x.count("\t") for x in outlines}) else None


def _margin(text: str, separator: str) -> int:
    """The number of empty columns on the left."""
    top = WRITTEN_LINE.search(text)
    margin = indent(top[0], separator) if top else 0
    while margin:
        narrower = rf'(?m)^(?:[ "]*+{separator}){{0,{margin - 1}}}[ "]*+[^\s,;"]'
        if not (line := re.search(narrower, text)):
            break
        margin = indent(line[0], separator)
    return margin


def _doubt_lost_columns(heading: str, table: Table) -> None:
    numbered = headings.count_numbered(split_line(heading, heading_separator(heading)))
    if table.is_rectangle and numbered > max(2, width := table.widths[0]):
        doubt(f"its heading numbers {numbered} columns, but only {width} have values")


def _refuse_total(text: str, top: str, first_line: int) -> None:
    """Refuse a last row that has a word for its label below numbered rows, as it is a total."""
    text = text.rstrip(',; \t\n"')
    label = re.match(r'[ "]*([^\W\d]+)', text[text.rfind("\n") + 1 :])
    if label and re.match(r'[ "]*\d', top):
        line = first_line + text.count("\n")
        raise InputError(f"line {line}: {label[1][:24]!r} is not one of the rows; delete the line")


def _without_cells(text: str, separator: str | None, count: int) -> str:
    def rest(line: str) -> str:
        cells = line.split(separator, count)
        # A row with nothing but its label must not vanish.
        if len(cells) <= count or not cells[count].strip(',; \t"'):
            return "nan" if line.strip(',; \t"') else ""
        return cells[count]

    return "\n".join("\n".join(map(rest, chunk.split("\n"))) for chunk in chunks(text))
