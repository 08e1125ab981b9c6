"""The real host code against a simulated board with a tester, and against its reference model."""

import json
import os
import shutil
from pathlib import Path

import pytest

from mbsd_hw import Code, load_code
from mbsd_hw.board import protocol
from mbsd_hw.board.host import connect
from mbsd_hw.board.target import Target
from mbsd_hw.board.tester import packets
from mbsd_hw.board.tester.codewords import BLOCK_FRAMES
from mbsd_hw.board.tester.host import BoardTester
from mbsd_hw.board.tester.packets import Job
from mbsd_hw.board.tester.reference_model import ReferenceModel
from mbsd_hw.board.verify import verify_board
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.files.cache import recall
from mbsd_hw.flow.bundle import Bundle
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.flow.verilog import emit_verilog
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.measure import measure
from mbsd_hw.lab.tester import Tester, frames_of
from sim.simulated_board import Unplugged, simulated_board
from tests.designs import AWKWARD, quick_design
from tests.sim.test_board_bench import drop, flip

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")

DESIGN = quick_design(AWKWARD, "min-sum", lanes=5, overlap=True)
TARGET = Target.create("icebreaker", 12, 1_500_000, tester=True, copies=2)
# A simulation is slow, and slower on a busy machine. Only a lost request waits at all.
PATIENT, BRISK = 300, 15


def frames_at(design, ebn0):
    return frames_of(Experiment(design, Channel("awgn", ebn0), seed=1))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with simulated_board(DESIGN, TARGET, tmp_path_factory.mktemp("board"), rate=1.01) as board:
        yield board


@pytest.fixture
def board(running):
    yield running
    assert not running.to_board.faults and not running.to_host.faults, "a fault never struck"


def link_to(board, design=DESIGN):
    return connect(board.port, design, TARGET.baud, PATIENT)


def test_every_counter_and_kept_frame_equals_the_reference_models(board):
    # One copy ends at its last error, and the other at its last frame, the last of a block.
    frames, jobs = frames_at(DESIGN, 3), [Job(7, 500, 9), Job(5 * BLOCK_FRAMES - 150, 150, 150)]
    with link_to(board) as link:
        reports = BoardTester(link).run(frames, jobs)
        assert verify_board(link, noisy_frames(DESIGN, 2, 2.0, seed=1)[1]).mismatches == []
    assert reports == ReferenceModel().run(frames, jobs)
    first, second = (report.tally for report in reports)
    assert first.frame_errors == 9 and first.frames < 500 and second.frames == 150
    assert all(second) and second.undetected_errors < second.frame_errors


@pytest.mark.slow
def test_failures_beyond_the_store_are_counted_and_a_copy_may_be_idle(board):
    frames, jobs = frames_at(DESIGN, -9), [Job(0, 600, 600)]
    with link_to(board) as link:
        (report,) = BoardTester(link).run(frames, jobs)
    assert [report] == ReferenceModel().run(frames, jobs)
    assert len(report.failures) == packets.capacity(DESIGN.code.n) < report.tally.frame_errors


def kind_becomes(kind):
    return lambda wire: wire[:1] + bytes([kind]) + wire[2:]


@pytest.mark.slow
def test_line_faults_and_a_reset_change_no_count(board, cache):
    def with_a_reset(wire):
        board.reset()
        return wire

    limits = {"frame_errors": 25, "max_frames": 250}
    with link_to(board) as link:
        source = Tester(link)
        link.timeout = BRISK
        # A batch arrives damaged, and then its reply. A poll that looks like a frame to decode
        # ends the batch, and a reset the next.
        ruin = kind_becomes(protocol.Kind.DECODE)
        board.to_board.faults += [flip(600), bytes, bytes, ruin, bytes, bytes, bytes, with_a_reset]
        board.to_host.faults += [bytes, drop(3)]
        point = measure(DESIGN, 3, source=source, resume=False, **limits)
    assert (
        point.counts
        == measure(DESIGN, 3, source=Tester(ReferenceModel()), resume=False, **limits).counts
    )
    assert link.faults["the board lost its batch"] == 2 and len(link.faults) >= 3


