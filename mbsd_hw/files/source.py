"""The arrays in MATLAB, C, Python, Julia or JSON text. No code is ever run."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mbsd_hw.errors import InputError
from mbsd_hw.files.literals import EXPRESSION, Literal, read_literal
from mbsd_hw.files.rows import strip_comments, table_of
from mbsd_hw.files.table import Table, Variable
from mbsd_hw.files.text import doubt

MAX_MARKS = 2_000_000
MAX_ARRAYS = 100_000
_OPENING = re.compile(
    r"""(?:^|[=(:,'!])[ \t]*+([\[{])(?:\s++|[\[{(]|\.\.\..*|vec!){0,99}+["']?"""
    r"(?:[-+]?\.?\d|(?i:-?inf(?:inity)?|nan|true|false|none|null)\b)"
    r"|^[\w.]++ *+= *+(\()[\s(]*+[-+.\deE]++ *+,",  # Python's tuples
    re.MULTILINE,
)
_PLAIN_ROW = re.compile(r'(?m)^[ \t",;]*+[-+.]?\d[-+.\deE,; \t"]*+$')
# A name, the sizes that C gives it, and what stands between the = and the bracket.
_NAME = re.compile(
    r"""([A-Za-z_][\w.]*+)["']?\s*((?:\[[^\[\]]*\]\s*)*)(?::[^=\n]*=|=|:)([^=:]*)\Z"""
)
_ASSIGNMENT = re.compile(r"\b([A-Za-z_][\w.]*+)(?:\([^()\n]*\)|\[[^\[\]\n]*\])*+ *+[-+*^]?=(?!=)")
_SPECIAL_FLOAT = re.compile(
    r"""(?:np|numpy|math|torch)\.((?i:inf|nan))\b|float\(["']([-+]?(?i:inf|infinity|nan))["']\)"""
)
# Calls that leave the values and their order alone.
_WRAPPERS = re.compile(
    r"(?:[\s\\']|\.\.\.|GF\(2\)[,(]|vec!|new [\w\[\] ]+|(?:\w+\.)*(?:\w*array|\w*matrix|tensor|"
    r"constant|sparse|logical|double|single|u?int\d*|gf2?|dataframe)\s*\()*+",
    re.IGNORECASE,
)
_CALLS_END = re.compile(
    r"""(?:\s*+(?:,\s*+(?:dtype\s*=\s*)?[\w.'"]*+[,\s]*+)?\)|\.astype\([\w.]+\))*+"""
)


def variables(text: str, whole: bool, respell: Callable[[str], str]) -> dict[str, Variable] | None:
    """The arrays by name. None for a plain table, whose title may have brackets too."""
    if not any(bracket in text for bracket in "[{("):
        return None
    text = _bare(text)
    found: dict[str, list[Literal]] = {}
    sizes: dict[str, list[int]] = {}
    position, line, name, count = 0, 1, "", 0
    while opening := _OPENING.search(text, position):
        before = text[position : (start := opening.start(opening.lastindex or 0))]
        if _PLAIN_ROW.search(text, position, start):
            return None
        if not found and sum(map(text.count, "[{(;\n")) > MAX_MARKS:
            raise InputError(f"more brackets, rows and lines than the limit of {MAX_MARKS:,}")
        if (count := count + 1) > MAX_ARRAYS:
            raise InputError(f"more arrays than the limit of {MAX_ARRAYS:,}")
        literal = read_literal(text, start, line + before.count("\n"))
        line += text.count("\n", position, literal.end)
        position, wrappers = literal.end, ""
        # Sage and JSON Lines give each row brackets of its own.
        if not found or before.strip(", \t\n") or len(literal.rows) > 1 or not literal.rows:
            named = _NAME.search(before[-200:])
            name, wrappers = (named[1], named[3]) if named else ("", before.rpartition("\n")[2])
            declared = named[2] if named and opening[1] == "{" else ""
            sizes[name] = list(map(int, re.findall(r"\[(\d{1,9})\]", declared)))
            if name in found:
                literal.fault = "there is more than one such array; keep only one in the file"
        if not _stands_alone(wrappers[-200:], text, position):
            literal.fault = literal.fault or EXPRESSION
        literal.rows = [(number, respell(row)) for number, row in literal.rows]
        found.setdefault(name, []).append(literal)
    if not found or _PLAIN_ROW.search(text, position):
        return None
    assigned = Counter(_ASSIGNMENT.findall(text) if "=" in text else ())
    return {
        name: Variable(
            _shape(parts),
            partial(_table, parts, sizes[name], assigned[name], whole),
            _listed(parts),
        )
        for name, parts in found.items()
    }


def _bare(text: str) -> str:
    """The text without comments, strings that could pass for them, and NumPy's scalar types."""
    text = _SPECIAL_FLOAT.sub(lambda found: found[1] or found[2], text)
    if '"' in text:
        text = re.sub(r'("[^"\n#%/\[\]{}]*+")|"[^"\n]*+"', r"\1", text)
    if "/*" in text or "%{" in text:
        blocks = r"(?s)/\*.*?(?:\*/|\Z)|%\{[ \t]*\n.*?(?:%\}|\Z)"
        text = re.sub(blocks, lambda block: "\n" * block[0].count("\n"), text)
    return re.sub(r"np\.(?:float|u?int)\d+\(([-+.\w]+)\)", r"\1", strip_comments(text)[0])


def _stands_alone(wrappers: str, text: str, end: int) -> bool:
    """Whether nothing around an array changes it, as a transposition or a `- 1` would."""
    closing = _CALLS_END.match(text, end)
    if not closing or not _WRAPPERS.fullmatch(wrappers):
        return False
    rest = text[closing.end() : closing.end() + 200].lstrip(" \t")
    return (
        closing[0].count(")") >= wrappers.count("(") - wrappers.count(")") and rest[:1] in ",;\n]}"
    )


def _shape(parts: list[Literal]) -> tuple[int, int]:
    first = parts[0].rows[0][1][: 2**24].split() if parts[0].rows else []
    packed = len(first) == 1 and re.fullmatch("[01]+", first[0])
    return sum(len(part.rows) for part in parts), len(first[0] if packed else first)


def _listed(parts: list[Literal]) -> int:
    is_list = len(parts) == 1 and parts[0].is_list
    return sum(len(row.split()) for _, row in parts[0].rows) if is_list else 0


def _table(parts: list[Literal], sizes: list[int], assignments: int, whole: bool) -> Table:
    rows = [row for part in parts for row in part.rows]
    for part in parts:
        if part.fault or not rows:
            place = f"line {part.rows[0][0]}: " if part.rows else ""
            raise InputError(f"{place}{part.fault or 'it holds no numbers'}")
    if assignments > 1:
        raise InputError("the code assigns to it more than once; run it, and save the result")
    table = table_of(rows, whole)
    table.is_list = len(parts) == 1 and parts[0].is_list and len(sizes) < 2
    if len(sizes) > 1:
        if len(table.values) != math.prod(sizes[:2]) or (
            parts[0].nested and len(table) != sizes[0]
        ):
            raise InputError(
                f"it is declared with {sizes[0]} rows of {sizes[1]} values, but has "
                f"{len(table.values)} values in {len(table)} rows"
            )
        if not parts[0].nested:
            lines = np.repeat(table.lines, table.widths)[:: sizes[1]]
            table = replace(table, widths=np.full(sizes[0], sizes[1]), lines=lines)
    if not parts[-1].closed:
        doubt(f"the bracket above line {rows[-1][0]} is never closed; if no rows are lost, add a ]")
    return table
