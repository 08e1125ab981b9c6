"""The window's gateware: its results, and the timing that the datasheet and `mbsd ber` state."""

import numpy as np
import pytest
from amaranth.hdl import Fragment
from amaranth.sim import Simulator

from mbsd_hw import WindowDecoder, verify_build, write_build
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.soak import soak
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.gateware.stages import rounds as stages
from mbsd_hw.models.compiled.decoder import fast_decoder
from tests.window.models import chain_design, chain_model, drawn_shots, quiet_notes

pytestmark = quiet_notes


def simulate(circuit, bench):
    simulator = Simulator(circuit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(("period", "fifo"), [(3, 30), (1, 1)])
def test_the_backlog_and_the_latency_are_as_stated(period, fifo, monkeypatch):
    """A small FIFO fills, and the rounds then meet backpressure but give the same result."""
    sliders, elaborate = [], stages.Slider.elaborate
    monkeypatch.setattr(
        stages.Slider, "elaborate", lambda s, p: sliders.append(s) or elaborate(s, p)
    )
    design = chain_design(size=2, noise=0.1, window=3, commit=2, lanes=2, fifo=fifo)
    packet = design.frames(syndromes=drawn_shots(chain_model(12, 2, noise=0.1), 1)[0])
    expected, top = fast_decoder(design).decode(packet), WindowDecoder(design)
    circuit = Fragment.get(top, None)
    arrivals, moves, seen = [], [], {}

    async def bench(context):
        await context.tick()
        context.set(top.m_axis_tready, 1)
        for clock in range(400):
            sent = len(arrivals)
            is_due = sent < 13 and clock >= sent * period
            context.set(top.s_axis_tvalid, is_due)
            context.set(top.s_axis_tdata, int(packet[0, sent % 13]) | 0xFFFC)
            context.set(top.s_axis_tlast, sent == 12)
            arrivals.extend([clock] * (is_due and context.get(top.s_axis_tready)))
            moves.extend([clock] * context.get(sliders[0].sink.valid & sliders[0].sink.ready))
            if context.get(top.m_axis_tvalid):
                seen.update(STATUS.unpack(context.get(top.m_axis_tuser)), clock=clock)
                seen["flips"] = context.get(top.m_axis_tdata)
                return
            await context.tick()

    simulate(circuit, bench)
    assert (seen["satisfied"], seen["clocks"]) == (expected.satisfied[0], expected.clocks[0])
    assert seen["flips"] == expected.bits[0] @ [1, 2] and len(moves) == 13
    window_clocks, engine = expected.details["window_clocks"], design.engine
    if fifo == 1:
        assert arrivals[-1] > 13 * period
        return
    backlog = np.arange(1, 14) - np.searchsorted(moves, arrivals, side="right")
    assert backlog.tolist() == engine.backlog(window_clocks, 13, period)[0].tolist()
    assert backlog.max() > 2
    # The last round completes the last window but one.
    decoding = window_clocks[0, -2:].sum() + design.commit
    assert seen["clock"] == moves[-1] + decoding + engine.lead_out + 1


def test_the_count_of_clocks_stops_at_its_greatest_value():
    shape = stages.WindowShape(
        2, 1, 1, detectors=1, observables=1, clock_bits=24, confidence_bits=0
    )
    slider = stages.Slider("slider", shape)

    async def bench(context):
        context.set(slider.decoded_clocks, 6_000_000)
        context.set(slider.done, 1)
        for expected in 6_000_001, 12_000_002, 2**24 - 1, 2**24 - 1:
            await context.tick()
            assert context.get(slider.source.payload.clocks) == expected

    simulate(slider, bench)


def test_the_bench_sends_every_length_and_cuts_some_rounds_short():
    design = chain_design(size=9)
    product = product_of(design)
    part, bench = product.tops[None]
    frames, rng = product.test_frames(0, 300, None, 1), np.random.default_rng(1)
    packets = bench(product, part, "dut").exchange(0, frames, rng, early=0.5, late=0)
    lengths, out = packets.inputs["s_axis"].lengths, packets.outputs["m_axis"]
    assert set(lengths) == set(range(1, 2 * product.test_rounds + 1))
    status = STATUS.unpack(out.pins["m_axis_tuser"][out.starts[:-1], 0].astype(int))
    assert (status["framing_error"] == lengths % 2).all()


@pytest.mark.slow
def test_a_build_passes_verify(tmp_path):
    write_build(chain_design(size=2, reach=2, window=4, commit=1, max_clocks=12), tmp_path)
    report = verify_build(tmp_path, frames=6, simulator="icarus")
    assert (report["frames"], report["mismatches"]) == (6, 0)


@pytest.mark.slow
def test_a_soak_with_several_answers_and_a_small_fifo():
    design = chain_design(size=9, window=3, commit=2, fifo=5, answers=3, early_clocks=2)
    outcome = soak(design, emit_verilog(design), 2000, None)
    assert outcome.mismatch is None and outcome.frames == 2000
    assert 0 < outcome.satisfied < 2000 and outcome.resets
