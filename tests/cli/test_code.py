import json
from fractions import Fraction
from pathlib import Path

import pytest

from mbsd_hw.codes import construct, load_code


def test_info_json(mbsd):
    status, out, err = mbsd("code", "info", "tanner-155", "--json")
    facts = json.loads(out)
    assert (status, err) == (0, "")
    figures = [facts[key] for key in ("n", "m", "edges", "rank", "rate", "girth")]
    assert figures == [155, 93, 465, 91, 64 / 155, 8]
    assert (facts["variable_degrees"], facts["check_degrees"]) == ({"3": 155}, {"5": 93})
    assert len(facts["information_positions"]) == facts["information_bits"] == 64


def test_info_text(mbsd):
    out = " ".join(mbsd("code", "info", "hamming-7-4", "--puncture", "last:1")[1].split())
    assert "information bits 4 at 0-3 punctured bits 1 at 6 rate 0.6667 (4/6)" in out
    assert "3 of degree 1, 3 of degree 2, 1 of degree 3" in out and "girth 4" in out


def test_notes_and_warnings_stay_off_standard_output(mbsd):
    Path("h.txt").write_text("My code\n1 0\n0 1\n")
    status, out, err = mbsd("code", "info", "h.txt", "--json")
    assert (status, json.loads(out)["girth"]) == (0, None)
    assert err.splitlines() == [
        "note: h.txt: skipped line 1 as a title",
        "warning: h: the rank is n, so the only codeword is zero",
    ]


def test_matrix_options_reach_the_reader(mbsd):
    Path("p").write_text("0 1\n1 0\n1 1\n")
    out = mbsd("code", "info", "p", "--format", "base", "--lift", 4, "--transpose", "--json")[1]
    assert (json.loads(out)["n"], json.loads(out)["m"]) == (12, 8)


