"""Stores that a release wrote must open, whole, for ever. Never write `stores/` again.

Those of format 1 are simulated. `measurement` and `result` hold T1 = 0.2 s, T2 = 50 ms and γ = 1.9;
`series` has T2 = 20, 40 and 80 ms; and `image` is a square of ones.
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray

import unspin


@pytest.fixture(autouse=True)
def unpacked(cli):
    with zipfile.ZipFile(Path(__file__).parents[2] / "stores" / "format-1.zip") as archive:
        archive.extractall()


def test_a_result():
    result, raw = unspin.load("result.zarr"), xarray.open_zarr("result.zarr", chunks=None)
    assert raw.attrs["format_version"] == 1
    assert raw.attrs["summary"].items() <= result.summary.items()
    (t1, t2), (T1, T2) = (axis.values for axis in result.data_axes), result.grids
    gamma = result.dimensions[0].parameters["gamma"]
    fit = (1 - gamma * np.exp(-t1[:, None] / T1)) @ result.distribution @ np.exp(-t2 / T2[:, None])
    np.testing.assert_allclose(result.data - result.residual, fit, atol=1e-12)
    assert result.measurement.metadata == {"sample": "simulated"}
    np.testing.assert_array_equal(result.measurement.signal, raw.signal)
    kept = {"curve": result.weight_curve, "history": result.history, "extra": result.arrays}
    for prefix, arrays in kept.items():
        names = [name for name in raw if name.startswith(f"{prefix}_")]
        assert names
        for name in names:
            np.testing.assert_array_equal(arrays[name.removeprefix(f"{prefix}_")], raw[name])


def test_a_measurement():
    summary = unspin.invert(unspin.read("measurement.zarr")).summary
    assert [axis["log_mean"] for axis in summary["axes"]] == pytest.approx([0.2, 0.05], rel=0.1)


def test_an_image():
    result = unspin.load("image.zarr")
    np.testing.assert_allclose(result.image, np.pad(np.ones((4, 4)), 2), atol=0.05)
    np.testing.assert_allclose(np.diff(result.grids[0]), 0.1 / 8)


def test_a_series():
    series, raw = unspin.load("series.zarr"), xarray.open_zarr("series.zarr", chunks=None)
    assert set(raw) <= set(series.columns)
    np.testing.assert_allclose(series["T2_log_mean"], [0.02, 0.04, 0.08], rtol=0.1)
    np.testing.assert_allclose(series.distribution.sum(axis=1), series["total"], rtol=1e-6)


@pytest.mark.parametrize("store", ["result.zarr", "image.zarr", "series.zarr"])
def test_the_commands_take_them(cli, store):
    cli("info", store)
    cli("report", store, "-o", "page.html")
    cli("export", store, "-o", "all.mat")
    assert Path("page.html").stat().st_size and Path("all.mat").stat().st_size


@pytest.mark.parametrize("store", ["result.zarr", "image.zarr"])
def test_their_pipelines_still_run(cli, store):
    cli("run", store, "-o", "again.zarr")
    old, new = (unspin.load(path).distribution for path in (store, "again.zarr"))
    assert np.linalg.norm(new - old) <= 0.01 * np.linalg.norm(old)
