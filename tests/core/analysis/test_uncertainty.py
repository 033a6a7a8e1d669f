"""Data bounds against an independent optimizer and the truth; the bootstrap against repeats."""

import numpy as np
import pylops
import pytest
import scipy.optimize
import scipy.stats

import unspin
from benchmarks._repeats import CUTOFF, cement_repeats, coverage, spread_ratios, two_peaks
from unspin._analysis.bounds import DataBounds
from unspin.operators import Separable
from unspin.sdk import Grid, Problem

ASKED = {"uncertainty": True, "samples": 20, "cutoffs": [str(CUTOFF)]}


def amplitude_bounds(summary):
    return np.array([part["bounds"]["amplitude"] for part in summary["regions"]])


@pytest.mark.parametrize("shape", [[(5, 14)], [(2, 4), (3, 5)]])
def test_bounds_are_the_optima_that_slsqp_finds(shape):
    """With so few points every direction counts, and the set can be written down directly."""
    random = np.random.default_rng(1)
    factors = [
        np.exp(-np.geomspace(0.03, 3, m)[:, None] / np.geomspace(0.1, 3, n)) for m, n in shape
    ]
    matrix = Separable(factors).todense()
    truth = random.random(matrix.shape[1])
    noise = 2e-3 * truth.sum()
    y = matrix @ truth + noise * random.standard_normal(len(matrix))
    grids = tuple(Grid(f"x{k}", np.arange(n)) for k, (_, n) in enumerate(shape))
    problem = Problem(Separable(factors), y.reshape([m for m, _ in shape]), grids, noise=noise)
    mask = np.arange(len(truth)) % shape[-1][1] < shape[-1][1] // 2
    limit = scipy.stats.chi2.ppf(0.95, len(y))
    fits = {
        "type": "ineq",
        "fun": lambda x: limit - np.sum((matrix @ x - y) ** 2) / noise**2,
        "jac": lambda x: -2 * matrix.T @ (matrix @ x - y) / noise**2,
    }
    how = {"bounds": [(0, None)] * len(truth), "constraints": fits, "options": {"maxiter": 1000}}
    expected = [
        mask
        @ scipy.optimize.minimize(
            lambda x, c=c: c @ x, truth, jac=lambda x, c=c: c, tol=1e-10, **how
        ).x
        for c in (1.0 * mask, -1.0 * mask)
    ]
    assert DataBounds(problem, 0.95).of(mask) == pytest.approx(expected, abs=1e-3 * truth.sum())


def test_bounds_hold_the_truth_and_are_narrow():
    held, _, widest = coverage(200, 1)
    assert held >= 0.95
    assert widest < 0.1


def test_bounds_hold_the_truth_in_a_map():
    held, _, widest = coverage(20, 2, shortest=3e-3)
    assert held >= 0.95
    assert widest < 0.1


def test_bounds_do_not_depend_on_weight_solver_or_scale():
    made = two_peaks(0)
    first = amplitude_bounds(unspin.invert(made, options=ASKED, weight=1e-3, solver="brd").summary)
    other = unspin.invert(made, options=ASKED, weight=1e-3, solver="me-dual").summary
    assert np.array_equal(amplitude_bounds(other), first)
    scaled = unspin.invert(made.changed(signal=1e-9 * made.signal), options=ASKED).summary
    assert amplitude_bounds(scaled) / 1e-9 == pytest.approx(first, rel=1e-3)
    surer = amplitude_bounds(unspin.invert(made, options=ASKED | {"confidence": 0.999}).summary)
    assert (surer[:, 0] < first[:, 0]).all() and (surer[:, 1] > first[:, 1]).all()


def test_what_the_data_cannot_see_has_no_upper_bound():
    options = ASKED | {"cutoffs": ["0.1ms"]}
    summary = unspin.invert(two_peaks(0), grids=["1us:3s:60"], options=options).summary
    assert summary["regions"][0]["bounds"]["amplitude"] == [0, None]


@pytest.mark.parametrize(("points", "noise"), [(12, 1e-2), (12, 0), (500, 0)])
def test_bounds_with_few_points_or_no_noise(points, noise):
    times, grid = np.geomspace(1e-3, 2, points), np.geomspace(2e-3, 2, 31)
    signal = np.exp(-times / grid[7]) + 2 * np.exp(-times / grid[22])
    signal += noise * np.random.default_rng(0).standard_normal(points)
    result = unspin.invert(signal, axes=[times], kernels=["t2"], grids=[grid], options=ASKED)
    low, high = amplitude_bounds(result.summary).T
    assert (low <= [1, 2]).all() and (high >= [1, 2]).all()
    assert (high - low < (1.0 if noise else 0.01)).all()


def test_the_bootstrap_matches_fresh_noise():
    repeats = [two_peaks(seed, shape_seed=0) for seed in range(60)]
    ratios = spread_ratios(repeats, CUTOFF, 2, raw=True)
    assert all(1 / 1.5 < ratio < 1.5 for ratio in ratios.values()), ratios


def test_the_bootstrap_matches_measured_repeats(data):
    ratios = spread_ratios(cement_repeats(data), 2.5e-4, 4, drifting=True)
    assert all(1 / 2 < ratio < 2 for ratio in ratios.values()), ratios


def test_the_spread_of_a_linear_solver_is_the_textbook_one():
    random = np.random.default_rng(0)
    matrix = random.standard_normal((60, 5))
    grids = (Grid("x", np.arange(5.0)),)
    problem = Problem(pylops.MatrixMult(matrix), matrix @ np.full(5, 9.0), grids, noise=0.1)
    result = unspin.invert(
        problem, weight=1e-3, solver="brd", options={"uncertainty": True, "samples": 400}
    )
    expected = 0.1 * np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)))
    assert result.arrays["spread"] == pytest.approx(expected, rel=0.12)


def test_the_bootstrap_is_seeded_and_covers_every_figure(tmp_path):
    made, options = two_peaks(1, 2), ASKED | {"calibration": 2.0}
    first, again, other = (
        unspin.invert(made, options=options | {"seed": seed}, weight=1e-3, raw=True)
        for seed in (0, 0, 1)
    )
    assert first.summary["regions"] == again.summary["regions"] != other.summary["regions"]
    for part in (*first.summary["peaks"], *first.summary["regions"]):
        for key in ("amplitude", "fraction", "volume", "log_mean", "mode", "width", "t1_t2"):
            sd, low, high = (np.array(part["repeatability"][k][key]) for k in ("sd", "low", "high"))
            assert np.all((low - 2 * sd <= part[key]) & (part[key] <= high + 2 * sd)), key
    first.save(tmp_path / "r.zarr")
    low, high = unspin.load(tmp_path / "r.zarr").arrays["cumulative_band_T2"]
    assert low[-1] < first.summary["total"] < high[-1]


def test_bereas_bounds_allow_for_its_model_error(data):
    measurement = unspin.read(data / "nmr" / "spinsolve-t1t2-berea")
    summary = unspin.invert(
        measurement, terms="none", options=ASKED | {"cutoffs": ["3ms,33ms"]}
    ).summary
    assert any("widened" in note for note in summary["notes"])
    for part in (*summary["peaks"], *summary["regions"]):
        low, high = part["bounds"]["amplitude"]
        assert low <= part["amplitude"] <= high
