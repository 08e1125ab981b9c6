"""Comparing Verilog with the golden model under cocotb, clock by clock."""

import json
import pickle
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import CheckFailed
from mbsd_hw.files.cache import cache_folder
from mbsd_hw.flow.cosim.simulators import compile_simulation
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import TopBench, tops_of
from mbsd_hw.progress import counting

# The work, in edges times clocks, that each simulator manages in about two minutes.
_EFFORT = {"verilator": 600_000_000, "icarus": 20_000_000}
# The share of packets that are too long, for a design that drops their excess.
LONG_PACKETS = 1 / 8


@dataclass(frozen=True)
class Verification:
    """The outcome of comparing a design's Verilog with its model.

    `frames` counts the frames through the plain top. A wrapper gets as many again, and its clocks
    are added to `clocks`.
    """

    simulator: str
    frames: int
    satisfied: int
    clocks: int
    # The first difference: its top, clock, signal and a message. The simulation stops there.
    mismatch: dict[str, Any] | None
    waveform: bytes | None


def verify(
    design: BaseDesign,
    verilog: str,
    frames: Sequence[NDArray[np.int8]] | NDArray[np.int8],
    numbers: NDArray[np.int64] | None = None,
    *,
    simulator: str | None = None,
    seed: int = 1,
    bounded: bool = False,
) -> Verification:
    """Send `frames` through each top of `verilog`, and compare every clock with the model.

    In a design with several codes, `numbers` has the number of each frame's code.

    With `bounded`, frames are left out once the run has taken minutes' worth of clocks.
    """
    numbers = np.zeros(len(frames), np.int64) if numbers is None else numbers
    plain, *others = tops_of(design)
    packets = _packets(plain, frames, numbers, seed)
    result = compare(plain, verilog, packets, simulator=simulator, seed=seed, bounded=bounded)
    for top in others:
        if not result.mismatch:
            packets = _packets(top, frames, numbers, seed).take(range(result.frames))
            other = compare(top, verilog, packets, simulator=result.simulator, seed=seed)
            clocks = result.clocks + other.clocks
            result = replace(other, frames=result.frames, satisfied=result.satisfied, clocks=clocks)
    return result


def _packets(
    top: TopBench, frames: Sequence[NDArray[np.int8]] | NDArray, numbers: NDArray, seed: int
) -> Exchange:
    rng, by_code = np.random.default_rng(seed), []
    late, answered = LONG_PACKETS if top.design.drops_excess else 0, top.model() is None
    for number in np.unique(numbers).tolist():
        rows = np.array([frames[at] for at in np.flatnonzero(numbers == number).tolist()])
        by_code.append(top.exchange(number, rows, rng, early=0, late=late, answered=answered))
    return Exchange.joined(by_code).take(np.argsort(np.argsort(numbers, kind="stable")))


def compare(
    top: TopBench,
    verilog: str,
    packets: Exchange,
    *,
    simulator: str | None,
    seed: int,
    bounded: bool = False,
    handshakes: bytes = b"",
) -> Verification:
    """Simulate one top on `packets`. `bench.Traffic` says what `handshakes` holds."""
    simulation = compile_simulation(verilog, top.module, top.visible_wires, simulator)
    max_clocks = _EFFORT[simulation.simulator] // max(top.product.edges_per_clock, 600)
    job = {"top": top.module, "seed": seed, "max_clocks": max_clocks if bounded else sys.maxsize}

    folder = Path(tempfile.mkdtemp(dir=cache_folder("verify")))
    keep_logs = False
    try:
        (folder / "job.pickle").write_bytes(pickle.dumps((top.design, packets, handshakes, job)))
        with counting("frames compared", len(packets)) as show:

            def on_line(line: str) -> None:
                if line.startswith("frames done:"):
                    show(int(line.split()[-1]))

            simulation.run("mbsd_hw.flow.cosim.bench", folder, {}, seed=seed, on_line=on_line)
        report = json.loads((folder / "report.json").read_bytes())
        waveform = None
        if mismatch := report["mismatch"]:
            mismatch |= {"top": top.module, "message": f"{top.module}: {mismatch['message']}"}
            waveform = (folder / "mismatch.vcd").read_bytes()
        return Verification(simulation.simulator, waveform=waveform, **report)
    except CheckFailed:
        keep_logs = True
        raise
    finally:
        if not keep_logs:
            shutil.rmtree(folder)
