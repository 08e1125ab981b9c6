import numpy as np
import pytest

from mbsd_hw import Design, InputError, quantize
from mbsd_hw.design.received import Meaning, find_scaling


@pytest.mark.parametrize(
    ("nds", "meaning", "value", "expected"),
    [
        (2, Meaning("samples"), -0.75, -6),
        (2, Meaning("llr", 2.0), -0.75, -12),
        ("off", Meaning("samples", 0.5), -0.75, -24),
        ("off", Meaning("llr", 2.0), -0.75, -3),
        ("off", Meaning(zero=3.5, gain=-2), 7, -28),
        ("off", Meaning(), -np.inf, -127),
        ("off", Meaning("probabilities"), 1 / (1 + np.e**2), 8),
        ("off", Meaning("probabilities").inverted(), 1 / (1 + np.e**2), -8),
        ("off", Meaning("probabilities", gain=0.01), 100, -127),
        (2, Meaning("bytes"), -128, -128),
        (2, Meaning("bytes", gain=-1), -128, 127),
    ],
)
def test_scaling(nds, meaning, value, expected):
    design = Design.create("hamming-7-4", nds=nds)
    values = np.array([[value, 1.0]])
    scaling = find_scaling(design.code, design.nds, values, meaning)
    assert scaling.soft_values(values)[0, 0] == expected


def test_quantize_refuses_what_has_no_value():
    assert quantize([np.inf, -0.3]).tolist() == [127, -1]
    with pytest.raises(InputError, match=r"\[1, 0\] is NaN"):
        quantize([[1, 2], [np.nan, 3]])
    with pytest.raises(InputError, match="complex"):
        quantize([1j])
