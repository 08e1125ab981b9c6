"""Soak random codes, architectures and options, and compare the soak's speed with cocotb's.

    python benchmarks/soak.py [--designs 100] [--clocks 1e9] [--seed 1] [--jobs N] [--arch A ...]
    python benchmarks/soak.py --against-cocotb MATRIX [--arch A ...]

The architectures take turns. The codes are short, as a clock costs in proportion to the edges.
A design that fails is saved as soak-failure.json, for `mbsd build --design`.
"""

import argparse
import os
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from mbsd_hw import Code, Design, load_code, load_code_set
from mbsd_hw.codes.construct import quasi_cyclic, random_regular
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import option_names, parameters_class
from mbsd_hw.errors import InputError
from mbsd_hw.flow.cosim.verify import verify
from mbsd_hw.flow.soak import soak
from mbsd_hw.flow.stimulus import noisy_frames, working_ebn0
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.lab.executors import usable_cores

SHORTEST, LONGEST = 6, 48
TRIAL_FRAMES = 256


def random_code(rng: np.random.Generator) -> Code:
    """A regular code, or one with any degrees from 0 up. Some have unsent bits."""
    n = round(SHORTEST * (LONGEST / SHORTEST) ** rng.random() ** 2)
    if n >= 12 and rng.random() < 0.3:
        code = random_regular(n - n % 2, seed=int(rng.integers(1, 2**31)))
    else:
        m = max(2, round(n * rng.uniform(0.25, 0.7)))
        degrees = rng.choice(7, n, p=[0.03, 0.15, 0.4, 0.32, 0.06, 0.02, 0.02])
        columns = [rng.permutation(m)[:degree] for degree in degrees]
        code = Code(n, tuple(tuple(v for v in range(n) if c in columns[v]) for c in range(m)))
    bits, (punctured, shortened) = rng.permutation(code.n).tolist(), rng.choice([0, 0, 0, 1, 2], 2)
    return replace(
        code,
        punctured=tuple(sorted(bits[:punctured])),
        shortened=tuple(sorted(bits[2:][:shortened])),
    )


def random_quasi_cyclic(rng: np.random.Generator) -> Code:
    size, rows = int(rng.integers(2, 9)), int(rng.integers(2, 5))
    shifts = rng.integers(size, size=(rows, rows + rng.integers(1, 5)))
    return quasi_cyclic(np.where(rng.random(shifts.shape) < 0.25, -1, shifts).tolist(), size)


def random_error_model(code: Code, observables: int, rng: np.random.Generator) -> Code:
    flipping = rng.random((observables, code.n)) < 0.4
    return Code(
        code.n,
        code.checks,
        priors=tuple((10 ** rng.uniform(-2.5, -0.6, code.n)).tolist()),
        observables=tuple(tuple(np.flatnonzero(row).tolist()) for row in flipping),
    )


def random_design(arch: str, rng: np.random.Generator) -> Design:
    while True:
        with suppress(InputError):  # not every draw is a valid design
            takes, code, codes = parameters_class(arch).takes, random_code(rng), None
            if "codes" in takes and rng.random() < 0.7:
                code = random_quasi_cyclic(rng)
            if "priors" in takes and rng.random() < 0.25:
                code = random_error_model(
                    code, rng.integers(4) if "observables" in takes else 0, rng
                )
            elif "codes" in takes and rng.random() < 0.5:
                members = [code, *(random_quasi_cyclic(rng) for _ in range(rng.integers(1, 5)))]
                codes = load_code_set(replace(c, name=f"code{at}") for at, c in enumerate(members))
            drawn = {
                "k": 2 ** rng.integers(1, 9),
                "iterations": rng.integers(1, 20),
                "max_clocks": rng.integers(40, 1500),
                "stop_clocks": rng.integers(2, 5),
                "parallel": rng.integers(1, 9),
                "sources": rng.integers(1, code.n),
            }
            dma = bool(rng.random() < 0.2)
            design = Design.create(
                codes or code,
                arch,
                name="dut",
                lanes=rng.choice([1, 2, code.n, rng.integers(1, code.n)]),
                seed=rng.integers(2**63),
                early_stop=bool(rng.random() < 0.85),
                overlap=bool(rng.random() < 0.5),
                sideband=bool(rng.random() < 0.4),
                syndrome="syndromes" in takes and bool(rng.random() < 0.3),
                drop_excess=bool(rng.random() < 0.3),
                wrapper="dma" if dma else None,
                information_only=dma and bool(rng.random() < 0.5),
                **{name: value for name, value in drawn.items() if name in option_names(arch)},
            )
            for _ in range(rng.integers(6)):
                design = replace(design, params=design.params.neighbour(rng))
            return design


