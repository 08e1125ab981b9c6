"""A study as plain text, as Markdown and as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from mbsd_hw.flow.bundle.markdown import escaped
from mbsd_hw.flow.synthesis import ROLES
from mbsd_hw.lab.study.columns import (
    WHY_FAILED,
    Column,
    failures,
    filled,
    heading,
    notes,
    sections,
    summary_columns,
)
from mbsd_hw.lab.study.rows import Row


def as_text(study: dict[str, Any]) -> str:
    """A study's tables as plain text, which is never wrapped or cut."""
    rows, lines = study["rows"], [heading(study)]
    for title, columns in sections(rows).items():
        lines += ["", title, *("  ".join(cells).rstrip() for cells in _aligned(columns, rows))]
    if failed := failures(rows):
        lines += ["", "Failed", *(f"{name}: {why}" for name, why in failed)]
    return "\n".join([*lines, "", *notes(study)]).strip()


def as_markdown(study: dict[str, Any]) -> str:
    rows = study["rows"]
    columns = summary_columns(rows) + filled([WHY_FAILED], rows)
    table = [
        [column.title for column in columns],
        ["---" if column.is_text else "---:" for column in columns],
        *([escaped(column.cell(row)) for column in columns] for row in rows),
    ]
    lines = ["| " + " | ".join(cells) + " |" for cells in table]
    return "\n".join([escaped(heading(study)), "", *lines, "", *map(escaped, notes(study)), ""])


def as_csv(study: dict[str, Any]) -> str:
    """A study as CSV, with every figure unrounded.

    Each row stands alone, so files can be joined.
    """
    origin = {key: study[key] for key in ("liberty", "seed", "format_version", "command")}
    rows = [_flat(row | origin) for row in study["rows"]]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _aligned(columns: Sequence[Column], rows: Sequence[Row]) -> list[tuple[str, ...]]:
    padded = []
    for column in columns:
        cells = [column.title, *map(column.cell, rows)]
        width = max(map(len, cells))
        padded.append(
            [cell.ljust(width) if column.is_text else cell.rjust(width) for cell in cells]
        )
    return list(zip(*padded, strict=True))


def _flat(row: Row) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key.endswith("_by_role"):
            unit = key.removesuffix("_by_role")
            flat |= {f"{unit}_{role}": value and value[role] for role in ROLES}
        elif isinstance(value, dict):
            flat[key] = " ".join(f"{name}={setting}" for name, setting in value.items())
        elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            flat[key] = f"'{value}"  # a spreadsheet would take it for a formula
        else:
            flat[key] = value
    return flat
