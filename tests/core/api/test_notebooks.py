"""Results in pandas, xarray, matplotlib and notebooks."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import unspin

xarray = pytest.importorskip("xarray")

TIMES = 2e-3 * np.arange(1, 101)
NOISE = 2e-3 * np.random.default_rng(0).standard_normal((3, 100))
SIGNALS = np.exp(-TIMES / [[0.01], [0.02], [0.04]]) + NOISE
ARRAY = xarray.DataArray(
    SIGNALS.T,
    {"t2": ("t2", 1e3 * TIMES, {"units": "ms"}), "depth": ("depth", [1, 2, 3], {"units": "mm"})},
    ("t2", "depth"),
    name="<script>x</script>",
)


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    one = ARRAY.isel(depth=1)
    return {
        "result": unspin.invert(one),
        "series": unspin.batch(ARRAY, tmp_path_factory.mktemp("series") / "a.zarr", workers=1),
        "fit": unspin.fit(one, 1),
        "fits": unspin.fit(ARRAY, 1),
        "comparison": unspin.compare(one, solver=["brd", "primal-dual"], weight=0.01),
    }


def test_a_data_array_is_taken_with_its_coordinates_and_units(outcomes):
    plain = unspin.invert(SIGNALS[1], axes=[TIMES], kernels=["t2"])
    np.testing.assert_allclose(outcomes["result"].distribution, plain.distribution, atol=1e-6)
    assert outcomes["series"]["T2_log_mean"] == pytest.approx([0.01, 0.02, 0.04], rel=0.05)
    bare = xarray.DataArray(SIGNALS[0], {"t2": TIMES}, "t2")
    with pytest.raises(unspin.InputError, match="has no unit"):
        unspin.invert(bare)


def test_frames_and_datasets_hold_the_figures(outcomes):
    result, series, fit, fits, comparison = outcomes.values()
    dataset = result.to_xarray()
    assert dataset["T2"].attrs["units"] == "s"
    np.testing.assert_array_equal(dataset["distribution"], result.distribution)
    np.testing.assert_allclose(dataset["fit"] + dataset["residual"], result.data)
    np.testing.assert_array_equal(result.to_pandas().iloc[:, 1], result.distribution)
    assert len(result.to_pandas("peaks")) == len(result.summary["peaks"])
    np.testing.assert_array_equal(series.to_xarray()["total"], series["total"])
    np.testing.assert_array_equal(series.to_pandas()["total"], series["total"])
    assert fit.to_xarray()["T2"].item() == pytest.approx(0.02, rel=0.01)
    assert fits.to_xarray()["T2"].values.ravel() == pytest.approx([0.01, 0.02, 0.04], rel=0.01)
    assert len(fit.to_pandas()) == 1 and len(fits.to_pandas()) == 3
    assert list(comparison.to_pandas()["solver"]) == ["brd", "primal-dual"]
    assert comparison.to_xarray()["converged"].all()


@pytest.mark.parametrize("kind", ["result", "series", "fit", "fits", "comparison"])
def test_each_draws_on_the_axes_that_it_is_given_and_shows_as_text(kind, outcomes):
    figure, (left, right) = pyplot.subplots(1, 2)
    assert outcomes[kind].plot(ax=right) is figure
    assert right.has_data() and not left.has_data()
    assert outcomes[kind].plot().number in pyplot.get_fignums()
    pyplot.close("all")
    html = outcomes[kind]._repr_html_()
    assert "<table" in html and "<script" not in html


def test_pandas_and_xarray_stay_optional():
    program = (
        "import sys; sys.modules['pandas'] = sys.modules['xarray'] = None; import unspin; "
        "unspin.invert(unspin.simulate('t2')).to_pandas()"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "InputError" in ran.stderr and "notebook" in ran.stderr.splitlines()[-1]


def test_the_example_notebook_runs(tmp_path):
    client, files = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = files.read(Path(__file__).resolve().parents[3] / "examples/notebook.ipynb", 4)
    client.execute(notebook, cwd=tmp_path, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("text/html") >= 4 and kinds.count("image/png") >= 3
