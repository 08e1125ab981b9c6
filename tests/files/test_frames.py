import gzip
import io
import json
import mmap
import warnings

import numpy as np
import pytest
import scipy.io

from mbsd_hw.errors import InputError
from mbsd_hw.files import large, text
from mbsd_hw.files.frame_search import ComplexValues
from mbsd_hw.files.frames import read_frames
from mbsd_hw.files.framing import WrongLength

FRAMES = np.arange(24).reshape(3, 8) * 0.75 - 9.5
BITS = (FRAMES % 2 < 1).astype(int)
COUNT = ",".join(map(str, range(8))) + "\n"


def rows(array, cells=",", row="{}"):
    return "".join(row.format(cells.join(map(str, r)), i=i) + "\n" for i, r in enumerate(array))


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def load(content, suffix="", **options):
        (tmp_path / "rx").write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True, action="always") as caught:
            frames = read_frames(f"{tmp_path}/rx{suffix}", 8, **options)
        return frames.values.tolist(), " ".join(str(warning.message) for warning in caught)

    return load


STREAM = FRAMES.reshape(-1, 1)
WRAPPED = rows(FRAMES.reshape(6, 4), row="{},").rstrip(",\n")
FORMS = {
    "rows": (rows(FRAMES), ""),
    "heading": (COUNT + rows(FRAMES), "heading"),
    "index": (rows(FRAMES, row="{i},{}"), "row labels"),
    "both": ("frame," + COUNT + rows(FRAMES, row="{i},{}"), "row labels"),
    "named": ("time,snr," + COUNT + rows(FRAMES, row="12:0{i},3.5,{}"), "2 columns as row labels"),
    "columns": (rows(FRAMES.T), "each column"),
    "columns, labelled": ("0,1,2\n" + rows(FRAMES.T), "each column"),
    "columns, indexed": (rows(FRAMES.T, row="{i},{}"), "each column"),
    "one column": (rows(STREAM), "3 frames"),
    "one row": (rows(STREAM.T, " "), "3 frames"),
    "a Series": (",0\n" + rows(STREAM, row="{i},{}"), "3 frames"),
    "a Series without index": ("0\n" + rows(STREAM), "3 frames"),
    "wrapped": (rows([part for r in FRAMES for part in (r[:5], r[5:])]), "3 frames"),
    "C, wrapped": ("int a[] = {1,\n2};\nfloat rx[] = {" + WRAPPED + "};", "variable rx"),
    "a C array's body": (WRAPPED, "3 frames"),
    "numbered frames": ("frame1,frame2,frame3\n" + rows(FRAMES.T), "each column"),
    "JSON": (json.dumps({"snr": [1, 2], "values": FRAMES.tolist()}), "variable values"),
    "JSON Lines": (rows(FRAMES, row="[{}]"), ""),
    "NumPy's str": (str(FRAMES), ""),
    "C": ("float rx[] = {" + rows(STREAM, row="{}f,") + "};", "3 frames"),
    "Octave": ("# name: y\n# type: matrix\n# rows: 3\n# columns: 8\n" + rows(FRAMES, " "), ""),
    "npy, flat": (saved(np.save, FRAMES.ravel()), "3 frames"),
    "npy, batches": (saved(np.save, FRAMES.reshape(3, 1, 8).astype(">f4")), ""),
    "npz": (saved(np.savez, rx=FRAMES, H=np.eye(8), snr=[1, 2], setup={}), "variable rx"),
    "mat": (saved(scipy.io.savemat, {"run": {"rx": FRAMES.T, "snr": 3}}), "variable run.rx"),
}


@pytest.mark.parametrize("form", FORMS)
def test_frames_in_many_forms(read, form):
    content, inferred = FORMS[form]
    values, notes = read(content)
    assert values == FRAMES.tolist()
    assert inferred in notes if inferred else not notes


def test_one_of_several_arrays(read):
    content = saved(np.savez, llr=FRAMES, sent=BITS)
    assert read(content, names=("llr",))[0] == read(content, ":llr")[0] == FRAMES.tolist()
    with pytest.raises(InputError, match=r"several arrays fit \(llr, sent\).*FILE:llr"):
        read(content)


@pytest.mark.parametrize("dtype", ["float32", ">f8", "float16"])
def test_raw_files(read, dtype):
    assert read(FRAMES.astype(dtype).tobytes(), raw=dtype)[0] == FRAMES.tolist()


@pytest.mark.parametrize(
    ("heading", "row", "column"),
    [
        ("time,llr,valid", "0.{i:02},{},yes", ":llr"),
        ("time;LLR (nats);valid", "12:00:{i:02};{};1", ":llr"),
        ("# a log\nSample in Buffer\ttop/llr[7:0]", "{i}\t{}", ""),
        ("a,a,llr\nRadix - UNSIGNED,HEX,SIGNED", "{i},ff,{}", ":column3"),
        ("", "0.{i:02} {}", ":column2"),
    ],
)
def test_one_column_of_a_table(read, heading, row, column):
    content = f"{heading}\n{rows(STREAM, row=row)}"
    assert read(content, column, names=("llr",))[0] == FRAMES.tolist()


