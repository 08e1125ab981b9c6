"""The programs, checked by playing them against the pipeline's timing."""

import hashlib
from collections import Counter
from functools import partial

import numpy as np
import pytest

from mbsd_hw import Design, InputError, load_code
from mbsd_hw.architectures.layered.block_schedule import block_schedule
from mbsd_hw.architectures.layered.layout import Layout, units_for
from mbsd_hw.architectures.layered.pipeline import FEEDBACK_CLOCKS
from mbsd_hw.architectures.layered.schedule import PASS_GAP_CLOCKS, schedule
from mbsd_hw.codes.base_matrix import find_base_matrix
from mbsd_hw.codes.code_set import load_code_set
from mbsd_hw.errors import MbsdNote
from tests.architectures.layered.codes import random_code


def checks_of(layout, updates):
    """Each check that the program updates, as its variables."""
    for update in updates:
        for lane in range(layout.units) if not update.again else ():
            reads = (read for read in update.reads if not read.absent & (2 if lane else 1))
            variables = [
                layout.variables[r.address, (lane + r.rotation) % layout.units] for r in reads
            ]
            if variables:
                yield tuple(sorted(variables))


def require_no_hazard(program):
    written, last_write = {}, -PASS_GAP_CLOCKS
    for start in range(0, 3 * program.period, program.period):
        for number, update in enumerate(program.updates):
            assert all(written.get(r.address, 0) <= start + r.clock for r in update.reads)
            first = start + update.last_read + FEEDBACK_CLOCKS
            assert first - last_write >= (1 if number else PASS_GAP_CLOCKS)
            assert sorted(read.rank for read in update.reads) == list(range(len(update.reads)))
            kept = [read for read in update.reads if not read.discard]
            assert len({read.address for read in kept}) == len(kept)
            written |= {read.address: first + read.rank for read in kept}
            last_write = first + len(update.reads) - 1
    clocks = [read.clock for update in program.updates for read in update.reads]
    assert clocks == sorted(set(clocks)) and clocks[-1] - clocks[0] < program.period


@pytest.mark.parametrize(
    "scheduler", [partial(schedule, reorder=False), partial(schedule, reorder=True), block_schedule]
)
def test_a_program_covers_h_and_never_reads_ahead_of_a_write(scheduler):
    rng = np.random.default_rng(1)
    for _ in range(150):
        code = random_code(rng)
        matrix = find_base_matrix(code)
        layout = Layout(matrix, units_for(matrix.size, int(rng.integers(1, 13))))
        program = scheduler(layout)
        assert Counter(checks_of(layout, program.updates)) == Counter(filter(None, code.checks))
        require_no_hazard(program)


@pytest.mark.parametrize("version", [1, 2])
def test_a_code_in_a_shared_program_takes_the_clocks_that_it_takes_alone(version):
    codes = load_code_set("nr-bg1-z12-rows,nr-bg2-z7-rows")
    design = Design.create(codes, "layered", parallel=6, scheduler_version=version)
    program = design.engine.program
    for number in range(0, len(design.codes), 3):
        alone = design.select(number).engine.folded
        shared = program.schedules[number].drained(len(alone.schedule.updates))
        require_no_hazard(shared)
        assert program.periods[number] == shared.period == alone.schedule.period
        assert [[read[:3] for read in update.reads] for update in shared.updates] == [
            [read[:3] for read in update.reads] for update in alone.schedule.updates
        ]


@pytest.mark.parametrize(
    ("name", "parallel", "at_most"),
    [("wifi-648-1/2", 27, 150), ("wifi-1944-1/2", 27, 285), ("nr-bg1-z384", 64, 2000)],
)
def test_few_clocks_are_idle(name, parallel, at_most):
    design = Design.create(name, "layered", parallel=parallel)
    assert design.code.edges / parallel <= design.engine.clocks_per_iteration <= at_most


@pytest.mark.parametrize(
    ("name", "parallel", "expected", "by_block"),
    [
        ("wifi-648-1/2", 27, "8efa463a77a3", False),
        ("ccsds-tc-128", 8, "93d99fea0e4e", False),
        ("nr-bg2-z16", 4, "35a27c65add9", False),
        ("dvb-s2-short-8/9", 45, "12231c93bca8", False),
        ("nr-bg2-z16", 4, "a3beb100de91", True),
        ("ccsds-tc-128", 8, "19277cb345da", True),
    ],
)
def test_schedules_never_change(name, parallel, expected, by_block):
    """design.json does not hold them, and a stored design must keep its bits and clocks."""
    layout = Layout(find_base_matrix(load_code(name)), parallel)
    program = block_schedule(layout) if by_block else schedule(layout, reorder=True)
    numbers = [program.period, *(int(x) for v in program.updates for read in v.reads for x in read)]
    assert hashlib.sha256(str(numbers).encode()).hexdigest()[:12] == expected


@pytest.mark.parametrize(
    ("name", "parallel"), [("wifi-1944-2/3", 27), ("ccsds-c2", 73), ("wigig-672-1/2", 42)]
)
def test_the_default_parallelism_follows_from_the_code(name, parallel):
    assert Design.create(name, "layered").params.parallel == parallel


def test_a_matrix_without_structure_takes_one_check_at_a_time():
    with pytest.warns(MbsdNote, match="not quasi-cyclic.*one check at a time"):
        design = Design.create("small-24", "layered", parallel=8)
    assert design.engine.program.units == 1


def test_the_sizes_of_a_base_graph_share_their_blocks_and_lose_few_clocks():
    codes = load_code_set("nr-bg2-z12,nr-bg2-z30,nr-bg2-z36,nr-bg2-z5-rows4,nr-bg2-z5")
    old, new = (
        Design.create(codes, "layered", parallel=6, overlap=True, scheduler_version=version).engine
        for version in (1, 2)
    )
    tables = new.program.block_tables
    assert (len(tables.blocks), len(tables.shifts)) == (197, 4 * 197)
    assert (np.array(new.program.periods) <= 1.05 * np.array(old.program.periods)).all()
    # The 38 columns of degree 1 come from the channel RAM.
    assert new.program.stored_words == 14 * 6


def test_a_family_whose_programs_cannot_be_shared_is_refused_at_once():
    design = Design.create(load_code_set("nr"), "layered", syndrome=True)
    with pytest.raises(InputError, match="give fewer codes"):
        design.engine.size()
