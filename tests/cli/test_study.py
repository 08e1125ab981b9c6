import csv
import json
import shutil
from pathlib import Path

import pytest

from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import option_names
from mbsd_hw.flow.standard_cells import timer_version
from mbsd_hw.flow.synthesis import ROLES
from mbsd_hw.lab.study import sweep
from mbsd_hw.lab.study.tasks import Route
from tests import liberty
from tests.designs import taking

TINY = "--code", "hamming-7-4", "--k", 4, "--iterations", 4
FEW_FRAMES = "--frame-errors", 20


@pytest.fixture(scope="module")
def tool_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def study(mbsd, tool_cache, monkeypatch):
    """Gives (status, rows, stderr). The tests share Yosys's results, but not a study's own."""
    monkeypatch.setenv("MBSD_CACHE_DIR", str(tool_cache))
    shutil.rmtree(tool_cache / "study", ignore_errors=True)

    def run(*words):
        status, out, err = mbsd("study", *words, "--json")
        return status, out and json.loads(out)["rows"], err

    return run


@pytest.fixture
def launched(monkeypatch):
    """Stands in for the tools, and lists what they were asked. Nothing fits an iCE40."""
    tasks = []

    def launch(task, *_):
        tasks.append(task)
        if isinstance(task, Route):
            fits = task.family != "ice40"
            return task.key(), {"fmax_mhz": 100.0} if fits else {"error": "does not fit"}
        shares = dict.fromkeys(ROLES, 10)
        return task.key(), {"luts": 60, "synthesis_luts": 60, "luts_by_role": shares}

    monkeypatch.setattr(sweep, "launch", launch)
    return tasks


def test_a_row_agrees_with_build_and_ber(study, mbsd):
    files = "--csv", "s.csv", "--html", "s.html", "--markdown", "s.md", "--plot", "s.png"
    status, (row,), _ = study(*TINY, *FEW_FRAMES, "--family", "ice40", *files)
    assert (status, row["error"]) == (0, None)
    built = json.loads(mbsd("build", *TINY, "--synth", "ice40", "--json")[1])
    for key in "luts", "ffs", "luts_by_role", "ffs_by_role":
        assert row[key] == built[key]
    rates = json.loads(mbsd("ber", *TINY, *FEW_FRAMES, "--ebn0", 3, "--fresh", "--json")[1])
    for key in "frames", "frame_errors", "fer", "mean_clocks":
        assert row[key] == rates["points"][0][key]
    assert 2 <= row["logic_depth"] <= 6
    assert row["wires"] == 24
    assert row["bits_per_clock"] == pytest.approx(4 / (row["mean_clocks"] + 7 + 3))
    assert row["fmax_mhz"] is row["mbps"] is None

    (saved,) = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert (int(saved["luts"]), saved["mbps"]) == (row["luts"], "")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    for name in "s.html", "s.md":
        assert f"20/{row['frames']}" in Path(name).read_text(encoding="utf-8")


