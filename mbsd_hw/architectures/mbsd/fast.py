"""The paper's decoder, compiled. `iteration.py` has the datapath, and this file the schedule."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd.iteration import DIGIT_VALUES, Elements, iterate, make_scratch
from mbsd_hw.architectures.mbsd.parameters import COINS, MbsdParameters
from mbsd_hw.architectures.mbsd.streams import digit_places, draw_streams
from mbsd_hw.design.design import Design
from mbsd_hw.models.compiled.decoder import Decoded, FastDecoder, with_soft_output
from mbsd_hw.models.compiled.interrupts import allow_interrupt
from mbsd_hw.models.compiled.vectors import SLOTS, kernel
from mbsd_hw.models.randomness import colour_variables, source_seeds

# The streams of the first iterations are cached, up to KEPT_BYTES. Frames that need more iterations
# have their streams drawn PIECE_BYTES at a time.
KEPT_BYTES = 32 << 20
PIECE_BYTES = 1 << 20


class MbsdDecoder(FastDecoder):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        assert isinstance(design.params, MbsdParameters)
        code, self.params = design.code, design.params
        colours = colour_variables(code, self.params.sources)
        # Variables that share a source are adjacent, so that its streams stay in the processor's
        # cache.
        order = np.argsort(colours, kind="stable")
        sizes = code.variable_degrees[order] + 1
        self.owner, start = np.repeat(order, sizes), np.concatenate([[0], np.cumsum(sizes)])
        marginals = start[np.argsort(order)]
        # Each element's place among its variable's edges; the marginal's is after the last.
        place = (np.arange(start[-1]) - marginals[self.owner] - 1) % np.repeat(sizes, sizes)
        check = np.append(code.edge_check, 0)[code.variable_start[self.owner] + place]
        check[marginals] = code.m
        tables = colours[self.owner] * digit_places(self.params) * DIGIT_VALUES
        self.elements = Elements._make(part.astype(np.uint32) for part in (start, check, tables))
        self.coin_of = (colours[self.owner] * COINS + place % COINS).astype(np.uint32)
        decisions = code.check_start, marginals[code.edge_variable[code.check_edges]], marginals
        self.decisions = tuple(part.astype(np.uint32) for part in decisions)
        self.lfsrs_after_kept = np.array(source_seeds(design.seed, int(colours.max()) + 1))
        self.kept = draw_streams(
            self.params, self.lfsrs_after_kept, self.params.iterations, KEPT_BYTES
        )

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        ones, satisfied, clocks = self._run(soft)
        if self.design.soft_output:
            return with_soft_output(self.params.soft_values[ones], satisfied, clocks)
        return Decoded((ones > self.params.k // 2).view(np.uint8), satisfied, clocks)

    def marginals(self, soft: NDArray[np.int8]) -> NDArray[np.float64]:
        """Each variable's estimate of P(bit = 1) in the frame's last iteration."""
        return self._run(soft)[0] / self.params.k

    def _run(self, soft: NDArray[np.int8]) -> tuple[NDArray, NDArray, NDArray]:
        code, params, frames = self.design.code, self.params, len(soft)
        probabilities = self.design.channel_words(soft).astype(np.uint16).take(self.owner, axis=1)
        running = np.arange(frames)
        results = (
            np.zeros((frames, code.n), np.uint16),
            np.zeros(frames, bool),
            np.zeros(frames, np.int64),
        )
        scratch = make_scratch(code, params.k)
        count_shift = params.channel_bits - params.count_bits
        rule = params.k, count_shift, params.iterations, self.design.early_stop
        for streams, coins in self._randomness():
            piece = streams, coins.reshape(len(coins), -1), self.coin_of
            left = _decode(
                self.elements,
                self.decisions,
                rule,
                *piece,
                probabilities,
                running,
                results,
                scratch,
            )
            if not len(running := running[:left]):
                break
        ones, satisfied, iterations = results
        return ones, satisfied, iterations * params.period + params.overhead

    def _randomness(self) -> Iterator[tuple[NDArray, NDArray]]:
        piece, lfsrs = self.kept, self.lfsrs_after_kept.copy()
        yield piece
        left = self.params.iterations
        while left := left - len(piece[0]):
            piece = draw_streams(self.params, lfsrs, left, PIECE_BYTES)
            yield piece


@kernel
def _decode(
    elements: Elements,
    decisions: tuple,
    rule: tuple,
    streams: NDArray,
    coins: NDArray,
    coin_of: NDArray,
    probabilities: NDArray,
    running: NDArray,
    results: tuple,
    scratch: tuple,
) -> int:
    """Take the frames listed in `running` through the iterations that `streams` covers.

    The unfinished frames are moved to the start of `running`, and their number is returned.

    All frames go in step, so that an iteration's streams stay in the processor's cache.
    """
    k, count_shift, max_iterations, early_stop = rule
    ones, satisfied, iterations = results
    (check_start, in_checks, marginals), left, steps = decisions, len(running), 0
    padded = -(-len(coin_of) // SLOTS) * SLOTS
    counts, first_states = np.zeros(padded, np.uint16), np.zeros(padded, np.uint8)
    states = first_states.copy()
    spare_check = len(check_start) - 1
    for iteration in range(len(streams)):
        for element, coin in enumerate(coin_of):
            first_states[element] = coins[iteration, coin]
        before, left = left, 0
        for frame in running[:before]:
            allow_interrupt(steps, len(counts) * streams.shape[1])
            steps += 1
            own = probabilities[frame]
            for element in range(len(own)):
                states[element] = first_states[element]
            iterate(elements, k, streams[iteration], own, states, counts, scratch)
            iterations[frame] += 1
            satisfied[frame] = _all_satisfied(check_start, in_checks, counts, k // 2)
            if iterations[frame] == max_iterations or (early_stop and satisfied[frame]):
                for v in range(len(marginals)):
                    ones[frame, v] = counts[marginals[v]]
                continue
            for element, check in enumerate(elements.check):
                moved, kept = np.uint16(counts[element] << count_shift), own[element]
                own[element] = kept if check == spare_check else moved
            running[left] = frame
            left += 1
    return left


@kernel
def _all_satisfied(start: NDArray, marginals: NDArray, counts: NDArray, half: int) -> bool:
    for check in range(len(start) - 1):
        odd = False
        for edge in range(start[check], start[check + 1]):
            odd ^= counts[marginals[edge]] > half
        if odd:
            return False
    return True


DECODER = MbsdDecoder
