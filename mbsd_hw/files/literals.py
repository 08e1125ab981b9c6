"""One array in brackets, cut into rows."""

import re
from dataclasses import dataclass

EXPRESSION = "it is part of an expression, and only plain arrays are read; save the result"
_BRACKET = re.compile(r"[\[\]{}()]")
_CONTINUATION = re.compile(r"\.\.\..*")
_C_SUFFIX = re.compile(r"(?<=[\d.])[fFuUlL]{1,3}\b")


@dataclass
class Literal:
    end: int
    # Each row's line, and its numbers with spaces between them.
    rows: list[tuple[int, str]]
    nested: bool
    closed: bool
    fault: str | None
    # Commas carry one list over the line ends, as in C and Python. MATLAB would start new rows.
    is_list: bool


def read_literal(text: str, start: int, line: int) -> Literal:
    """Read the array at `start`. Its rows are inner brackets, or else end at `;` or a line end."""
    rows, between, cells = [], [], []
    depth, deepest, position, first = 0, 0, start, line
    for bracket in _BRACKET.finditer(text, start):
        piece, position = text[position : bracket.start()], bracket.end()
        line += piece.count("\n")
        if depth == 1:
            between.append(piece)
        elif depth == 2:
            cells.append(piece)
        elif depth == 3:  # the shifts of one block
            cells.append("&".join(piece.replace(",", " ").split()) or "-1")
        depth += 1 if bracket[0] in "[{(" else -1
        deepest = max(deepest, depth)
        if depth == 1 and bracket[0] in "]})":
            row, cells = " ".join(cells), []
            rows.append((line - row.count("\n"), _CONTINUATION.sub("", row)))
        if depth == 0:
            break
    if depth:
        between.append(text[position:])
        position = len(text)
    nested = deepest > 1
    if not nested:
        rows = _flat_rows(between[0], first)
    fault = _fault(text[start:position], rows, between, depth, deepest)
    is_list = not nested and ";" not in between[0] and is_one_list([row for _, row in rows])
    spaced = [(number, _spaced(row)) for number, row in rows]
    return Literal(position, spaced, nested, not depth, fault, is_list)


def is_one_list(lines: list[str]) -> bool:
    return len(lines) > 1 and all(line.rstrip().endswith(",") for line in lines[:-1])


def _flat_rows(body: str, first: int) -> list[tuple[int, str]]:
    rows: list[tuple[int, list[str]]] = []
    goes_on = False
    if '"' in body or "'" in body:  # each row as a string of digits
        body = re.sub(r"""(?<=[01]{2}["']),""", ";", body)
    for number, line in enumerate(body.split("\n"), first):
        line, dots, _ = line.partition("...")
        for part in line.split(";"):
            if goes_on:
                rows[-1][1].append(part)
            elif part:
                rows.append((number, [part]))
            goes_on = False
        goes_on = bool(dots and line.rpartition(";")[2])
    joined = ((number, " ".join(parts)) for number, parts in rows)
    return [(number, row) for number, row in joined if row.strip(", \t")]


def _fault(
    text: str, rows: list[tuple[int, str]], between: list[str], depth: int, deepest: int
) -> str | None:
    if re.search(r"\.\.\.(,|[ \t]*[-\d\[]| *True| *False)", text) or (
        deepest > 1 and "..." in text and re.search(r"\n *+\.\.\.\n", text)
    ):
        return "its printer left values out, as `...` shows; save it with numpy.save"
    if deepest == 1:
        return None
    if depth:
        return "a bracket is never closed, so the file may be truncated"
    if deepest > 3:
        return "it has more dimensions than a table"
    gaps = [_CONTINUATION.sub("", gap).replace("vec!", "") for gap in between]
    # MATLAB sets brackets side by side unless a semicolon parts them.
    if any(gap.strip(",; \t\n") for gap in gaps) or len({";" in gap for gap in gaps[1:-1]}) > 1:
        return EXPRESSION
    for number, (_, row) in enumerate(rows, 1):
        if ";" in row:
            return EXPRESSION
        if not row.strip():
            return f"row {number} is empty"
    return None


def _spaced(row: str) -> str:
    if any(letter in row for letter in "fFuUlL"):
        row = _C_SUFFIX.sub("", row)
    return row.replace(",", " ").replace("\n", " ").replace('"', " ").replace("'", " ")
