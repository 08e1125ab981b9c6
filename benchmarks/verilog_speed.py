"""Time and memory of `mbsd build`, against the number of edges.

    python benchmarks/verilog_speed.py [MATRIX ...]

The script builds (3,6) codes of length 204, 800 and 8,000, then any matrices given, all for `mbsd`.
Last come three layered decoders.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mbsd_hw import load_code, save_code
from mbsd_hw.codes.construct import random_regular

MBSD = [sys.executable, "-m", "mbsd_hw"]
ROOT = Path(__file__).resolve().parents[1]
LAYERED = ("--code wifi-1944-1/2", "--code dvb-s2-normal-1/2", "--codes nr")


def measure(folder: Path, *words: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the largest process's peak memory in MB."""
    started = time.monotonic()
    out = tempfile.mkdtemp(dir=folder)
    command = [*MBSD, "build", *words, "--name", "top", "--out", out]
    # Compiled bytecode, as an installed package has.
    env = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=env, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the build of {words[1]} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    given = [str(Path(name).resolve()) if Path(name).exists() else name for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lengths = {f"regular-{n}.alist": n for n in (204, 800, 8000)}
        for name, n in lengths.items():
            save_code(random_regular(n, 3, 6, seed=1), folder / name)
        measure(folder, "--code", "hamming-7-4")  # compiles the bytecode

        print(
            f"{'matrix':<46} {'edges':>6} {'wall s':>7} {'CPU s':>6} {'MB':>5} {'CPU ms/edge':>12}"
        )
        costs = []
        for matrix in [*(str(folder / name) for name in lengths), *given]:
            edges = load_code(matrix).edges
            wall, cpu, megabytes = measure(folder, "--code", matrix)
            costs.append(cpu)
            print(
                f"{Path(matrix).name:<46} {edges:>6} {wall:>7.1f} {cpu:>6.1f} {megabytes:>5.0f}"
                f" {1000 * cpu / edges:>12.2f}"
            )
        print(
            f"Ten times the edges (n = 800 to 8,000) take {costs[2] / costs[1]:.1f} times as long."
        )
        for words in LAYERED:
            wall, cpu, megabytes = measure(folder, *words.split(), "--arch", "layered")
            print(f"{'layered ' + words:<53} {wall:>7.1f} {cpu:>6.1f} {megabytes:>5.0f}")


if __name__ == "__main__":
    main()
