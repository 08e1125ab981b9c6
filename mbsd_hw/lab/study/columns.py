"""What a study shows of its rows, in every form: columns, names and notes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mbsd_hw.flow.synthesis import ROLES
from mbsd_hw.lab.study.rows import ENCODER, Row

PART_NAMES = {
    "variable": "Variable nodes",
    "check": "Checks",
    "random": "Random sources",
    "syndrome": "Syndrome",
    "port": "Ports",
    "control": "Control",
}
MISSING = "-"


class Column(NamedTuple):
    """A table's column.

    A row has a value in it if `row[key]` is not None; `write` gives its text.
    """

    title: str
    key: str
    write: Callable[[Row], str]
    is_text: bool = False

    def cell(self, row: Row) -> str:
        return MISSING if row[self.key] is None else printable(self.write(row))


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)


def three_figures(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{value:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def _number(title: str, key: str, form: str = ",") -> Column:
    return Column(title, key, lambda row: format(row[key], form))


def _scaled(title: str, key: str, factor: float = 1) -> Column:
    return Column(title, key, lambda row: three_figures(factor * row[key]))


def _text(title: str, key: str) -> Column:
    return Column(title, key, lambda row: row[key], is_text=True)


def _share(role: str) -> Column:
    def write(row: Row) -> str:
        return f"{row['luts_by_role'][role] / max(row['synthesis_luts'], 1):.0%}"

    return Column(role.capitalize(), "luts_by_role", write)


def _error_rate(row: Row, key: str = "fer") -> str:
    text = f"{row[key]:.1e}" if row["frame_errors"] else f"<{row[f'{key}_high']:.1e}"
    return text.replace("e-0", "e-").replace("e+00", "")


def _lanes(row: Row) -> str:
    return f"{row['lanes']}{', overlap' if row['overlap'] else ''}"


def _clock(row: Row) -> str:
    spread = f" ({row['fmax_mhz_low']:.1f} to {row['fmax_mhz_high']:.1f})"
    return f"{row['fmax_mhz']:.1f}" + (spread if row["routes"] > 1 else "")


LUTS, FFS = _number("LUTs", "luts"), _number("Flip-flops", "ffs")
RAMS = _number("Block RAMs", "block_rams"), _number("LUT RAMs", "lut_rams")
_MEMORY_BITS = _number("Memory bits", "memory_bits")
# A column with one of these keys is left out where every row has 0.
_OFTEN_ZERO = ("block_rams", "lut_rams", "memory_bits")
_BEFORE_ROUTING = Column("Unrouted", "fmax_mhz", _number("", "synthesis_luts").cell)
MHZ = Column("MHz", "fmax_mhz", _clock)
ERROR_RATE = (
    Column("FER", "fer", _error_rate),
    Column("Errors/frames", "frames", lambda row: f"{row['frame_errors']:,}/{row['frames']:,}"),
    _scaled("Mean clocks", "mean_clocks"),
    Column("Limit", "mean_clocks", lambda row: f"{row['clock_limit']:,}"),
    Column("Failed a round", "rounds", lambda row: _error_rate(row, "failures_per_round")),
    _scaled("Clocks a round", "clocks_per_round"),
)
PER_CLOCK = (
    _scaled("Bits/clock", "bits_per_clock"),
    _scaled("Per 1,000 LUTs", "bits_per_clock_per_lut", 1000),
)
PER_SECOND = _scaled("Mb/s", "mbps"), _scaled("kb/s per LUT", "mbps_per_lut", 1000)
WHY_FAILED = _text("Failed", "error")
STANDARD_CELLS = (
    _number("Cells", "cells"),
    _number("Cell area", "cell_area", ",.0f"),
    _number("Cell MHz (estimate)", "cell_fmax_mhz_estimate", ".0f"),
)
SECTIONS = {
    "Area": (
        *(LUTS, _BEFORE_ROUTING, FFS, *RAMS, _MEMORY_BITS, *map(_share, ROLES)),
        *(_number("Wires", "wires"), _number("Depth", "logic_depth")),
    ),
    "Clock": (
        *(_text("Part", "device"), MHZ),
        *(
            _number("Logic ns", "path_logic_ns", ".2f"),
            _number("Wire ns", "path_routing_ns", ".2f"),
        ),
        *(_text("Critical path from", "path_from"), _text("To", "path_to")),
    ),
    "Decoding": (
        *(*ERROR_RATE, _scaled("Period", "frame_period"), _scaled("Latency", "latency_clocks")),
        *(*PER_CLOCK, *PER_SECOND, _scaled("Latency µs", "latency_us")),
    ),
    "Standard cells": STANDARD_CELLS,
}
_NAMING = (
    _text("Code", "code"),
    _text("Decoder", "decoder"),
    Column("Lanes", "lanes", _lanes, is_text=True),
    _text("Family", "family"),
    _text("Channel", "channel"),
)


def naming_columns(rows: Sequence[Row]) -> list[Column]:
    """The decoder, and whatever else tells the rows apart."""

    def varies(column: Column) -> bool:
        cells = {column.cell(row) for row in rows}
        # A design that failed has no channel.
        return len(cells - {MISSING} if column.key == "channel" else cells) > 1

    shown = [column for column in _NAMING if column.key == "decoder" or varies(column)]
    return [column._replace(title=_for_product(column.title, rows)) for column in shown]


def _for_product(title: str, rows: Sequence[Row]) -> str:
    of_encoders = {"Decoder": "Encoder", "Decoding": "Encoding"}
    return of_encoders.get(title, title) if rows[0]["arch"] == ENCODER else title


def names(rows: Sequence[Row]) -> list[str]:
    """A line for each row that tells it from the others."""
    columns = naming_columns(rows)

    def words(column: Column, row: Row) -> str:
        return f"lanes={column.cell(row)}" if column.key == "lanes" else column.cell(row)

    return [", ".join(words(c, row) for c in columns if row[c.key] is not None) for row in rows]


def heading(study: dict[str, Any]) -> str:
    """A line with what all the rows have in common."""
    rows, first = study["rows"], study["rows"][0]
    varied = {column.key for column in naming_columns(rows)}
    devices = {row["device"] for row in rows} - {None}
    content = "fixed priors" if first["priors"] else f"{first['information_bits']} information bits"
    parts = {
        "code": f"{first['code']} (n = {first['n']}, {content})",
        "family": first["family"] + (f" ({devices.pop()})" if len(devices) == 1 else ""),
        "lanes": f"lanes={_lanes(first)}",
        "channel": study["channel"],
    }
    return printable(", ".join(text for key, text in parts.items() if text and key not in varied))


def sections(rows: Sequence[Row]) -> dict[str, list[Column]]:
    """The tables that have something to show."""
    shown = {title: filled(columns, rows) for title, columns in SECTIONS.items()}
    return {
        _for_product(title, rows): [*naming_columns(rows), *found]
        for title, found in shown.items()
        if found
    }


def notes(study: dict[str, Any]) -> list[str]:
    """Where the figures come from, and which are estimates."""
    rows, lines = study["rows"], []
    if any(row["fmax_mhz"] for row in rows):
        lines.append("Where there is a clock, LUTs are the sites in use after routing.")
    if routes := max((row["routes"] for row in rows if (row["routes"] or 0) > 1), default=0):
        lines.append(f"A clock is the median of {routes} routes, with their range in brackets.")
    if any(row["luts"] and not row["fmax_mhz"] for row in rows):
        lines.append("Without a route, LUTs are Yosys's count, a low estimate of the sites needed.")
    if any(row["block_rams"] for row in rows):
        lines.append("Figures per LUT leave out block RAMs: 4 kbit each on iCE40, else 18 kbit.")
    if any(row["lut_rams"] for row in rows):
        lines.append("The sites that LUT RAMs take are among the LUTs.")
    if any(row["frame_period"] for row in rows):
        lines.append(f"Throughput is of {counted_bits(rows)}, sustained through the ports.")
    if any(row["latency_clocks"] for row in rows):
        lines.append(
            "Latency is the mean clocks from a frame's last beat in to its first beat out."
        )
    if any(row["cells"] for row in rows):
        lines.append(f"Cells of {printable(study['liberty'])}: estimates, before any layout.")
    if any(row["cells"] and row["memory_bits"] for row in rows):
        lines.append("Cell area includes all memory, as flip-flops and gates; macros are smaller.")
    return lines


def counted_bits(rows: Sequence[Row]) -> str:
    """What throughput counts. A decoder with fixed priors carries no message."""
    if rows[0]["arch"] == ENCODER:
        return "bits sent"
    kinds = ("syndrome bits" if row["priors"] else "information bits" for row in rows)
    return " or ".join(sorted(set(kinds)))


def failures(rows: Sequence[Row]) -> list[tuple[str, str]]:
    named = zip(names(rows), rows, strict=True)
    return [(name, printable(row["error"])) for name, row in named if row["error"]]


def summary_columns(rows: Sequence[Row]) -> list[Column]:
    """The one table that compares designs."""
    speed = PER_SECOND if any(row["mbps"] for row in rows) else PER_CLOCK
    columns = (*ERROR_RATE, LUTS, FFS, *RAMS, MHZ, *speed, *STANDARD_CELLS[1:])
    return [*naming_columns(rows), *filled(columns, rows)]


def filled(columns: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    def shows(key: str, row: Row) -> bool:
        return bool(row[key]) if key in _OFTEN_ZERO else row[key] is not None

    return [column for column in columns if any(shows(column.key, row) for row in rows)]
