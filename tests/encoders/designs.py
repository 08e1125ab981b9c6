"""Encoders with every mix of awkward codes and options, and a bench that counts their clocks."""

import re
import shutil
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest

from mbsd_hw import EncoderDesign, InputError, load_code_set
from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.solver import Solver
from mbsd_hw.flow.bundle.testbench import testbench_files as bench_files
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.cosim.verify import compare
from mbsd_hw.flow.verilog import emit_verilog
from tests.architectures.layered.codes import random_code

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def array_code(rng, size, rows=2, columns=5):
    """A circulant in every block, so the rank is short of the rows by at least `rows` - 1."""
    blocks = [(i, j, rng.integers(size)) for i in range(rows) for j in range(columns)]
    return BaseMatrix.of(size, blocks).expand()


def with_chosen_information(code, rng):
    """Information positions in no order, or the default's with their two halves swapped."""
    if rng.random() < 0.5:
        usual = code.encoder.information_positions.tolist()
        return replace(code, information=tuple(np.roll(usual, len(usual) // 2).tolist()))
    checks = [*code.checks, *((bit,) for bit in code.shortened)]
    free = Solver(code.n, checks, rng.permutation(code.n).tolist()).free
    return replace(code, information=tuple(rng.permutation(free).tolist()))


def encodable_code(rng, name):
    while True:
        try:
            if rng.random() < 0.25:
                code = array_code(rng, int(rng.choice([5, 7, 8, 9, 15])), int(rng.integers(2, 4)))
                code = replace(code, name=name, shortened=tuple(range(rng.integers(4))))
            else:
                code = random_code(rng, name)
        except InputError:
            continue
        if code.information_bits:
            return with_chosen_information(code, rng) if rng.random() < 0.25 else code


def random_encoder(seed):
    rng = np.random.default_rng(seed)
    code = encodable_code(rng, "a")
    if rng.random() < 0.35:
        family = [f"nr-bg2-z{z}-rows{rows}" for z, rows in ((3, 4), (12, 6), (6, 5), (5, 4))]
        code = load_code_set([code, encodable_code(rng, "b"), *family[: rng.integers(5)]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return EncoderDesign.create(
            code,
            name="dut",
            lanes=int(rng.choice([1, 2, 3, 4, 8, 8, 13, 40, 70])),
            method="generator" if rng.random() < 0.25 else "program",
            parallel=int(rng.choice([1, 2, 3, 4, 5, 8, 12, 16])),
            wrapper="dma" if rng.random() < 0.5 else None,
        )


def icarus(folder, *files):
    subprocess.run(["iverilog", "-g2005", "-o", "sim", *files], cwd=folder, check=True)
    return subprocess.run(["vvp", "sim"], cwd=folder, capture_output=True, text=True).stdout


def plain_bench_says(design, folder):
    for name, text in {"dut.v": emit_verilog(design), **bench_files(design)}.items():
        (folder / name).write_text(text)
    return icarus(folder, f"{design.name}_tb.v", "dut.v")


def frame_periods(design, folder, frames=12):
    """The clocks between the ends of output frames of the longest code, with no stalls."""
    beats = -(-design.frame_format().input_values // design.lanes)
    width = -(-design.lanes // 8) * 8
    dest = f".s_axis_tdest({design.code_number_bits}'d{design.longest})," if design.codes else ""
    (folder / "dut.v").write_text(emit_verilog(design))
    (folder / "pace.v").write_text(f"""
module pace;
  reg clk = 0;
  always #1 clk = ~clk;
  integer clocks = 0, sent = 0, ended = 0;
  wire ready, last;
  {design.name} dut (.clk(clk), .rst(clocks == 0), .s_axis_tdata({width}'d1), {dest}
    .s_axis_tvalid(1'b1), .s_axis_tready(ready), .s_axis_tlast(sent % {beats} == {beats - 1}),
    .m_axis_tready(1'b1), .m_axis_tlast(last));
  always @(posedge clk) begin
    clocks <= clocks + 1;
    if (clocks > 0 && ready) sent <= sent + 1;
    if (clocks > 0 && last) begin
      $display("end %0d", clocks);
      ended <= ended + 1;
    end
    if (ended == {frames} || clocks == 1000000) $finish;
  end
endmodule
""")
    ends = re.findall(r"end (\d+)", icarus(folder, "pace.v", "dut.v"))
    return np.diff(np.array(ends, int)).tolist()


def first_mismatch(design, verilog=None, frames=8, seed=1):
    """Through each top under cocotb, with stalls, and with half of the packets misframed."""
    rng, verilog = np.random.default_rng(seed), verilog or emit_verilog(design)
    for top in tops_of(design):
        by_code = [
            top.exchange(number, messages, rng, early=0.25, late=0.25)
            for number in range(len(design.members))
            for messages in [top.product.test_frames(number, frames, None, seed)]
        ]
        packets = Exchange.joined(by_code).take(rng.permutation(frames * len(by_code)))
        outcome = compare(top, verilog, packets, simulator="icarus", seed=seed)
        if outcome.mismatch:
            return outcome.mismatch
        assert outcome.frames == len(packets)
    return None
