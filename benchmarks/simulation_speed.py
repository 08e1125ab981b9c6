"""The speed of the compiled models on one core.

It compares `mbsd` with Verilator, `sum-product` with the `ldpc` package, the two quickest fully
parallel models with `sum-product`, and `layered` with `sum-product` on a long code.

Usage: python benchmarks/simulation_speed.py [H] [--only verilator|ldpc|sum-product|layered]

The first two comparisons need a C++ compiler and the `bench` extra, and compare the rivals'
outputs. Rivals take turns, so that a busy machine slows both. Exits with 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from mbsd_hw import Code, Design, load_code
from mbsd_hw.files.cache import cached
from mbsd_hw.flow.cosim.verilator import find_compiler, find_verilator
from mbsd_hw.flow.tools import run_tool
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.lab.ber.batches import DESIGN_BITS, Experiment, run_batch
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.counts import total
from mbsd_hw.lab.ber.frames import Frames
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.reference.sum_product import sum_product
from mbsd_hw.models.compiled.decoder import fast_decoder
from mbsd_hw.progress import step

CHANNEL = Channel("awgn", 3)
ITERATIONS = 60
ROUNDS = 5
MODEL_FRAMES = 10_000
LDPC_FRAMES = 2500
VERILATOR_FRAMES = 30
VERILATOR_TARGET = 300
# Frames a second at this Eb/N0, as multiples of sum-product's.
QUICK_CHANNEL = Channel("awgn", 4)
QUICK_TARGETS = {"half-stochastic": 1.5, "sign-magnitude": 5}
LAYERED_CODE, LAYERED_CHANNEL, LAYERED_TARGET = "wifi-1944-1/2", Channel("awgn", 2), 5
HARNESS = Path(__file__).with_name("verilator_harness.cpp")
VERILATOR_FLAGS = ["-O3", "--x-assign", "fast", "--x-initial", "fast", "--no-assert", "-Wno-fatal"]
COMPILER_FLAGS = ["-O3", "-march=native", "-std=c++17", "-w"]


def timed(job: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    started = time.process_time()
    return job(*args), time.process_time() - started


def build_simulator(design: Design) -> Path:
    """Compile a design as one translation unit, with Verilator's settings for speed."""
    verilator, verilog = find_verilator(), emit_verilog(design)

    def make(folder: Path) -> None:
        (folder / "top.v").write_text(verilog)
        names = ["--top-module", design.name, "--prefix", "Vtop", "-Mdir", "obj"]
        verilator.run(["--cc", *VERILATOR_FLAGS, *names, "top.v"], folder)
        include = verilator.root / "include"
        generated = sorted((folder / "obj").glob("*.cpp"))
        slow = [file for file in generated if "Slow" in file.name]  # run once, at the start
        runtime = [include / "verilated.cpp", include / "verilated_threads.cpp"]
        units = {"fast": [f for f in generated if f not in slow], "slow": slow + runtime}
        compiler = [
            find_compiler(),
            *COMPILER_FLAGS,
            "-Iobj",
            f"-I{include}",
            f"-I{include}/vltstd",
        ]
        for name, files in units.items():
            (folder / f"{name}.cpp").write_text("".join(f'#include "{f}"\n' for f in files))
            level = "-O0" if name == "slow" else "-O3"
            run_tool([*compiler, level, "-c", f"{name}.cpp"], folder, "build.log")
        link = [f"-DBITS={design.code.n}", HARNESS.resolve(), "fast.o", "slow.o", "-pthread"]
        run_tool([*compiler, *link, "-o", "simulator"], folder, "build.log")

    inputs = [verilog, HARNESS.read_text(), verilator.version, *VERILATOR_FLAGS, *COMPILER_FLAGS]
    with step("building Verilator's simulator"):
        return cached("benchmark", inputs, make) / "simulator"


def against_verilator(code: Code) -> bool:
    design = Design.create(code, k=256, iterations=ITERATIONS)
    simulator, model = build_simulator(design), fast_decoder(design)
    experiment, frames = Experiment(design, CHANNEL, 1), MODEL_FRAMES
    run_batch(experiment, experiment.digest, 0, 1)
    speeds = []
    for block in range(ROUNDS):
        soft = experiment.frames.soft(block * frames, (block + 1) * frames, design.nds)
        decoded, seconds = timed(model.decode, soft)
        batch = run_batch(experiment, experiment.digest, block * frames, (block + 1) * frames)
        whole = total(batch.rows).clocks / batch.seconds
        given = soft[:VERILATOR_FRAMES].tobytes()
        output = subprocess.run([simulator], input=given, capture_output=True, check=True).stdout
        *lines, totals = output.decode().splitlines()
        expected = [
            f"{''.join(map(str, bits))} {clocks << 8 | satisfied}"
            for bits, satisfied, clocks in zip(*decoded, strict=True)
        ]
        if lines != expected[:VERILATOR_FRAMES]:
            sys.exit("the compiled model and the Verilog disagree")
        # Verilator is also credited with the clocks that load and unload a frame.
        clocks, verilator_seconds = map(float, totals.split())
        speeds.append((clocks / verilator_seconds, decoded.clocks.sum() / seconds, whole))

    print("| Simulator | Clocks a second | Against Verilator |\n| --- | --- | --- |")
    names = find_verilator().version.strip(), "Compiled model", "The same with noise and counting"
    for column, name in enumerate(names):
        ratio = median(row[column] / row[0] for row in speeds)
        print(f"| {name} | {median(row[column] for row in speeds):,.0f} | {ratio:,.0f} × |")
    return ratio >= VERILATOR_TARGET


