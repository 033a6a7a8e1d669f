"""What the paths of a batch stand for."""

import os
from pathlib import Path

import numpy as np
import pytest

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
