"""Soft output and the information bits alone: in the models, in `decode` and in the Verilog."""

import json
import shutil

import numpy as np
import pytest

from mbsd_hw import (
    Code,
    Design,
    DmaFormat,
    InputError,
    decode_frame,
    decode_frames,
    load_code,
    write_build,
)
from mbsd_hw.flow.stimulus import noisy_frames
from mbsd_hw.models.compiled.decoder import fast_decoder

pytestmark = pytest.mark.filterwarnings("ignore::mbsd_hw.errors.MbsdWarning")
TREE = Code(7, ((0, 1, 2), (2, 3, 4), (4, 5, 6)))
QUICK = {"mbsd": {"k": 8, "iterations": 3}, "layered": {"iterations": 3}}


def shortened_design(arch, **options):
    code = load_code(
        "small-24", shorten=[int(load_code("small-24").encoder.information_positions[1])]
    )
    return Design.create(code, arch, name="dut", **QUICK.get(arch, {}), **options)


@pytest.mark.parametrize(
    ("arch", "options"), [("layered", {"message_bits": 6}), ("mbsd", {"k": 4096, "nds": "off"})]
)
def test_soft_output_on_a_tree_is_the_exact_marginal(arch, options):
    design = Design.create(TREE, arch, soft_output=True, early_stop=False, iterations=4, **options)
    words = np.array([w for w in np.ndindex(*[2] * 7) if not TREE.syndrome(np.array(w)).any()])
    soft = np.random.default_rng(2).integers(-8, 9, (40, 7)).astype(np.int8)
    weights = np.exp(-soft.astype(float) @ words.T / 4)
    exact = np.log(weights @ (1 - words) / (weights @ words))
    errors = np.abs(decode_frames(design, soft).soft / 4 - exact)
    # The channel's own values are several times as far off.
    assert errors.mean() < 0.15 < np.abs(soft / 4 - exact).mean() / 2 and errors.max() < 0.8


@pytest.mark.parametrize("arch", QUICK)
def test_both_models_give_the_same_soft_values_with_the_decisions_signs(arch):
    design = shortened_design(arch, soft_output=True)
    frames = noisy_frames(design, 12, 1, 1)[1]
    limits = np.resize(design.engine.frame_lengths, len(frames))
    fast = fast_decoder(design).decode_within(frames, limits)
    for frame, limit, soft, bits, satisfied, clocks in zip(
        frames, limits, fast.details["soft"], *fast, strict=True
    ):
        golden = decode_frame(design, frame, limit)
        assert (golden.soft == soft).all() and (bits == golden.bits).all()
        assert (golden.satisfied, golden.clocks) == (satisfied, clocks)
    assert (fast.details["soft"][:, design.code.shortened] == 127).all()


@pytest.mark.parametrize(("arch", "options"), [("layered", {"llr_step": 0.125}), ("mbsd", {})])
def test_only_an_even_chance_has_the_soft_value_0(arch, options):
    values = Design.create("hamming-7-4", arch, **options).params.soft_values
    assert (values == 0).sum() == 1


def test_decode_gives_what_the_port_sends(mbsd, tmp_path):
    design = shortened_design("layered", soft_output=True, information_only=True)
    frames = noisy_frames(design, 3, 2, 1)[1]
    write_build(design, "out")
    np.save(tmp_path / "in.npy", frames)
    positions = design.code.encoder.information_positions
    expected = np.array([decode_frame(design, frame).soft[positions] for frame in frames])
    report = json.loads(mbsd("decode", "out", "in.npy", "--bytes", "--json")[1])
    assert report["soft"] == expected.tolist() and report["bits"] == (expected < 0).tolist()
    printed = mbsd("decode", "out", "in.npy", "--bytes")[1]
    assert np.loadtxt(printed.splitlines()).tolist() == report["soft"]
    assert "files hold bits" in mbsd("decode", "out", "in.npy", "--bytes", "--out", "a.b8")[2]
    datasheet = (tmp_path / "out/datasheet.md").read_text(encoding="utf-8")
    assert f"the soft values of the {len(positions)} information bits" in datasheet


def test_a_dma_packet_gives_back_its_soft_values_and_their_signs():
    design = shortened_design("mbsd", soft_output=True, information_only=True, wrapper="dma")
    packets, soft = DmaFormat(design), np.arange(-12, 12, dtype=np.int8)
    packet = packets.output_packets(soft, 7 << 8, 0).tobytes()
    expected = soft[design.code.encoder.information_positions]
    assert design.output_bits == 24 and len(packet) == packets.output_bytes
    assert (packets.soft_values(packet) == expected).all()
    assert (packets.unpack(packet).bits == (expected < 0)).all()


def test_what_cannot_give_these_outputs_says_so(mbsd):
    with pytest.raises(InputError, match="min-sum cannot give soft output; use --arch mbsd or lay"):
        Design.create("small-24", "min-sum", soft_output=True)
    flags = "--code", "hamming-7-4", "--board", "icebreaker", "--information-only"
    assert "leave out --information-only" in mbsd("build", *flags)[2]


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize(
    ("arch", "options"),
    [
        ("mbsd", {"soft_output": True, "information_only": True, "lanes": 5}),
        pytest.param(
            "mbsd",
            {"soft_output": True, "wrapper": "dma", "sideband": True, "overlap": True},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_verilog_sends_what_the_model_does(mbsd, arch, options):
    write_build(shortened_design(arch, **options), "out")
    status, out, errors = mbsd("verify", "out", "--frames", 4, "--simulator", "icarus")
    assert status == 0 and "no mismatch in 4 frames" in out, errors