def soak_designs(names: list[str], count: int, clocks: float, seed: int, jobs: int) -> int:
    designs = [
        random_design(names[number % len(names)], np.random.default_rng([seed, number]))
        for number in range(count)
    ]
    # Each design's share of the clocks, so that all take about the same time.
    shares = np.array([1 / (design.engine.edges_per_clock + 20) for design in designs])
    totals: dict[str, Counter] = defaultdict(Counter)
    for number, (design, share) in enumerate(zip(designs, shares / shares.sum(), strict=True)):
        verilog, done, frames = emit_verilog(design), Counter(designs=1), TRIAL_FRAMES
        # Each pass has its own noise level, and is sized from those before it.
        while done["clocks"] < share * clocks:
            rng = np.random.default_rng([seed, number, done["frames"]])
            ebn0, run_seed = (
                round(working_ebn0(design) + rng.uniform(-3, 4), 1),
                int(rng.integers(2**31)),
            )
            run = soak(design, verilog, frames, ebn0, seed=run_seed, jobs=jobs)
            if run.mismatch:
                Path("soak-failure.json").write_text(design.to_json())
                print(f"--soak {frames} --ebn0 {ebn0} --seed {run_seed}: {run.mismatch['message']}")
                return 1
            done.update(frames=run.frames, clocks=run.clocks, resets=run.resets)
            wanted = min(share * clocks - done["clocks"], share * clocks / 2, 50 * done["clocks"])
            frames = max(round(wanted * run.frames / run.clocks), TRIAL_FRAMES)
        done.update(sideband=design.sideband, dma=bool(design.wrapper), syndrome=design.syndrome)
        done.update(priors=bool(design.code.priors), codes=design.codes is not None)
        for name in design.arch, "all":
            totals[name].update(done)
        size = f"n = {design.code.n}, {design.code.edges} edges"
        print(
            f"{number + 1:>4} {design.arch:<16} {size:<18} {done['clocks']:>13,} clocks", flush=True
        )

    columns = (
        "designs",
        "sideband",
        "dma",
        "syndrome",
        "priors",
        "codes",
        "frames",
        "resets",
        "clocks",
    )
    print(f"{'':<16}" + "".join(f"{column:>14}" for column in columns))
    for name in [*names[:count], "all"]:
        print(f"{name:<16}" + "".join(f"{totals[name][column]:>14,}" for column in columns))
    print(f"No mismatch, in {cpu_seconds() / 60:.0f} CPU minutes.")
    return 0


def cpu_seconds() -> float:
    """The CPU seconds of this process and its children."""
    return sum(os.times()[:4])


def against_cocotb(design: Design) -> str:
    verilog, ebn0 = emit_verilog(design), working_ebn0(design)
    runs = (
        (lambda n: verify(design, verilog, noisy_frames(design, n, ebn0, 1)[1]), 50_000),
        (lambda n: soak(design, verilog, n, ebn0), 1_500_000),
    )
    rates = []
    for run, clocks in runs:
        trial = run(4)  # compiles
        started, outcome = cpu_seconds(), run(round(clocks * trial.frames / trial.clocks))
        rates.append(outcome.clocks / (cpu_seconds() - started))
        if outcome.mismatch:
            sys.exit(outcome.mismatch["message"])
    return f"| `{design.arch}` | {rates[0]:,.0f} | {rates[1]:,.0f} | {rates[1] / rates[0]:.1f} × |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--designs", type=int, default=100)
    parser.add_argument("--clocks", type=float, default=1e9)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=usable_cores())
    parser.add_argument("--against-cocotb", metavar="MATRIX")
    parser.add_argument("--arch", nargs="+", choices=ARCHITECTURES, default=list(ARCHITECTURES))
    args = parser.parse_args()
    if args.against_cocotb:
        code = load_code(args.against_cocotb)
        print("| `--arch` | cocotb | Soak | Ratio |\n| --- | ---: | ---: | ---: |")
        for arch in args.arch:
            print(against_cocotb(Design.create(code, arch, name="dut")), flush=True)
        return 0
    return soak_designs(args.arch, args.designs, args.clocks, args.seed, args.jobs)


if __name__ == "__main__":
    sys.exit(main())
