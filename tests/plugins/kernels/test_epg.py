"""The `epg` kernel against sums over spins, and the warning of `t2` that names it."""

import numpy as np
import pytest
import scipy.io
import scipy.optimize

import unspin
from benchmarks._spins import train
from unspin.plugins.kernels.epg import PhaseGraph
from unspin.plugins.kernels.t2 import Transverse
from unspin.sdk import InputError

TIMES, BINS = 0.01 * np.arange(1, 33), np.geomspace(5e-3, 3, 20)


def white_matter(angles, noise=1e-3):
    clean = np.array([train(angle, [0.02, 0.08]) @ [0.15, 0.85] for angle in angles])
    return clean + np.random.default_rng(0).normal(0, noise, clean.shape)


def batch(signals, folder, times=TIMES, **asked):
    scan = unspin.Measurement(signals, (unspin.Axis(times, "epg"),))
    return unspin.batch(scan, folder / "out.zarr", workers=1, **asked)


def myelin(distribution, grid):
    return distribution[..., grid.values < 0.04].sum(axis=-1) / distribution.sum(axis=-1)


@pytest.mark.parametrize("angle", [60, 125, 163.7, 180, 200])
@pytest.mark.parametrize(("count", "t1"), [(32, 1.0), (300, 0.2)])
def test_the_matrix_is_the_sum_over_spins(angle, count, t1):
    found = PhaseGraph(refocusing=angle, t1=t1).matrix(0.01 * np.arange(1, count + 1), BINS)
    np.testing.assert_allclose(found, train(angle, BINS, count, t1=t1), rtol=0, atol=1e-10)


def test_echoes_may_be_missing_or_their_times_rounded():
    whole = train(140, BINS, spacing=0.01 / 3)
    rounded = PhaseGraph(refocusing=140).matrix(np.round(TIMES[2:] / 3, 5), BINS)
    np.testing.assert_allclose(rounded, whole[2:], atol=1e-4)
    even = PhaseGraph(refocusing=140, spacing=0.01 / 3).matrix(TIMES[1::2] / 3, BINS)
    np.testing.assert_allclose(even, whole[1::2], atol=1e-10)


@pytest.mark.parametrize("times", [TIMES - 0.005, TIMES + 0.003, np.geomspace(0.01, 1, 32)])
def test_times_that_are_no_train_are_refused(times):
    with pytest.raises(InputError, match="echo n at n times one spacing"):
        unspin.invert(np.exp(-times / 0.1), axes=[times], kernels=["epg"])


@pytest.mark.parametrize("angle", [125, 140, 150, 165, 180])
def test_myelin_water_holds_at_every_angle(angle):
    result = unspin.invert(white_matter([angle])[0], axes=[TIMES], kernels=["epg"])
    assert 0.13 <= myelin(result.distribution, result.dimensions[0]) <= 0.17
    assert result.summary["axes"][0]["refocusing"] == pytest.approx(
        angle, abs=3 if angle > 165 else 1
    )
    assert not result.summary["warnings"]


def test_each_voxel_has_its_own_angle_and_what_it_would_get_alone(tmp_path):
    angles = np.repeat(np.linspace(125, 180, 12), 5)
    signals = white_matter(angles)
    series = batch(signals, tmp_path)
    np.testing.assert_allclose(series["T2_refocusing"][:45], angles[:45], atol=1.5)
    shares = myelin(series["distribution"], series.dimensions[0]).reshape(12, 5)
    assert np.abs(shares.mean(axis=1) - 0.15).max() < 0.02
    for item in (0, 31, 59):
        asked = {"axes": [TIMES], "kernels": ["epg"], "weight": series.summary["weight"]}
        alone = unspin.invert(signals[item], **asked)
        assert alone.summary["axes"][0]["refocusing"] == series["T2_refocusing"][item]
        assert np.abs(alone.distribution - series["distribution"][item]).sum() < 0.01


def test_the_intervals_carry_the_error_of_the_angle():
    signal, asked = white_matter([130])[0], {"axes": [TIMES], "kernels": ["epg"]}
    free = unspin.invert(signal, **asked).summary
    angle = {"refocusing": free["axes"][0]["refocusing"]}
    fixed = unspin.invert(signal, options=angle, weight=free["weight"], **asked).summary
    assert np.ptp(free["interval"]["total"]) > 1.05 * np.ptp(fixed["interval"]["total"])


