"""A study's plots. Each gives None when no row has its figures."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.flow.synthesis import ROLES
from mbsd_hw.lab.ber.plot import COLOURS, MARKERS, add_grid
from mbsd_hw.lab.study.columns import PART_NAMES, counted_bits, heading, names
from mbsd_hw.lab.study.rows import ENCODER, Row

# With more rows, the legend has the architectures and each point has its row's number.
MAX_IN_LEGEND = 12
WIDTH = 8


def efficiency(study: dict[str, Any]) -> Figure | None:
    """Throughput per LUT against error rate: per second if anything was routed, else per clock."""
    rows = study["rows"]
    if any(row["mbps_per_lut"] for row in rows):
        key, title = "mbps_per_lut", f"Throughput per LUT (kb/s of {counted_bits(rows)})"
    else:
        key, title = (
            "bits_per_clock_per_lut",
            f"{counted_bits(rows).capitalize()} a clock, per 1,000 LUTs",
        )
    shown = [index for index, row in enumerate(rows) if row[key] and row["frames"]]
    if not shown:
        return None
    places = {i: (rows[i]["fer"] or rows[i]["fer_high"], 1000 * rows[i][key]) for i in shown}
    clean = [index for index in shown if not rows[index]["fer"]]
    figure, axes = _scatter(study, places, hollow=clean)
    for index, (x, y) in places.items():
        row = rows[index]
        if (row["routes"] or 0) > 1:
            spread = [y * row[end] / row["fmax_mhz"] for end in ("fmax_mhz_low", "fmax_mhz_high")]
            axes.plot([x, x], spread, color=_colour(row), linewidth=1)
        if index not in clean:
            axes.plot([row["fer_low"], row["fer_high"]], [y, y], color=_colour(row), linewidth=1)
        else:
            arrow = {"arrowstyle": "<-", "color": _colour(row), "shrinkB": 5}
            axes.annotate("", (x, y), (-22, 0), textcoords="offset points", arrowprops=arrow)
    bounds = [rows[i][end] for i in shown for end in ("fer_low", "fer_high") if rows[i][end]]
    # An arrow needs room to the left of its point.
    lowest, highest = _around([*bounds, *(places[index][0] / 2 for index in clean)])
    interval = f"{study['confidence']:.0%} interval"
    if clean:
        interval += "; an arrow: no errors seen"
    axes.set(
        xlim=(lowest, min(highest, 1.3)), xlabel=f"Frame error rate ({interval})", ylabel=title
    )
    _round_ticks(axes.xaxis)
    return figure


def speed_for_area(study: dict[str, Any]) -> Figure | None:
    rows = study["rows"]
    routed = any(row["mbps"] for row in rows)
    key, unit = ("mbps", "Mb/s") if routed else ("bits_per_clock", "bits a clock")
    places = {i: (row["luts"], row[key]) for i, row in enumerate(rows) if row[key] and row["luts"]}
    if not places:
        return None
    figure, axes = _scatter(study, places)
    axes.set(xlabel="LUTs", ylabel=f"Throughput of {counted_bits(rows)} ({unit})")
    axes.set_xlim(_around([x for x, _ in places.values()]))
    _round_ticks(axes.xaxis)
    return figure


def parts(study: dict[str, Any]) -> Figure | None:
    """Bars of each design's LUTs, by the parts that take them."""
    named = zip(names(study["rows"]), study["rows"], strict=True)
    bars = [(name, [*map(r["luts_by_role"].get, ROLES)]) for name, r in named if r["luts_by_role"]]
    return _stacked(bars, [PART_NAMES[role] for role in ROLES], "LUTs after synthesis")


def critical_paths(study: dict[str, Any]) -> Figure | None:
    named = zip(names(study["rows"]), study["rows"], strict=True)
    bars = [
        (name, [r["path_logic_ns"], r["path_routing_ns"]]) for name, r in named if r["fmax_mhz"]
    ]
    return _stacked(bars, ["Logic", "Wires"], "Critical path (ns)")


