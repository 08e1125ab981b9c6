"""The equations against the parity checks, and the programs' lengths."""

import hashlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mbsd_hw import EncoderDesign, InputError, load_code, load_code_set
from mbsd_hw.codes.code_set import Member
from mbsd_hw.encoders.program.equations import MESSAGE, Window
from mbsd_hw.encoders.program.programs import equations_for
from mbsd_hw.errors import MbsdWarning
from tests.encoders.designs import array_code, encodable_code


def columns_of(equations, message):
    size = equations.size

    @cache
    def value(vector):
        definition = equations.vectors[vector]
        if vector == MESSAGE:
            return message
        if isinstance(definition, Window):
            bits = value(definition.vector)[definition.start :][: definition.length]
            return np.pad(bits, (0, size - len(bits)))
        terms = (np.roll(value(source), -shift) for source, shift in definition)
        return sum(terms, np.zeros(size, int)) % 2

    return np.array([value(vector) for vector in equations.columns])


def assert_gives_the_codeword(code, rng):
    member = Member.of(code)
    equations, message = equations_for(member), rng.integers(2, size=code.information_bits)
    columns = columns_of(equations, message)
    word = columns.ravel()
    if member.matrix.accumulator and equations.size > 1:
        word[-code.m :] = np.cumsum(columns[-member.rows :].T) % 2
    assert not code.syndrome(word).any() and not word[list(code.shortened)].any()
    assert (word[code.encoder.information_positions] == message).all()
    return equations


def test_random_codes():
    rng = np.random.default_rng(1)
    sizes = [assert_gives_the_codeword(encodable_code(rng, "a"), rng).size for _ in range(150)]
    assert sum(size > 1 for size in sizes) > 60


@pytest.mark.parametrize(
    ("name", "size", "most_terms"),
    [
        ("wifi-1944-1/2", 81, 99),
        ("nr-bg1-z384", 384, 276),
        ("ar4ja-1024-1/2", 128, 330),
        pytest.param("ccsds-c2", 511, 520, marks=pytest.mark.slow),
        ("dvb-s2-short-1/2", 360, 85),
    ],
)
def test_the_standards_keep_their_circulants(name, size, most_terms):
    equations = assert_gives_the_codeword(load_code(name), np.random.default_rng(1))
    terms = sum(len(sum_) for sum_ in equations.vectors if not isinstance(sum_, Window))
    assert equations.size == size and terms <= most_terms


@pytest.mark.parametrize("size", [31, 32, 96])
def test_a_matrix_short_of_rank_keeps_its_circulants(size):
    rng = np.random.default_rng(size)
    for rows in 2, 3, 4:
        code = array_code(rng, size, rows, 7)
        assert code.rank < code.m and assert_gives_the_codeword(code, rng).size == size


def test_scattered_information_positions_get_the_generator_or_a_warning():
    code, rng = load_code("ccsds-tc-128"), np.random.default_rng(1)
    code = replace(code, information=tuple(rng.permutation(64).tolist()))
    assert assert_gives_the_codeword(code, rng).size == 16
    code = load_code("wifi-648-1/2", information_positions=rng.permutation(324).tolist())
    (concern,) = EncoderDesign.create(code, method="program").core.concerns()
    assert "is encoded one bit at a time" in concern and "--method generator" in concern
    assert EncoderDesign.create(code).clocks_per_frame() == 648 // 8


def test_a_gap_too_large_for_a_program_is_refused(monkeypatch):
    monkeypatch.setattr("mbsd_hw.encoders.program.equations.MAX_GAP", 3)
    with pytest.raises(InputError, match=r"^long: \d+ of its parity bits depend on each other"):
        EncoderDesign.create(replace(load_code("paper-200"), name="long"), method="program")


def test_sizes_that_halve_share_a_program():
    codes = load_code_set("nr-bg2-z2-rows,nr-bg2-z16-rows,nr-bg2-z64-rows,nr-bg2-z3-rows")
    assert len(EncoderDesign.create(codes, parallel=16).core.programs) == 2
    assert len(EncoderDesign.create(codes, parallel=12).core.programs) == 4


@pytest.mark.parametrize(
    ("name", "method", "parallel"),
    [
        ("mackay-204", "generator", None),
        ("wifi-1944-1/2", "program", 27),
        ("ccsds-c2", "program", 32),
    ],
)
def test_defaults_follow_from_the_code(name, method, parallel):
    design = EncoderDesign.create(name)
    assert (design.method, design.parallel, design.lanes) == (method, parallel, 8)


def test_words_far_wider_than_the_circulants_are_narrowed():
    with pytest.warns(MbsdWarning, match="Z = 27, so parallel is 27, not 64"):
        assert EncoderDesign.create("wifi-648-1/2", parallel=64).parallel == 27


def test_the_first_version_of_the_schedule_is_fixed():
    """design.json does not hold the program, and a stored design must keep its clocks."""
    codes = load_code_set("wifi-648-5/6,ar4ja-1024-4/5,mackay-204,nr-bg2-z5-rows7,nr-bg2-z20")
    design = EncoderDesign.create(codes, parallel=16)
    tables = design.core.tables
    words = repr((tables.instructions.words, tables.operands.words)).encode()
    assert [design.clocks_per_frame(number) for number in range(5)] == [363, 595, 1196, 120, 409]
    assert hashlib.sha256(words).hexdigest()[:16] == "e61ad46da381d094"