def against_ldpc(code: Code) -> bool:
    from ldpc import BpDecoder

    rival = BpDecoder(
        code.to_array(),
        error_rate=0.1,
        max_iter=ITERATIONS,
        bp_method="product_sum",
        schedule="parallel",
        input_vector_type="received_vector",
    )

    def decode_with_ldpc(llrs: np.ndarray) -> tuple[np.ndarray, float]:
        """The bits and the time of `ldpc`. Handing it each frame's probabilities is not timed."""
        bits, seconds = [], 0.0
        for row in llrs:
            rival.update_channel_probs(1 / (1 + np.exp(np.abs(row))))
            word, spent = timed(rival.decode, (row < 0).astype(np.uint8))
            bits.append(word.copy())
            seconds += spent
        return np.array(bits), seconds

    frames, speeds, wrong = LDPC_FRAMES, [], np.zeros(2, dtype=int)
    sum_product(code, np.ones((1, code.n)), 1)
    for block in range(ROUNDS):
        sent, numbers = Frames(code, CHANNEL, 1), np.arange(frames) + block * frames
        words, samples = sent.words(numbers), sent.samples(block * frames, (block + 1) * frames)
        llrs = samples.astype(np.float64) * CHANNEL.scale(None, code.rate)
        theirs, their_seconds = decode_with_ldpc(llrs)
        (ratios, *_), seconds = timed(sum_product, code, llrs, ITERATIONS)
        wrong += [(bits != words).any(axis=1).sum() for bits in (theirs, ratios < 1)]
        speeds.append((frames / their_seconds, frames / seconds))

    print(
        f"| Sum-product | Frames a second | Against ldpc | Errors in {ROUNDS * frames:,} frames |"
    )
    print("| --- | --- | --- | --- |")
    for column, name in enumerate([f"ldpc {version('ldpc')}", "`sum-product`"]):
        ratio = median(row[column] / row[0] for row in speeds)
        speed = median(row[column] for row in speeds)
        print(f"| {name} | {speed:,.0f} | {ratio:.1f} × | {wrong[column]} |")
    return ratio > 1


def against_sum_product(
    code: Code, channel: Channel = QUICK_CHANNEL, targets: Mapping[str, float] = QUICK_TARGETS
) -> bool:
    """Compare models with sum-product on whole batches, with codewords, noise and counting."""
    decoders = Reference.create(code), *(Design.create(code, arch) for arch in targets)
    experiments = [Experiment(decoder, channel, 1) for decoder in decoders]
    frames, speeds, wrong = DESIGN_BITS // code.n, [], np.zeros(len(decoders), dtype=int)
    for first in range(0, ROUNDS * frames, frames):
        batches = [run_batch(one, one.digest, first, first + frames) for one in experiments]
        speeds.append([frames / batch.seconds for batch in batches])
        wrong += [total(batch.rows).frame_errors for batch in batches]

    errors = f"Errors in {ROUNDS * frames:,} frames"
    print(f"| Decoder | Frames a second | Against sum-product | {errors} |")
    print("| --- | --- | --- | --- |")
    met = True
    for column, decoder in enumerate(decoders):
        ratio = median(row[column] / row[0] for row in speeds)
        speed = median(row[column] for row in speeds)
        print(f"| `{decoder.arch}` | {speed:,.0f} | {ratio:.1f} × | {wrong[column]} |")
        met &= ratio >= targets.get(decoder.arch, 1)
    return met


def layered_against_sum_product(_: Code) -> bool:
    """Compare `layered` on LAYERED_CODE, whichever code the other comparisons use."""
    print(f"{LAYERED_CODE} at {LAYERED_CHANNEL.title}")
    targets = {"layered": LAYERED_TARGET}
    return against_sum_product(load_code(LAYERED_CODE), LAYERED_CHANNEL, targets)


if __name__ == "__main__":
    rivals = {
        "verilator": against_verilator,
        "ldpc": against_ldpc,
        "sum-product": against_sum_product,
        "layered": layered_against_sum_product,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", default="paper-200", metavar="H")
    parser.add_argument("--only", choices=rivals)
    args = parser.parse_args()
    code, met = load_code(args.code, puncture="none"), []
    for name in [args.only] if args.only else rivals:
        met.append(rivals[name](code))
        print(flush=True)
    sys.exit(0 if all(met) else "a target was missed")