def test_a_cluster_gives_the_same_rows(study, tool_cache):
    distributed = pytest.importorskip("distributed")
    words = *TINY, *FEW_FRAMES, "--family", "ice40"
    private = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    private["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    shutil.rmtree(tool_cache / "error-rates", ignore_errors=True)
    with distributed.LocalCluster(n_workers=1, processes=False, **private) as cluster:
        status, rows, _ = study(*words, "--scheduler", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 3
    for topic in "study", "error-rates":
        shutil.rmtree(tool_cache / topic)
    assert (status, rows) == study(*words)[:2]
    assert rows[0]["luts"] > 0


def test_an_option_sweeps_only_the_architectures_that_have_it(study, launched):
    sweeps = "--arch", "all", "mbsd", "--k", "4,8", 8, "--lanes", 1, 2, "--family", "ecp5,gowin"
    status, rows, _ = study("--code", "hamming-7-4,small-16", *sweeps, "--ebn0", "off")
    assert status == 0
    assert [(r["code"], r["arch"], r["k"], r["lanes"], r["family"]) for r in rows] == [
        (code, arch, k, lanes, family)
        for code in ("hamming-7-4", "small-16")
        for arch in ARCHITECTURES
        for k in ((4, 8) if "k" in option_names(arch) else (None,))
        for lanes in (1, 2)
        for family in ("ecp5", "gowin")
    ]
    assert len(launched) == len(rows)
    assert {row["fer"] for row in rows} == {None}


def test_lanes_share_a_measurement_and_auto_widens_a_quick_decoder(study, launched):
    quick = "--code", "small-96", "--k", 2, "--iterations", 3, *FEW_FRAMES
    _, (one, auto, widest), err = study(*quick, "--lanes", "1,auto,96")
    assert err.count("errors in") == 1
    assert auto["overlap"] and 1 < auto["lanes"] < 10
    assert one["bits_per_clock"] < widest["bits_per_clock"] < auto["bits_per_clock"] / 0.9
    assert {task.design.lanes for task in launched} == {1, auto["lanes"], 96}


def test_a_design_that_fails_is_a_row_that_says_why(study, launched):
    families = "--family", "ecp5,ice40,xilinx"
    status, rows, err = study(*TINY, *FEW_FRAMES, "--lanes", "1,8", *families, "--route")
    assert status == 1
    assert err.endswith("error: 4 of 6 designs failed; their rows say why\n")
    routed, too_large, no_router, *impossible = rows
    assert routed["mbps"] == pytest.approx(100 * routed["bits_per_clock"])
    assert (too_large["error"], too_large["luts"]) == ("route on ice40: does not fit", 60)
    assert no_router["error"] is no_router["mbps"] is None
    assert "no open router for xilinx" in err
    assert all("lanes must be a whole number from 1 to 7" in row["error"] for row in impossible)


def test_a_code_without_data_keeps_its_area(study, launched):
    Path("square.txt").write_text("1 1 0\n0 1 1\n1 1 1\n")
    status, (row,), _ = study("--code", "square.txt")
    assert (status, row["luts"]) == (1, 60)
    assert "carries no data" in row["error"]


def test_an_interrupted_study_resumes(study, launched, monkeypatch):
    words = *TINY, "--ebn0", "off", "--lanes", "1,2,3", "--workers", 1
    remember = sweep.remember

    def interrupt_after_one(*args):
        remember(*args)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(sweep, "remember", interrupt_after_one)
        assert study(*words)[0] == 130
    launched.clear()
    status, rows, err = study(*words)
    assert (status, len(rows), len(launched)) == (0, 3, 2)
    assert "1 of 3 tool runs are in the cache" in err
    assert (study(*words)[1], len(launched)) == (rows, 2)


def test_figures_from_another_version_are_not_kept(study, monkeypatch):
    monkeypatch.setattr(sweep, "launch", lambda *_: ("another key", {"luts": 1}))
    for _ in range(2):
        assert "another version" in study(*TINY, "--ebn0", "off")[2]


def test_files_of_one_name_are_told_apart(study, launched):
    for folder in "a", "b,c":
        Path(folder).mkdir()
        Path(folder, "h.txt").write_text("1 1 0\n0 1 1\n")
    _, rows, _ = study("--code", "a/h.txt", "b,c/h.txt", "--ebn0", "off")
    assert [row["code"] for row in rows] == ["a/h.txt", "b,c/h.txt"]


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("--code ,", "--code needs"),
        ("--code small-16 missing.alist", "missing.alist"),
        ("--code small-16 --k 100", "power of two"),
        ("--code small-16 --lanes many", "invalid value: 'many'"),
        ("--code small-16 --arch mbsd,sum-product", "unknown architecture"),
        ("--code small-16 --family virtex", "unknown FPGA family"),
        ("--code small-16 --synth xilinx --route", "no open router"),
        ("--code small-16 --ebn0 nan", "ebn0 must be"),
        ("--code small-16 --ebn0 off --lanes auto", "need error rates"),
        ("--code small-16 --ebn0 off --fading rayleigh", "for error rates"),
        ("--code small-16 --ebn0 1 --esn0 1", "only one of"),
        ("--code small-16 --select 0", "among --codes"),
        ("--code small-16 --codes wifi", "either --code"),
        ("--code small-16 --frame-errors 0", "frame_errors must be"),
        ("--code small-16 --workers 0", "workers must be"),
        ("--code small-16 --memory 0", "--memory must be"),
        ("--code small-16 --liberty missing.lib", "missing.lib"),
        ("--code small-16 --plot plot.gif", "must end in"),
        ("--code small-16 --html .", "regular file"),
        ("--code small-16 --csv out --html out", "--html would overwrite the file of --csv"),
        ("--code h.alist --markdown h.alist", "would overwrite the file of --code"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(study, launched, words, why):
    status, rows, err = study(*words.split())
    assert (status, rows, launched) == (2, "", [])
    assert why in err and err.count("\n") == 1


@pytest.mark.slow
def test_a_route_and_standard_cells(study):
    Path("tiny.lib").write_text(liberty.library())
    words = *TINY, *FEW_FRAMES, "--family", "ice40", "--route", "--liberty", "tiny.lib"
    status, (row,), _ = study(*words)
    assert (status, row["error"]) == (0, None)
    assert row["path_logic_ns"] + row["path_routing_ns"] == pytest.approx(
        1000 / row["fmax_mhz"], rel=0.02
    )
    assert row["luts"] >= row["synthesis_luts"]
    assert row["mbps"] == pytest.approx(row["bits_per_clock"] * row["fmax_mhz"])
    assert row["cell_area"] / liberty.FLIP_FLOP_AREA == pytest.approx(row["ffs"], rel=0.1)
    if timer_version():
        registers = liberty.CLOCK_TO_OUTPUT_NS + liberty.SETUP_NS
        gates = (1000 / row["cell_fmax_mhz_estimate"] - registers) / liberty.GATE_NS
        assert gates == pytest.approx(round(gates), abs=0.01) and 2 <= gates <= 40


def test_several_seeds_give_the_median_route_and_the_range(study, monkeypatch):
    def launch(task, *_):
        if isinstance(task, Route):
            return task.key(), {"fmax_mhz": (90.0, 120.0, 100.0)[task.seed - 1], "luts": task.seed}
        return task.key(), {"luts": 60, "synthesis_luts": 60}

    monkeypatch.setattr(sweep, "launch", launch)
    status, (row,), _ = study(*TINY, *FEW_FRAMES, "--route", "--route-seeds", 3)
    clocks = [row[key] for key in ("fmax_mhz_low", "fmax_mhz", "fmax_mhz_high")]
    assert (status, clocks, row["routes"], row["luts"]) == (0, [90, 100, 120], 3, 3)
    assert row["mbps"] == pytest.approx(100 * row["bits_per_clock"])
    assert "--route-seeds needs --route" in study(*TINY, "--route-seeds", 3)[2]


def test_a_project_gives_the_design_and_flags_sweep_it(study, launched):
    project = 'code = "small-16"\narch = "sign-magnitude"\nvalues = [1, 2, 4, 9]\nlanes = 4\n'
    Path("tuned.toml").write_text(project)
    status, rows, _ = study("--config", "tuned.toml", "--max-clocks", "50,90", "--ebn0", "off")
    assert status == 0
    assert [(r["options"]["values"], r["lanes"], r["clock_limit"]) for r in rows] == [
        ([1, 2, 4, 9], 4, limit) for limit in (50, 90)
    ]
    assert study("--config", "tuned.toml", "--csv", "tuned.toml")[0] == 2


def test_a_link_and_its_axis_are_those_of_ber_and_are_named(mbsd, study, launched):
    link = "--esn0", 9, "--modulation", "16qam", "--fading", "rayleigh"
    design = "--code", "small-24", "--arch", "min-sum", *FEW_FRAMES, *link
    status, (row,), _ = study(*design, "--markdown", "s.md")
    (point,) = json.loads(mbsd("ber", *design, "--json")[1])["points"]
    assert (status, row["axis"], row["esn0"]) == (0, "esn0", 9)
    assert all(row[key] == point[key] for key in ("frames", "ebn0", "modulation", "mean_clocks"))
    assert "Es/N0 = 9 dB, 16-QAM, Rayleigh" in Path("s.md").read_text()


def test_all_means_every_architecture_that_can(study, launched):
    status, rows, _ = study("--code", "bicycle-18", "--arch", "all", "--ebn0", "off")
    assert (status, {row["arch"] for row in rows}) == (0, {"sign-magnitude", "min-sum"})
    status, rows, _ = study("--code", "small-16", "--arch", "all", "--soft-output", "--ebn0", "off")
    assert (status, {row["arch"] for row in rows}) == (0, set(taking("soft_output")))


def test_parallel_is_swept_and_buys_clocks(study, launched):
    words = "--code", "nr-bg2-z4-rows4", "--arch", "layered", "--parallel", "1,4", "--ebn0", "off"
    _, (one, four), _ = study(*words)
    assert one["clocks_per_iteration"] > 2 * four["clocks_per_iteration"]
    assert one["memory_bits"] > 56 * 8 and one["wires"] is None


def test_codes_in_one_core_share_its_area_and_have_their_own_rates(study, launched):
    names = ["nr-bg2-z2-rows4", "nr-bg2-z4-rows4"]
    status, rows, _ = study("--codes", ",".join(names), "--select", 0, names[1], *FEW_FRAMES)
    assert (status, [row["code"] for row in rows], len(launched)) == (0, names, 1)
    assert rows[0]["frame_period"] < rows[1]["frame_period"] and rows[0]["codes"] == 2
    (row,) = study("--config", "ulx3s-12f-wifi", "--ebn0", "off")[1]
    assert (row["codes"], row["n"]) == (12, 1944)


@pytest.mark.slow
def test_block_rams_agree_with_build(study, mbsd):
    design = "--code", "nr-bg2-z2-rows4", "--arch", "layered", "--synth", "ice40"
    _, (row,), _ = study(*design, "--ebn0", "off")
    built = json.loads(mbsd("build", *design, "--json")[1])
    assert row["block_rams"] == built["block_rams"] >= row["memory_bits"] / 4096 > 0
    assert row["logic_depth"] < 10


def test_fixed_priors_need_no_channel_and_count_syndrome_bits(study, launched):
    words = "--code", "small-24", "--priors", 0.08, "--arch", "min-sum", "--lanes", "auto"
    status, (row,), _ = study(*words, *FEW_FRAMES, "--markdown", "s.md")
    assert (status, row["axis"], row["frame_errors"]) == (0, "noise_factor", 20)
    assert row["bits_per_clock"] == pytest.approx(13 / row["frame_period"])
    assert "Throughput is of syndrome bits" in Path("s.md").read_text()
