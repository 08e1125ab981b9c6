"""The matrix formats, a module each. This module takes a file's content to the right one."""

from typing import Any

import numpy as np

from mbsd_hw.codes.formats import (
    alist,
    arrays,
    dense,
    error_model,
    hints,
    lists,
    matrix_market,
    pchk,
    qc,
)
from mbsd_hw.codes.formats.base import Sums
from mbsd_hw.codes.formats.choice import is_generator, likely_matrices, recognise
from mbsd_hw.codes.formats.reading import Reading, apply_remark
from mbsd_hw.codes.validation import require_size
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import doubt, naming
from mbsd_hw.files.variables import read_content

FORMATS = ("alist", "qc", "base", "dense", *lists.FORMATS, "mtx", "npz", "mat", "dem", "stim")
# What --format says about an array of numbers, in text or in a binary file.
IS_BASE: dict[str | None, bool] = {"base": True, "dense": False}


def read(
    data: bytes, format: str | None = None, lift: int | None = None, variable: str | None = None
) -> Reading:
    """The matrix in a file's content. `variable` picks one array of a file that names them."""
    if format in error_model.FORMATS:
        return error_model.from_stim(error_model.parse(data, format))
    if data.startswith(pchk.MAGIC) and format is None and variable is None:
        return pchk.read(data)
    container, format = (format, None) if format in ("npz", "mat") else (None, format)
    sums = Sums(lifted=lift is not None)
    content = read_content(data, whole=True, container=container, respell=sums.respell)
    name, inferred = content.choose(
        variable, lambda: likely_matrices(content.variables), ("matrix", "matrices")
    )
    with naming(name and f"variable {name}"):
        if variable is None and is_generator(name):
            doubt("by its name this is a generator matrix, but a decoder needs the parity checks")
        found = content.variables[name]
        if found.shape and len(found.shape) == 2 and format not in lists.FORMATS:
            require_size(found.shape[1], found.shape[0])
        numbers = found.load()
        if isinstance(numbers, Table):
            banner = matrix_market.banner(content.comments, numbers)
            reading = _read_table(numbers, format, lift, sums, banner, named=found.shape != ())
            inferred += numbers.inferred
        else:
            reading = from_memory(numbers, format, lift)
    reading.inferred[:0] = inferred
    for comment, line in content.comments.items():
        if "mbsd_hw" in comment:
            with naming(f"line {line}" if line else None):
                apply_remark(reading, comment)
    return reading


def from_memory(matrix: Any, format: str | None = None, lift: int | None = None) -> Reading:
    """The matrix in an array, a sparse matrix, nested lists, or Stim's circuit or error model."""
    if error_model.is_stim_object(matrix):
        return error_model.from_stim(matrix)
    if format in lists.FORMATS:
        return lists.read(lists.table_of(matrix), format, lift)
    table = None
    if format is None and isinstance(matrix, np.ndarray) and matrix.ndim == 2:
        table = Table.of(np.asarray(matrix)) if 0 < matrix.size <= hints.MAX_VALUES else None
    with hints.explaining(table, lift):
        return arrays.read(matrix, lift, IS_BASE.get(format))


def _read_table(
    table: Table,
    format: str | None,
    lift: int | None,
    sums: Sums,
    banner: tuple[int, str] | None,
    named: bool,
) -> Reading:
    """The matrix in a table. A `named` table is an array from source code, so it has no header."""
    if format is None and (banner or table.is_pairs):
        format = "mtx" if banner else "pairs"
    doubted = None if format else table
    format = format or (None if named else recognise(table, lift))
    with hints.explaining(None if format == "peg" else doubted, lift):
        if format in (None, *IS_BASE):
            return dense.read(table, lift, IS_BASE.get(format), sums)
        table.require_filled()
        if format == "qc":
            return qc.read(table, lift, sums)
        sums.refuse_in(table)
        if format in lists.FORMATS:
            return lists.read(table, format, lift)
        if format == "mtx":
            return matrix_market.read(table, banner, lift)
        return lists.read_peg(table) if format == "peg" else alist.read(table)
