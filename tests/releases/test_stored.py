"""What a release wrote opens in every later one. Its folder is named after its commit.

The files in those folders never change.
"""

import json
import shlex
import shutil
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, DmaFormat, decode_frame, load_code
from mbsd_hw.board.host import Link
from mbsd_hw.board.tester import packets
from mbsd_hw.board.tester.reference_model import ReferenceModel
from mbsd_hw.errors import InputError
from mbsd_hw.flow.bundle import Bundle
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.tester import frames_of
from mbsd_hw.models.compiled.decoder import fast_decoder
from tests.designs import AWKWARD

RELEASES = [Path(__file__).parent / name for name in ("8d30a2f", "72aadef", "3f46f78")]
FIRST, SECOND, THIRD = RELEASES


def read(path):
    return json.loads(path.read_bytes())


def label(path):
    return path.relative_to(FIRST.parent).as_posix()


DESIGNS = {
    release / "designs" / name: stored
    for release in RELEASES
    for name, stored in read(release / "frames.json").items()
}
PROJECTS = {
    FIRST / "icebreaker.toml": "bbff1fc14981617ae30d5aa6309b12e43a2d91f3d1e1646ad0eb1e1aea482b30",
    **{
        release / "projects" / name: digest
        for release in (SECOND, THIRD)
        for name, digest in read(release / "projects.json").items()
    },
}
DMA_PACKETS = {
    release / "designs" / name: frames
    for release in (SECOND, THIRD)
    for name, frames in read(release / "dma.json").items()
}
EXCHANGES = {
    FIRST / "designs" / read(FIRST / "uart.json")["design"]: read(FIRST / "uart.json")["exchange"],
    **{THIRD / "designs" / name: steps for name, steps in read(THIRD / "uart.json").items()},
}


def soft_of(frames):
    return np.array([np.frombuffer(bytes.fromhex(frame["soft"]), np.int8) for frame in frames])


def by_code(frames):
    """Each code's number and its frames. Only a design with several codes stores the number."""
    for number, group in groupby(frames, lambda frame: frame.get("code", 0)):
        yield number, [{key: frame[key] for key in frame if key != "code"} for frame in group]


def as_stored(soft, results):
    return [
        {
            "soft": row.tobytes().hex(),
            "bits": "".join(map(str, bits)),
            "satisfied": satisfied,
            "clocks": clocks,
        }
        for row, (bits, satisfied, clocks) in zip(soft, results, strict=True)
    ]


@pytest.mark.parametrize("path", DESIGNS, ids=label)
def test_a_design_keeps_its_file_hash_bits_and_clocks(path):
    design = Design.load(path)
    assert design.digest == DESIGNS[path]["hash"]
    assert json.loads(design.to_json()) == read(path)
    for number, frames in by_code(DESIGNS[path]["frames"]):
        one, soft = design.select(number) if design.codes else design, soft_of(frames)
        golden = [decode_frame(one, row) for row in soft]
        assert as_stored(soft, [(f.bits, f.satisfied, f.clocks) for f in golden]) == frames
        assert as_stored(soft, zip(*fast_decoder(one).decode(soft), strict=True)) == frames
    if stream := DESIGNS[path].get("back_to_back"):
        assert design.engine.schedule(stream["clocks"]).ends == stream["ends"]


@pytest.mark.parametrize(
    "path", [path for path in DESIGNS if path.stem.endswith(("awkward", "dma"))], ids=label
)
def test_a_design_is_rebuilt_with_its_hash(mbsd, path):
    assert mbsd("build", "--design", path, "--out", "out")[0] == 0
    assert Design.load("out").digest == DESIGNS[path]["hash"]


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_a_build_opens_with_its_results_and_can_be_replaced(mbsd, tmp_path, release):
    folder = shutil.copytree(release / "build", tmp_path / "stored")
    saved = read(folder / "results.json")["results"]
    assert Bundle.open(folder).results() == saved and saved["verify"]["frames"] == 5
    assert mbsd("build", "--code", "hamming-7-4", "--name", "other", "--out", folder)[0] == 0
    # Only the stored manifest says that this file is a build's, and so may go.
    assert not (folder / "stored.v").exists()


