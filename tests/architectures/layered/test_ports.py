"""The loader and the sender alone, against the layout, and the speed of the ports."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from mbsd_hw import Design, load_code
from mbsd_hw.architectures.layered.gateware.loader import Loader
from mbsd_hw.architectures.layered.gateware.sender import Sender
from mbsd_hw.architectures.layered.windows import InputWindow, OutputWindow
from mbsd_hw.flow.stimulus import design_of
from tests.architectures.layered.codes import wide_design
from tests.streams import packed

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")
SEEDS = range(4)


def simulate(part, bench):
    simulator = Simulator(part)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_loader_puts_each_value_in_its_place_on_the_models_clocks(seed):
    whole, rng = wide_design(seed), np.random.default_rng(seed)
    design, ports = design_of(whole, 0), whole.engine.ports()
    part, code, variables = Loader(ports), design.code, ports.program.layouts[0].variables
    frame = rng.integers(-128, 128, design.input_bytes).astype(np.int8)
    bits, width = design.params.message_bits, len(part.values) // ports.program.units
    # A known bit has a flag above its value.
    expected = np.r_[design.channel_words(frame), -design.split(frame)[1].astype(int)] % (1 << bits)
    expected[[*code.shortened, *range(code.n, len(expected))]] |= 1 << bits
    ram = np.full(variables.shape, -1)

    async def bench(sim):
        sim.set(part.code, ports.input.codes.words[0])
        sim.set(part.start, 1)
        await sim.tick()
        sim.set(part.start, 0)
        window, sent, address, enables = InputWindow(ports, 0), 0, 0, 0
        clocks_after = 2
        while clocks_after:
            for position in range(variables.shape[1]):
                if enables >> position & 1:
                    ram[address, position] = sim.get(part.values.word_select(position, width))
            address, enables = sim.get(part.address), sim.get(part.enables)
            push = window.room and sent < len(frame) and rng.random() < 0.8
            sim.set(part.push, int(push))
            sim.set(part.beat, packed(frame[sent : sent + design.lanes], 8))
            sent += design.lanes * push
            if window.loaded:
                clocks_after -= 1
            else:
                assert sim.get(part.room) == window.room
                window.clock(push)
                assert sim.get(part.done) == window.loaded
            await sim.tick()

    simulate(part, bench)
    assert (ram == expected[variables]).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sender_gives_the_values_in_order_on_the_models_clocks(seed):
    whole, rng = wide_design(seed), np.random.default_rng(seed)
    design, ports = design_of(whole, 0), whole.engine.ports()
    part, variables = Sender(ports, 8), ports.program.layouts[0].variables
    posteriors = rng.integers(-128, 128, variables.size)
    values = design.params.soft_values[posteriors] if design.soft_output else posteriors < 0
    results = posteriors % 256 if design.soft_output else posteriors < 0
    expected, words = design.frame_format().output_frames(values[: design.code.n]), []
    for row in variables:
        rotation = int(rng.integers(len(row)))
        word = packed(results[np.roll(row, -rotation)], ports.result_bits)
        words.append(word | rotation << ports.program.units * ports.result_bits)
    beats = []

    async def bench(sim):
        sim.set(part.code, ports.output.codes.words[0])
        sim.set(part.start, 1)
        await sim.tick()
        sim.set(part.start, 0)
        window, word = OutputWindow(ports, 0), 0
        while not window.sent:
            sim.set(part.tready, ready := int(rng.random() < 0.7))
            assert sim.get(part.tvalid) == window.valid
            if window.valid and ready:
                beats.append(sim.get(part.tdata))
            window.clock(ready)
            read, address = sim.get(part.read), sim.get(part.address) >> design.overlap
            await sim.tick()
            if read:
                sim.set(part.results, word)
                word = words[address % len(words)]
        assert not sim.get(part.busy)

    simulate(part, bench)
    starts = range(0, len(expected), design.lanes)
    assert beats == [packed(expected[at : at + design.lanes], ports.value_bits) for at in starts]


def test_the_designs_above_have_every_kind_of_wide_step():
    designs = [wide_design(seed) for seed in SEEDS]
    inward, outward = (
        [row for design in designs for row in getattr(design.engine.ports(), port).segments.rows]
        for port in ("input", "output")
    )
    assert any(row.transposed and row.known for row in inward)
    assert any(row.phase for row in inward) and any(row.bounded for row in inward)
    assert any(row.gathered for row in inward) and any(row.transposed for row in outward)
    assert {design.soft_output for design in designs} == {False, True}


@pytest.mark.parametrize(
    ("name", "roles", "options"),
    [
        ("dvb-s2-short-1/2", {}, {"parallel": 90}),
        ("wifi-1944-1/2", {}, {"parallel": 81, "syndrome": True}),
        ("nr-bg2-z128-rows4", {"shorten": "1100-1249"}, {"parallel": 64}),
    ],
)
def test_version_2_moves_nearly_a_whole_beat_a_clock(name, roles, options):
    code = load_code(name, **roles)
    old, new = (
        Design.create(code, "layered", lanes=16, ports_version=version, **options).engine
        for version in (1, 2)
    )
    beats = (len(code.sent) + code.m * new.design.syndrome) / 16
    assert new.input_clocks < 1.3 * beats < old.input_clocks / 1.5
    assert new.output_clocks < 1.3 * code.n / 16
