"""How many pairs of adjacent faults sign-magnitude decodes wrongly, on a surface code.

Usage: python benchmarks/adjacent_faults.py [--noise P] [OPTION=NUMBER ...]

Two faults are adjacent if they share a detector. The code has distance 5, so a decoder that keeps
the distance corrects every pair. The options are the design's. Needs pip install 'mbsd_hw[stim]'.
"""

import argparse
from itertools import combinations

import numpy as np
import stim

from mbsd_hw import Design, decode_frames, load_code

NOISES = (
    "after_clifford_depolarization",
    "after_reset_flip_probability",
    "before_measure_flip_probability",
    "before_round_data_depolarization",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise", type=float, default=0.001)
    parser.add_argument("options", nargs="*", metavar="OPTION=NUMBER")
    args = parser.parse_args()
    options = {name: int(value) for name, value in (text.split("=") for text in args.options)}
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=5, **dict.fromkeys(NOISES, args.noise)
    )
    code = load_code(circuit, detectors="one-basis")
    pairs = sorted({pair for check in code.checks for pair in combinations(check, 2)})
    errors = np.zeros((len(pairs), code.n), np.uint8)
    errors[np.arange(len(pairs))[:, None], pairs] = 1
    decoded = decode_frames(Design.create(code, "sign-magnitude", **options), code.syndrome(errors))
    wrong = (decoded.bits != code.observable_flips(errors)).any(axis=1)
    unseen = wrong & decoded.satisfied
    print(f"{wrong.sum()} of {len(pairs):,} pairs are wrong, and {unseen.sum()} of those satisfied")


if __name__ == "__main__":
    main()
