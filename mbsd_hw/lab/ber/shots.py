"""Shots of an error model: each variable is 1 with its prior, and only the syndrome is seen.

Few variables are 1, so a shot jumps from one to the next. Lay the variables end to end, each
-ln(1 - p) long. A step of exponential length then passes over each with probability 1 - p. In a
memory experiment, the shot goes round the stretch of the repeating round once for each repeat.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.errors import InputError
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.generators import split_mix
from mbsd_hw.models.compiled.vectors import kernel, unsigned

# Random words that a shot takes at a time.
WORDS = 8
MAX_SHOT_BYTES = 1 << 25


class _Model(NamedTuple):
    """An error model as arrays: the variables laid end to end, and what each one flips."""

    # Where each variable ends, and the variable at each of some even steps along the line.
    ends: NDArray[np.float64]
    guide: NDArray[np.int64]
    # Variable v flips the input frame's bits `checks[check_start[v]:check_start[v + 1]]`.
    check_start: NDArray[np.int32]
    checks: NDArray[np.int32]
    # Variable v flips the outputs `outputs[output_start[v]:output_start[v + 1]]`.
    output_start: NDArray[np.int32]
    outputs: NDArray[np.int32]
    # The repeating stretch's end and length, its further laps, and the bytes that each lap adds.
    repeat: tuple[float, float, int, int] = (0.0, 0.0, 0, 0)


@dataclass(frozen=True)
class Shots:
    """The numbered shots of a code with priors. Shot number i never depends on the batch.

    Shot number i never depends on the batch. A shot's right output is its observables' flips, or
    without observables the error itself.
    """

    code: Code
    channel: Channel
    seed: int | str

    def inputs(self, first: int, end: int, nds: float | None = None) -> NDArray[np.int8]:
        """A design's input frames: the syndromes, packed."""
        return self._draw(np.arange(first, end))[0].view(np.int8)

    def llrs(self, first: int, end: int, nds: float | None = None) -> NDArray[np.float32]:
        return np.zeros((end - first, 0), np.float32)

    def syndromes(self, first: int, end: int) -> NDArray[np.uint8]:
        packed = self.inputs(first, end).view(np.uint8)
        return np.unpackbits(packed, axis=1, count=self.code.m, bitorder="little")

    def words(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The right outputs of these shots."""
        return self._draw(numbers)[1]

    def failed(
        self, first: int, bits: NDArray[np.uint8], satisfied: NDArray[np.bool_] | bool = True
    ) -> NDArray[np.int64]:
        """Which of the shots from `first` on have a wrong output, or ended unsatisfied."""
        wrong = (bits != self.words(np.arange(first, first + len(bits)))).any(axis=1)
        return np.flatnonzero(wrong | np.logical_not(satisfied))

    def _draw(self, numbers: NDArray[np.int64]) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        code = self.code
        size = -(-code.m // 8)
        if isinstance(code, RepeatingModel):
            size = (code.rounds + 1) * code.round_bytes
            if size > MAX_SHOT_BYTES:
                raise InputError(
                    f"{code.rounds:,} rounds are too many to simulate; give fewer --rounds"
                )
        syndromes = np.zeros((len(numbers), size), np.uint8)
        outputs = np.zeros((len(numbers), len(code.observables) or code.n), np.uint8)
        key, model = self.channel.key(self.seed, "shots"), _model(code, self.channel)
        _draw(key, numbers.astype(np.int64), tuple(model), syndromes, outputs)
        return syndromes, outputs


@lru_cache(maxsize=4)
def _model(code: Code, channel: Channel) -> _Model:
    ends = np.cumsum(-np.log1p(-channel.error_probabilities(code)))
    guide = np.searchsorted(ends, np.arange(4 * code.n + 1) * ends[-1] / (4 * code.n))
    flips = Code(code.n, code.observables or tuple((v,) for v in range(code.n)))
    graphs = code.variable_start, code.edge_check, flips.variable_start, flips.edge_check
    model = _Model(ends, guide, *graphs)
    if not isinstance(code, RepeatingModel):
        return model
    rounds, sites = np.divmod(code.edge_check, code.round_size)
    start, end = np.append(0, ends)[[code.repeating_columns.start, code.repeating_columns.stop]]
    repeat = float(end), float(end - start), code.rounds - code.min_rounds, code.round_bytes
    return model._replace(checks=8 * code.round_bytes * rounds + sites, repeat=repeat)


@kernel
def _draw(key: int, numbers: NDArray, model: tuple, syndromes: NDArray, outputs: NDArray) -> None:
    ends, guide, check_start, checks, output_start, flipped, repeat = model
    lap_end, lap_length, laps, lap_bytes = repeat
    words, own_key = np.empty(WORDS, np.uint64), np.empty(1, np.uint64)
    for shot in range(len(numbers)):
        split_mix(key, numbers[shot], own_key)
        place, drawn, lap = 0.0, 0, 0
        while True:
            if drawn % WORDS == 0:
                split_mix(own_key[0], drawn, words)
            place -= math.log((np.int64(words[drawn % WORDS] >> unsigned(12)) + 0.5) * 2.0**-52)
            drawn += 1
            while lap < laps and place >= lap_end:
                place, lap = place - lap_length, lap + 1
            if place >= ends[-1]:
                break
            variable = guide[max(int(place / ends[-1] * (len(guide) - 1)) - 1, 0)]
            while ends[variable] <= place:
                variable += 1
            place = ends[variable]
            for edge in range(check_start[variable], check_start[variable + 1]):
                syndromes[shot, lap * lap_bytes + (checks[edge] >> 3)] ^= 1 << (checks[edge] & 7)
            for edge in range(output_start[variable], output_start[variable + 1]):
                outputs[shot, flipped[edge]] ^= 1
