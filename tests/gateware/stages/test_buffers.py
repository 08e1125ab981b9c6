"""The buffer stages alone."""

import numpy as np
import pytest

from mbsd_hw.gateware.stages.buffers import Fifo, RegisterQueue, SkidBuffer
from tests.streams import through

BUFFERS = {
    "skid": lambda: SkidBuffer("skid", 8),
    "fifo": lambda: Fifo("fifo", 8, 8),
    "registers": lambda: RegisterQueue("registers", 8, 3),
}
WORDS = list(range(1, 120))


@pytest.mark.parametrize("stall", [0.2, 0.7])
@pytest.mark.parametrize("kind", BUFFERS)
def test_every_word_leaves_once_and_in_order(kind, stall):
    assert through(BUFFERS[kind](), WORDS, stall)[0] == WORDS


@pytest.mark.parametrize(("kind", "period"), [("skid", 1), ("fifo", 1), ("registers", 2)])
def test_the_pace_without_stalls(kind, period):
    _, clocks = through(BUFFERS[kind](), WORDS, stall=0)
    assert set(np.diff(clocks)) == {period}