@pytest.mark.parametrize("path", PROJECTS, ids=label)
def test_a_project_gives_the_same_design(mbsd, monkeypatch, path):
    designs = []

    def stop(design, *_, **__):
        designs.append(design)
        raise InputError("no tool need run")

    monkeypatch.setattr("mbsd_hw.builder.steps.write_build", stop)
    mbsd("build", "--config", path)
    assert [design.digest for design in designs] == [PROJECTS[path]]


@pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")
def test_a_saved_matrix_keeps_its_punctured_bits():
    assert load_code(FIRST / "awkward.alist") == AWKWARD


class RecordedBoard:
    """A serial line that knows only the requests that were recorded."""

    baudrate = 115_200

    def __init__(self, exchange):
        self.replies = {step["request"]: bytes.fromhex(step["reply"]) for step in exchange}
        self.unread = b""

    @property
    def in_waiting(self):
        return len(self.unread)

    def write(self, data):
        self.unread += self.replies.pop(data.hex())

    def read(self, size):
        data, self.unread = self.unread[:size], self.unread[size:]
        return data


@pytest.mark.parametrize("path", EXCHANGES, ids=label)
def test_the_host_speaks_to_a_released_bitstream(path):
    board = RecordedBoard(EXCHANGES[path])
    link = Link(board, "recorded", Design.load(path), timeout=1)
    link.require_design()
    for number, frames in by_code(DESIGNS[path]["frames"][:3]):
        soft = soft_of(frames)
        assert as_stored(soft, zip(*link.decode(soft, number), strict=True)) == frames
    assert not board.replies


def test_the_host_speaks_to_a_released_tester():
    recorded, design = read(SECOND / "tester.json"), Design.load(SECOND / "tester-design.json")
    frames = frames_of(Experiment(design, Channel("awgn", recorded["ebn0"]), recorded["seed"]))
    jobs = [packets.Job(*recorded["job"])]
    assert packets.batch_body(frames, jobs).hex() == recorded["batch"]
    report = packets.report_from(bytes.fromhex(recorded["report"]), design.code.n)
    assert [report] == ReferenceModel().run(frames, jobs) and report.failures


@pytest.mark.parametrize("path", DMA_PACKETS, ids=label)
def test_dma_packets_keep_their_bytes(path):
    for frame in DMA_PACKETS[path]:
        dma, soft = DmaFormat(Design.load(path), frame.get("code")), soft_of([frame])[0]
        assert dma.packet(soft, **frame["sideband"]).hex() == frame["packet"]
        reply = dma.unpack(bytes.fromhex(frame["reply"]))
        require_kept(frame["unpacked"], reply._asdict() | {"bits": reply.bits.tolist()})


@pytest.mark.parametrize("name", ["samples.txt", "llr.csv", "bytes.npz", "failures.txt"])
def test_a_file_of_soft_values_still_says_what_it_holds(mbsd, name):
    status, out, _ = mbsd("decode", SECOND / "build", SECOND / "results" / name, "--json")
    assert status == 0
    require_kept(read(SECOND / "results" / f"{name}.decoded.json"), json.loads(out))


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(SECOND, "ber", id="72aadef/ber"),
        pytest.param(SECOND, "tune", id="72aadef/tune"),
        pytest.param(SECOND, "study", id="72aadef/study", marks=pytest.mark.slow),
        pytest.param(THIRD, "ber", id="3f46f78/ber"),
    ],
)
def test_a_results_own_command_gives_every_key_again(mbsd, cache, release, name):
    stored = read(release / "results" / f"{name}.json")
    shutil.copytree(release / "build", "build")
    Path("results").mkdir()
    status, out, _ = mbsd(*shlex.split(stored["command"])[1:])
    assert status == 0
    # Only a stored design is sure to give the same counts: a new one may have better defaults.
    require_kept(stored, json.loads(out), values=False)
    if name == "ber":
        points = [point | {"seconds": 0} for point in json.loads(out)["points"]]
        require_kept([point | {"seconds": 0} for point in stored["points"]], points)


def require_kept(stored, fresh, values=True):
    """`fresh` may have more keys than `stored`, at any depth."""
    if isinstance(stored, dict):
        assert stored.keys() <= fresh.keys()
        for key in stored:
            require_kept(stored[key], fresh[key], values)
    elif isinstance(stored, list):
        for old, new in zip(stored, fresh, strict=values):
            require_kept(old, new, values)
    elif values:
        assert fresh == pytest.approx(stored)