def test_an_angle_that_is_set_is_not_fitted(tmp_path):
    series = batch(white_matter([130, 170]), tmp_path, options={"refocusing": 150})
    assert series["T2_refocusing"].tolist() == [150, 150]


def test_an_angle_beyond_the_range_earns_its_voxel_a_warning(tmp_path):
    messages = batch(white_matter([40, 150, 150]), tmp_path)["message"]
    assert ["end of its range" in text for text in messages] == [True, False, False]


def test_the_angle_is_fitted_beside_an_offset():
    signal, options = white_matter([140])[0] + 0.2, {"model.offset": True}
    summary = unspin.invert(signal, axes=[TIMES], kernels=["epg"], options=options).summary
    assert summary["axes"][0]["refocusing"] == pytest.approx(140, abs=1)
    assert summary["total"] == pytest.approx(1, abs=0.03)


def test_the_angle_and_gamma_of_a_map_are_both_fitted():
    delays = np.geomspace(0.01, 5, 12)
    signal = np.outer(1 - 1.8 * np.exp(-delays / 0.5), train(145, [0.06]))
    signal += np.random.default_rng(0).normal(0, 1e-3, signal.shape)
    asked = {"kernels": ["ir", "epg"], "grids": ["50ms:5s:24", "10ms:0.5s:32"]}
    first, second = unspin.invert(signal, axes=[delays, TIMES], **asked).summary["axes"]
    assert first["gamma"] == pytest.approx(1.8, abs=0.02)
    assert second["refocusing"] == pytest.approx(145, abs=1)


def doubted(signals, times):
    kernel = np.exp(-times[:, None] / np.geomspace(0.01, 1, 30))
    residual = np.array([y - kernel @ scipy.optimize.nnls(kernel, y)[0] for y in signals])
    return Transverse().diagnose(times, signals, residual)


@pytest.mark.parametrize("dropped", [0, 1, 3])
def test_t2_doubts_the_trains_with_stimulated_echoes_and_no_others(dropped):
    sound = np.exp(-TIMES / 0.07) + np.random.default_rng(1).normal(0, 1e-3, (1000, 32))
    signals = np.vstack([white_matter([110, 130, 150, 165]), sound])
    doubts = doubted(signals[:, dropped:], TIMES[dropped:])
    assert all("'epg'" in doubts[row] for row in range(4)) and len(doubts) < 4 + 5


def test_a_first_echo_that_is_low_by_itself_is_not_blamed_on_stimulated_echoes():
    assert not doubted(
        white_matter([180] * 4) - [[0.03], [0.05], [0.1], [0.3]] * np.eye(1, 32), TIMES
    )


def test_other_misfits_are_not_blamed_on_them_either():
    clean = [
        np.exp(-TIMES / 0.05) - 0.1,
        np.exp(-((TIMES / 0.03) ** 2)),
        np.exp(-(TIMES**2) / 0.01),
    ]
    assert not doubted(clean + np.random.default_rng(0).normal(0, 1e-4, (3, 32)), TIMES)


def test_the_warning_reaches_an_inversion_and_the_items_of_a_batch(tmp_path):
    signals = white_matter([150, 180])
    summary = unspin.invert(signals[0], axes=[TIMES], kernels=["t2"]).summary
    assert summary["verdict"] == "doubtful" and any("'epg'" in w for w in summary["warnings"])
    scan = unspin.Measurement(signals, (unspin.Axis(TIMES, "t2"),))
    messages = unspin.batch(scan, tmp_path / "out.zarr", workers=1)["message"]
    assert ["'epg'" in text for text in messages] == [True, False]


def test_the_myelin_map_of_a_spinal_cord_is_near_the_stored_one(data, tmp_path):
    echoes, stored = (
        scipy.io.loadmat(data / "mri" / "cord-32-echoes" / f"{name}.mat")[name]
        for name in ("MET2data", "MWF")
    )
    signals, stored = echoes[32, 12:52, 0].astype(float), stored[32, 12:52] / 100
    series = batch(signals, tmp_path)
    shares = myelin(series["distribution"], series.dimensions[0])
    assert np.median(np.abs(shares - stored)) < 0.04 and np.corrcoef(shares, stored)[0, 1] > 0.97
    assert np.median(series["T2_refocusing"]) == pytest.approx(154, abs=3)
