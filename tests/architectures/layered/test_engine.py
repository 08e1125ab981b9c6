"""What the engine says of its ports' timing, against the clock-by-clock model."""

from dataclasses import replace

import numpy as np
import pytest

from mbsd_hw import DecoderModel, Design, InputError, load_code
from mbsd_hw.flow.stimulus import noisy_frames
from tests.architectures.layered.codes import random_design, wide_design

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")


def back_to_back(design, frames, pauses):
    """The clocks of the first frame's input beats and first output beat, each T, and each end."""
    model, size = DecoderModel(design), design.lanes
    beats = [
        (int.from_bytes(frame[at : at + size].tobytes(), "little"), int(at + size >= len(frame)))
        for frame in frames
        for at in range(0, len(frame), size)
    ]
    taken, given, lengths, ends, clock, ready_from = [], [], [], [], 0, 0
    while len(ends) < len(frames):
        shown, ready = model.outputs, clock >= ready_from
        data, last = beats[min(len(taken), len(beats) - 1)]
        valid = len(taken) < len(beats)
        if valid and shown.s_axis_tready:
            taken.append(clock)
        if ready and shown.m_axis_tvalid:
            given.append(clock)
        if ready and shown.m_axis_tlast:
            ready_from = clock + 1 + pauses[len(ends)]
            lengths.append(shown.m_axis_tuser >> 8)
            ends.append(clock + 1)
        model.clock(s_axis_tdata=data, s_axis_tlast=last, s_axis_tvalid=valid, m_axis_tready=ready)
        clock += 1
    return taken[: design.input_beats], given[0], lengths, ends


@pytest.mark.parametrize("seed", range(30))
def test_the_stated_timing_is_the_models(seed):
    design = random_design(seed, several=False) if seed > 1 else wide_design(3 * seed)
    engine, pauses = design.engine, np.random.default_rng(seed).choice([0, 0, 9, 300], 6).tolist()
    taken, first_out, lengths, ends = back_to_back(design, noisy_frames(design, 6, 2, 1)[1], pauses)
    assert taken[-1] - taken[0] + 1 == engine.input_clocks
    assert first_out - taken[-1] == engine.latency(lengths[0])
    assert ends[0] - first_out == engine.output_clocks
    assert [end - taken[0] - engine.load_clocks for end in ends] == engine.schedule(
        lengths, pauses
    ).ends
    assert max(np.diff(taken), default=1) - 1 <= engine.max_input_stall


@pytest.mark.parametrize(
    ("name", "parallel", "lanes"),
    [
        ("wifi-648-1/2", 27, 8),
        ("wifi-1944-5/6", 27, 16),
        ("nr-bg1-z384", 64, 32),
        ("ar4ja-1024-1/2", 32, 16),
    ],
)
def test_wide_ports_keep_up_even_with_frames_of_one_pass(name, parallel, lanes):
    engine = Design.create(name, "layered", parallel=parallel, lanes=lanes, overlap=True).engine
    shortest = engine.frame_lengths[0]
    assert engine.period(shortest) == shortest + 2


def test_information_bits_out_of_order_are_refused_on_the_dma_top():
    code = replace(load_code("ccsds-tc-128"), information=(1, 0, *range(2, 64)))
    design = Design.create(code, "layered", wrapper="dma", information_only=True)
    with pytest.raises(InputError, match="positions that ascend"):
        design.engine.ports(dma=True)
