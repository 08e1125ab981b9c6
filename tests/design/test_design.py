import json

import numpy as np
import pytest

from mbsd_hw import Design, InputError, decode_frame
from mbsd_hw.design.identifiers import identifier_from


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 100}, "nearest are 64 and 128"),
        ({"k": 1}, "nearest is 2"),
        ({"k": 8192}, "nearest is 4096"),
        ({"k": 16.0}, "power of two"),
        ({"iterations": 0}, "iterations"),
        ({"k": 4096, "iterations": 3000}, "iterations must be .* to 2045"),
        ({"lanes": 8}, "lanes must be a whole number from 1 to 7"),
        ({"nds": 0}, "nds"),
        ({"nds": float("nan")}, "nds"),
        ({"seed": -1}, "seed"),
        ({"sideband": 1}, "sideband must be true or false"),
        ({"wrapper": "axi"}, "wrapper must be dma, nr or none, not 'axi'"),
        ({"soft_output": 1}, "soft_output must be true or false"),
        ({"max_clocks": 5}, "no option 'max_clocks'"),
        ({"arch": "turbo"}, "unknown architecture"),
        ({"name": "module"}, "keyword"),
        ({"name": "clk"}, "ports"),
        *(
            ({"name": name}, "identifier")
            for name in ("", "1st", "a b", "a;b", "../a", "a\n", "a__b")
        ),
    ],
)
def test_bad_parameter_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Design.create("hamming-7-4", **settings)


def test_any_file_name_gives_an_identifier():
    assert identifier_from("mbsd_Código 2; rm -r.*/") == "mbsd_Codigo_2_rm_r"


def test_numpy_values_are_accepted():
    design = Design.create(np.array([[1, 1, 0], [0, 1, 1]]), k=np.int64(16), nds=np.float32(2))
    assert json.loads(design.to_json())["options"]["k"] == 16


def test_digest_follows_behaviour_and_not_names():
    digest = Design.create("small-24").digest
    assert Design.create("small-24", name="other").digest == digest
    assert Design.create("small-24", seed=2).digest != digest


def test_opt_in_ports_are_stored_only_when_chosen(tmp_path):
    plain = Design.create("small-24", sideband=False, wrapper="none")
    assert not {"sideband", "wrapper", "information_only"} & plain.to_dict().keys()
    design = Design.create("small-24", sideband=True, wrapper="dma", information_only=True)
    (tmp_path / "design.json").write_text(design.to_json())
    assert Design.load(tmp_path) == design == Design.create("small-24", **design.settings())
    assert design.digest != plain.digest


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:60], "line"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 7'), "version 7"),
        (lambda text: text.replace('version": 1', 'version": "1"'), "whole number, not '1'"),
        (lambda text: text.replace(' "lanes": 1,', ""), "'lanes' is missing"),
        (lambda text: text.replace('"lanes"', '"lane"'), "key 'lane'; did you mean 'lanes'"),
        (lambda text: text.replace('"format_version"', '"version"'), "unknown key 'version'"),
        (lambda text: text.replace('"nds"', '"side_band": true, "nds"'), "mean 'sideband'"),
        (lambda text: text.replace('"nds"', '"k": 16, "nds"'), "unknown key 'k'; keys are"),
        (lambda text: text.replace('"iterations"', '"iteration"'), "'iteration' in options"),
        (lambda text: text.replace('"k"', '"lanes": 2, "k"'), "'lanes' in options"),
        (lambda text: text.replace('"punctured"', '"puncture"'), "'puncture'"),
        (lambda text: text.replace('"n"', '"shorten": [0], "n"'), "'shorten'"),
        (lambda text: text.replace('"nds"', '"seed": 2, "nds"'), "'seed' is given twice"),
        (lambda text: text.replace('"mbsd_hamming_7_4"', '"a; shell"'), "identifier"),
        (lambda text: text.replace('"n": 7', '"n": 3'), "design.json"),
        (lambda text: "[1]", "not a design file"),
    ],
)
def test_damaged_design_file(tmp_path, damage, message):
    (tmp_path / "design.json").write_text(damage(Design.create("hamming-7-4").to_json()))
    with pytest.raises(InputError, match=message):
        Design.load(tmp_path)


@pytest.mark.parametrize("soft", [[1] * 6, [0.5] * 7, [200] * 7])
def test_decode_frame_refuses_what_the_port_cannot_carry(soft):
    with pytest.raises(InputError, match="soft values"):
        decode_frame(Design.create("hamming-7-4"), soft)
