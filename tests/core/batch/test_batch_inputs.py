"""What the paths of a batch stand for."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import unspin
from tests import reader_samples as samples

QUICK = ["--kernel", "t2", "--weight", 1e-3, "--workers", 1]


@pytest.fixture
def mixed(cli):
    folder = Path("runs")
    folder.mkdir()
    written = [write(folder).path for write in (samples.geospec, samples.table, samples.minispec)]
    (folder / "log.csv").write_bytes(b"The magnet was warm.")
    (folder / "core.csv").write_bytes(written[1].read_bytes())
    return written


def test_each_file_is_read_in_its_own_format(mixed, cli):
    for k, inputs in enumerate((mixed, mixed[::-1], ["runs"])):
        ran = cli("batch", *inputs, "-o", f"{k}.zarr", *QUICK, "--set", "decimal=point", code=None)
        series = unspin.load(f"{k}.zarr")
        assert sorted(series["label"].tolist()) == ["core.txt", "decay.csv", "run.dps"]
        np.testing.assert_allclose(series["T2_log_mean"], 1.5e-3, rtol=0.02)
    assert "log.csv" in ran.err


def test_an_option_goes_to_the_readers_that_have_it(mixed, cli):
    flags = ["batch", *mixed, *QUICK, "--set"]
    cli(*flags, "columns=time,real,imag", "-o", "a.zarr", code=None)
    assert np.isfinite(unspin.load("a.zarr")["total"]).all()
    assert "Unknown option" in cli(*flags, "reader.ppm=1:2", "-o", "b.zarr", code=2).err


def test_files_on_different_drives_are_labelled_in_full(mixed, cli, monkeypatch):
    def commonpath(paths):
        raise ValueError("Paths don't have the same drive")

    monkeypatch.setattr(os.path, "commonpath", commonpath)
    cli("batch", *mixed, "-o", "a.zarr", *QUICK, code=None)
    assert unspin.load("a.zarr")["label"].tolist() == [p.absolute().as_posix() for p in mixed]


def test_a_mask_may_be_a_matlab_file(cli):
    inside = np.array([[1, 0, 1], [0, 0, 1]], bool)
    np.savez("a.npz", signal=np.tile(samples.DECAY.real, (2, 3, 1, 1)), axis0=samples.ECHOES)
    scipy.io.savemat("m.mat", {"Mask": inside, "note": "drawn on echo 1"})
    cli("batch", "a.npz", "--mask", "m.mat", "-o", "a.zarr", *QUICK, code=None)
    np.testing.assert_array_equal(np.isfinite(unspin.load("a.zarr")["total"])[..., 0], inside)


def test_the_fields_of_a_field_cycling_run_are_items(cli):
    path = samples.stelar(Path()).path
    cli(
        "batch",
        path,
        "-o",
        "a.zarr",
        "--weight",
        1e-3,
        "--workers",
        1,
        "--export",
        "a.csv",
        code=None,
    )
    rows = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["field (Hz)"]) for row in rows] == [1e7, 1e6]
    assert list(rows[0])[-3:] == ["verdict", "T1_gamma_low", "T1_gamma_high"]
    assert rows[0]["verdict"] in ("sound", "doubtful")
    assert "was not used" in cli("fit", path, "-n", 1, "--time-unit", "ms", "--strict", code=4).err
    cli("fit", path, "-n", 1, "--report", "a.html")
    page = Path("a.html").read_text(encoding="utf-8")
    assert "R1 against field" in page and "10.4 1/s" in page


def test_a_series_too_large_for_a_mat_is_refused(mixed, cli, monkeypatch):
    cli("batch", *mixed, "-o", "a.zarr", *QUICK, code=None)
    monkeypatch.setattr("unspin._present.export.series._LARGEST_MAT", 1000)
    assert "the limit for a .mat" in cli("export", "a.zarr", "-o", "a.mat", code=2).err
    assert not Path("a.mat").exists()