def test_a_time_column_without_a_name_is_no_frame(tmp_path):
    np.savetxt(tmp_path / "rx", np.column_stack([np.arange(20) / 50, np.resize(FRAMES[0], 20)]))
    with pytest.raises(InputError, match=r"column 1 rises throughout.*FILE:column2"):
        read_frames(tmp_path / "rx", 20)


BYTES = [[-18, 10, 0, 127, -128, 16, 1, -1]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("ee\n0a\n00\n7f\n80\n10\n01\nff\n", {}),
        ("0xEE, 0x0A, 0x00, 0x7F, 0x80, 0x10, 0x01, 0xFF", {}),
        ("7f000aee\nff011080\n", {"raw": "hex"}),
        ("0x000aee, 0x10807f, 0xff01", {"raw": "hex-le"}),
        ("ee0a007f801001ff", {"raw": "hex-be"}),
        ("// s_axis_tuser _ s_axis_tdata\n0000005b_000aee\n0000005b_10807f\n0000005b_00ff01", {}),
        ("n,llr\nRadix - UNSIGNED,HEX\n0,ee\n1,0a\n2,00\n3,7f\n4,80\n5,10\n6,01\n7,ff", {}),
    ],
)
def test_bytes_in_hex(read, tmp_path, content, options):
    assert read(content, names=("llr",), **options)[0] == BYTES
    with warnings.catch_warnings(action="ignore"):
        assert read_frames(tmp_path / "rx", 8, names=("llr",), **options).is_bytes


def test_decimals_with_exponents_are_not_hex(read):
    assert read("1e1 2e1 10 11 12 13 14 15")[0] == [[10, 20, 10, 11, 12, 13, 14, 15]]


@pytest.mark.parametrize(
    ("content", "raw"),
    [
        (b"\xc1\x80\x00\x40", "packed"),
        (b"\x83\x01\x00\x02", "b8"),
        (b"c18\n0x0040\n", "hex"),
        (b"c1 80\n00 40\n", "hex"),
        (b"0x80c1, 0x4000", "hex-le"),
    ],
)
def test_packed_bits(tmp_path, content, raw):
    (tmp_path / "bits").write_bytes(content)
    frames = read_frames(tmp_path / "bits", 10, bits=True, raw=raw).values
    assert frames.tolist() == [[1, 1, 0, 0, 0, 0, 0, 1, 1, 0], [0] * 9 + [1]]
    with pytest.raises(InputError, match="frame 2 has ones after its 9 bits"):
        read_frames(tmp_path / "bits", 9, bits=True, raw=raw)


@pytest.mark.parametrize("content", ["0 1 1 0 1 -1 -1 -1", "0,1,1,0,1,-,-,-", "01101---"])
def test_filler_marks(read, content):
    assert read(content, bits=True, marks=True)[0] == [[0, 1, 1, 0, 1, -1, -1, -1]]


def test_hard_decisions_and_infinities_as_soft_values(read):
    assert read(rows(BITS, ""))[0] == BITS.tolist()
    source = "llr = np.array([-np.inf, math.inf, float('-inf'), 1, 2, 3, 4, 5])"
    assert read(source)[0] == [[-np.inf, np.inf, -np.inf, 1, 2, 3, 4, 5]]


SYMBOLS = FRAMES[:, ::2] + 1j * FRAMES[:, 1::2]


@pytest.mark.parametrize(
    ("content", "raw"),
    [
        (saved(np.save, SYMBOLS), None),
        (saved(np.savez, y=SYMBOLS.ravel(), snr=[1, 2, 3]), None),
        (saved(scipy.io.savemat, {"y": SYMBOLS.T}), None),
        (saved(scipy.io.savemat, {"y": SYMBOLS}, format="4"), None),
        (SYMBOLS.astype(np.complex64).tobytes(), "complex64"),
        (saved(np.savetxt, SYMBOLS), None),
        (rows([[f"{y.real}{y.imag:+}i" for y in row] for row in SYMBOLS]), None),
        (
            rows(
                [[f"{y.real} {'+-'[int(y.imag < 0)]} {abs(y.imag)}i" for y in r] for r in SYMBOLS]
            ),
            None,
        ),
        ("t;Im;Re\n" + rows(FRAMES.reshape(-1, 2)[:, ::-1], ";", "0.{i:02};{}"), None),
    ],
    ids=["npy", "npz", "mat", "mat 4", "raw", "savetxt", "MATLAB", "display", "named columns"],
)
def test_complex_symbols(read, content, raw):
    assert read(content, raw=raw, symbols=4)[0] == SYMBOLS.tolist()
    with pytest.raises(ComplexValues):
        read(content, raw=raw)
    with pytest.raises(WrongLength):
        read(content, raw=raw, symbols=5)


