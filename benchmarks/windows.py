"""Error rates and clocks of sliding windows and of several answers, on IBM's bicycle codes.

Usage: python benchmarks/windows.py FOLDER [ROW ...] [--workers N] [--hardware]

FOLDER holds bb-18-4-3.dem, bb-72-12-6.dem and bb-144-12-12.dem, which docs/quantum.md describes.
Each row prints its `mbsd` command and then that command's output, and resumes if it is run again.
`--hardware` adds the builds, which take most of an hour. Needs pip install 'mbsd_hw[stim]'.
"""

import argparse
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from mbsd_hw import cli, load_code, save_code

WINDOW = "--window 6 --commit 2"
ANSWERS = "--arch sign-magnitude --answers 5"
GROSS, QUIET_GROSS = "bb-144-12-12.dem", "bb-144-12-12-third.dem"
SMALL = "--code bb-18-4-3.dem --window 3 --commit 1 --lanes 2"
BACKLOG = f"{SMALL} --rounds 10000 --max-frames 100"
ERROR_RATES = {
    "gross": f"--code {GROSS} {WINDOW} --rounds 36 --max-clocks 4000 --frame-errors 400",
    "quiet": f"--code {QUIET_GROSS} {WINDOW} --rounds 120 --max-frames 400000",
    "bb-72": f"--code bb-72-12-6.dem {WINDOW} --rounds 30 --frame-errors 5000",
    "bb-72-both": f"--code bb-72-12-6.dem {WINDOW} --rounds 30 --answers 5 --frame-errors 1000",
    "bb-72-answers": f"--code bb-72-12-6.dem {ANSWERS} --frame-errors 10000",
    "gross-answers": f"--code {GROSS} {ANSWERS} --max-clocks 18000 --frame-errors 600 "
    "--max-frames 2000000",
    "bb-18": f"{SMALL} --rounds 30 --frame-errors 2000",
    "backlog-12": f"{BACKLOG} --round-clocks 12",
    "backlog-40": f"{BACKLOG} --round-clocks 40",
}
BUILDS = {
    "xilinx": f"--code {GROSS} {WINDOW} --max-clocks 4000 --lanes 9 --synth xilinx",
    "ecp5": f"{SMALL} --synth ecp5 --route",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ERROR_RATES | BUILDS))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--hardware", action="store_true")
    args = parser.parse_args()
    commands = {row: f"ber {flags} --workers {args.workers}" for row, flags in ERROR_RATES.items()}
    commands |= {row: f"build {flags}" for row, flags in BUILDS.items()}
    if unknown := set(args.rows) - commands.keys():
        parser.error(f"no row is called {min(unknown)}")

    with tempfile.TemporaryDirectory() as scratch:
        for model in args.folder.glob("bb-*.dem"):
            shutil.copy(model, scratch)
        os.chdir(scratch)
        gross = load_code(GROSS)
        save_code(replace(gross, priors=tuple(p / 3 for p in gross.priors)), QUIET_GROSS)
        for row in args.rows or (commands if args.hardware else ERROR_RATES):
            print(f"\n$ mbsd {commands[row]}", flush=True)
            if status := cli.main(commands[row].split()):
                raise SystemExit(status)


if __name__ == "__main__":
    main()