def test_plot_takes_a_name_as_plain_text(mbsd):
    Path("$^$ é.txt").write_text("1 1 0\n0 1 1\n")
    status, out, _ = mbsd("code", "info", "$^$ é.txt", "--plot", "--puncture", 0, "--json")
    assert (status, json.loads(out)["plot"]) == (0, "$^$ é.png")
    assert Path("$^$ é.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("out", [["h.alist"], ["new folder/h.npz"], ["h", "--to", "mtx"]])
def test_convert_keeps_the_matrix_and_its_puncturing(mbsd, out):
    status, _, err = mbsd("code", "convert", "small-24", *out, "--puncture", "2-4")
    assert status == 0 and "punctured" in err
    assert load_code(out[0]) == load_code("small-24", puncture=[2, 3, 4])


def test_convert_never_replaces_its_input(mbsd):
    Path("h.txt").write_text(original := "# my notes\n1 1 0\n0 1 1\n")
    status, _, err = mbsd("code", "convert", "h.txt", Path("h.txt").resolve())
    assert status == 2 and "OUT would overwrite the file of H" in err
    assert Path("h.txt").read_text() == original


@pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")
@pytest.mark.parametrize(
    ("kind", "flags", "expected"),
    [
        ("gallager", ["--dv", 2, "--dc", 4], construct.gallager(48, 2, 4, seed=7)),
        ("regular", [], construct.random_regular(48, seed=7)),
        ("peg", ["--m", 20], construct.peg(48, m=20, seed=7)),
        ("tree", ["--dc", 3], construct.random_tree(48, 7, check_degree=3)),
    ],
)
def test_make(mbsd, kind, flags, expected):
    status, out, _ = mbsd("code", "make", kind, "--n", 48, "--seed", 7, *flags, "--json")
    assert (status, json.loads(out)["path"]) == (0, f"{kind}-48.alist")
    assert load_code(f"{kind}-48.alist") == expected


def test_make_replaces_only_a_file_that_was_named(mbsd):
    Path("tree-9.alist").write_text("mine")
    assert mbsd("code", "make", "tree", "--n", 9)[0] == 2
    assert Path("tree-9.alist").read_text() == "mine"
    assert mbsd("code", "make", "tree", "--n", 9, "--out", "tree-9.alist")[0] == 0
    assert Path("tree-9.alist").read_text().startswith("9 ")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "required"),
        ("info missing.alist", "missing.alist: no such file"),
        ("info small-16 --plot h.alist", "must end in .png"),
        ("info small-16 --puncture 16", "outside"),
        ("convert small-16 h.qc", "--to"),
        ("convert small-16 .", "is a folder"),
        ("make regular --n 12", "4-cycles"),
        ("make tree --n 12 --dv 3", "--dv does not apply"),
        ("make peg --n 12 --m 6 --dc 4", "not allowed with"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(mbsd, words, cause):
    status, out, err = mbsd("code", *words.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert not list(Path().iterdir())


def test_list_shows_each_family_with_a_name_that_loads(mbsd):
    status, out, _ = mbsd("code", "list")
    assert status == 0 and "N: 576, 672, ..., 2304" in out and "paper-200" in out
    assert all(load_code(line.split()[-1]) for line in out.splitlines() if "such as" in line)
    listed = json.loads(mbsd("code", "list", "--json")[1])
    assert {"ft8", "nr-bg2-z16-rows8", "wimax-576-2/3A", "small-16"} < set(listed["names"])
    assert all(family["pattern"].split("{")[0] in out for family in listed["families"])
    assert mbsd("code", "list", "CCSDS-t")[1] == "ccsds-tc-128\nccsds-tc-256\nccsds-tc-512\n"
    assert "nearest are wifi-648-1/2" in mbsd("code", "list", "wifi_648")[2]


def test_info_of_a_shortened_standard_and_its_plot(mbsd):
    words = "code", "info", "wifi-648-1/2", "--shorten", "300-323"
    out = " ".join(mbsd(*words, "--plot")[1].split())
    assert "rank 324 information bits 300 at 0-299" in out
    assert "shortened bits 24 at 300-323 rate 0.4808 (300/624)" in out
    assert [file.name for file in Path().iterdir()] == ["wifi-648-1_2.png"]
    facts = json.loads(mbsd(*words, "--json")[1])
    assert (facts["shortened"], facts["sent_bits"]) == (list(range(300, 324)), 624)


@pytest.mark.parametrize(
    ("name", "size"), [("wifi-648-1/2", 27), ("dvb-s2-short-8/9", 360), ("mackay-204", 1)]
)
def test_info_tells_the_circulant_size(mbsd, name, size):
    assert f"circulant size    {size} (" in mbsd("code", "info", name)[1]


def test_info_of_a_code_with_priors(mbsd):
    assert (
        "0.1; 0.7 errors in the average" in mbsd("code", "info", "hamming-7-4", "--priors", 0.1)[1]
    )


@pytest.mark.parametrize(
    ("payload", "rate", "code", "filler"),
    [
        (24, "1/5", "nr-bg2-z7", 30),  # 40 bits in six blocks
        (292, "0.9", "nr-bg2-z40", 92),  # 308 bits in eight
        (293, "0.9", "nr-bg1-z15", 21),
        (560, "0.5", "nr-bg2-z64", 64),  # 576 bits in nine
        (3824, "0.67", "nr-bg2-z384", 0),
        (3824, "687/1024", "nr-bg1-z176", 32),
        (3825, "1/2", "nr-bg1-z176", 23),  # a CRC of 24 bits
        (8424, "948/1024", "nr-bg1-z384", 0),
    ],
)
def test_nr_names_the_code_for_a_payload(mbsd, payload, rate, code, filler):
    sizes = json.loads(mbsd("code", "nr", "--payload", payload, "--rate", rate, "--json")[1])
    assert (sizes["code"], sizes["filler_bits"]) == (code, filler)
    assert 0 <= sizes["sent_bits"] - sizes["message_bits"] / Fraction(rate) < 24


@pytest.mark.parametrize(
    ("payload", "rate", "code", "blocks"),
    [
        pytest.param(8424, "1/2", "nr-bg1-z384", 1, marks=pytest.mark.slow),
        (8425, "1/2", "nr-bg1-z208", 2),
        pytest.param(3826, "1/4", "nr-bg2-z208", 2, marks=pytest.mark.slow),
    ],
)
def test_nr_splits_a_long_payload_and_its_flags_encode_one(mbsd, payload, rate, code, blocks):
    sizes = json.loads(mbsd("code", "nr", "--payload", payload, "--rate", rate, "--json")[1])
    assert (sizes["code"], sizes["code_blocks"]) == (code, blocks)
    assert (sizes["flags"] == sizes["transport_flags"]) == (blocks > 1)
    _, out, err = mbsd("encode", *sizes["transport_flags"].split(), "--random", 1)
    assert len(out.split()) == sizes["total_sent_bits"]
    assert ("none of 5G's sizes" in err) == (payload == 8425)


@pytest.mark.parametrize(
    ("payload", "rate", "cause"),
    [
        (0, "1/2", "at least 1"),
        (100, "658", "below 1"),
        (100, "1/0", "takes a number"),
    ],
)
def test_nr_refusals(mbsd, payload, rate, cause):
    status, _, err = mbsd("code", "nr", "--payload", payload, "--rate", rate)
    assert status == 2 and cause in err
