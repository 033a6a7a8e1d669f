from pathlib import Path

import numpy as np
import pytest

import unspin
from tests import reader_samples as samples


def test_info_shows_what_was_understood(cli, tmp_path):
    path = samples.geospec_map(tmp_path).path
    shown = " ".join(cli("info", path).out.split())
    assert "Reader geospec Signal 6 × 24 complex values" in shown
    assert "ir: 6 points, 1 ms to 3 s, logarithmic" in shown
    assert "t2: 24 points, 0.2 ms to 4.8 ms, linear" in shown
    described = cli("info", path, "--json").json
    assert (described["shape"], described["noise"], described["summary"]) == ([6, 24], 2.5, None)
    assert [(a["kernel"], a["unit"]) for a in described["axes"]] == [("ir", "s"), ("t2", "s")]


def test_info_on_a_result_shows_its_summary_too(cli, tmp_path):
    summary = cli("invert", samples.geospec(tmp_path).path, "-o", "r.zarr", "--json").json
    assert cli("info", "r.zarr", "--json").json["summary"] == summary
    assert {"Signal", "Converged"} <= set(cli("info", "r.zarr").out.split())
    np.testing.assert_allclose(unspin.read("r.zarr").signal, samples.DECAY, rtol=1e-8)


@pytest.mark.parametrize("output", ["m.zarr", "m.npz"])
def test_a_converted_measurement_needs_no_flags_and_inverts_alike(output, cli, tmp_path):
    flags = [samples.matrix(tmp_path).path, "--time-unit", "s", "--kernel", "ir,gaussian"]
    checksum = cli("convert", *flags, "-o", output, "--json").json["checksum"]
    assert cli("info", output, "--json").json["checksum"] == checksum
    solving = ["--solver", "brd", "--weight", 1, "--json"]
    direct, stored = (cli("invert", *source, *solving).json for source in (flags, [output]))
    assert (stored["axes"], stored["total"]) == (direct["axes"], direct["total"])


def test_convert_keeps_a_series_and_replaces_nothing(cli, tmp_path):
    Path("profile").mkdir()
    samples.mouse_profile(tmp_path / "profile")
    assert "3 items: depth 500 µm to 10000 µm" in cli("convert", "profile").out
    assert unspin.read("profile.zarr").arrays["series_values"][-1] == pytest.approx(0.01)
    assert "--overwrite" in cli("convert", "profile", code=2).err
    assert "also an input" in cli("convert", "profile.zarr", "--overwrite", code=2).err


def test_a_store_inside_a_folder_of_data_is_not_taken_for_them(cli, tmp_path):
    samples.minispec(tmp_path)
    cli("convert", "run.dps", "-o", "out.zarr")
    assert cli("info", ".", "--json").json["reader"] == "minispec"


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--set", "decimel=comma"], "Did you mean 'decimal'"), (["--kernel", "ir,t2"], "names 2")],
)
def test_a_flag_that_would_have_no_effect_is_refused(flags, words, cli, tmp_path):
    assert words in cli("info", samples.minispec(tmp_path).path, *flags, code=2).err
