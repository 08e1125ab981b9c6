"""sign-magnitude against the ldpc package's BP+OSD on the same shots: failures, and speed.

Usage: python benchmarks/quantum.py [--shots N] [MODEL ...]

BP+OSD has 80 iterations of min-sum and then OSD-CS of order 10, at whichever scale fails least.
Both run on one core. Needs pip install 'mbsd_hw[bench]'.
"""

import argparse
import os
import time
from collections.abc import Iterator
from dataclasses import replace

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from ldpc import BpOsdDecoder
from scipy.sparse import csr_matrix

from mbsd_hw import Code, Design, load_code
from mbsd_hw.codes.construct import random_regular
from mbsd_hw.codes.quantum import (
    GROSS_POLYNOMIALS,
    bit_flip_model,
    bivariate_bicycle,
    hypergraph_product,
)
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.shots import Shots
from mbsd_hw.models.compiled.decoder import fast_decoder

SCALES = 1.0, 0.8, 0.625
# The compiled model decodes 32 shots at once, so it is timed on no fewer than these.
TIMED_SHOTS = 20_000


def own_models() -> Iterator[tuple[Code, int]]:
    """The built-in error models, each with enough shots for about a hundred failures."""
    bicycle90 = bivariate_bicycle((15, 3), ((9, 0), (0, 1), (0, 2)), ((0, 0), (2, 0), (7, 0)))
    bicycle288 = bivariate_bicycle((12, 12), ((3, 0), (0, 2), (0, 7)), GROSS_POLYNOMIALS[1])
    product400 = hypergraph_product(random_regular(16, m=12, seed=1))
    for name, code, probability, rounds, shots in [
        ("bicycle 72", bivariate_bicycle((6, 6), *GROSS_POLYNOMIALS), 0.02, 6, 1500),
        ("bicycle 90", bicycle90, 0.03, 1, 15_000),
        ("bicycle 144", bivariate_bicycle((12, 6), *GROSS_POLYNOMIALS), 0.03, 1, 40_000),
        ("bicycle 288", bicycle288, 0.06, 1, 4000),
        ("product 58", hypergraph_product(load_code("hamming-7-4")), 0.01, 1, 10_000),
        ("product 400", product400, 0.02, 1, 5000),
        ("product 400", product400, 0.015, 3, 1200),
    ]:
        model = bit_flip_model(code, probability, rounds)
        yield replace(model, name=f"{name}, p {probability}, rounds {rounds}"), shots


def bp_osd(shots: Shots, count: int, scale: float) -> tuple[int, float]:
    """The shots that BP+OSD fails, and its CPU seconds for one shot."""
    code = shots.code
    matrix = csr_matrix((np.ones(code.edges, np.uint8), (code.edge_check, code.edge_variable)))
    matrix.resize(code.m, code.n)
    propagation = {"max_iter": 80, "bp_method": "minimum_sum", "ms_scaling_factor": scale}
    decoder = BpOsdDecoder(
        matrix, error_channel=list(code.priors), osd_method="osd_cs", osd_order=10, **propagation
    )
    syndromes = shots.syndromes(0, count)
    started = time.process_time()
    errors = np.array([decoder.decode(syndrome) for syndrome in syndromes])
    seconds = time.process_time() - started
    outputs = code.observable_flips(errors) if code.observables else errors
    return len(shots.failed(0, outputs)), seconds / count


def sign_magnitude(shots: Shots, count: int) -> tuple[int, float]:
    decoder = fast_decoder(Design.create(shots.code, "sign-magnitude"))
    frames = shots.inputs(0, max(count, TIMED_SHOTS))
    decoder.decode(frames[:1])  # compiles
    started = time.process_time()
    decoded = decoder.decode(frames)
    seconds = time.process_time() - started
    failed = shots.failed(0, decoded.bits[:count], decoded.satisfied[:count])
    return len(failed), seconds / len(frames)


def compare(code: Code, count: int) -> str:
    shots = Shots(code, Channel("priors", 1), 1)
    ours, our_seconds = sign_magnitude(shots, count)
    (theirs, their_seconds), scale = min((bp_osd(shots, count, scale), scale) for scale in SCALES)
    ratio = f"{ours / theirs:.2f}" if theirs else "-"
    return (
        f"{code.name:32}{count:8,}{ours:8}{theirs:8}{scale:7}{ratio:>7}"
        f"{1 / our_seconds:12,.0f}{1 / their_seconds:10,.1f}{their_seconds / our_seconds:8,.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("models", nargs="*", help=".dem or .stim files, or built-in names")
    parser.add_argument("--shots", type=int, help="for each model (1,000 for those named)")
    args = parser.parse_args()
    named = [(load_code(model), 1000) for model in args.models]
    print(f"{'':40}{'failed shots':^30}{'shots a second':^30}")
    print(
        f"{'model':32}{'shots':>8}{'ours':>8}{'BP+OSD':>8}{'scale':>7}{'ratio':>7}"
        f"{'ours':>12}{'BP+OSD':>10}{'ratio':>8}"
    )
    for code, shots in named or own_models():
        print(compare(code, args.shots or shots), flush=True)


if __name__ == "__main__":
    main()
