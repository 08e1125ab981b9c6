"""Octave's text files, which its `save` writes by default, whatever the file is called."""

import math
import re
from functools import partial

from mbsd_hw.errors import InputError
from mbsd_hw.files.rows import split_rows, strip_comments
from mbsd_hw.files.table import MAX_VARIABLES, Numbers, Sparse, Variable

_START = re.compile(r"[#%] name: (\S+)\s*\n[#%] type: (?:global )?([a-z\d ]*[a-z]).*")
_SIZE = re.compile(r"[#%] (rows|columns|nnz): (\d{1,18})")
_DIMENSIONS = re.compile(r"[#%] ndims: \d+\s+(\d{1,18}(?: \d{1,18})+) *\n")


def variables(text: str, whole: bool) -> dict[str, Variable] | None:
    """The variables, with a struct's fields under their own names. None for any other text."""
    parts = _START.split(text, MAX_VARIABLES) if " name: " in text else []
    if len(parts) < 4:
        return None
    found: dict[str, Variable] = {}
    line = parts[0].count("\n") + 1
    for name, kind, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        name = name.replace("<cell-element>", "cell")
        variable = _variable(kind, body, line + 1, whole)
        if name in found:
            variable = Variable.unread("several arrays have this name; save the one that you mean")
        found[name] = variable
        line += 1 + body.count("\n")
    return found


def _variable(kind: str, body: str, line: int, whole: bool) -> Variable:
    sizes = {key: int(value) for key, value in _SIZE.findall(body[:200])}
    if dimensions := _DIMENSIONS.search(body[:200]):
        shape = tuple(map(int, dimensions[1].split()))
        body = "\n" * body.count("\n", 0, dimensions.end()) + body[dimensions.end() :]
    else:
        shape = sizes.get("rows", 0), sizes.get("columns", 0)
    if not re.fullmatch(r"((sparse )?(bool )?|float |u?int\d+ )matrix", kind):
        return Variable.unread(f"Octave's type {kind!r} is not a matrix of real numbers")
    entries = sizes.get("nnz", 0) if "sparse" in kind else None
    return Variable(shape, partial(_load, body, line, shape, entries, bool(dimensions), whole))


def _load(
    body: str, line: int, shape: tuple[int, ...], entries: int | None, listed: bool, whole: bool
) -> Numbers:
    table = split_rows(strip_comments(body)[0], whole=whole, first_line=line)
    wanted = (entries, 3) if entries is not None else (math.prod(shape), 1) if listed else shape
    array = table.array()
    if array.shape != wanted:
        cut = "the file is truncated: " if len(table) < wanted[0] else ""
        raise InputError(
            f"{table.place(-1)}: {cut}{len(table)} rows of {array.shape[1]} values, where its "
            f"header announces {wanted[0]} of {wanted[1]}"
        )
    if entries is not None:
        return Sparse(shape, array[:, 0] - 1, array[:, 1] - 1, array[:, 2])
    if listed:
        table.require_filled()
        return array.reshape(shape, order="F")
    return table
