"""The datasheet's sections on what has been measured."""

import math
from collections.abc import Mapping
from typing import Any

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.flow.bundle.markdown import escaped, table
from mbsd_hw.gateware.top import DmaTop

# Each result is a flat JSON object, under a name such as "verify" or "synth ecp5".
Results = Mapping[str, Mapping[str, Any]]
ERROR_RATE = "ber "
# Of the clock constraint, until a route has measured the design.
EXAMPLE_MHZ = 50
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


def clock_constraint(design: BaseDesign, results: Results) -> str:
    clocks = {name: result.get("fmax_mhz") for name, result in results.items()}
    routed = {name: mhz for name, mhz in clocks.items() if isinstance(mhz, int | float) and mhz > 0}
    if routed:
        name, mhz = min(routed.items(), key=lambda item: item[1])
        origin = f"The period is for {mhz:g} MHz, the result of the step {escaped(name)} below."
    else:
        mhz = EXAMPLE_MHZ
        origin = f"{mhz} MHz is only an example: `--synth FAMILY --route` measures the real clock."
    dma = f" The DMA top's clock is `{DmaTop.clock_name}`." if design.wrapper else ""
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
    rows = [
        [escaped(name.removeprefix(ERROR_RATE)), *(_cell(point, *c[1:]) for c in _COLUMNS)]
        for name, point in points.items()
    ]
    limit = '"FER at most" is the upper end of its confidence interval.'
    return table(["Channel", *(title for title, *_ in _COLUMNS)], rows) + f"\n\n{limit}"


def other_results(results: Results) -> str:
    rows = [
        (escaped(name), escaped(", ".join(_figures(result))))
        for name, result in results.items()
        if not name.startswith(ERROR_RATE)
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
