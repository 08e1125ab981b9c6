"""The bodies of the tester's packets. docs/uart-protocol.md is the specification."""

import struct
from collections.abc import Sequence
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.board import protocol
from mbsd_hw.board.tester.codewords import FRAME_BITS, gray_count, step_table, table_rows
from mbsd_hw.board.tester.frames import Frames, generators
from mbsd_hw.board.tester.generator import STATE_BITS
from mbsd_hw.board.tester.noise import DRAW_BITS, ROWS
from mbsd_hw.design.design import Design

# The version of the packets' bodies, and of the frames that a batch stands for.
VERSION = 1
MAX_COPIES = 255
# Each copy's memory for failing frames, unless one frame needs more.
STORE_BYTES = 4096
NUMBER_BYTES, COUNTER_BYTES = 4, 8


class Job(NamedTuple):
    """One copy's share of a batch: `frames` frames of one block, from the number `first`.

    The job ends sooner once `frame_errors` of them have failed.
    """

    first: int
    frames: int
    frame_errors: int


class State(IntFlag):
    STARTED = 1
    FINISHED = 2


class Tally(NamedTuple):
    """One copy's counters, in the order in which they are sent."""

    frames: int
    frame_errors: int
    undetected_errors: int
    bit_errors: int
    bit_errors_squared: int
    information_frame_errors: int
    information_bit_errors: int
    information_bit_errors_squared: int
    iterations: int
    clocks: int
    worst_clocks: int
    # The number of the last wrong frame in the job, counting from 1.
    last_error: int
    # How many failing frames were stored.
    kept: int
    # The board's clocks from the start to the end of the job.
    elapsed: int


class Kept(NamedTuple):
    """A failing frame. `number` counts from 1 in its job."""

    number: int
    wrong: tuple[int, ...]
    satisfied: bool
    clocks: int


class Report(NamedTuple):
    tally: Tally
    failures: list[Kept]


class Section(NamedTuple):
    """One table or register in a batch: its number of words, and the bits of each."""

    words: int
    bits: int


NOISE = Section(ROWS, DRAW_BITS)
# The version, the number of copies and the state; then the counters.
HEAD = struct.Struct(f"<BBB5x{len(Tally._fields)}Q")


def job_sections(design: Design) -> dict[str, Section]:
    """What a batch holds for each copy, after the table of the noise."""
    return {
        "sent_steps": Section(design.input_beats * table_rows(design.code), design.lanes),
        "decoded_steps": Section(design.output_beats * table_rows(design.code), design.lanes),
        "jumps": Section(STATE_BITS, generators(design)),
        "gray_count": Section(1, FRAME_BITS),
        "frames": Section(1, FRAME_BITS),
        "frame_errors": Section(1, FRAME_BITS),
    }


def batch_sections(design: Design, copies: int) -> tuple[Section, ...]:
    return NOISE, *tuple(job_sections(design).values()) * copies


def batch_bytes(design: Design, copies: int) -> int:
    return -(-sum(words * bits for words, bits in batch_sections(design, copies)) // 8)


def batch_body(frames: Frames, jobs: Sequence[Job]) -> bytes:
    code, lanes = frames.design.code, frames.design.lanes
    sections = [_bits_of(frames.table, DRAW_BITS)]
    for job in jobs:
        steps = step_table(code, frames.key, job.first)
        sections += [
            _by_beats(steps[:, code.sent], lanes),
            _by_beats(steps, lanes),
            _bits_of(frames.jumps(job.first), STATE_BITS).T[::-1],
            _bits_of([int(gray_count(code, job.first)), job.frames, job.frame_errors], FRAME_BITS),
        ]
    return np.packbits(np.concatenate(sections, axis=None), bitorder="little").tobytes()


def record_bytes(n: int) -> int:
    """The length of a kept frame: its number, and a result whose bits mark the errors."""
    return NUMBER_BYTES + protocol.result_bytes(n)


def store_bytes(n: int) -> int:
    return max(STORE_BYTES, record_bytes(n))


def capacity(n: int) -> int:
    """How many failing frames a copy can keep."""
    return store_bytes(n) // record_bytes(n)


def report_from(body: bytes, n: int) -> Report:
    """The report of a copy that has finished. `ValueError` if the body has the wrong length."""
    tally, size = Tally(*HEAD.unpack_from(body)[3:]), record_bytes(n)
    if len(body) != HEAD.size + tally.kept * size:
        raise ValueError(f"{len(body)} bytes with {tally.kept} failing frames")
    failures = []
    for start in range(HEAD.size, len(body), size):
        number = int.from_bytes(body[start : start + NUMBER_BYTES], "little")
        frame = protocol.frame_from(body[start + NUMBER_BYTES : start + size], n)
        wrong = tuple(np.flatnonzero(frame.bits).tolist())
        failures.append(Kept(number, wrong, frame.satisfied, frame.clocks))
    return Report(tally, failures)


def _bits_of(numbers: Sequence[int], width: int) -> NDArray[np.uint8]:
    return np.array([[n >> bit & 1 for bit in range(width)] for n in numbers], np.uint8)


def _by_beats(rows: NDArray[np.uint8], lanes: int) -> NDArray[np.uint8]:
    """The rows' bits in the order of a table: the first beat of every row, then the second."""
    padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % lanes)])
    return padded.reshape(len(rows), -1, lanes).swapaxes(0, 1)
