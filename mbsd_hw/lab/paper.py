"""The experiments of Noorshams and Iyengar's section 5, and their three figures."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.lab.ber.plot import add_grid, draw_curves, style
from mbsd_hw.lab.ber.results import curves
from mbsd_hw.lab.reference import Reference

# The values of k for each NDS scale.
KS = {None: (64, 128, 256, 512, 1024), 2.0: (64, 128, 256)}
EDGE_MEMORY_CLOCKS = 30_000


def decoders(code: Code, seed: int) -> list[Design | Reference]:
    found: list[Design | Reference] = [Reference.create(code, "sum-product")]
    for nds, ks in KS.items():
        found += [Design.create(code, "mbsd", k=k, nds=nds, seed=seed) for k in ks]
        found.append(
            Design.create(code, "edge-memory", max_clocks=EDGE_MEMORY_CLOCKS, nds=nds, seed=seed)
        )
    return found


def gaps(run: dict[str, Any], nds: float | None) -> dict[float, dict[int, float]]:
    """MbSD's BER less sum-product's, by Eb/N0 and k, wherever it is above zero."""
    reference = {point["ebn0"]: point["ber"] for point in curves(run)["sum-product"]}
    found: dict[float, dict[int, float]] = {}
    for point in run["points"]:
        decoder, gap = run["decoders"][point["decoder"]], point["ber"] - reference[point["ebn0"]]
        if decoder["arch"] == "mbsd" and decoder["nds"] == nds and gap > 0:
            found.setdefault(point["ebn0"], {})[decoder["options"]["k"]] = gap
    return found


def exponent(gap_by_k: dict[int, float]) -> float | None:
    """The slope of a straight line through the gaps on logarithmic axes. The paper's is -1."""
    if len(gap_by_k) < 2:
        return None
    return float(np.polyfit(np.log(list(gap_by_k)), np.log(list(gap_by_k.values())), 1)[0])


def _title(nds: float | None) -> str:
    return "With NDS" if nds else "Without NDS"


def _bit_error_rates(run: dict[str, Any], nds: float | None) -> Figure:
    shown = {
        name.partition(" nds=")[0]: points
        for name, points in curves(run).items()
        if name == "sum-product" or run["decoders"][name]["nds"] == nds
    }
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axes = figure.subplots()
    figure.legend(
        handles=draw_curves(axes, shown, "ber"), loc="outside right center", frameon=False
    )
    axes.set_title(_title(nds))
    return figure


def _gap_figure(run: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    for axes, (nds, ks) in zip(figure.subplots(1, 2), KS.items(), strict=True):
        found = gaps(run, nds)
        for index, (ebn0, by_k) in enumerate(found.items()):
            slope = exponent(by_k)
            name = f"{ebn0:g} dB" + ("" if slope is None else f", slope {slope:.1f}")
            axes.plot(list(by_k), list(by_k.values()), label=name, markersize=4, **style(index))
        top = max((gap for by_k in found.values() for gap in by_k.values()), default=1.0)
        axes.plot(ks, top * ks[0] / np.array(ks), "k--", linewidth=0.8, label="1/k")
        axes.set(xscale="log", yscale="log", xlabel="k", title=_title(nds))
        axes.set_ylabel("BER less sum-product's")
        axes.set_xticks(ks, list(map(str, ks)))
        axes.set_xticks([], minor=True)
        axes.legend(fontsize="small")
        add_grid(axes)
    return figure


# The figures, by the names of their files.
FIGURES: dict[str, Callable[[dict[str, Any]], Figure]] = {
    "ber-without-nds": lambda run: _bit_error_rates(run, None),
    "ber-with-nds": lambda run: _bit_error_rates(run, 2.0),
    "gap": _gap_figure,
}
