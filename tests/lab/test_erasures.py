import numpy as np

from mbsd_hw import load_code
from mbsd_hw.lab.erasures import erased_frames
from mbsd_hw.lab.reference.sum_product import sum_product


def test_an_erasure_is_a_frame_where_sum_product_leaves_a_message_bit_at_0():
    code, rng = load_code("nr-bg2-z4"), np.random.default_rng(1)
    llrs = np.zeros((43, code.n))
    llrs[:, code.sent] = 30.0 * (rng.random((43, len(code.sent))) > 0.74)
    ratios = sum_product(code, llrs, 100, False, None)[0]
    expected = (ratios[:, : code.information_bits] == 1).any(axis=1)
    assert 10 < expected.sum() < 33
    assert erased_frames(code, llrs[:, code.sent]).tolist() == expected.tolist()


def test_missing_parity_bits_make_no_erasure():
    code = load_code("wifi-648-1/2")
    assert erased_frames(code, np.arange(code.n) < np.array([[324], [323]])).tolist() == [
        False,
        True,
    ]
