"""The encoders of docs/encoder.md on an ECP5: bits sent a clock for each 1,000 LUT sites.

Usage: python benchmarks/hardware_encoders.py [WORD ...], for the rows that have one of the words.
Each row is one `mbsd build`, with a route that takes a minute or two.
"""

import json
import subprocess
import sys
import tempfile

from mbsd_hw import Design

# The flags of each row. A set is measured on the slowest of its longest codes.
ROWS = (
    "--codes wifi --lanes 9 --parallel 27",
    "--code wimax-2304-1/2 --lanes 32 --parallel 96",
    "--codes nr --lanes 16 --parallel 64",
    "--code dvb-s2-normal-1/2 --lanes 8 --parallel 24",
    "--code ar4ja-1024-1/2 --lanes 8 --parallel 128",
    "--code ccsds-c2 --lanes 8 --parallel 128",
    "--code mackay-204 --lanes 12",
)


def row(flags: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        words = "--encoder", *flags.split(), "--synth", "ecp5", "--route", "--json", "--out", folder
        done = subprocess.run(
            [sys.executable, "-m", "mbsd_hw.build", *words], check=True, stdout=subprocess.PIPE
        )
        report, design = json.loads(done.stdout), Design.load(folder)
    longest = [at for at, member in enumerate(design.members) if member.n == design.code.n]
    clocks = max(design.clocks_per_frame(at if design.codes else None) for at in longest)
    bits = len(design.code.sent) / clocks
    cells = f"`{flags}`", f"{clocks:,}", f"{bits:.1f}", f"{report['luts']:,}", f"{report['ffs']:,}"
    cells += str(report["block_rams"]), f"{report['fmax_mhz']:.0f}"
    return f"| {' | '.join(cells)} | {1000 * bits / report['luts']:.1f} |"


if __name__ == "__main__":
    print(
        "| Flags | Clocks | Bits a clock | LUTs | Flip-flops | Block RAMs | MHz | Per 1,000 LUTs |"
    )
    for flags in ROWS:
        if not sys.argv[1:] or any(word in flags for word in sys.argv[1:]):
            print(row(flags), flush=True)
