"""A study as one HTML page that needs no other file and no network."""

import base64
import io
import warnings
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from mbsd_hw.lab.study import plots
from mbsd_hw.lab.study.columns import (
    Column,
    failures,
    heading,
    notes,
    printable,
    sections,
    summary_columns,
)
from mbsd_hw.lab.study.rows import Row
from mbsd_hw.lab.study.tables import as_csv

_EXPLANATIONS = {
    "Area": (
        "Shares are of the LUTs after synthesis. Wires run between variable and check nodes. "
        "Memory bits are those of every RAM and ROM. "
        "Depth is the most LUTs between two registers, with a carry chain as one."
    ),
    "Clock": "From nextpnr, for the whole design, with a flip-flop on every port.",
    "Decoding": (
        "Limit is the clocks of a frame that never converges. Period is the mean clocks from "
        "one frame to the next, loading and unloading included."
    ),
    "Encoding": "Period is the clocks from one frame to the next, without stalls.",
    "Standard cells": "Area is in the library's unit. There are no wires and no clock tree.",
}
_PLOTS = {
    "Area": (plots.parts, "LUTs of each part"),
    "Clock": (plots.critical_paths, "Logic and wires on the critical path"),
    "Decoding": (plots.speed_for_area, "Throughput against LUTs"),
    "Encoding": (plots.speed_for_area, "Throughput against LUTs"),
}


def as_html(study: dict[str, Any]) -> str:
    rows = study["rows"]
    body = [
        _table(summary_columns(rows), rows),
        _paragraph(" ".join(notes(study))),
        _image(plots.efficiency(study), "Throughput per LUT against error rate"),
    ]
    if failed := failures(rows):
        items = (f"<li><b>{escape(name)}</b>: {escape(why)}</li>" for name, why in failed)
        body += ["<h2>Failed</h2>", f"<ul>{''.join(items)}</ul>"]
    for title, columns in sections(rows).items():
        body += [f"<h2>{title}</h2>", _table(columns, rows), _paragraph(_EXPLANATIONS[title])]
        if title in _PLOTS:
            draw, description = _PLOTS[title]
            body.append(_image(draw(study), description))
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.substitute(
        heading=escape(heading(study)),
        body="\n".join(body),
        command=escape(printable(study["command"])),
        tools=escape(printable(", ".join([f"mbsd_hw {study['version']}", *study["tools"]]))),
        csv=_address("text/csv", as_csv(study).encode(errors="backslashreplace")),
    )


def _table(columns: Sequence[Column], rows: Sequence[Row]) -> str:
    def kind(column: Column) -> str:
        return ' class="text"' if column.is_text else ""

    titles = "".join(f"<th{kind(c)}><button>{escape(c.title)}</button></th>" for c in columns)
    lines = [
        f'<div class="wide"><table><thead><tr><th><button>#</button></th>{titles}</tr></thead>'
    ]
    lines.append("<tbody>")
    for number, row in enumerate(rows, 1):
        cells = "".join(f"<td{kind(c)}>{escape(c.cell(row))}</td>" for c in columns)
        mark = f' class="failed" title="{escape(printable(row["error"]))}"' if row["error"] else ""
        lines.append(f"<tr{mark}><td>{number}</td>{cells}</tr>")
    return "\n".join([*lines, "</tbody></table></div>"])


def _paragraph(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _image(figure: Figure | None, description: str) -> str:
    if figure is None:
        return ""
    drawing = io.BytesIO()
    # With a fixed salt and no date, the same study gives the same page.
    with rc_context({"svg.hashsalt": "study"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return f'<img alt="{description}" src="{_address("image/svg+xml", drawing.getvalue())}">'


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
