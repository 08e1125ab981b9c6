"""The Verilog against the golden model, over random codes and every mix of options."""

import shutil

import pytest

from mbsd_hw import write_build
from tests.architectures.layered.codes import nr_design, random_design, wide_design

pytestmark = [
    pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning"),
    # Unlike Verilator it starts at once, and shows a word that is read before it was written.
    pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed"),
]


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        (random_design, 1),
        (wide_design, 0),
        pytest.param(nr_design, 1, marks=pytest.mark.slow),
        *(pytest.param(random_design, seed, marks=pytest.mark.slow) for seed in range(2, 14)),
        *(pytest.param(wide_design, seed, marks=pytest.mark.slow) for seed in (2, 12, 14)),
    ],
)
def test_the_verilog_matches_the_model_on_every_clock(mbsd, make, seed):
    write_build(make(seed), "out")
    status, out, errors = mbsd("verify", "out", "--frames", 6, "--simulator", "icarus")
    assert status == 0 and "no mismatch in 6 frames" in out, errors
