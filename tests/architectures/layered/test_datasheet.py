"""What a layered build tells its user, against what was built."""

import re
import warnings

import pytest

from mbsd_hw import Design
from mbsd_hw.board.estimate import decoder_size
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.errors import MbsdNote
from mbsd_hw.flow.bundle.datasheet import datasheet
from mbsd_hw.flow.verilog import emit_verilog


@pytest.mark.parametrize(
    ("codes", "parallel", "built", "advice"),
    [
        ("wifi-648-1/2", 26, 9, "the nearest useful values are 9 and 27"),
        ("wifi-648-1/2", 64, 27, "the largest useful value is 27"),
        ("ccsds-c2", 64, 7, "the nearest useful values are 7 and 73"),
        ("nr-bg2-z6-rows4,nr-bg2-z8-rows4", 7, 6, "the nearest useful values are 6 and 8"),
    ],
)
def test_a_parallelism_that_does_not_divide_z_is_explained(codes, parallel, built, advice):
    code = load_code_set(codes) if "," in codes else codes
    with pytest.warns(MbsdNote, match=f"builds {built} check units.*{advice}"):
        design = Design.create(code, "layered", parallel=parallel)
    text = datasheet(design, {})
    assert design.engine.program.units == built and advice in text
    assert set(re.findall(r"(\d+) check units", text)) == {str(built)}
    with warnings.catch_warnings(action="error", category=MbsdNote):
        for useful in map(int, re.findall(r"\d+", advice)):
            Design.create(code, "layered", parallel=useful)


def test_the_arithmetic_is_listed_at_its_defaults():
    design = Design.create("ccsds-tc-128", "layered")
    text = datasheet(design, {})
    for name in ("message_bits", "llr_step", "channel_limit", "largest_reply", "stopping_version"):
        assert f"`--{name.replace('_', '-')} {getattr(design.params, name)}`" in text
    assert f"`--corrections {','.join(map(str, design.params.corrections))}`" in text


@pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdNote")
@pytest.mark.parametrize(("code", "in_blocks"), [("hamming-7-4", 0), ("ccsds-tc-128", 4)])
def test_only_the_memories_that_are_not_tiny_ask_for_block_ram(code, in_blocks):
    design = Design.create(code, "layered")
    modules = emit_verilog(design).split("endmodule")
    assert sum('_style = "block"' in module for module in modules) == in_blocks
    assert bool(decoder_size(design).block_rams) == bool(in_blocks)
    assert "MBSD_ROM_AS_CASE" in datasheet(design, {})
