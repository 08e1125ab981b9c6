"""What must hold for every architecture in the table."""

import subprocess
import sys

import numpy as np
import pytest

from mbsd_hw import Code, DecoderModel, Design, decode_frame
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder
from tests.designs import AWKWARD, beats_of, quick_design

pytestmark = pytest.mark.parametrize("arch", ARCHITECTURES)
NO_EDGES = Code(3, ((), ()))
HEAVY = Code(26, tuple((0, 1 + row, 2 + row) for row in range(24)))


@pytest.mark.parametrize(("early_stop", "stop_clocks"), [(True, 2), (True, 4), (False, 3)])
@pytest.mark.parametrize("code", [AWKWARD, NO_EDGES, HEAVY, "small-24"], ids=range(4))
def test_fast_model_equals_golden_model(arch, code, early_stop, stop_clocks):
    design = quick_design(code, arch, early_stop=early_stop, stop_clocks=stop_clocks, seed=5)
    soft = noisy_frames(design, 12, 1.0, seed=2)[1]
    soft[:3] = [[-128], [0], [127]]
    soft[3] = np.where(soft[3] < 0, -128, 127)
    fast = fast_decoder(design).decode(soft)
    golden = [decode_frame(design, row) for row in soft]
    assert fast.bits.tolist() == [frame.bits.tolist() for frame in golden]
    assert fast.satisfied.tolist() == [frame.satisfied for frame in golden]
    assert fast.clocks.tolist() == [frame.clocks for frame in golden]
    assert early_stop or set(fast.clocks) == {design.engine.clock_limit}


def test_defaults_correct_channel_errors(arch):
    design = Design.create("paper-200", arch)
    codewords, soft = noisy_frames(design, 40, 4.5, seed=3)
    assert ((soft < 0) != codewords).sum() > 300
    assert (fast_decoder(design).decode(soft).bits == codewords).all()


def test_punctured_bits_are_recovered(arch):
    plain = Design.create("small-48").code
    design = Design.create(Code(plain.n, plain.checks, punctured=(3, 40)), arch)
    codewords, soft = noisy_frames(design, 20, 9.0, seed=4)
    assert soft.shape == (20, 46) and codewords[:, [3, 40]].any()
    assert (fast_decoder(design).decode(soft).bits == codewords).all()


def test_inputs_saturate_symmetrically(arch):
    table = Design.create("hamming-7-4", arch).channel_table
    assert table[-128] == table[-127]


def test_saved_design_comes_back_whole(arch, tmp_path):
    design = quick_design(AWKWARD, arch, lanes=3, nds=1.5, seed=9, overlap=True)
    (tmp_path / "design.json").write_text(design.to_json())
    assert Design.load(tmp_path) == design


def test_overlap_keeps_the_core_busy(arch):
    # The paper's decoder at its usual k would take most of this file's time.
    options = {"k": 32} if arch == "mbsd" else {}
    design = Design.create("small-48", arch, lanes=12, overlap=True, **options)
    soft = noisy_frames(design, 8, 1.0, seed=1)[1]
    beats = [beat for row in soft for beat in beats_of(row, 12)]
    model, sent, clock, endings = DecoderModel(design), 0, 0, []
    while len(endings) < len(soft):
        outputs, valid = model.outputs, sent < len(beats)
        if outputs.m_axis_tlast:
            endings.append((clock, outputs.m_axis_tuser >> 8))
        data = beats[sent] if valid else 0
        model.clock(
            s_axis_tvalid=valid, s_axis_tdata=data, s_axis_tlast=sent % 4 == 3, m_axis_tready=1
        )
        sent, clock = sent + (valid and outputs.s_axis_tready), clock + 1
    decoding = sum(clocks for _, clocks in endings[1:])
    assert decoding < endings[-1][0] - endings[0][0] <= 1.15 * decoding


def test_model_imports_no_gateware(arch):
    program = (
        "import sys, mbsd_hw as m\n"
        f"design = m.Design.create('hamming-7-4', {arch!r})\n"
        "m.decode_frame(design, [20] * 7), m.DecoderModel(design)\n"
        "print([name for name in sys.modules if 'amaranth' in name or 'gateware' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
