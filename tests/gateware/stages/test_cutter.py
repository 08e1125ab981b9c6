"""The cutter alone, against slicing a list."""

import pytest

from mbsd_hw.gateware.stages.cutter import Cutter
from tests.streams import packed, through

LANES, BITS = 4, 5
VALUES = list(range(1, 17))


def beats_of(values):
    starts = range(0, len(values), LANES)
    return [
        {"data": packed(values[at : at + LANES], BITS), "last": at == starts[-1]} for at in starts
    ]


def cut(values, length, takes_packet=1, gives_packet=1):
    cutter = Cutter("cutter", LANES, BITS, 6)
    flags = {"takes_packet": takes_packet, "gives_packet": gives_packet}
    given, _ = through(cutter, beats_of(values), seed=length, run=1, length=length, **flags)
    return [{"data": beat.data, "last": beat.last} for beat in given]


@pytest.mark.parametrize("length", [1, 4, 5, 11, 13, 16, 17, 40])
def test_a_packet_is_cut_to_the_length_and_a_short_one_stays_short(length):
    assert cut(VALUES, length) == beats_of(VALUES[:length])


def test_a_packet_can_be_dropped_or_made_up():
    assert cut(VALUES, 9, gives_packet=0) == []
    assert cut([], 9, takes_packet=0) == beats_of([0])
