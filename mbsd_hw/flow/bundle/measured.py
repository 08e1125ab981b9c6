"""The datasheet's sections on what has been measured."""

import math
from collections.abc import Mapping
from typing import Any

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.flow.bundle.markdown import escaped, table
from mbsd_hw.flow.pace import EXAMPLE_MHZ
from mbsd_hw.gateware.top import DmaTop

# Each result is a flat JSON object, under a name such as "verify" or "synth ecp5".
Results = Mapping[str, Mapping[str, Any]]
ERROR_RATE = "ber "
# The name of the result that holds a build's `--clock`, and its mean speed at `--ebn0`.
SPEED = "speed"
# A column of error rates: its title, its key, and its format.
_COLUMNS = (
    ("Frames", "frames", ","),
    ("Frame errors", "frame_errors", ","),
    ("FER", "fer", ".2e"),
    ("FER at most", "fer_high", ".2e"),
    ("BER", "ber", ".2e"),
    ("Mean clocks", "mean_clocks", ",.1f"),
    ("Measured on", "source", "s"),
)
# These are shown if any point has them.
_RARE_COLUMNS = (
    ("Failures a round", "failures_per_round", ".2e"),
    ("Clocks a round", "clocks_per_round", ",.2f"),
)


def stated_clock(results: Results) -> tuple[float, str]:
    """The clock in MHz at which a datasheet gives speeds, and a sentence on where it comes from."""
    if chosen := _slowest(results, "clock_mhz"):
        return chosen[1], f"The build was made for a clock of {chosen[1]:g} MHz."
    return _routed_clock(results)


def _routed_clock(results: Results) -> tuple[float, str]:
    if routed := _slowest(results, "fmax_mhz"):
        name, mhz = routed
        return mhz, f"The clock of {mhz:g} MHz is the result of the step {escaped(name)} below."
    measure = "`--synth FAMILY --route` measures the real clock"
    if chosen := _slowest(results, "clock_mhz"):
        return chosen[1], f"{chosen[1]:g} MHz is the clock that was asked for: {measure}."
    return EXAMPLE_MHZ, f"{EXAMPLE_MHZ} MHz is only an example: {measure}."


def _slowest(results: Results, key: str) -> tuple[str, float] | None:
    """The name of the result with the slowest clock under this key, and that clock."""
    clocks = {name: result.get(key) for name, result in results.items()}
    valid = {name: mhz for name, mhz in clocks.items() if isinstance(mhz, int | float) and mhz > 0}
    return min(valid.items(), key=lambda item: item[1], default=None)


def clock_constraint(design: BaseDesign, results: Results) -> str:
    mhz, origin = _routed_clock(results)
    dma = f" The DMA top's clock is `{DmaTop.clock_name}`." if design.wrapper == "dma" else ""
    return f"""\
There is one clock, and no false or multicycle path, so SDC or XDC needs one line.{dma}
{origin}

```tcl
create_clock -name clk -period {math.ceil(1e5 / mhz) / 100:.2f} [get_ports clk]
```"""


def error_rates(results: Results) -> str:
    points = {name: point for name, point in results.items() if name.startswith(ERROR_RATE)}
    if not points:
        return "Not measured yet. `mbsd ber --build FOLDER` adds them here."
    rare = (c for c in _RARE_COLUMNS if any(p.get(c[1]) is not None for p in points.values()))
    columns = *_COLUMNS, *rare
    rows = [
        [escaped(name.removeprefix(ERROR_RATE)), *(_cell(point, *c[1:]) for c in columns)]
        for name, point in points.items()
    ]
    limit = '"FER at most" is the upper end of its confidence interval.'
    return table(["Channel", *(title for title, *_ in columns)], rows) + f"\n\n{limit}"


def other_results(results: Results) -> str:
    rows = [
        (escaped(name), escaped(", ".join(_figures(result))))
        for name, result in results.items()
        if not name.startswith(ERROR_RATE) and name != SPEED
    ]
    if not rows:
        return "None. `mbsd verify`, and `mbsd build` with `--synth` or `--board`, add theirs here."
    return table(["Step", "Result"], rows)


def _figures(result: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {v}" for key, v in result.items() if isinstance(v, int | float | str)]


def _cell(point: Mapping[str, Any], key: str, form: str) -> str:
    try:
        return escaped(format(point[key], form))
    except (KeyError, TypeError, ValueError):
        return "-"