@pytest.mark.parametrize("content", [rows(FRAMES.reshape(-1, 2)), rows(FRAMES[:2].reshape(-1, 2))])
def test_two_columns_are_i_and_q_where_pairs_are_wanted(read, content):
    values, notes = read(content, pairs=True)
    assert values == FRAMES[: len(values)].tolist() and "I and Q" in notes


LONG = np.random.default_rng(1).integers(-99, 99, (60, 8)) / 4


@pytest.mark.parametrize(
    ("content", "raw", "is_mapped"),
    [
        (LONG.astype("f4").tobytes(), "float32", True),
        (saved(np.save, LONG), None, True),
        ("# a remark\r\n" + rows(LONG).replace("\n", "\r\n"), None, True),
        (rows(LONG.reshape(-1, 1)), None, True),
        (COUNT + rows(LONG), None, False),
        (rows(LONG, row="{i},{}"), None, False),
        (rows(LONG.T), None, False),
        (saved(np.savez, LONG), None, False),
    ],
    ids=["raw", "npy", "rows", "column", "heading", "labels", "columns", "npz"],
)
def test_large_files_are_mapped_where_they_can_be(tmp_path, monkeypatch, content, raw, is_mapped):
    monkeypatch.setattr(large, "LARGE_BYTES", 500)
    (tmp_path / "rx").write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(action="ignore"):
        owner = values = read_frames(tmp_path / "rx", 8, raw=raw).values
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    assert np.array_equal(values, LONG) and isinstance(owner, mmap.mmap) == is_mapped


def test_raw_bytes_may_start_as_gzip_does(read):
    frame = [31, -117, 8, 0, 5, -5, 9, 1]
    assert read(np.int8(frame).tobytes(), raw="int8")[0] == [frame]


@pytest.mark.parametrize(
    "content",
    [
        rows(BITS, ""),
        rows(BITS.T),
        saved(np.save, BITS > 0),
        "d0,d1,d2,d3,d4,d5,d6,d7\n" + rows(BITS),
    ],
)
def test_bits(read, content):
    assert read(content, bits=True)[0] == BITS.tolist()


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (rows(STREAM[:-1]), {}, "the one column has 23 values, but a frame has 8$"),
        (rows(np.tile(FRAMES, 2)), {}, "line 1: 16 values, but a frame has 8$"),
        (rows(np.ones((8, 9))), {"hints": {9: "too long"}}, "9 values, .*; too long"),
        (rows(FRAMES).replace("-2.75", "nan"), {}, "line 2: value 2 is missing, or not a number"),
        (rows(FRAMES + 1j), {}, "complex symbols, not real"),
        (rows(BITS * 2), {"bits": True}, "line 1: value 1, 2, is not 0 or 1"),
        (FRAMES.astype("f4").tobytes(), {}, "if it is a raw file, give its type, as --raw"),
        (np.int8(4 * FRAMES).tobytes(), {}, "--raw"),
        (FRAMES.tobytes()[:-1], {"raw": "f8"}, "191 bytes are not values of 8 bytes"),
        (FRAMES.tobytes(), {"raw": "float"}, "a type with its size"),
        (FRAMES.tobytes(), {"raw": "complex64"}, "complex symbols, not real"),
        (rows(FRAMES.reshape(6, 4)), {}, "line 1: 4 values, .*put each frame on one line"),
        ("time,rx\n" + rows(STREAM, row="0.{i},{}"), {}, r"names \(time, rx\).* FILE:rx"),
        (
            "time,llr\n" + "0.5,\n" * 8,
            {"names": ("llr",)},
            "column llr: line 2: value 1 is missing",
        ),
        ("847a\n", {"bits": True}, "this is hex; give --raw hex"),
        ("0af6\n" * 4, {}, "more than a byte; give --raw hex"),
        ("0af6\n" * 3, {"raw": "hex"}, "3 hex words, but a frame takes 4"),
        ("0a\nf\n", {"raw": "hex"}, "not all the same number of bytes"),
        (b"\x84z\x94\xb9", {"bits": True}, "--raw packed"),
        ("0 1 0 1 0 1 - -", {"bits": True}, "value 7, -1, is not 0 or 1"),
        (rows(FRAMES), {"raw": "int8"}, "drop --raw"),
        (saved(np.savez, a=np.ones((3, 5)), b=[1]), {}, "no array holds frames of 8 .* a 3×5"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(read, content, options, cause):
    with pytest.raises(InputError, match=f"rx: .*{cause}"):
        read(content, **options)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        (b"\n", "more lines"),
        (b"0\r", "more lines"),
        (b"0 ", "without a line end"),
        (b" " * 2047 + b"\n", "without a number"),
    ],
    ids=["LF", "CR", "line", "blank"],
)
def test_unpacking_stops_before_the_end_of_endless_text(read, monkeypatch, unit, cause):
    monkeypatch.setattr(text, "MAX_LINES", 1000)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1000)
    # Reading on would meet the cut, and call the file damaged.
    with pytest.raises(InputError, match=cause):
        read(gzip.compress(unit * (2**22 // len(unit)), 1)[:-20])
