"""Verifying a build's Verilog, and keeping the result in the build's folder."""

import os
from pathlib import Path
from typing import Any

from mbsd_hw.design.parameters import require_integer
from mbsd_hw.errors import CheckFailed, InputError, note, warn
from mbsd_hw.flow.bundle import Bundle
from mbsd_hw.flow.cosim.simulators import SIMULATORS
from mbsd_hw.flow.cosim.verify import Verification, verify
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.stimulus import mixed_frames

USUAL_FRAMES = 100
WAVEFORM = "mismatch.vcd"
Report = dict[str, Any]


def verify_build(
    folder: str | os.PathLike[str],
    *,
    frames: int | None = None,
    soak: int | None = None,
    jobs: int | None = None,
    ebn0: float | None = None,
    seed: int = 1,
    simulator: str | None = None,
) -> Report:
    """Do what `mbsd verify` does with a build's folder. Gives the object that `--json` prints.

    The keywords are that command's flags. A difference from the model raises `CheckFailed`.
    """
    report = simulate(Bundle.open(Path(folder)), frames, soak, jobs, ebn0, seed, simulator)
    require_no_mismatch(report)
    return report


def simulate(
    bundle: Bundle,
    frames: int | None,
    soak: int | None,
    jobs: int | None,
    ebn0: float | None,
    seed: int,
    simulator: str | None,
) -> Report:
    if soak is None and jobs is not None:
        raise InputError("--jobs needs --soak FRAMES")
    if soak is not None and frames is not None:
        raise InputError("--soak FRAMES simulates that many frames; leave out --frames")
    if simulator not in (None, *SIMULATORS):
        raise InputError(f"--simulator must be {' or '.join(SIMULATORS)}, not {simulator!r}")
    if soak is not None and simulator == "icarus":
        raise InputError("--soak runs under Verilator alone")
    count, ebn0 = checked_stimulus(bundle, frames, ebn0, seed)
    if soak is not None:
        return _soak(bundle, soak, jobs, ebn0, seed)
    rows, numbers = mixed_frames(bundle.design, count, ebn0, seed)
    outcome = verify(
        bundle.design,
        bundle.verilog,
        rows,
        numbers,
        simulator=simulator,
        seed=seed,
        bounded=frames is None,
    )
    if not outcome.mismatch and outcome.frames < count:
        note(f"stopped after {outcome.frames} frames, as they are slow; --frames N runs all N")
    return _report(bundle, "verify", outcome, {"ebn0": ebn0, "seed": seed})


def checked_stimulus(
    bundle: Bundle, frames: int | None, ebn0: float | None, seed: int
) -> tuple[int, float | None]:
    """The number of frames and their Eb/N0, with the defaults filled in."""
    frames = USUAL_FRAMES if frames is None else frames
    require_integer("--frames", frames, 1, 100_000)
    require_integer("--seed", seed, 0, 2**63 - 1)
    return frames, product_of(bundle.design).test_noise(ebn0)


def require_no_mismatch(report: Report) -> None:
    if mismatch := report.get("first_mismatch"):
        where = f" (waveform: {report['waveform']})" if "waveform" in report else ""
        raise CheckFailed(mismatch["message"] + where)


def record(bundle: Bundle, name: str, report: Report, files: dict[str, bytes]) -> None:
    try:
        bundle.record({name: report}, files)
    except (OSError, InputError) as error:
        warn(f"the result could not be saved in {bundle.folder}: {error}")


def _soak(bundle: Bundle, frames: int, jobs: int | None, ebn0: float | None, seed: int) -> Report:
    from mbsd_hw.flow.soak import soak
    from mbsd_hw.lab.executors import usable_cores

    jobs = usable_cores() if jobs is None else jobs
    require_integer("--soak", frames, 1, 10**15)
    require_integer("--jobs", jobs, 1, 4096)
    outcome = soak(bundle.design, bundle.verilog, frames, ebn0, seed=seed, jobs=jobs)
    return _report(bundle, "soak", outcome, {"ebn0": ebn0, "seed": seed}, resets=outcome.resets)


def _report(
    bundle: Bundle, name: str, outcome: Verification, stimulus: Report, **more: int
) -> Report:
    report: Report = {
        "frames": outcome.frames,
        "clocks": outcome.clocks,
        "mismatches": int(outcome.mismatch is not None),
        "satisfied_frames": outcome.satisfied,
        **stimulus,
        "simulator": outcome.simulator,
        **more,
    }
    record(bundle, name, report, {WAVEFORM: outcome.waveform} if outcome.waveform else {})
    if outcome.mismatch:
        report["first_mismatch"] = outcome.mismatch
    if outcome.waveform:
        report["waveform"] = str(bundle.folder / WAVEFORM)
    return report
