"""Small memory experiments for the tests of sliding windows."""

import numpy as np
import pytest

from mbsd_hw import Code, Design, load_rounds
from mbsd_hw.codes.detectors import Mechanism, code_of

quiet_notes = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdNote")


def chain_model(rounds: int, size: int = 3, reach: int = 1, noise: float = 0.04) -> Code:
    """A repetition code with `size` checks. A faulty measurement shows again after `reach` rounds.

    The two ends of the chain each flip an observable.
    """
    errors = []
    for number in range(rounds + 1):
        first = number * size
        for qubit in range(size + 1):
            seen = frozenset(first + check for check in (qubit - 1, qubit) if 0 <= check < size)
            flips = frozenset({0} if qubit == 0 else {1} if qubit == size else ())
            errors.append(Mechanism(noise * (1 + qubit / size), seen, flips))
        for check in range(first, first + size if number + reach <= rounds else first):
            errors.append(Mechanism(noise, frozenset({check, check + reach * size}), frozenset()))
    return code_of(errors, (rounds + 1) * size, 2)


def chain_design(size=3, reach=1, noise=0.04, **options) -> Design:
    model = load_rounds(chain_model(12, size, reach, noise))
    return Design.create(model, **{"window": 4, "max_clocks": 24, "name": "dut", **options})


def drawn_shots(code: Code, count: int, seed: int = 1):
    """The detection events and the observables' flips of random errors."""
    errors = (np.random.default_rng(seed).random((count, code.n)) < code.priors).astype(np.uint8)
    return code.syndrome(errors), code.observable_flips(errors)


def stim_circuit(task="surface_code:rotated_memory_z", distance=3, rounds=30, noise=0.004):
    noises = "after_clifford_depolarization", "before_measure_flip_probability"
    generated = pytest.importorskip("stim").Circuit.generated
    return generated(task, distance=distance, rounds=rounds, **dict.fromkeys(noises, noise))
