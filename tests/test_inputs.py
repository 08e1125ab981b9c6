"""Matrices, soft values and messages in the forms that users hold, each with its right result.

A row of inputs/CASES.tsv gives a `file` with `flags` to a command:

    matrix           mbsd code convert
    soft@CODE,ARCH   mbsd decode on that design; without the @, half-stochastic on small-48
    message@CODE     mbsd encode
    priors@CODE      mbsd code info, with the file as --priors

The file is `read`, and gives the matrix or the bits of `result`. Or it is `noted`, `warned` of or
`refused` in words that contain `says`. The flags of its `remedy` are named too, and give `result`.
"""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, load_code

INPUTS = Path(__file__).with_name("inputs")
CASES = list(csv.DictReader((INPUTS / "CASES.tsv").read_text().splitlines(), delimiter="\t"))

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")


def attempt(mbsd, case, file, flags):
    """The exit status, the warnings and errors, and whether the result is right."""
    kind, _, target = case["kind"].partition("@")
    if kind == "matrix":
        words = "code", "convert", file, "out.alist"
    elif kind == "message":
        words = "encode", "--code", target, file
    elif kind == "priors":
        words = "code", "info", target, "--priors", file
    else:
        design = Design.create(*(target or "small-48,half-stochastic").split(","))
        Path("design.json").write_text(design.to_json())
        words = "decode", ".", file
    status, out, err = mbsd(*words, *flags.split())
    heeded = "note" if case["status"] == "noted" else "warning|error"
    said = " ".join(re.findall(rf"(?m)^(?:{heeded}): .*", err))
    if status or not case["result"]:
        return status, said, False
    if kind == "matrix":
        return status, said, load_code("out.alist") == load_code(INPUTS / case["result"])
    return status, said, out == (INPUTS / case["result"]).read_text()


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}".strip())
def test_the_right_result_or_the_way_to_it(mbsd, case):
    status, said, right = attempt(mbsd, case, INPUTS / case["file"], case["flags"])
    if case["status"] == "read":
        assert right, said
        return
    assert status == (2 if case["status"] == "refused" else 0) and case["says"] in said
    if case["remedy"]:
        assert case["remedy"].removeprefix(case["flags"]).split("--")[-1] in said
        assert attempt(mbsd, case, INPUTS / case["file"], case["remedy"])[2]


def _one_less(text):
    return re.sub(r"\d+", lambda shift: str(int(shift[0]) - 1), text)


def _a_column_a_line(text):
    starts, rows = (line.split() for line in text.splitlines()[3::2])
    spans = zip(map(int, starts), map(int, starts[1:]), strict=False)
    return "".join(" ".join(rows[start:end]) + "\n" for start, end in spans)


def _an_entry_a_line(text):
    matrix = json.loads(text)
    columns = np.repeat(range(matrix["columns"]), np.diff(matrix["colptr"]))
    entries = zip(matrix["rowval"], columns, matrix["nzval"], strict=True)
    return "".join("{} {} {}\n".format(*entry) for entry in entries)


HARD = "--zero 0.5 --gain -2 --samples"
BLOCK = "--filler 8 --information"


@pytest.mark.parametrize(
    ("name", "edit", "flags"),
    [
        ("b_minus11.txt", lambda text: text.replace("-11", "-1"), "--lift 7"),
        ("b_onebased.txt", _one_less, "--lift 7"),
        ("c2_zero_second.txt", lambda text: text.replace(",", "&"), "--lift 7"),
        ("m_csc.txt", _a_column_a_line, "--format columns"),
        ("m_matlab_open_first.m", lambda text: text + "]", ""),
        ("b_sparse_shifts.json", _an_entry_a_line, "--format pairs --lift 11"),
        ("s_readmemb.txt", lambda text: re.sub("(.{48})", r"\1\n", "".join(text.split())), HARD),
        ("s_filler_marks.txt", lambda text: text.replace("-", ""), f"{HARD} {BLOCK}"),
        (
            "s_keyed.data:soft0",
            lambda text: re.search(r"(?s)soft0 =(.*)sent", text)[1],
            f"{BLOCK} --rate-match 96:0 --modulation qpsk --raw hex-le",
        ),
    ],
)
def test_the_edit_that_a_message_asks_for_works(mbsd, name, edit, flags):
    (case,) = (case for case in CASES if case["file"] == name)
    Path("edited").write_text(edit((INPUTS / name.partition(":")[0]).read_text()))
    assert attempt(mbsd, case, "edited", flags) == (0, "", True)


def test_the_conversion_that_a_message_asks_for_works(mbsd):
    stim = pytest.importorskip("stim")
    (case,) = (case for case in CASES if case["file"] == "s_shots.ptb64")
    file = str(INPUTS / case["file"])
    command = re.search("`stim (.*)`", attempt(mbsd, case, file, "")[1])[1].split()
    stim.main(command_line_args=[file if word == "FILE" else word for word in command])
    assert "64 of 64 frames satisfy every check" in mbsd("decode", ".", "shots.b8")[2]


@pytest.mark.parametrize(
    "text", ["0.1%\n" * 7, "0,1 %;" * 7, "q,0.1\u00a0%\n" * 7, "p (%)\n" + "0.1\n" * 7]
)
def test_priors_in_per_cent_are_refused_however_they_are_marked(mbsd, text):
    Path("p.csv").write_text(text, encoding="utf-8")
    assert "in per cent" in mbsd("code", "info", "hamming-7-4", "--priors", "p.csv")[2]
    Path("p.csv").write_text("% 5 % of all\n" + "0.1 % a comment\n" * 7)
    assert load_code("hamming-7-4", priors="p.csv").priors == (0.1,) * 7
