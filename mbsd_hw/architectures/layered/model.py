"""The golden model of one frame: layered belief propagation, a group of P checks at a time.

Each variable v has a posterior log-likelihood ratio L(v), positive for bit 0, which starts as its
channel word. Each edge has a message R(c, v), which starts as 0. A check c is updated by

    Q(v)    = L(v) - R(c, v)                          the extrinsic value
    R(c, v) = ± magnitude, by `check_rule`, with the sign that makes the others' signs add up
    L(v)    = Q(v) + R(c, v), saturated

A pass updates every check once. The frame ends as soon as every check has held on the hard
decisions after its latest update, and no other update has flipped a bit in the words that it read:
the decisions are then a codeword. With `stopping_version` 1 the frame ends only after a whole pass
in which every check held and no bit flipped. The last pass that the limit allows only tests, so the
status says exactly whether the output satisfies every check.

Arrays have a row for each word and a column for each position (see `layout`).
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.layered.engine import LayeredEngine, engine_of
from mbsd_hw.architectures.layered.layout import FIRST_UNIT, OTHER_UNITS
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.schedule import LayerUpdate
from mbsd_hw.design.design import Design
from mbsd_hw.design.soft import with_certain_zeros
from mbsd_hw.models.frame import Frame


def decode(
    design: Design, frame: NDArray[np.int8], limit: int, trace: list[NDArray] | None = None
) -> Frame:
    """Decode one frame within `limit` clocks. `history` has each pass's `posteriors`, as LLRs.

    `trace` gains the words of every layer update: a row for each read, in the order of the checks.
    """
    engine, code = engine_of(design), design.code
    state, updates = _State(engine, frame), engine.folded.schedule.updates
    rule = (_AfterAnyUpdate if engine.params.stops_within_pass else _AfterCleanPass)(updates)
    history = []
    for start in range(0, limit - engine.frame_lengths[0] + 1, engine.pass_clocks):
        test_only = start + engine.frame_lengths[0] == limit
        for number, outcome in enumerate(state.one_pass(test_only)):
            satisfied, clocks = rule.is_met(number, outcome), start + updates[number].frame_clocks
            if trace is not None:
                trace.append(outcome.words)
            if satisfied and design.early_stop:
                break
        posteriors = state.posteriors[: code.n]
        history.append({"posteriors": posteriors * engine.params.llr_step})
        if satisfied and design.early_stop:
            break
    soft = None
    if design.soft_output:
        soft = with_certain_zeros(engine.params.soft_values[posteriors], code.shortened)
    return Frame((posteriors < 0).astype(np.uint8), satisfied, clocks, history, soft=soft)


class _Outcome(NamedTuple):
    """What one layer update did."""

    # Whether all of the update's checks hold on the new hard decisions.
    held: bool
    # The addresses of the words in which a hard decision changed.
    flipped: list[int]
    # The new posteriors, a row for each read.
    words: NDArray[np.int64]


class _AfterCleanPass:
    """Version 1 of the stopping rule."""

    def __init__(self, updates: tuple[LayerUpdate, ...]) -> None:
        self.last, self.clean = len(updates) - 1, False

    def is_met(self, number: int, outcome: _Outcome) -> bool:
        self.clean = (self.clean or number == 0) and outcome.held and not outcome.flipped
        return self.clean and number == self.last


class _AfterAnyUpdate:
    """Version 2 of the stopping rule."""

    def __init__(self, updates: tuple[LayerUpdate, ...]) -> None:
        self.updates = updates
        # The updates whose checks are not known to hold.
        self.in_doubt = set(range(len(updates)))
        self.readers: dict[int, set[int]] = defaultdict(set)
        for number, update in enumerate(updates):
            for read in update.reads:
                self.readers[read.address].add(number)

    def is_met(self, number: int, outcome: _Outcome) -> bool:
        self.in_doubt.update(*(self.readers[address] for address in outcome.flipped))
        # Where an update reads a word twice, the circuit cannot tell the new parities after a flip.
        if outcome.held and not (outcome.flipped and self.updates[number].rereads):
            self.in_doubt.discard(number)
        else:
            self.in_doubt.add(number)
        return not self.in_doubt


class _State:
    def __init__(self, engine: LayeredEngine, frame: NDArray[np.int8]) -> None:
        design, code = engine.design, engine.design.code
        self.params, self.folded = engine.params, engine.folded
        # A syndrome's bits are variables too. Of a known bit, only the sign counts.
        syndrome = design.split(frame)[1][: code.m if design.syndrome else 0]
        self.posteriors = np.r_[design.channel_words(frame), -syndrome.astype(np.int64)]
        self.posteriors[list(code.shortened)] = 0
        self.known = np.arange(len(self.posteriors)) >= code.n
        self.known[list(code.shortened)] = True
        self.messages = np.zeros(
            (self.folded.schedule.message_words, self.folded.layout.units), np.int64
        )

    def one_pass(self, test_only: bool) -> Iterator[_Outcome]:
        highest = (1 << (self.params.posterior_bits - 1)) - 1
        units, base = np.arange(self.folded.layout.units), 0
        for update in self.folded.schedule.updates:
            _, addresses, rotations, absent, ranks, discard, _ = np.array(update.reads).T[..., None]
            variables = self.folded.layout.variables[addresses, (units + rotations) % len(units)]
            missing = absent & np.where(units == 0, FIRST_UNIT, OTHER_UNITS) != 0
            slots, kept = base + ranks[:, 0], discard[:, 0] == 0

            before = after = self.posteriors[variables]
            if not test_only:
                extrinsic = before - self.messages[slots]
                messages = check_messages(self.params, extrinsic, self.known[variables], missing)
                after = np.clip(extrinsic + messages, -highest - 1, highest)
                self.messages[slots[kept]] = messages[kept]
                self.posteriors[variables[kept]] = after[kept]
            failed = np.logical_xor.reduce((self.posteriors[variables] < 0) & ~missing).any()
            flipped = kept & ((before < 0) != (after < 0)).any(axis=1)
            yield _Outcome(not failed, addresses[flipped, 0].tolist(), after)
            base += 0 if update.again else len(update.reads)


def check_messages(
    params: LayeredParameters, extrinsic: NDArray[np.int64], known: NDArray, missing: NDArray
) -> NDArray[np.int64]:
    """The check-to-variable messages. Each column is a check, whose inputs come row by row."""
    certain, silent = params.largest_message, known | missing
    levels = params.level_of[np.minimum(np.abs(extrinsic), params.levels[-1])]
    magnitudes = np.where(silent, certain, levels)
    minimum = others = np.full(extrinsic.shape[1], certain)
    for magnitude in magnitudes:
        others = params.box_plus[others, np.maximum(magnitude, minimum)]
        minimum = np.minimum(magnitude, minimum)
    is_minimum = np.arange(len(magnitudes))[:, None] == magnitudes.argmin(axis=0)
    sizes = np.where(silent, 0, np.where(is_minimum, others, params.box_plus[others, minimum]))
    sizes = params.message_steps[sizes]
    negative = (extrinsic < 0) & ~missing
    return np.where(np.logical_xor.reduce(negative) ^ negative, -sizes, sizes)
