"""AFF3CT's quasi-cyclic format: `C R Z`, R rows of C shifts, then perhaps C flags."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.formats import base
from mbsd_hw.codes.formats.reading import Reading
from mbsd_hw.codes.validation import require_size
from mbsd_hw.errors import InputError
from mbsd_hw.files.table import Table
from mbsd_hw.files.text import naming


def count_fits(table: Table) -> bool:
    """Whether as many numbers follow the header as its three numbers announce."""
    columns, height, _ = table[0].values.tolist()
    found = len(table.values) - 3
    return found > 0 and found in (columns * height, columns * (height + 1))


def read(table: Table, lift: int | None, sums: base.Sums) -> Reading:
    with naming(table.place(0)):
        if table.widths[0] != 3 or table[0].values.min() < 1:
            raise InputError("expected three positive numbers: block columns, block rows and Z")
        columns, height, size = table[0].values.tolist()
        require_size(columns * size, height * size)
        if lift not in (None, size):
            raise InputError(f"the file gives Z = {size}, which --lift {lift} contradicts")
    blocks, lines = _block_rows(table.below(1), columns)
    if len(blocks) < height:
        raise InputError(
            f"{table.place(-1)}: the file is truncated: it ends with only {len(blocks)} of its "
            f"{height} block rows"
        )
    reading = base.read(blocks[:height], size, lambda row: f"line {lines[row]}", sums)
    # With Z in the file, its shifts are meant to be reduced.
    reading.inferred = [line for line in reading.inferred if not line.endswith(f"mod {size}")]
    for index, flags in enumerate(blocks[height:]):
        with naming(f"line {lines[height + index]}"):
            if index or not np.isin(flags, (0, 1)).all():
                raise InputError(f"only one row of 0/1 flags may follow the {height} block rows")
            punctured = np.flatnonzero(np.repeat(flags, size) == 0)
            reading.code = replace(reading.code, punctured=tuple(punctured.tolist()))
    return reading


def _block_rows(body: Table, width: int) -> tuple[NDArray, NDArray]:
    """The block rows and their lines. A row must end with a line, or a lost shift would hide."""
    before = body.starts[:-1] % width
    lines = body.lines[before == 0]
    if (overlong := before + body.widths > width).any():
        index = int(overlong.argmax())
        line, found = lines[body.starts[index] // width], before[index] or body.widths[index]
        raise InputError(f"line {line}: {found} values, but the header gives {width} columns")
    if rest := len(body.values) % width:
        raise InputError(
            f"{body.place(-1)}: the file is truncated: its last row has {rest} of {width} values"
        )
    return body.values.reshape(-1, width), lines
