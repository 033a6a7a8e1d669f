"""A constant beside the distribution, against dense least squares with a column for it."""

import functools

import numpy as np
import pylops
import pytest
import scipy.optimize

import unspin
from unspin.operators import Separable
from unspin.sdk import Grid, Problem

TIMES, BINS = np.geomspace(2e-3, 1, 14), np.geomspace(0.01, 0.3, 7)
DECAY, PEAK = np.exp(-TIMES[:, None] / BINS), np.exp(-(np.log(BINS / 0.05) ** 2))
OFFSET = {"model.offset": True}


def posed(dimensions, noise):
    """The problem, its dense matrix, and a dense W with WᵀW = C⁻¹."""
    random, factors = np.random.default_rng(0), [1 - 1.8 * DECAY, DECAY][-dimensions:]
    matrix, shape = functools.reduce(np.kron, factors), (len(TIMES),) * dimensions
    near = 0.5 ** np.abs(np.subtract.outer(*[np.arange(len(matrix))] * 2))
    covariance = {
        "white": None,
        "by axis": random.uniform(0.2, 3, len(TIMES)),
        "by point": random.uniform(0.2, 3, shape),
        "correlated": pylops.MatrixMult(near),
    }[noise]
    if noise != "correlated":
        near = np.diag(np.broadcast_to(1.0 if covariance is None else covariance, shape).ravel())
    truth = functools.reduce(np.kron, [PEAK] * dimensions)
    data = (matrix @ truth - 0.7 + random.normal(0, 0.01, len(matrix))).reshape(shape)
    grids = (Grid("T", BINS),) * dimensions
    problem = Problem(Separable(factors), data, grids, covariance=covariance, offset=True)
    return problem, matrix, np.linalg.inv(np.linalg.cholesky(near))


@pytest.mark.parametrize("noise", ["white", "by axis", "by point", "correlated"])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_constant_is_free_in_sign_and_has_no_penalty(dimensions, noise):
    problem, matrix, whiten = posed(dimensions, noise)
    size, ones = matrix.shape[1], np.ones(len(matrix))
    columns = np.vstack([whiten @ np.c_[matrix, ones, -ones], 0.1 * np.eye(size, size + 2)])
    best = scipy.optimize.nnls(columns, np.pad(whiten @ problem.data.ravel(), (0, size)))[0]
    result = unspin.invert(problem, solver="primal-dual", weight=0.01, options={"tolerance": 1e-6})
    x, constant = result.distribution, best[-2] - best[-1]
    np.testing.assert_allclose(x.ravel(), best[:size], atol=1e-4)
    assert problem.offset_at(x) == pytest.approx(constant, abs=1e-4) and constant < -0.6
    left = problem.data.ravel() - matrix @ best[:size] - constant
    np.testing.assert_allclose(result.residual.ravel(), left, atol=1e-4)
    np.testing.assert_array_equal(result.data, problem.data)
    stacked = problem.offset_at(
        np.stack([x, 2 * x]), np.stack([problem.data, 2 * problem.data + 1])
    )
    np.testing.assert_allclose(stacked, [constant, 2 * constant + 1], atol=3e-4)


SOLVERS = "me-dual me-tn brd primal-dual barrier fista tikhonov tsvd upen l1ll2 adaptive-l1 signed"


@pytest.mark.parametrize("solver", SOLVERS.split())
@pytest.mark.parametrize("dimensions", [1, 2])
def test_any_solver_finds_the_constant(dimensions, solver):
    problem = posed(dimensions, "by axis")[0]
    result = unspin.invert(problem, solver=solver)
    assert result.summary["converged"] and result.summary["residual_rms"] < 0.02
    assert problem.offset_at(result.distribution) == pytest.approx(-0.7, abs=0.1)


def test_a_decay_to_a_plateau_has_one_peak():
    times = np.geomspace(1e-3, 0.09, 16)
    signal = 3200 * np.exp(-times / 0.02) + 1800 + np.random.default_rng(0).normal(0, 8, 16)
    summary = unspin.invert(signal, axes=[times], kernels=["t2"], options=OFFSET).summary
    assert len(summary["peaks"]) == 1 and summary["total"] == pytest.approx(3200, rel=0.02)
    assert summary["axes"][0]["log_mean"] == pytest.approx(0.02, rel=0.05)


def test_gamma_is_fitted_beside_the_offset_of_a_map():
    delays, echoes = np.geomspace(2e-3, 3, 16), 2e-3 * np.arange(1, 201)
    signal = np.outer(1 - 1.7 * np.exp(-delays / 0.2), np.exp(-echoes / 0.05)) + 0.3
    signal += np.random.default_rng(0).normal(0, 2e-3, signal.shape)
    asked = {"kernels": ["ir", "t2"], "grids": ["10ms:2s:24", "5ms:0.5s:24"], "options": OFFSET}
    summary = unspin.invert(signal, axes=[delays, echoes], **asked).summary
    assert summary["axes"][0]["gamma"] == pytest.approx(1.7, abs=0.02)
    assert summary["residual_rms"] < 2.3e-3 and summary["total"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("gamma", [None, 1.9])
def test_the_offset_of_one_recovery_cannot_be_told_from_gamma(gamma):
    delays = np.geomspace(2e-3, 3, 24)
    signal = 1 - 1.9 * np.exp(-delays / 0.2) + np.random.default_rng(0).normal(0.2, 1e-3, 24)
    options = OFFSET | {"gamma": gamma}
    summary = unspin.invert(signal, axes=[delays], kernels=["ir"], options=options).summary
    assert any("cannot be told from gamma" in w for w in summary["warnings"]) == (gamma is None)
    assert summary["total"] == pytest.approx(1.9 / (gamma or 2), abs=0.01)
    assert summary["axes"][0]["log_mean"] == pytest.approx(0.2, rel=0.03)


def test_each_item_of_a_batch_has_its_own_constant(tmp_path):
    times, plateaus = np.geomspace(1e-3, 0.2, 24), np.linspace(-0.3, 2, 6)[:, None]
    signal = np.exp(-times / 0.02) + plateaus + np.random.default_rng(0).normal(0, 1e-3, (6, 24))
    scan = unspin.Measurement(signal, (unspin.Axis(times, "t2"),))
    series = unspin.batch(scan, tmp_path / "out.zarr", options=OFFSET, workers=1)
    np.testing.assert_allclose(series["offset"], plateaus[:, 0], atol=0.005)
    np.testing.assert_allclose(series["total"], 1, atol=0.01)
    np.testing.assert_allclose(series["T2_log_mean"], 0.02, rtol=0.02)