@pytest.mark.slow
def test_an_unplugged_run_resumes_and_counts_nothing_twice(mbsd, board, cache, tmp_path):
    results = {"board icebreaker": {"baud": TARGET.baud, "clock_mhz": 12.0}}
    Bundle(tmp_path / "build", DESIGN, emit_verilog(DESIGN)).write(results, {})
    command = "ber", "--build", "build", "--ebn0", 6, "--max-frames", 700, "--timeout", BRISK
    batches = []

    def unplug_in_the_second_batch(wire):
        if wire[1] == protocol.Kind.TEST:
            batches.append(wire)
        elif len(batches) == 2:
            raise Unplugged
        board.to_board.faults.append(unplug_in_the_second_batch)
        return wire

    board.to_board.faults.append(unplug_in_the_second_batch)
    status, _, err = mbsd(*command, "--port", board.port)
    assert status == 1 and "the port is gone" in err
    (entry,) = cache.iterdir()
    (saved,) = recall("error-rates", entry.name)
    assert saved.counts.frames == 256

    board.reset()
    status, out, _ = mbsd(*command, "--port", board.port, "--json", "--failures", "failed.npy")
    reference = measure(DESIGN, 6, source=Tester(ReferenceModel()), max_frames=700, resume=False)
    (point,) = json.loads(out)["points"]
    assert status == 0 and point | {"seconds": 0} == reference.to_dict() | {"seconds": 0}
    assert reference.counts.frame_errors > 0 and Path("failed.npy").exists()
    status, out, _ = mbsd("decode", "build", "failed.npy", "--json")
    assert status == 0 and len(json.loads(out)["bits"]) == reference.counts.frame_errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("index", "arch"), list(enumerate(arch for arch in ARCHITECTURES if arch != DESIGN.arch))
)
def test_every_other_architecture(tmp_path, index, arch):
    code = load_code("hamming-7-4", shorten=[1]) if index == 3 else load_code("hamming-7-4")
    settings = {"overlap": index % 2 == 0, "early_stop": index != 2, "sideband": index == 3}
    design = quick_design(code, arch, lanes=(1, 7, 2)[index % 3], **settings)
    target = Target.create("icebreaker", 12, TARGET.baud, tester=True)
    frames, jobs = frames_at(design, 1), [Job(3, 60, 60)]
    # Icarus would show an undefined value, but is too slow for them all.
    simulator = "icarus" if index == 4 and shutil.which("iverilog") else None
    with simulated_board(design, target, tmp_path, simulator=simulator) as board:
        with link_to(board, design) as link:
            assert BoardTester(link).run(frames, jobs) == ReferenceModel().run(frames, jobs)


@pytest.mark.slow
def test_more_lanes_than_a_draw_has_bits_and_a_gray_code_of_full_width(tmp_path):
    code = Code(36, tuple(tuple(range(first, first + 9)) for first in range(0, 36, 9)))
    design = quick_design(code, "sign-magnitude", tracker_bits=2, lanes=35, overlap=True)
    target = Target.create("icebreaker", 12, TARGET.baud, tester=True)
    frames, jobs = frames_at(design, 6), [Job(BLOCK_FRAMES + 2**29 - 200, 400, 400)]
    with simulated_board(design, target, tmp_path) as board, link_to(board, design) as link:
        assert BoardTester(link).run(frames, jobs) == ReferenceModel().run(frames, jobs)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_long_code_is_held_in_ram_with_fewer_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("mbsd_hw.board.tester.codewords.MAX_SHORT_CODE", 1000)
    monkeypatch.setattr("mbsd_hw.board.tester.packets.STORE_BYTES", 100)
    design = quick_design("nr-bg2-z22", "layered", parallel=11, lanes=5)
    target = Target.create("icebreaker", 12, TARGET.baud, tester=True)
    # The Gray code wraps after 63 frames.
    frames, jobs = frames_at(design, 2), [Job(55, 14, 14)]
    with simulated_board(design, target, tmp_path) as board, link_to(board, design) as link:
        (report,) = BoardTester(link).run(frames, jobs)
    assert [report] == ReferenceModel().run(frames, jobs)
    assert len(report.failures) == 1 < report.tally.frame_errors < 14
