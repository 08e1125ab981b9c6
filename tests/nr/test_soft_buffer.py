"""The soft buffer alone, against saturating sums in an array."""

import numpy as np
import pytest

from mbsd_hw.gateware.nr.soft_buffer import VALUE_BITS, SoftBuffer
from tests.streams import packed, through

WORDS = 4


@pytest.mark.parametrize("stall", [0, 0.3])
@pytest.mark.parametrize("lanes", [1, 4])
def test_updates_add_up_however_closely_they_follow_each_other(lanes, stall):
    """The buffer is so short that most updates meet the positions of the last few."""
    rng, sums, updates, expected = (
        np.random.default_rng(lanes),
        np.zeros(WORDS * lanes, int),
        [],
        [],
    )

    def sweep(gives):
        for word in range(WORDS):
            whole = {"position": word * lanes, "mask": (1 << lanes) - 1}
            updates.append({**whole, "clears": 1, "gives": gives})
            expected.extend([packed(sums[word * lanes :][:lanes], VALUE_BITS)] * gives)
        sums[:] = 0
        # A cleared position must rest for two clocks.
        updates.extend([{"mask": 0}] * 2)

    sweep(gives=0)
    for _ in range(12):
        for _ in range(20):
            at = int(rng.integers(len(sums) - lanes + 1))
            mask, values = rng.random(lanes) < 0.8, rng.integers(-90, 91, lanes)
            sums[at : at + lanes] = np.clip(sums[at : at + lanes] + mask * values, -128, 127)
            fields = {"mask": packed(mask, 1), "values": packed(values, VALUE_BITS)}
            updates.append({"position": at, **fields})
        sweep(gives=1)
    given, _ = through(SoftBuffer(lanes, WORDS), updates, stall)
    assert [beat.data for beat in given] == expected
