import json

import pytest

from mbsd_hw import InputError, load_code, save_code
from mbsd_hw.codes.code_set import CodeSet, load_code_set


def test_families_and_names_keep_their_order():
    with pytest.warns(UserWarning, match="ft8 is listed again.* small-24 has the number 1$"):
        assert load_code_set("ft8,ft8,small-24").names == ("ft8", "small-24")
    with pytest.warns(UserWarning, match="keeps only its first number$"):
        codes = load_code_set("ft8,wifi-648,wifi-648-1/2")
    assert codes.names == ("ft8", *(f"wifi-648-{rate}" for rate in ("1/2", "2/3", "3/4", "5/6")))
    assert codes.code(codes.number("wifi-648-3/4")) == load_code("wifi-648-3/4")
    assert (codes.shortest, codes.longest, codes.number("3"), codes.number(4)) == (0, 1, 3, 4)


def test_nr_has_both_graphs_with_every_size_and_number_of_rows():
    codes = load_code_set("nr")
    assert len(codes) == 51 * (43 + 39)
    assert codes.number("nr-bg2-z7-rows42") == codes.number("nr-bg2-z7")
    for name in "nr-bg1-z2-rows4", "nr-bg1-z13", "nr-bg2-z44-rows17":
        assert codes.code(codes.number(name)) == load_code(name)


def test_a_set_survives_json():
    shortened = load_code("wifi-648-1/2", shorten="5-40", puncture="last:9")
    codes = load_code_set(["nr-bg2-z3-rows", "dvb-s2-short-8/9", shortened])
    again = CodeSet.from_dict(json.loads(json.dumps(codes.to_dict())))
    assert again == codes and again.code(len(codes) - 1) == shortened


def test_what_names_no_code_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_code_set("wifi,wify")
    with pytest.raises(InputError, match="no code 'wifi-648-1/3'; it has wifi-648-"):
        load_code_set("wifi-648").number("wifi-648-1/3")
    with pytest.raises(InputError, match="cannot hold fixed priors"):
        load_code_set("wifi-648", priors=0.1)
    save_code(load_code("small-24"), tmp_path / "ft8.alist")
    with pytest.raises(InputError, match="both called ft8"):
        load_code_set(["ft8", tmp_path / "ft8.alist"])
