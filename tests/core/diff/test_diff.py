import csv
import shutil

import numpy as np
import pytest

import unspin
from benchmarks._repeats import cement_repeats
from benchmarks.differences import judged, pair, stretched
from unspin import Axis, InputError, Measurement

TIMES, T2 = 1e-3 * np.arange(1, 601), np.geomspace(1e-3, 1, 400)


def peak(centre, width=0.2):
    values = np.exp(-((np.log10(T2 / centre) / width) ** 2) / 2)
    return values / values.sum()


TRUTH = 0.4 * peak(0.01) + 0.6 * peak(0.1)


def decay(seed, truth=TRUTH, stretch=1.0, times=TIMES, noise=2e-3, **fields):
    signal = np.exp(-times[:, None] / (stretch * T2)) @ truth
    signal += noise * np.random.default_rng(seed).standard_normal(len(times))
    return Measurement(signal, (Axis(times, "t2"),), **fields)


def holds(entry, value):
    return entry["interval"][0] <= value <= entry["interval"][1]


def saved(path, measurement):
    table = np.c_[measurement.axes[0].values, measurement.signal]
    np.savetxt(path, table, delimiter=",", header="time (s),CPMG signal", comments="")
    return path


def test_like_samples_do_not_differ_and_have_narrow_intervals():
    found = np.array([judged(*pair(seed)) for seed in range(5000, 5008)])
    assert found[:, 0].sum() <= 1  # A test at 5% raises one false alarm in a third of such sets.
    assert found[:, 1:4].mean() > 0.9
    assert np.median(found[:, 4]) < 0.5


@pytest.mark.parametrize("times", [TIMES, 1.7e-3 * np.arange(1, 401)])
def test_a_small_stretch_is_found_and_measured(times):
    summary = unspin.diff(decay(0), decay(1, stretch=1.03, times=times), cutoff="30ms").summary
    (ratio,), below = summary["ratio"]["log_mean"], TRUTH[T2 < 0.03 / 1.03].sum()
    assert summary["differ"] is True and summary["differ_in"] == ["shape"]
    assert holds(ratio, 1.03) and not holds(ratio, 1.0)
    assert holds(summary["ratio"]["total"], 1.0)
    assert holds(summary["regions"][0]["fraction"], below - TRUTH[T2 < 0.03].sum())


def test_other_times_alone_are_no_difference():
    assert not unspin.diff(decay(0), decay(1, times=np.geomspace(2e-3, 1, 300))).summary["differ"]


def test_swapping_the_samples_inverts_the_ratios():
    a, b = decay(0), decay(1, 0.5 * peak(0.01) + 0.6 * peak(0.11))
    there, back = (unspin.diff(*both).summary["ratio"] for both in ((a, b), (b, a)))
    for one, other in ((there["total"], back["total"]), (*there["log_mean"], *back["log_mean"])):
        np.testing.assert_allclose(one["interval"], 1 / np.flip(other["interval"]), rtol=1e-5)


def test_the_band_holds_a_new_peak_and_leaves_the_rest():
    found = unspin.diff(decay(0), decay(1, TRUTH + 0.1 * peak(0.01)), cutoff="30ms")
    (_, low, high), (grid,) = found.changes["T2"], found.dimensions
    near, far = (np.abs(np.log(grid.values / value)).argmin() for value in (0.01, 0.2))
    assert low[near] > 0 and low[far] < 0 < high[far]
    short, long = (region["amplitude"] for region in found.summary["regions"])
    assert holds(short, 0.1) and not holds(short, 0) and holds(long, 0.001)


@pytest.mark.parametrize(("gain", "differ"), [(1.015, False), (1.05, True), (3.0, True)])
def test_a_gain_counts_only_beyond_a_receivers_drift(gain, differ):
    summary = unspin.diff(decay(0), decay(1, gain * TRUTH)).summary
    assert summary["differ_in"] == ["total"] * differ
    assert holds(summary["ratio"]["total"], gain)
    assert any("drift" in note for note in summary["notes"]) != differ


def test_volumes_are_compared_where_the_calibrations_differ():
    a, b = decay(0, metadata={"calibration": 2.0}), decay(1, 2 * TRUTH, metadata={"calibration": 1})
    summary = unspin.diff(a, b).summary
    assert not summary["differ"] and holds(summary["ratio"]["total"], 1.0)


def test_the_scatter_of_repeats_counts():
    a = [decay(k, stretch=by) for k, by in enumerate((0.97, 1.0, 1.03))]
    b = [decay(k, stretch=by) for k, by in enumerate((1.0, 1.03, 1.06), 3)]
    summary = unspin.diff(a, b).summary
    assert not summary["differ"]
    # Student's interval of the true stretches: t = 2.776 with four degrees of freedom.
    width = np.ptp(np.log(summary["ratio"]["log_mean"][0]["interval"]))
    assert width == pytest.approx(2 * 2.776 * 0.0296 * np.sqrt(2 / 3), rel=0.2)
    assert not unspin.diff(a, b[1]).summary["differ"]
    assert unspin.diff(a[1], b[1]).summary["differ"]


