"""Whatever a command writes or prints, a public function gives too."""

from pathlib import Path

import nibabel
import numpy as np
import pytest

import unspin


def same_file(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


def test_info_convert_report_export_and_repeat(cli):
    times = 1e-3 * np.arange(1, 101)
    signal = np.exp(-times / 0.02) + 0.01 * np.random.default_rng(0).standard_normal(100)
    np.savetxt("in.txt", np.c_[1e3 * times, signal])
    flags, reading = ("--kernel=t2", "--time-unit=ms"), {"kernels": ["t2"], "time_unit": "ms"}
    assert unspin.info("in.txt", **reading) == cli("info", "in.txt", *flags, "--json").json
    assert unspin.convert("in.txt", "a.npz", **reading) == (
        cli("convert", "in.txt", *flags, "-o", "b.npz", "--json").json
    )
    np.testing.assert_allclose(unspin.read("a.npz").axes[0].values, times)
    with pytest.raises(unspin.InputError, match="exists"):
        unspin.convert("in.txt", "a.npz", **reading)

    cli("invert", "a.npz", "-o", "out.zarr")
    result = unspin.load("out.zarr")
    assert type(result) is unspin.Result and type(result.pipeline) is unspin.Pipeline
    assert unspin.info("out.zarr")["summary"] == result.summary
    result.report("a.html"), cli("report", "out.zarr", "-o", "b.html")
    result.export("a.csv", table="peaks"), cli("export", "out.zarr", "-o", "b.csv", "--table=peaks")
    assert same_file("a.html", "b.html") and same_file("a.csv", "b.csv")
    assert "agrees with the stored one" in result.repeat().summary["notes"][-1]
    changed = cli("run", "out.zarr", "--set", "weight=0.01", "--json").json
    assert result.repeat({"weight": 0.01}).summary["total"] == changed["total"]


def test_a_series_is_fitted(cli):
    times = 1e-3 * np.arange(1, 101)
    noise = 1e-3 * np.random.default_rng(0).standard_normal((2, 100))
    series = unspin.Measurement(
        np.exp(-times / [[0.01], [0.03]]) + noise, [unspin.Axis(times, "t2")]
    )
    fits = unspin.fit(series, 1)
    found = [one.summary["components"][0]["value"][0] for one in fits.items]
    assert found == pytest.approx([0.01, 0.03], rel=0.01)
    unspin.convert(series, "in.npz")
    fits.export("a.csv"), cli("fit", "in.npz", "-n", 1, "-o", "b.csv")
    assert same_file("a.csv", "b.csv")


def test_an_image_as_nifti_and_as_pixels(cli):
    cli("simulate", "cartesian", "-o", "scan.npz")
    how = ("--penalty=l2", "--weight=1", "-o", "out.zarr")
    cli("mri", "scan.npz", *how, "--nifti=b.nii", "--png=b.png")
    result = unspin.load("out.zarr")
    result.export("a.nii"), result.export("a.png", pixels=True)
    assert same_file("a.nii", "b.nii") and same_file("a.png", "b.png")
    found = nibabel.load("a.nii").get_fdata().squeeze()
    np.testing.assert_allclose(found, np.abs(result.image).squeeze(), rtol=1e-6)
