"""The encoders' Verilog against the software encoder, on awkward codes and on the standards'."""

from dataclasses import replace

import numpy as np
import pytest

from mbsd_hw import Code, EncoderDesign, load_code, load_code_set
from mbsd_hw.codes.names import named_codes
from mbsd_hw.flow.soak import soak
from mbsd_hw.flow.verilog import emit_verilog, unnamed_wires
from mbsd_hw.gateware.encoder import DmaEncoder, Encoder
from tests.encoders.designs import (
    first_mismatch,
    frame_periods,
    needs_icarus,
    plain_bench_says,
    random_encoder,
)
from tests.flow.test_verilog import lint
from tests.marks import exhaustive

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")


def seeds(quick, slow):
    return [*quick, *(pytest.param(s, marks=pytest.mark.slow) for s in slow if s not in quick)]


@needs_icarus
@pytest.mark.parametrize("seed", seeds([51, 55], range(50, 90)))
def test_bits_and_clocks_of_random_designs(tmp_path, seed):
    design = random_encoder(seed)
    assert "PASS: 4 frames" in plain_bench_says(design, tmp_path)
    assert set(frame_periods(design, tmp_path, 30)[-5:]) == {design.clocks_per_frame()}


@needs_icarus
@pytest.mark.parametrize("seed", seeds([], range(16)))
def test_stalls_and_wrong_packets_on_random_designs(seed):
    assert first_mismatch(random_encoder(seed)) is None


@needs_icarus
@pytest.mark.parametrize(
    ("lanes", "method"), [(8, "program"), pytest.param(70, "generator", marks=pytest.mark.slow)]
)
def test_both_tops_of_a_set_under_stalls_and_wrong_packets(lanes, method):
    codes = load_code_set("hamming-7-4,nr-bg2-z3-rows4,nr-bg2-z6-rows5")
    design = EncoderDesign.create(codes, lanes=lanes, method=method, parallel=4, wrapper="dma")
    assert first_mismatch(design, frames=3) is None


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong", "signal"),
    [
        ("sum ^ ", "sum | ", "m_axis_tdata"),
        ("assign is_wrong = ", "assign is_wrong = 1'b0 && ", "m_axis_tuser"),
        ("assign steps = ", "assign steps = 1'b0 & ", "m_axis_tvalid"),
    ],
)
def test_a_fault_is_found(right, wrong, signal):
    design = EncoderDesign.create("ccsds-tc-128")
    verilog = emit_verilog(design)
    assert right in verilog
    assert first_mismatch(design, verilog.replace(right, wrong))["signal"] == signal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("codes", "options"),
    [
        ("wifi", {"lanes": 13, "wrapper": "dma"}),
        exhaustive("nr", {"lanes": 16, "parallel": 64}),
        exhaustive("dvb-s2-short-1/2,dvb-s2-short-8/9,ccsds-c2,ar4ja-1024-4/5,mackay-204", {}),
        ("mackay-204,paper-200,small-24", {"lanes": 40, "wrapper": "dma"}),
    ],
)
def test_a_soak_with_resets(codes, options):
    design = EncoderDesign.create(load_code_set(codes), **options)
    outcome = soak(design, emit_verilog(design), 300, None)
    assert outcome.mismatch is None and outcome.frames == 300 and outcome.resets > 30


def one_of_each_family():
    return list({name.split("-")[0]: name for name in reversed(named_codes())}.values())


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize("name", one_of_each_family())
def test_each_family_of_built_in_codes(tmp_path, name):
    code = load_code(name)
    design = EncoderDesign.create(replace(code, priors=(), observables=()))
    assert "PASS" in plain_bench_says(design, tmp_path)


@needs_icarus
@pytest.mark.parametrize("method", ["program", "generator"])
def test_a_code_without_checks(tmp_path, method):
    design = EncoderDesign.create(Code(5, ((),), punctured=(1,)), method=method, lanes=2)
    assert "PASS" in plain_bench_says(design, tmp_path)


def test_lint_is_clean_and_every_wire_has_a_name(tmp_path):
    staircase = load_code(np.array([[1, 0, 1, 1, 1, 0], [0, 1, 1, 0, 1, 1]]))
    codes = load_code_set([staircase, "nr-bg2-z3-rows4", "nr-bg2-z6-rows5"])
    designs = [
        EncoderDesign.create(codes, name=f"by_{method}", method=method, lanes=5, wrapper="dma")
        for method in ("program", "generator")
    ]
    assert "%Warning" not in lint(tmp_path, *designs)
    assert not [name for d in designs for name in unnamed_wires(Encoder(d), DmaEncoder(d))]
