"""T1–D–T2 correlations."""

import functools

import numpy as np
import pytest
import scipy.optimize

import unspin

AXES = [np.geomspace(5e-3, 5, 6), np.geomspace(5e7, 2e10, 5), 0.02 * np.arange(1, 21)]
GRIDS = [np.geomspace(0.02, 2, 6), np.geomspace(1e-10, 5e-9, 5), np.geomspace(0.02, 0.5, 7)]
KERNEL = functools.reduce(
    np.kron,
    [
        1 - 2 * np.exp(-AXES[0][:, None] / GRIDS[0]),
        np.exp(-AXES[1][:, None] * GRIDS[1]),
        np.exp(-AXES[2][:, None] / GRIDS[2]),
    ],
)


def invert(**settings):
    random = np.random.default_rng(0)
    y = KERNEL @ random.random(210) ** 20 + 0.01 * random.standard_normal(600)
    kernels = ["ir", "diffusion", "t2"]
    result = unspin.invert(
        y.reshape(6, 5, 20), axes=AXES, kernels=kernels, grids=GRIDS, raw=True, **settings
    )
    assert result.summary["converged"] and result.distribution.shape == (6, 5, 7)
    return y, result.distribution.ravel()


def test_brd_meets_a_dense_solve():
    y, x = invert(solver="brd", weight=0.01)
    expected = scipy.optimize.nnls(np.vstack([KERNEL, 0.1 * np.eye(210)]), np.r_[y, np.zeros(210)])[
        0
    ]
    assert np.linalg.norm(x - expected) <= 1e-3 * np.linalg.norm(expected)


def test_me_dual_is_stationary():
    y, x = invert(solver="me-dual", weight=0.05, options={"prior": 0.1, "tolerance": 1e-7})
    np.testing.assert_allclose(x, 0.1 * np.exp(KERNEL.T @ (y - KERNEL @ x) / 0.05 - 1), rtol=1e-3)


@pytest.mark.parametrize(("solver", "weight"), [("brd", 1.0), ("me-dual", 1e-3)])
def test_the_full_size_problem_converges_on_its_three_fluids(solver, weight):
    measurement = unspin.simulate("t1dt2")
    result = unspin.invert(measurement, solver=solver, weight=weight, raw=True)
    assert measurement.signal.shape == (16, 16, 2000) and result.distribution.shape == (40, 40, 40)
    assert result.summary["converged"] and result.summary["gap"] < 1e-6
    for axis in range(3):
        found, true = result.distribution.sum(axis), measurement.arrays["truth"].sum(axis)
        assert np.linalg.norm(found - true) < 0.3 * np.linalg.norm(true)
