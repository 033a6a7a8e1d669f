"""What `invert` gives with no option."""

import numpy as np
import pytest

import unspin

DELAYS, ECHOES = np.geomspace(1e-3, 5, 16), 1e-3 * np.arange(1, 401)


def correlation(gamma, level=2e-3):
    pools = ((0.4, 0.05, 0.01), (0.6, 0.5, 0.08))
    clean = sum(
        share * np.outer(1 - gamma * np.exp(-DELAYS / t1), np.exp(-ECHOES / t2))
        for share, t1, t2 in pools
    )
    noise = np.random.default_rng(0).standard_normal((2, *clean.shape))
    return (clean + level * (noise[0] + 1j * noise[1])) * np.exp(2j)


def invert(signal, unit=1.0, kernel="ir", **arguments):
    axes = [DELAYS / unit, ECHOES / unit]
    return unspin.invert(signal, axes=axes, kernels=[kernel, "t2"], **arguments)


@pytest.fixture(scope="module")
def usual():
    return invert(correlation(1.8))


def test_phase_noise_and_gamma_are_found_and_said(usual):
    summary, (t1, t2) = usual.summary, usual.summary["axes"]
    assert summary["converged"]
    assert summary["noise"] == pytest.approx(2e-3, rel=0.05)
    assert summary["residual_rms"] == pytest.approx(2e-3, rel=0.05)
    assert summary["total"] == pytest.approx(1, rel=0.01)
    assert t1["gamma"] == pytest.approx(1.8, abs=0.005)
    assert t1["log_mean"] == pytest.approx(0.05**0.4 * 0.5**0.6, rel=0.02)
    assert t2["log_mean"] == pytest.approx(0.01**0.4 * 0.08**0.6, rel=0.02)
    assert all(word in " ".join(summary["notes"]) for word in ("phase", "noise", "gamma"))
    assert summary["warnings"] == []


@pytest.mark.parametrize(("scale", "unit"), [(1e-9, 1), (1e9, 1), (1, 1e-3), (1, 1e-6)])
def test_scale_and_time_unit_change_only_the_scale(usual, scale, unit):
    other = invert(scale * correlation(1.8), unit)
    peak = usual.distribution.max()
    np.testing.assert_allclose(other.distribution / scale, usual.distribution, atol=1e-4 * peak)
    for grid, expected in zip(other.grids, usual.grids, strict=True):
        np.testing.assert_allclose(grid * unit, expected)


@pytest.mark.parametrize(("kernel", "gamma"), [("ir", 2.0), ("ir", 1.5), ("sr", 1.0), ("sr", 0.9)])
def test_gamma_is_fitted(kernel, gamma):
    found = invert(correlation(gamma), kernel=kernel).summary["axes"][0]["gamma"]
    assert found == pytest.approx(gamma, abs=0.005)


def test_the_marginal_gives_gamma_too():
    result = invert(correlation(1.7), options={"pulse_angle": "marginal"})
    assert result.summary["axes"][0]["gamma"] == pytest.approx(1.7, abs=0.05)


def test_a_gamma_that_is_set_or_raw_is_not_fitted():
    signal = (correlation(1.8) * np.exp(-2j)).real
    assert invert(signal, options={"gamma": 1.9}).summary["axes"][0]["gamma"] == 1.9
    raw = invert(signal, raw=True).summary
    assert raw["axes"][0]["gamma"] == 2
    assert any("times the noise" in warning for warning in raw["warnings"])


def test_data_without_noise_converge():
    summary = invert(correlation(2.0, level=0)).summary
    assert summary["converged"]
    assert summary["total"] == pytest.approx(1, rel=0.01)


def test_bins_that_the_data_cannot_see_stay_all_but_empty():
    signal = np.exp(-ECHOES / 0.05) + 0.01 * np.random.default_rng(0).standard_normal(400)
    result = unspin.invert(signal, axes=[ECHOES], kernels=["t2"], grids=["1us:1s:100"])
    assert result.distribution[result.grids[0] < 2e-4].sum() < 0.005


def test_berea(data):
    summary = unspin.invert(unspin.read(data / "nmr" / "spinsolve-t1t2-berea")).summary
    t1, t2 = summary["axes"]
    assert summary["converged"]
    assert 1.65 <= t1["gamma"] <= 1.80
    assert summary["residual_rms"] <= 45
    assert 60e-3 <= t1["log_mean"] <= 110e-3
    assert 2.2e-3 <= t2["log_mean"] <= 3.3e-3


def test_cement(data):
    folder = data / "nmr" / "matrix-t1t2-cement"
    files = [folder / "t_Y.dat", folder / "t_X.dat"]
    result = unspin.invert(
        unspin.read(folder / "S_IRCPMG.dat", axis_files=files, time_unit="ms", kernels=["ir", "t2"])
    )
    row, column = np.unravel_index(result.distribution.argmax(), result.distribution.shape)
    assert result.grids[0][row] == pytest.approx(110e-3, rel=0.25)
    assert result.grids[1][column] == pytest.approx(18e-3, rel=0.25)
