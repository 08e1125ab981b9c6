"""With the real sinter and Stim."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mbsd_hw import Design, InputError, decode_frame, load_code, sinter_decoders

sinter, stim = pytest.importorskip("sinter"), pytest.importorskip("stim")


def surface_code(noise):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=4,
        after_clifford_depolarization=noise,
        before_measure_flip_probability=noise,
    )


def predictions(name, dem, events, **options):
    decoders = sinter_decoders(**options)
    return sinter.predict_observables(dem=dem, dets=events, decoder=name, custom_decoders=decoders)


@pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdNote")
@pytest.mark.parametrize("detectors", [None, "one-basis"])
def test_a_decomposed_model_gives_the_answers_of_the_circuits_own_build(detectors):
    circuit = surface_code(0.03)
    events = np.random.default_rng(1).random((40, circuit.num_detectors)) < 0.4
    name = f"mbsd-sign-magnitude-{detectors}" if detectors else "mbsd-sign-magnitude"
    dem = circuit.detector_error_model(decompose_errors=True)
    design = Design.create(load_code(circuit, detectors=detectors), "sign-magnitude", max_clocks=60)
    frames = design.frames(syndromes=events[:, design.code.detectors])
    golden = [decode_frame(design, frame) for frame in frames]
    assert sum(frame.clocks > 18 for frame in golden) > 3, "no shot came to the random draws"
    found = predictions(name, dem, events, max_clocks=60)
    assert found.tolist() == [frame.bits.tolist() for frame in golden]


def test_a_noiseless_circuit_has_no_flips():
    dem = surface_code(0).detector_error_model()
    found = predictions("mbsd-min-sum", dem, np.zeros((3, dem.num_detectors), bool))
    assert found.tolist() == [[False]] * 3


@pytest.mark.parametrize("name", ["mbsd-sign-magnitude", "mbsd-sign-magnitude-one-basis"])
@pytest.mark.parametrize(
    ("model", "quiet", "fired"),
    [
        ("error(1) D0\nerror(0.1) D0 L0", True, False),
        ("error(1) D0 L0\nerror(0.1) D0 L0", False, True),
        ("error(1) D0 L0", True, True),
        ("error(0) D0 L0", False, False),
        ("error(0.1) L0\ndetector D0", False, False),
        ("error(0.9) L0\nerror(0.1) D0", True, True),
        ("error(0.1) D0\nlogical_observable L0", False, False),
    ],
)
def test_models_with_an_obvious_answer(name, model, quiet, fired):
    found = predictions(name, stim.DetectorErrorModel(model), np.array([[False], [True]]))
    assert found.tolist() == [[quiet], [fired]]


@pytest.mark.slow
def test_the_manuals_command_runs(tmp_path):
    surface_code(0.02).to_file(tmp_path / "memory.stim")
    page = (Path(__file__).parents[2] / "docs/quantum.md").read_text(encoding="utf-8")
    words = re.search(r"(?m)^    sinter ((?:.*\\\n)*.*)", page)[1].replace("\\", "").split()
    command = [Path(sys.executable).with_name("sinter"), *words]
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "mbsd-sign-magnitude-one-basis" in done.stdout


def test_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="max_clock"):
        sinter_decoders(max_clock=9)


@pytest.mark.slow
def test_sinter_collect_runs_them_beside_its_own(tmp_path):
    surface_code(0.005).to_file(tmp_path / "surface.stim")
    ours = ["mbsd-sign-magnitude", "mbsd-min-sum-one-basis"]
    command = [Path(sys.executable).with_name("sinter"), "collect", "--circuits", "surface.stim"]
    command += ["--decoders", "vacuous", *ours, "--max_shots", "3000", "--max_errors", "3000"]
    command += ["--custom_decoders_module_function", "mbsd_hw:sinter_decoders", "--processes", "1"]
    subprocess.run([*command, "--save_resume_filepath", "out.csv"], cwd=tmp_path, check=True)
    stats = sinter.read_stats_from_csv_files(tmp_path / "out.csv")
    errors = {entry.decoder: entry.errors for entry in stats}
    assert all(errors[name] < errors["vacuous"] / 2 for name in ours)