def _scatter(
    study: dict[str, Any], places: dict[int, tuple[float, float]], hollow: Sequence[int] = ()
) -> tuple[Figure, Axes]:
    """Logarithmic axes, with a point for each row whose index is in `places`."""
    rows, numbered = study["rows"], len(places) > MAX_IN_LEGEND
    labels = names(rows)
    legend: dict[str, dict[str, Any]] = {}
    variants: Counter[str] = Counter()
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for index, place in places.items():
        row = rows[index]
        # Markers differ between architectures too, for those who cannot tell the colours apart.
        marker = MARKERS[(_rank(row) + variants[row["arch"]]) % len(MARKERS)]
        variants[row["arch"]] += not numbered
        look: dict[str, Any] = {"color": _colour(row), "marker": marker}
        look |= {"markersize": 7, "linestyle": "none"}
        axes.plot(*place, fillstyle="none" if index in hollow else "full", zorder=3, **look)
        legend[row["arch"] if numbered else labels[index]] = look
        # The axes count only LUTs, so a point says what else its design takes.
        remarks = [str(index + 1)] if numbered else []
        if row["block_rams"]:
            remarks.append(f"+{row['block_rams']} block RAMs")
        if remarks:
            axes.annotate(" ".join(remarks), place, (4, 4), textcoords="offset points", fontsize=7)
    axes.set(xscale="log", yscale="log", ylim=_around([y for _, y in places.values()]))
    _round_ticks(axes.yaxis)
    add_grid(axes)
    title = heading(study)
    if left_out := len(rows) - len(places):
        title += f"\n{left_out} of {len(rows)} rows lack these figures"
    axes.set_title(title, fontsize=10, parse_math=False)

    columns = 2 if max(map(len, legend)) <= 45 else 1
    handles = [Line2D([], [], **look) for look in legend.values()]
    box = figure.legend(
        handles, list(legend), loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text in box.get_texts():
        text.set_parse_math(False)
    figure.set_size_inches(WIDTH, 4 + 0.2 * math.ceil(len(legend) / columns))
    return figure, axes


def _stacked(bars: list[tuple[str, list[Any]]], layers: list[str], title: str) -> Figure | None:
    if not bars:
        return None
    figure = Figure(figsize=(WIDTH, 1.3 + 0.26 * len(bars)), layout="constrained")
    axes = figure.subplots()
    places = range(len(bars))
    for layer, name in enumerate(layers):
        widths = [values[layer] for _, values in bars]
        starts = [sum(values[:layer]) for _, values in bars]
        axes.barh(places, widths, left=starts, color=COLOURS[layer % len(COLOURS)], label=name)
    shortened = [name if len(name) <= 70 else f"{name[:34]}…{name[-35:]}" for name, _ in bars]
    axes.set_yticks(places, shortened, fontsize=8, parse_math=False)
    axes.set(xlabel=title, ylim=(len(bars) - 0.4, -0.6))
    axes.set_xlim(0, 1.03 * max(sum(values) for _, values in bars) or 1)
    axes.grid(axis="x", color="0.85", linewidth=0.6)
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper right", ncols=len(layers), frameon=False, fontsize=9)
    return figure


def _rank(row: Row) -> int:
    return [*ARCHITECTURES, ENCODER].index(row["arch"])


def _colour(row: Row) -> str:
    return COLOURS[_rank(row) % len(COLOURS)]


def _around(values: Sequence[float]) -> tuple[float, float]:
    """The nearest round numbers that leave room for a marker at each end."""
    low, high = min(values) / 1.2, max(values) * 1.2
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
    rounds = [digit * 10.0**power for power in powers for digit in (1, 2, 5)]
    return max(r for r in rounds if r <= low), min(r for r in rounds if r >= high)


def _round_ticks(axis: Any) -> None:
    def write(value: float, _: object) -> str:
        return f"{value:,.10g}" if value > 9e-5 else f"{value:.0e}".replace("e-0", "e-")

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1500 else (1,)))
    axis.set_major_formatter(FuncFormatter(write))
    axis.set_minor_formatter(NullFormatter())
