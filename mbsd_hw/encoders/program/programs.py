"""A program for each code of a design, from its matrix."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.base_matrix import BaseMatrix, Block
from mbsd_hw.codes.code_set import Member
from mbsd_hw.encoders.program.equations import (
    MESSAGE,
    PARITY,
    SHORTENED,
    Equations,
    Window,
    equations_of,
    runs,
)
from mbsd_hw.encoders.program.instructions import Instruction, Lowering, Output, Use
from mbsd_hw.encoders.program.scheduling import scheduled
from mbsd_hw.encoders.program.sharing import leaders
from mbsd_hw.encoders.program.subexpressions import simplified
from mbsd_hw.files.text import naming

# A block column may hold this many separate runs of the message, on average. Each run is a copy and
# a rotation of a whole block, so with more a program on single bits is quicker.
MAX_RUNS_PER_COLUMN = 8


class Program(NamedTuple):
    instructions: list[Instruction]
    # The Z that the program was made for.
    size: int
    # The words of RAM that the program uses.
    words: int


class EncodingJob(NamedTuple):
    """How one code is encoded: by the first `instructions` of a program, with its own Z."""

    program: int
    instructions: int
    size: int
    message_bits: int


def programs_for(
    members: Sequence[Member], parallel: int, latency: int
) -> tuple[list[Program], list[EncodingJob]]:
    """The programs, and a job for each code. `latency` is the pipeline's, in clocks."""
    # Reducing a shift modulo Z is simple only if the shift is a plain binary number.
    leader_of = leaders(members, across_sizes=parallel & parallel - 1 == 0)
    pairs = list(zip(members, leader_of, strict=True))
    reduced = {at for member, at in pairs if member.matrix.size != members[at].matrix.size}
    # With one layout, programs that differ only in their shifts share their instructions' ROM.
    layout_size = max((members[at].matrix.size for at in reduced), default=None)
    numbers = {leader: number for number, leader in enumerate(dict.fromkeys(leader_of))}
    programs = [
        _program(members[at], parallel, latency, layout_size if at in reduced else None)
        for at in numbers
    ]
    sent = [list(accumulate(i.bits * bool(i.use) for i in p.instructions)) for p in programs]
    jobs = []
    for member, leader in pairs:
        number, ratio = numbers[leader], members[leader].matrix.size // member.matrix.size
        instructions = sent[number].index(member.sent * ratio) + 1
        size, message_bits = programs[number].size // ratio, len(member.information_positions)
        jobs.append(EncodingJob(number, instructions, size, message_bits))
    return programs, jobs


def _program(member: Member, parallel: int, latency: int, layout_size: int | None) -> Program:
    equations, message_bits = equations_for(member), len(member.information_positions)
    outputs = _outputs(member, equations) if layout_size is None else _columns(member, equations)
    lowered = Lowering(equations, message_bits, list(outputs), parallel, layout_size)
    instructions = scheduled(lowered.instructions, parallel, equations.size, latency)
    return Program(instructions, equations.size, lowered.words)


@lru_cache(maxsize=64)
def equations_for(member: Member) -> Equations:
    """A code's equations: on its circulants where those serve, and otherwise on its single bits."""
    matrix, roles = member.matrix.cut(member.rows, member.columns), _roles(member)
    message = np.flatnonzero(roles >= 0)
    scattered = sum(1 for _ in runs(roles[message], message)) > MAX_RUNS_PER_COLUMN * matrix.columns
    # The accumulator sends all of its bits, so it cannot serve a code with punctured parity.
    punctured = matrix.accumulator and max(member.punctured, default=-1) >= member.n - member.m
    with naming(member.name):
        equations = None if scattered or punctured else equations_of(matrix, roles)
        if equations is None:
            ones = (Block(row, column, 0) for row, column in zip(*matrix.ones(), strict=True))
            equations = equations_of(BaseMatrix(1, member.m, member.n, tuple(ones)), roles)
    assert equations
    return simplified(equations)


def _roles(member: Member) -> NDArray[np.int64]:
    roles, message = np.full(member.n, PARITY), member.information_positions
    roles[list(member.shortened)] = SHORTENED
    roles[message] = np.arange(len(message))
    return roles


def _outputs(member: Member, equations: Equations) -> Iterator[Output]:
    """The bits that are sent, in runs. Columns of the message alone come from the message."""
    size, roles = equations.size, _roles(member)
    accumulated = member.rows if member.matrix.accumulator and size > 1 else 0
    plain_bits = member.n - accumulated * size
    sent = np.setdiff1d(np.arange(plain_bits), [*member.punctured, *member.shortened]).astype(int)
    has_parity = (roles.reshape(-1, size) == PARITY).any(axis=1)
    # One numbering for both kinds of source, with a gap after the message and after each column.
    stride, first_column = size + 1, member.n + 1
    in_column = first_column + sent // size * stride + sent % size
    sources = np.where(has_parity[sent // size], in_column, roles[sent])
    for first, _, length in runs(sources, np.arange(len(sent))):
        column, place = divmod(first - first_column, stride)
        vector, start = (MESSAGE, first) if column < 0 else (equations.columns[column], place)
        yield Output(Window(vector, start, length), Use.SEND)
    for vector in equations.columns[plain_bits // size :]:
        yield Output(Window(vector, 0, size), Use.ACCUMULATE)


def _columns(member: Member, equations: Equations) -> Iterator[Output]:
    """Every block column, for a program that serves several Z."""
    for column, vector in enumerate(equations.columns):
        is_sent = column * equations.size >= len(member.punctured)
        yield Output(Window(vector, 0, equations.size), Use.SEND if is_sent else Use.NONE)
