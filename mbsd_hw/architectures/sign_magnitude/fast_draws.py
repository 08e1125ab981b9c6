"""The compiled model's schedule and random sources. Each SIMD slot has its own copy of both."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.parameters import (
    CHOICES,
    FIRST_ROW,
    IDLE_ROW,
    RESTART_ROW,
    WORD_BITS,
)
from mbsd_hw.models.compiled.frame_vectors import (
    FRAMES,
    either,
    get,
    like,
    look_up,
    negative_mask,
    put,
)
from mbsd_hw.models.compiled.vectors import kernel
from mbsd_hw.models.randomness import LENGTH, TAP

# The rows of the array of tables.
ON_PLUS, ON_MINUS, VALUES, THRESHOLDS, DITHER, AFTER_ZERO, AFTER_ONE = TABLES = range(7)
# The rows of the array of the slots' flags, which are all ones or all zeros.
STARTING, CLEARING, RESTARTED, DRAWING, RESTARTING, OVERDUE = FLAGS = range(6)
# The rows of the array of the slots' counters. The last is negative while no answer's restart is
# on its way, and only then can the slot's decisions be a new answer.
CLOCK, UNTIL_DRAW, UNTIL_RESTART, UNTIL_ANSWER_RESTART = COUNTERS = range(4)
_narrow: Any = np.int32


@kernel
def tick(counters: NDArray, flags: NDArray, schedule: tuple, last: int) -> Any:
    """Move every slot on by a clock. Gives a mask of the slots that have reached clock `last`."""
    first, draw_period, _, restart_period, clears = schedule
    for slot in range(FRAMES):
        clock = _narrow(counters[CLOCK, slot] + 1)
        draw, restart = counters[UNTIL_DRAW, slot], counters[UNTIL_RESTART, slot]
        flags[STARTING, slot] = -(clock == 1)
        flags[CLEARING, slot] = -((clock == 1) | clears & (restart == 0))
        after_answer = counters[UNTIL_ANSWER_RESTART, slot]
        counters[UNTIL_ANSWER_RESTART, slot] = max(after_answer - _narrow(1), _narrow(-1))
        if after_answer == 1:
            draw = restart = after_answer
        flags[RESTARTED, slot] = -(clock > _narrow(first))
        flags[DRAWING, slot] = -(draw == 1)
        flags[RESTARTING, slot] = -(restart == 1)
        flags[OVERDUE, slot] = -(clock == _narrow(last))
        counters[CLOCK, slot] = clock
        counters[UNTIL_DRAW, slot] = (draw if draw else _narrow(draw_period)) - 1
        counters[UNTIL_RESTART, slot] = (restart if restart else _narrow(restart_period)) - 1
    return np.int64(negative_mask(get(flags, OVERDUE)))


@kernel
def draw(tables: NDArray, flags: NDArray, lfsrs: NDArray, sources: tuple, has_memory: bool) -> None:
    """Draw each source's threshold for this clock, and the term that its variables' priors get.

    The term was drawn a clock earlier, and is in `added`. With fixed priors, `added`
    follows a hard decision of 0 and `added_to_one` one of 1.
    """
    thresholds, added, added_to_one, coming, leans = sources
    starting, drawing = get(flags, STARTING), get(flags, DRAWING)
    zero, one, running = like(starting, 0), like(starting, 1), starting ^ like(starting, -1)
    mask, width = np.uint32((1 << WORD_BITS) - 1), np.uint32(WORD_BITS)
    for source in range(len(lfsrs)):
        earlier = get(coming, source)
        for slot in range(FRAMES):
            state = lfsrs[source, slot]
            thresholds[source, slot], coming[source, slot] = state & mask, state >> 2 & 3
            fresh = np.uint32(state ^ np.uint32(state >> np.uint32(LENGTH - TAP))) & mask
            leapt = np.uint32(state >> width) | np.uint32(fresh << np.uint32(LENGTH - WORD_BITS))
            lfsrs[source, slot] = state if flags[STARTING, slot] else leapt
        word = either(starting, like(zero, source % CHOICES), get(thresholds, source))
        put(thresholds, source, look_up(get(tables, THRESHOLDS), word))
        choice, heads = get(coming, source), zero - (word & one)
        if has_memory:
            earlier = either(starting, like(zero, IDLE_ROW), earlier)
            put(added, source, look_up(get(tables, AFTER_ZERO), earlier))
            put(added_to_one, source, look_up(get(tables, AFTER_ONE), earlier))
            row = either(get(flags, RESTARTING) & heads, like(zero, RESTART_ROW), choice)
            row = either(starting, like(zero, FIRST_ROW), either(drawing, row, earlier))
            put(coming, source, row)
        else:
            down = get(leans, source)
            size = look_up(
                get(tables, DITHER), choice | get(flags, RESTARTED) & like(zero, CHOICES)
            )
            put(added, source, earlier & running)
            put(coming, source, ((size ^ down) - down) & running)
            put(leans, source, either(starting | drawing, heads, down))
