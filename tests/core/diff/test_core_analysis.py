import csv

import numpy as np
import pytest

import unspin
from unspin import Axis, InputError, Measurement
from unspin.plugins.exporters.las import Las
from unspin.plugins.exporters.xlsx import Xlsx
from unspin.sdk import Contents

TIMES, T2 = 1e-3 * np.arange(1, 301), np.array([0.02, 0.03, 0.05])
SIGNALS = np.exp(-TIMES / T2[:, None]) + 3e-3 * np.random.default_rng(0).standard_normal((3, 300))
DECAY, DEPTHS = Measurement(SIGNALS[0], (Axis(TIMES, "t2"),)), [1500.0, 1500.5, 1502.25]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    metadata = {"series_name": "depth", "series_unit": "m", "series_labels": ["=a", "b", "c"]}
    series = DECAY.changed(
        signal=SIGNALS, metadata=metadata, arrays={"series_values": np.array(DEPTHS)}
    )
    how = {"rock": "sandstone", "calibration": 2, "bulk_volume": 10, "relaxivity": "10um/s"}
    return unspin.batch(series, tmp_path_factory.mktemp("log") / "log.zarr", workers=1, **how)


@pytest.mark.parametrize(("shape", "radius"), [("sphere", 0.6e-6), ("slit", 0.2e-6)])
def test_a_relaxivity_gives_pore_sizes(shape, radius):
    result = unspin.invert(DECAY, relaxivity="10um/s", options={"pore_shape": shape})
    found = result.summary["quantities"]["pore_radius"]
    assert found["interval"][0] < radius < found["interval"][1] and shape in found["meaning"]
    table = result.to_pandas()
    np.testing.assert_allclose(table["pore_radius (m)"], table["T2 (s)"] * radius / 0.02)
    figure = result.plot()
    figure.draw_without_rendering()
    (top,) = figure.axes[0].child_axes
    assert shape in top.get_xlabel()
    assert top.get_xlim()[0] == pytest.approx(figure.axes[0].get_xlim()[0] * radius / 0.02e-6)


def test_a_relaxivity_needs_its_unit_and_an_axis_of_times():
    with pytest.raises(InputError, match="as in 10um/s"):
        unspin.invert(DECAY, relaxivity=10)
    diffusion = Measurement(SIGNALS[0], (Axis(1e10 * TIMES, "diffusion", unit="s/m²"),))
    with pytest.raises(InputError, match="axis of T1 or T2"):
        unspin.invert(diffusion, relaxivity="10um/s")


def test_a_log_of_depths_as_las(log, tmp_path):
    lasio = pytest.importorskip("lasio")
    log.export(tmp_path / "log.las")
    read = lasio.read(tmp_path / "log.las")
    assert (read.curves[0].mnemonic, read.curves[0].unit) == ("DEPT", "M")
    assert [read.well[key].value for key in ("STRT", "STOP", "STEP")] == [1500, 1502.25, 0]
    np.testing.assert_array_equal(read.index, DEPTHS)
    np.testing.assert_allclose(read["POROSITY"], 0.2, rtol=0.02)
    np.testing.assert_allclose(read["PORE_RADIUS"], 3e-5 * T2, rtol=0.05)
    np.testing.assert_allclose(read["T2_BIN050"], log.distribution[:, 49], rtol=1e-6)
    assert read.curves["T2_LOG_MEAN"].unit == "s" and "VERDICT 1 = sound" in read.other


def test_gaps_and_words_leave_a_log_readable(tmp_path):
    lasio, rows = (
        pytest.importorskip("lasio"),
        [[1.0, None, "~A\n1 2"], [2.0, np.inf, ""], [3, 7, "γ"]],
    )
    table = Contents(table=lambda: (["depth (ft)", "a.b: c", "message"], rows))
    Las().write(table, tmp_path / "log.las")
    read = lasio.read(tmp_path / "log.las")
    np.testing.assert_array_equal(read.data, [[1, np.nan, 1], [2, np.nan, np.nan], [3, 7, 2]])


def test_the_table_of_quantities_has_no_bins(log, tmp_path):
    log.export(tmp_path / "log.csv", table="quantities")
    with (tmp_path / "log.csv").open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header[:7] == [
        "item",
        "label",
        "depth (m)",
        "verdict",
        "total",
        "total_low",
        "total_high",
    ]
    assert not any(name.startswith("T2 ") or name == "iterations" for name in header)
    means = [float(row[header.index("T2_log_mean (s)")]) for row in rows]
    np.testing.assert_allclose(means, T2, rtol=0.05)


def test_text_in_a_workbook_stays_text(log, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    log.export(tmp_path / "log.xlsx", table="quantities")
    row = openpyxl.load_workbook(tmp_path / "log.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in row[1:3]] == [("=a", "s"), (1500, "n")]
    cells = ["007", "#N/A", "a\x00b", np.nan, np.inf]
    Xlsx().write(Contents(table=lambda: (list("abcde"), [cells])), tmp_path / "odd.xlsx")
    row = openpyxl.load_workbook(tmp_path / "odd.xlsx").active[2]
    assert [cell.value for cell in row] == ["007", "#N/A", "a\ufffdb", None, "inf"]
    assert row[1].data_type == "s"
