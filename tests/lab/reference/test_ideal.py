import numpy as np
import pytest

from mbsd_hw import Code, Design, load_code
from mbsd_hw.lab.ber.measure import measure
from mbsd_hw.lab.generators import STATE
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.reference.ideal import draw, long_equality, mbsd_ideal
from mbsd_hw.lab.reference.sum_product import sum_product
from mbsd_hw.models.compiled.vectors import SLOTS, kernel, load, store, vectors
from tests.marks import slow


def random_states(frames, rng):
    return rng.integers(2**64, size=(frames, *STATE), dtype=np.uint64)


@kernel
def draw_into(rows, generator, probability):
    for row in range(len(rows)):
        store(rows, row, draw(generator, probability))


@kernel
def equality_into(rows, every, some, state):
    for row in range(len(rows)):
        stream, state = long_equality(load(every, row), load(some, row), state)
        store(rows, row, stream)


def bits_of(rows):
    return np.unpackbits(rows.view(np.uint8), bitorder="little")


def test_fair_bits_are_those_of_numpys_sfc64():
    state, rows = random_states(1, np.random.default_rng(1))[0], vectors((20,))
    draw_into(rows, state.copy(), 0.5)
    for lane in range(SLOTS):
        generator = np.random.SFC64()
        generator.state = {**generator.state, "state": {"state": state[:, lane]}}
        assert rows[:, lane].tolist() == generator.random_raw(20).tolist()


@pytest.mark.parametrize("probability", [0, 1e-4, 1 / 3, 0.75, 0.999, 1])
def test_bits_have_the_probability_and_no_memory(probability):
    rows = vectors((4000,))
    draw_into(rows, random_states(1, np.random.default_rng(2))[0], float(probability))
    bits = bits_of(rows)
    for seen, chance in (bits, probability), (bits[::2] & bits[1::2], probability**2):
        assert abs(seen.mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / len(seen))


@pytest.mark.parametrize("agreement", [0, 0.002, 0.5])
@pytest.mark.parametrize("state", [0, 1])
def test_equality_holds_its_state_across_lanes_and_vectors(agreement, state):
    agree, value = np.random.default_rng(3).random((2, 512 * 20)) < [[agreement], [0.5]]
    every, some = (
        np.packbits(bits, bitorder="little").view(np.uint64)
        for bits in (agree & value, ~agree | value)
    )
    rows, expected = vectors((20,)), []
    equality_into(rows, every, some, state)
    for agreed, bit in zip(agree, value, strict=True):
        expected.append(state := int(bit) if agreed else state)
    assert bits_of(rows).tolist() == expected


def test_marginals_approach_those_of_sum_product():
    code, rng = load_code("small-16"), np.random.default_rng(4)
    llrs = rng.normal(0, 1.5, (1, code.n))
    expected = 1 / (1 + sum_product(code, llrs, 3, early_stop=False)[0][0])
    states = random_states(200, rng)
    marginals, _, used = mbsd_ideal(code, llrs.repeat(200, 0), states, 3000, 3, early_stop=False)
    assert marginals.mean(axis=0) == pytest.approx(expected, abs=0.01)
    assert set(used) == {3}


def test_an_element_whose_inputs_never_agree_keeps_its_fair_start():
    llrs = np.array([[600, -600]]).repeat(2000, 0)
    states = random_states(2000, np.random.default_rng(5))
    marginals = mbsd_ideal(Code(2, ((0, 1),)), llrs, states, 5, 1)[0]
    assert set(marginals.flat) == {0, 1}
    assert np.bincount((marginals @ [1, 2]).astype(int)) == pytest.approx([500] * 4, abs=70)


# From an independent software model, with 100 to 400 errors a row: k, NDS, FER, BER, mean clocks.
MACKAY_204_AT_3_DB = [
    (256, "off", 0.59, 0.26, 18_800),
    (1024, "off", 0.21, 9.0e-2, 32_500),
    (64, 2, 0.56, 0.16, 4900),
    (128, 2, 0.118, 3.3e-2, 3600),
    (256, 2, 4.1e-2, 6.2e-3, 4500),
]


@pytest.mark.parametrize("arch", ["mbsd", slow("mbsd-ideal")])
@pytest.mark.parametrize(("k", "nds", "fer", "ber", "clocks"), MACKAY_204_AT_3_DB)
def test_error_rates_match_an_independent_model(cache, arch, k, nds, fer, ber, clocks):
    create = Design.create if arch == "mbsd" else Reference.create
    decoder = create("mackay-204", arch, k=k, nds=nds)
    # Where failures are rare their weights vary most, and 600 leave the BER uncertain by 13%.
    point = measure(decoder, 3, frame_errors=600 if fer > 0.1 else 2000)
    assert (point.fer, point.ber, point.mean_clocks) == pytest.approx((fer, ber, clocks), rel=0.25)


def test_the_hardware_decodes_as_well_as_the_ideal(cache):
    hardware, ideal = (
        measure(decoder, 3, frame_errors=300)
        for decoder in (
            Design.create("paper-200", k=128),
            Reference.create("paper-200", "mbsd-ideal", k=128),
        )
    )
    assert hardware.fer == pytest.approx(ideal.fer, rel=0.25)
    assert 0.05 < ideal.fer < 0.25
