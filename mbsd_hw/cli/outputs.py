"""Checking the names of result files before a long run, not after it."""

from collections.abc import Mapping
from pathlib import Path

from mbsd_hw.errors import InputError
from mbsd_hw.files import writing

PLOT_ENDINGS = (".png", ".pdf", ".svg")


def require_writable(outputs: Mapping[str, Path | None], inputs: writing.Inputs) -> None:
    """Do `writing.require_writable`, and require a `--plot` whose name tells its format."""
    writing.require_writable(outputs, inputs)
    plot = outputs.get("--plot")
    if plot and plot.suffix.lower() not in PLOT_ENDINGS:
        raise InputError(f"{plot}: a plot's name must end in {', '.join(PLOT_ENDINGS)}")
