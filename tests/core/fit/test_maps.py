"""Parameter maps: the right model for each voxel, air, regions, and what is written of them."""

import csv
import re
from pathlib import Path

import nibabel
import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import unspin
from unspin import Axis, InputError, Measurement
from unspin._fit.maps import Fitter

DELAYS = np.array([0.06, 0.12, 0.24, 0.45, 0.65, 0.85])
ECHOES = 0.01 * np.arange(1, 17)
T1 = np.array([0.9, 0.45, 0.3, 0.2, 0.14, 0.1, 0.07, 0.035])
AFFINE = np.array([[0, -2.0, 0, 30], [1.5, 0, 0, -20], [0, 0, 4, 5], [0, 0, 0, 1]])
SOUND, DOUBTFUL, NO_SIGNAL = 1, 2, 3
SPHERES = {
    "T1-philips-tr1s": [706, 500, 354, 252, 176, 130, 92, 65],
    "T1-siemens-signed": [742, 504, 354, 256, 179, 132, 94, 68],
    "T1-siemens-varying-tr": [741, 498, 352],
    "T2-philips-32-echoes": [313, 221, 157, 110, 78, 56, 39, 27],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def magnitudes(clean, noise):
    real, imaginary = noise * np.random.default_rng(0).standard_normal((2, *np.shape(clean)))
    return np.hypot(clean + real, imaginary)


def recoveries(values, repetition):
    values = np.asarray(values)[..., None]
    return 1 - 1.95 * np.exp(-DELAYS / values) + 0.95 * np.exp(-repetition / values)


def decays(signal, times=ECHOES, **more):
    return Measurement(signal, [Axis(times, "t2")], **more)


def fit(series, components=1, **more):
    return unspin.fit(series, components, output="fit.zarr", workers=1, overwrite=True, **more)


def batch(series, **more):
    return unspin.batch(series, "batch.zarr", workers=1, overwrite=True, **more)


def covered(series, name, truth):
    return np.mean((series[f"{name}_low"] < truth) & (truth < series[f"{name}_high"]))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture
def scan():
    """Two tissues in air, as NIfTI with their labels. It gives the true T2 of each voxel."""
    labels = np.zeros((14, 12, 2), np.uint8)
    labels[3:7, 3:9], labels[7:10, 3:9] = 1, 4
    truth = np.choose(labels, [np.nan, 0.04, 0, 0, 0.09])
    signal = magnitudes(np.nan_to_num(1000 * np.exp(-ECHOES / truth[..., None])), 5.0)
    for name, values in (("scan.nii", signal), ("labels.nii", labels)):
        nibabel.save(nibabel.Nifti1Image(values, AFFINE), name)
    np.savetxt("te.txt", ECHOES)
    return truth


SCAN = ("scan.nii", "--axis", "te.txt", "--time-unit", "s", "--kernel", "t2", "--workers", 1)


@pytest.mark.parametrize(
    ("repetition", "is_stated"),
    [(1.1, True), (1.1, False), (np.array([1.0, 1.0, 1.0, 1.3, 1.9, 2.5]), True)],
    ids=["short", "short and unknown", "varying"],
)
def test_a_short_repetition_time_does_not_bias_t1(repetition, is_stated):
    signal = magnitudes(recoveries(np.repeat(T1[:, None], 4, 1), repetition), 0.001)
    arrays = {"repetition_times": np.broadcast_to(repetition, 6)} if is_stated else {}
    series = Measurement(signal, [Axis(DELAYS, "ir")], arrays=arrays)
    fitted, inverted = fit(series), batch(series)
    assert np.median(fitted["T1"], 1) == pytest.approx(T1, rel=0.03)
    assert np.median(inverted["T1_log_mean"], 1)[1:] == pytest.approx(T1[1:], rel=0.1)
    assert covered(inverted, "T1_log_mean", T1[:, None]) > 0.85
    if is_stated:
        assert np.median(fitted["T1_gamma"]) == pytest.approx(1.95, abs=0.01)
    alone = unspin.fit(series, 1, item="2,1").summary["components"][0]
    assert alone["value"][0] == pytest.approx(fitted["T1"][2, 1], rel=1e-3)
    single = inverted.pipeline.changed({"item": "2,1"}).run(series).summary["axes"][0]
    for key in ("gamma", "log_mean"):
        assert single[key] == pytest.approx(inverted[f"T1_{key}"][2, 1], rel=2e-3)


def test_a_repetition_time_can_be_given_and_is_checked():
    series = Measurement(recoveries(T1[:3], 1.1), [Axis(DELAYS, "ir")])
    assert fit(series, options={"repetition_time": "1.1s"})["amplitude"] == pytest.approx(1, 1e-4)
    with pytest.raises(InputError, match="shorter than its delay"):
        fit(series, options={"repetition_time": "0.5s"})


def test_fits_are_those_of_curve_fit_and_their_intervals_hold():
    signal = np.exp(-ECHOES / 0.06) + 0.05 * np.random.default_rng(0).standard_normal((1000, 16))
    series = fit(decays(signal), terms="none", chunk=300)
    for k in (0, 500, 999):
        found, covariance = scipy.optimize.curve_fit(
            lambda t, a, log: a * np.exp(-t / np.exp(log)), ECHOES, signal[k], (1, -3)
        )
        ends = np.exp(found[1] + np.array([0, -2.1448, 2.1448]) * covariance[1, 1] ** 0.5)
        assert [series[f"T2{end}"][k] for end in ("", "_low", "_high")] == pytest.approx(ends, 1e-3)
    assert 0.93 < covered(series, "T2", 0.06) < 0.97


@pytest.mark.parametrize("echoes", [8, 32])
def test_the_noise_floor_of_magnitudes_does_not_bias_t2(echoes):
    times = np.linspace(0.01, 0.2, echoes)
    series = decays(magnitudes(np.tile(np.exp(-times / 0.04), (600, 1)), 1 / 15), times)
    found = fit(series)
    assert found.summary["noise_model"] == "rician" and covered(found, "T2", 0.04) > 0.87
    assert np.nanmedian(found["T2"]) == pytest.approx(0.04, rel=0.025)
    assert np.nanmedian(fit(series, terms="none")["T2"]) > 0.044


@pytest.mark.parametrize("value", [0.05, 0.1])
def test_a_clean_phantom_of_eight_echoes_is_sound(value):
    times = 0.012 * np.arange(1, 9)
    series = decays(magnitudes(np.tile(np.exp(-times / value), (10, 10, 1)), 0.005), times)
    assert fit(series).summary["verdicts"]["sound"] >= 95
    assert batch(series).summary["verdicts"]["sound"] >= 95


def test_each_voxel_has_its_own_verdict():
    one = np.exp(-ECHOES / 0.05)
    two = 0.5 * np.exp(-ECHOES / 0.012) + 0.5 * np.exp(-ECHOES / 0.12)
    signal = np.array([one, two, 1 + 0 * one, 0 * one, one])
    signal += 0.003 * np.random.default_rng(0).standard_normal(signal.shape)
    signal[4, 3] = np.nan
    series = fit(decays(signal), steps=[])
    assert series["verdict"].tolist() == [SOUND, DOUBTFUL, DOUBTFUL, NO_SIGNAL, 0]
    codes = [re.findall(r"\[([a-z-]+)\]", text) for text in series["message"].tolist()]
    assert codes[:4] == [[], ["poor-fit"], ["poorly-determined"], ["no-signal"]]
    assert np.isnan(series["T2"][3:]).all() and "NaN" in series["message"][4]

    both = fit(decays(signal[1:2]), 2, steps=[])
    assert [both["T2_1"][0], both["T2_2"][0]] == pytest.approx([0.012, 0.12], rel=0.1)
    error = unspin.fit(decays(signal[1]), 2, steps=[]).summary["components"][1]["value_error"][0]
    assert (both["T2_2_high"] - both["T2_2_low"])[0] == pytest.approx(2 * 2.179 * error, rel=0.01)


def test_two_points_give_a_value_and_say_that_it_has_no_interval():
    b = np.array([0, 1e9])
    series = fit(Measurement(np.tile(np.exp(-b * 8e-10), (3, 1)), [Axis(b, "diffusion")]))
    assert series["D"] == pytest.approx(8e-10) and np.isnan(series["D_low"]).all()
    assert "[few-points]" in series["message"][0] and series["verdict"][0] == DOUBTFUL


def test_air_is_skipped_and_sways_nothing():
    clean = np.zeros((600, 16))
    clean[-12:] = 1000 * np.exp(-ECHOES / 0.05)
    signal = magnitudes(clean, 5.0)
    whole = batch(decays(signal))
    summary = whole.summary
    assert summary["status"]["skipped"] == summary["verdicts"]["no-signal"] == 588
    assert summary["verdict"] == "sound" and (whole["verdict"][-12:] == SOUND).all()
    low, high = summary["interval"]["total"]
    assert low < summary["total"] < high and summary["total"] == pytest.approx(1000, rel=0.03)
    assert summary["weight"] == batch(decays(signal[-12:])).summary["weight"]
    assert fit(decays(signal), mask=np.ones(600)).summary["status"]["skipped"] == 0


@pytest.mark.parametrize("value", [0.05, 5.0])
def test_a_weak_tissue_is_no_air(value):
    clean = np.where(np.arange(200)[:, None] < 20, 1000, 100) * np.exp(-ECHOES / value)
    assert fit(decays(magnitudes(clean, 5.0))).summary["status"]["skipped"] == 0


def test_maps_lie_in_the_space_of_the_scan(cli, scan):
    summary = cli("fit", *SCAN, "-n", 1, "-o", "maps.nii.gz", "--report", "r.html", "--json").json
    names = ["T2", "T2_high", "T2_low", "amplitude", "verdict"]
    assert sorted(p.name for p in Path().glob("maps*")) == [f"maps_{n}.nii.gz" for n in names]
    images = {name: nibabel.load(f"maps_{name}.nii.gz") for name in names}
    np.testing.assert_allclose(images["T2"].affine, AFFINE)
    np.testing.assert_allclose(images["T2"].get_fdata(), scan, rtol=0.04)
    assert (images["verdict"].get_fdata() == np.where(scan > 0, SOUND, NO_SIGNAL)).all()
    assert summary["verdict"] == "sound"
    assert "exists" in cli("fit", *SCAN, "-o", "maps.nii.gz", code=2).err


def test_a_stopped_fit_is_resumed(cli, scan, monkeypatch):
    cli("fit", *SCAN, "-o", "whole.zarr")
    calls, solve = [], Fitter.table

    def stopping(self, block):
        if len(calls) == 3:
            raise MemoryError
        calls.append(block)
        return solve(self, block)

    arguments = ["fit", *SCAN, "-o", "maps.nii", "--chunk", 48]
    monkeypatch.setattr(Fitter, "table", stopping)
    cli(*arguments, code=2)
    assert "--resume" in cli(*arguments, code=2).err
    monkeypatch.setattr(Fitter, "table", lambda *given: calls.append(1) or solve(*given))
    cli(*arguments, "--resume")
    assert len(calls) == 8 and not Path("maps.nii.partial").exists()
    expected = unspin.load("whole.zarr")["T2"]
    np.testing.assert_allclose(nibabel.load("maps_T2.nii").get_fdata(), expected, rtol=1e-6)


def test_a_failed_export_loses_no_work(cli, scan, monkeypatch):
    assert "T2" in cli("fit", *SCAN, "-o", "maps.nii", "--map", "T3", code=2).err
    monkeypatch.setattr(Fitter, "table", pytest.fail)
    cli("fit", *SCAN, "-o", "maps.nii", "--map", "T2", "--resume")
    assert [path.name for path in Path().glob("maps*")] == ["maps_T2.nii"]


def test_a_stored_fit_opens_in_every_command_and_is_shared_among_workers(cli, scan):
    cli("fit", *SCAN, "-o", "one.zarr")
    cli("fit", *SCAN[:-1], 2, "--chunk", 60, "-o", "two.zarr")
    np.testing.assert_allclose(unspin.load("two.zarr")["T2"], unspin.load("one.zarr")["T2"])
    assert "1 component" in cli("info", "one.zarr").out
    assert "agree" in cli("run", "one.zarr").out
    cli("export", "one.zarr", "-o", "one.csv", "-o", "one.mat", "-o", "one.png")
    assert len(rows_of("one.csv")) == scan.size
    assert unspin.load("one.zarr").to_xarray().T2.dims == ("x", "y", "z")


def test_labels_give_a_row_for_each_region(cli, scan):
    cli("fit", *SCAN, "--labels", "labels.nii", "-o", "fit.csv", "--export", "maps.nii")
    cli("batch", *SCAN, "--labels", "labels.nii", "-o", "b.zarr", "--export", "batch.csv")
    voxels = nibabel.load("maps_T2.nii").get_fdata()
    for row, other, truth in zip(
        rows_of("fit.csv"), rows_of("batch.csv"), (0.04, 0.09), strict=True
    ):
        own = voxels[scan == truth]
        assert int(row["voxels"]) == int(other["voxels"]) == len(own)
        assert float(row["T2"]) == pytest.approx(truth, rel=0.003)
        assert float(row["T2_high"]) - float(row["T2_low"]) < 1.5 * own.std()
        assert float(row["T2_sd"]) == pytest.approx(own.std(ddof=1), rel=1e-3)
        assert float(other["T2_log_mean"]) == pytest.approx(truth, rel=0.02)
    assert [row["label"] for row in rows_of("fit.csv")] == ["1", "4"]
    cli("export", "b.zarr", "--table", "items", "-o", "items.csv")
    assert len(rows_of("items.csv")) == scan.size
    np.save("half.npy", np.full(scan.shape, 0.5))
    assert "whole number" in cli("fit", *SCAN, "--labels", "half.npy", code=2).err


def test_pooling_narrows_a_myelin_interval_and_takes_out_the_floor():
    times = 0.01 * np.arange(1, 33)
    clean = 0.15 * np.exp(-times / 0.02) + 0.85 * np.exp(-times / 0.08)
    series = decays(magnitudes(np.tile(clean, (200, 1)), 0.01), times)
    found = batch(series, labels=np.ones(200), options={"cutoffs": ["40ms"]})
    low, high = (found.summary["labels"][0][f"region1_fraction_{end}"] for end in ("low", "high"))
    widths = found["region1_fraction_high"] - found["region1_fraction_low"]
    assert low < 0.15 < high and high - low < 0.7 * np.median(widths)
    single = decays(magnitudes(np.tile(np.exp(-times / 0.04), (400, 1)), 0.08), times)
    row = fit(single, labels=np.ones(400)).summary["labels"][0]
    assert row["T2_low"] < 0.04 < row["T2_high"] < 0.044
    assert fit(single, labels=np.ones(400), terms="none").summary["labels"][0]["T2"] > 0.048


def test_a_map_can_be_named_and_asked_for_alone(cli, scan):
    regions = ["--region", "myelin: T2<25ms", "--cutoff", "60ms"]
    cli("batch", *SCAN, *regions, "-o", "b.zarr", "--map", "myelin", "--export", "a.nii")
    cli("export", "b.zarr", "--map", "fast=region1_fraction", "-o", "a.nii")
    assert sorted(p.name for p in Path().glob("a_*")) == ["a_fast.nii", "a_myelin.nii"]
    series = unspin.load("b.zarr")
    for name, column in (("fast", "region1_fraction"), ("myelin", "region3_fraction")):
        values = nibabel.load(f"a_{name}.nii").get_fdata()
        np.testing.assert_allclose(values, series[column], atol=1e-6)
    names = [path.name for path in series.export("all.nii")]
    assert names[0] == "all_myelin.nii" and "all_region3_fraction.nii" in names
    assert "myelin" in cli("export", "b.zarr", "--map", "myeline", "-o", "c.nii", code=2).err
    assert "called" in cli("export", "b.zarr", "--map", "../x=total", "-o", "c.nii", code=2).err
    cli("report", "b.zarr", "--map", "myelin")
    assert "Myelin share" in Path("b.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("shape", [(8, 9, 3), (3, 8, 9)])
def test_a_volume_is_cut_across_its_shortest_side(shape):
    from unspin._present.plots.maps import maps_figure

    series = fit(decays(magnitudes(np.tile(np.exp(-ECHOES / 0.05), (*shape, 1)), 0.01)))
    figure = maps_figure(series, ["T2"])
    assert [image.get_array().shape for a in figure.axes for image in a.images] == [(8, 9)] * 6
    assert "T2 (ms)" in [axes.get_ylabel() for axes in figure.axes]


@pytest.mark.parametrize("name", SPHERES)
def test_the_nist_spheres_agree_with_the_stored_fits(data, name):
    pytest.importorskip("pydicom")
    folder, labels = data / "mri/nist-phantom" / name, data / f"mri/nist-phantom/{name}-spheres.nii"
    rows = fit(folder, mask=labels, labels=labels).summary["labels"][3:11]
    for row, stored in zip(rows, SPHERES[name], strict=False):
        for key in (name[:2], f"{name[:2]}_median"):
            assert row[key] == pytest.approx(stored / 1000, rel=0.06)
    assert min(row["sound_voxels"] / row["voxels"] for row in rows) > 0.75


def test_the_ice_water_vial_has_its_known_diffusivity(data):
    folder = data / "mri/ice-water"
    rows = fit(folder / "repeat1.nii", labels=folder / "vials.nii").summary["labels"]
    assert min(abs(row["D"] / 1.109e-9 - 1) for row in rows) < 0.03


def test_the_tables_of_the_rician_model_agree_with_scipy():
    from unspin.plugins.noise.rician import _looked_up, _moments

    signals = np.array([0.0, 0.3, 1.0, 2.5, 8.0, 25.0])
    bias, deviation = _looked_up(signals, _moments)
    assert signals + bias == pytest.approx(scipy.stats.rice.mean(signals), abs=1e-6)
    assert deviation == pytest.approx(scipy.stats.rice.std(signals), abs=1e-6)


def test_a_long_series_without_an_output_is_summed_up(cli):
    signal = magnitudes(np.tile(np.exp(-ECHOES / 0.05), (2100, 1)), 0.01)
    np.savez("long.npz", signal=signal, axis0=ECHOES, kernels=["t2"])
    assert re.search(r"T2 +median 50", cli("fit", "long.npz", "-n", 1).out)
    assert [path.name for path in Path().iterdir()] == ["long.npz"]