def test_steady_repeats_in_a_series_show_a_small_gain():
    a, b = (
        decay(0).changed(signal=[decay(k + seed, gain * TRUTH).signal for k in range(4)])
        for seed, gain in ((0, 1.0), (4, 1.012))
    )
    found = unspin.diff(a, b)
    assert found.summary["differ_in"] == ["total"] and len(found.a) == len(found.b) == 4


def test_an_offset_in_one_measurement_is_no_difference():
    b = decay(1, times=3 * TIMES)
    found = unspin.diff(decay(0, times=3 * TIMES), b.changed(signal=b.signal - 0.01))
    assert not found.summary["differ"]
    assert all(one.summary["terms"] for one in (*found.a, *found.b))


def test_maps(tmp_path):
    delays, times = np.geomspace(1e-3, 2, 12), 3 * TIMES[:200]
    first, axes = (
        1 - 1.9 * np.exp(-delays[:, None] / (2 * T2)),
        (Axis(delays, "ir"), Axis(times, "t2")),
    )
    noise = 3e-3 * np.random.default_rng(0).standard_normal((2, 12, 200))
    a, b = (
        Measurement(first * TRUTH @ np.exp(-times / (by * T2[:, None])) + own, axes)
        for by, own in zip((1, 1.05), noise, strict=True)
    )
    found = unspin.diff(a, b, grids=["1ms:3s:32"] * 2)
    t1, t2 = found.summary["ratio"]["log_mean"]
    assert found.summary["differ"] and holds(t1, 1.0) and holds(t2, 1.05) and not holds(t2, 1.0)
    found.report(tmp_path / "maps.html")
    assert "T1 log mean" in (tmp_path / "maps.html").read_text(encoding="utf-8")
    assert found.to_xarray()["distribution"].dims == ("sample", "T1", "T2")


def test_neighbouring_cement_repeats_differ_only_if_stretched(data):
    files = cement_repeats(data)
    for a, b in (files[:2], files[60:62]):
        assert not unspin.diff(a, b).summary["differ"]
        summary = unspin.diff(a, stretched(b, 1.1)).summary
        assert summary["differ"] and holds(summary["ratio"]["log_mean"][0], 1.1)


def test_a_drained_core():
    drained = TRUTH * np.clip(0.5 - 4 * np.log10(T2 / 0.012), 0, 1)
    how = {"rock": "sandstone", "calibration": 4, "bulk_volume": 20}
    rock = unspin.diff(decay(0), decay(1, drained), **how).summary["rock"]
    share = drained.sum()
    assert holds(rock["irreducible"], share) and np.ptp(rock["irreducible"]["interval"]) < 0.03
    assert holds(rock["cutoff"], np.interp(share, TRUTH.cumsum(), T2))
    assert rock["cutoff"]["value"] == pytest.approx(0.012, rel=0.15)
    assert holds(rock["coates"], (20 / 10) ** 4 * ((1 - share) / share) ** 2)
    bare = unspin.diff(decay(0), decay(1, drained), rock="sandstone")
    assert bare.summary["rock"]["coates"] == {"value": None, "interval": None}
    assert "unknown without" in bare._repr_html_()
    with pytest.raises(InputError, match="saturated core first"):
        unspin.diff(decay(1, drained), decay(0), **how)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("b.csv", "takes measurements"),
        ([], "B has 0 measurements"),
        (decay(1, 0 * TRUTH), "B: There is no signal"),
        (Measurement(1 - decay(1).signal, (Axis(TIMES, "sr"),)), "A measures T2, and B T1"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        unspin.diff(decay(0), other)


def test_a_doubt_of_one_measurement_is_named():
    summary = unspin.diff(decay(0), decay(1, warnings=("It is clipped.",))).summary
    assert summary["verdict"] == "doubtful" and summary["warnings"] == ["B: It is clipped."]


def test_the_command(cli, tmp_path):
    saved("a.csv", decay(0))
    (tmp_path / "b").mkdir()
    for k in (1, 2, 3):
        saved(f"b/{k}.csv", decay(k, stretch=1.1, times=TIMES[: 600 - 50 * k]))
    ran = cli("diff", "a.csv", "b", "--cutoff", "30ms", "-o", "d.csv", "--report", "d.html")
    assert "yes, in the shape" in ran.out and "3 repeats" in ran.out and "T2 < 30 ms" in ran.out
    with (tmp_path / "d.csv").open(encoding="utf-8-sig") as file:
        row = {row["quantity"]: row for row in csv.DictReader(file)}["T2_log_mean_ratio"]
    assert float(row["low"]) < 1.1 < float(row["high"])
    assert "data:image/svg" in (tmp_path / "d.html").read_text(encoding="utf-8")
    assert "--overwrite" in cli("diff", "a.csv", "b", "-o", "d.csv", code=2).err
    assert "names no format" in cli("diff", "a.csv", "b", "-o", "d.zarr", code=2).err
    cli("diff", "a.csv", "b", "-o", "a.csv", "--overwrite", code=2)

    cli("invert", "a.csv", "-o", "a.zarr")
    shutil.copy("a.csv", "same.csv")
    summary = cli("diff", "a.zarr", "same.csv", "--json").json
    assert summary["differ"] is False
    assert summary["ratio"]["total"]["value"] == pytest.approx(1)
