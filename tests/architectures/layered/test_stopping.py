"""The stopping rule's two versions, in the models and in the gateware's own part."""

import json

import numpy as np
import pytest
from amaranth.sim import Simulator

from mbsd_hw import Design, decode_frame
from mbsd_hw.architectures.layered.gateware.termination import Termination
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")


def test_version_2_saves_about_a_pass_and_never_costs_a_clock():
    released = {"arithmetic_version": 1}
    old, new = (
        Design.create("wifi-648-1/2", "layered", stopping_version=v, **released) for v in (1, 2)
    )
    soft = noisy_frames(new, 300, 2, 1)[1]
    before, after = fast_decoder(old).decode(soft), fast_decoder(new).decode(soft)
    assert (after.bits == before.bits).all() and (after.satisfied == before.satisfied).all()
    saved = before.clocks - after.clocks
    assert saved.min() >= 0 and saved.mean() > new.engine.pass_clocks


@pytest.mark.parametrize("version", [1, 2])
def test_each_frames_own_limit_ends_with_a_pass_that_only_tests(version):
    design = Design.create("ccsds-tc-128", "layered", iterations=5, stopping_version=version)
    soft = noisy_frames(design, 60, 3, 1)[1]
    limits = np.resize(design.engine.frame_lengths, len(soft))
    fast = fast_decoder(design).decode_within(soft, limits)
    for frame, limit, bits, satisfied, clocks in zip(soft, limits, *fast, strict=True):
        golden = decode_frame(design, frame, limit)
        assert (golden.bits == bits).all()
        assert (golden.satisfied, golden.clocks) == (satisfied, clocks)


@pytest.mark.parametrize(
    ("name", "parallel", "lanes", "ebn0", "at_most"),
    [
        ("wifi-648-1/2", 27, 13, 4, 340),
        ("wifi-1944-1/2", 27, 8, 2.25, 1290),
        ("wifi-1944-5/6", 81, 27, 5.5, 195),
        pytest.param("nr-bg1-z384", 64, 16, 2, 8600, marks=pytest.mark.slow),
        pytest.param("dvb-s2-normal-1/2", 90, 16, 3, 14_500, marks=pytest.mark.slow),
    ],
)
def test_mean_clocks_from_frame_to_frame(name, parallel, lanes, ebn0, at_most):
    design = Design.create(name, "layered", parallel=parallel, lanes=lanes, overlap=True)
    clocks = fast_decoder(design).decode(noisy_frames(design, 300, ebn0, 1)[1]).clocks
    assert np.diff(design.engine.schedule(clocks.tolist()).ends).mean() <= at_most


@pytest.mark.parametrize(("line", "stored"), [("", None), ("stopping_version = 2", 2)])
def test_a_project_that_names_no_version_has_the_first(mbsd, tmp_path, line, stored):
    (tmp_path / "p.toml").write_text(f'code = "hamming-7-4"\narch = "layered"\n{line}\n')
    assert mbsd("build", "--config", "p.toml", "--out", "out")[0] == 0
    options = json.loads((tmp_path / "out/design.json").read_text())["options"]
    assert options.get("stopping_version") == stored


def random_frame(rng, updates, passes):
    """The inputs for each word, up to the first that leaves no update in doubt, and two more.

    Also gives the number of words in the frame, and whether it ends on a codeword.
    """
    words, read_by, in_doubt, result = [], {}, set(range(1, len(updates) + 1)), None
    for turn in range(passes + 1):
        for step, addresses in enumerate(updates, 1):
            rereads = step == 2
            flips = rng.random(len(addresses)) < 0.4 / (turn + 1) ** 2
            failed = rng.random() < 0.3 / (turn + 1) ** 2
            for address, flipped in zip(addresses, flips, strict=True):
                last = address == addresses[-1]
                words.append(
                    {
                        "flipped": flipped,
                        "previous_step": read_by.get(address, 0),
                        "discarded": rereads and last,
                        "failed": failed if last else rng.random() < 0.5,
                        "ends_update": last,
                        "ends_pass": last and step == len(updates),
                        "last_pass": turn == passes - 1,
                    }
                )
                read_by[address] = step
                if flipped:
                    in_doubt |= {at for at, other in enumerate(updates, 1) if address in other}
            in_doubt.discard(step)
            if failed or (rereads and flips.any()):
                in_doubt.add(step)
            if not result and (not in_doubt or (turn, step) == (passes - 1, len(updates))):
                result = len(words), not in_doubt
    return words[: result[0] + 2], *result


def test_the_part_ends_a_frame_at_the_first_word_that_leaves_no_doubt():
    rng, part = np.random.default_rng(1), Termination(3, early_stop=True)
    updates = [(0, 1, 2), (3,), (1, 4), (5,), (0, 3, 4), (2,), (6, 1)]
    frames = [random_frame(rng, updates, 3) for _ in range(60)]
    assert len({length for _, length, _ in frames}) > 8
    assert {satisfied for *_, satisfied in frames} == {False, True}

    async def bench(sim):
        for words, length, satisfied in frames:
            sim.set(part.run, 0)
            await sim.tick().repeat(2)
            sim.set(part.run, 1)
            for clock, word in enumerate(words):
                for name, value in word.items():
                    sim.set(getattr(part, name), int(value))
                assert sim.get(part.finished) == (clock == length + 1)
                await sim.tick()
            assert sim.get(part.satisfied) == satisfied

    simulator = Simulator(part)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
