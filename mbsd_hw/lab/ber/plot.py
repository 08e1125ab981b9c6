"""Waterfall plots. A point without errors is a triangle at its upper bound, off the curve."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mbsd_hw.files.writing import write_atomically
from mbsd_hw.lab.ber.channels import CHANNEL_PARAMETERS
from mbsd_hw.lab.ber.results import curves, heading

RATES = {"fer": "Frame error rate", "ber": "Bit error rate"}
# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers serve in grey.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")
MARKERS = "osD^PX<>"
# Labels wrap at this many characters, as that of a tuned design lists whole tables.
LABEL_WIDTH = 44


def style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def waterfall(run: dict[str, Any]) -> Figure:
    """FER beside BER, for every decoder of a run."""
    named = curves(run)
    lines = max(len(textwrap.wrap(name, LABEL_WIDTH)) for name in named) * math.ceil(len(named) / 2)
    figure = Figure(figsize=(8, 3.7 + 0.2 * lines), layout="constrained")
    for axes, rate in zip(figure.subplots(1, 2), RATES, strict=True):
        handles = draw_curves(axes, named, rate)
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(textwrap.fill(heading(run), 2 * LABEL_WIDTH), parse_math=False)
    return figure


def draw_curves(axes: Axes, named: dict[str, list[dict[str, Any]]], rate: str) -> list[Any]:
    """Draw one of RATES, with its confidence intervals. Gives the legend's entries."""
    handles: list[Any] = []
    axis = next(iter(named.values()))[0]["axis"]
    for index, (name, points) in enumerate(named.items()):
        look = {"color": "black", "marker": "."} if name == "sum-product" else style(index)
        look |= {"markersize": 4, "linewidth": 1.2}
        _draw_curve(axes, sorted(points, key=lambda p: p[axis]), rate, look)
        handles.append(Line2D([], [], label=textwrap.fill(name, LABEL_WIDTH), **look))
    if any(not point[rate] for points in named.values() for point in points):
        bound = {"marker": "v", "color": "black", "fillstyle": "none", "linestyle": "none"}
        handles.append(Line2D([], [], label="no errors: upper bound", **bound))  # type: ignore[arg-type]
    label = re.sub("E(.)/N0", r"$E_\1/N_0$", CHANNEL_PARAMETERS[axis].label)
    axes.set(yscale="log", xlabel=label, ylabel=RATES[rate])
    # Whole decades, which always leaves two labelled ticks.
    axes.set_ylim(
        10 ** math.floor(math.log10(axes.get_ylim()[0])),
        min(1.3, 10 ** math.ceil(math.log10(axes.get_ylim()[1]))),
    )
    add_grid(axes)
    return handles


def add_grid(axes: Axes) -> None:
    axes.grid(which="major", color="0.82", linewidth=0.6)
    axes.grid(which="minor", color="0.94", linewidth=0.5)
    axes.set_axisbelow(True)


def _draw_curve(axes: Axes, points: Sequence[dict[str, Any]], rate: str, look: dict) -> None:
    parameter = points[0]["axis"]
    seen, clean = [p for p in points if p[rate]], [p for p in points if not p[rate]]
    if seen:
        below = [max(p[rate] - p[f"{rate}_low"], 0) for p in seen]
        above = [max(p[f"{rate}_high"] - p[rate], 0) for p in seen]
        x, y = [p[parameter] for p in seen], [p[rate] for p in seen]
        axes.errorbar(x, y, [below, above], elinewidth=0.7, capsize=1.5, **look)
    if clean:
        x, y = [p[parameter] for p in clean], [p[f"{rate}_high"] for p in clean]
        axes.plot(x, y, "v", color=look["color"], fillstyle="none")


def save(figure: Figure, path: Path, command: str) -> None:
    """Save a figure as PNG, PDF or SVG, by the file's ending, with the command in its metadata."""
    kind = path.suffix[1:].lower()
    text = command.encode("ascii", "backslashreplace").decode()
    image = io.BytesIO()
    # Publishers refuse the Type 3 fonts that PDFs get by default.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = {"Subject" if kind == "pdf" else "Description": text}
        figure.savefig(image, format=kind, dpi=150, metadata=metadata)
    write_atomically(path, image.getvalue())
