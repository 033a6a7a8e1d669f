"""The examples, loaded from their files. Their own tests run on them once they are installed."""

from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import unspin
from unspin._plugins.registry import Registry
from unspin.sdk import Factorization

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
RSVD, ADMM = EXAMPLES / "rsvd" / "unspin_rsvd.py", EXAMPLES / "admm" / "unspin_admm.py"
TIMES = [np.geomspace(2e-3, 5, 40), np.linspace(2e-3, 2, 300)]
GRIDS = [np.geomspace(0.01, 3, 14), np.geomspace(5e-3, 2, 42)]
K1, K2 = 1 - 2 * np.exp(-TIMES[0][:, None] / GRIDS[0]), np.exp(-TIMES[1][:, None] / GRIDS[1])
TRUTH = np.outer(*(np.exp(-(np.log(grid / 0.15) ** 2)) for grid in GRIDS))
SIGNAL = K1 @ TRUTH @ K2.T + 0.02 * np.random.default_rng(0).standard_normal((40, 300))
WEIGHT = 0.05


def invert(**choices):
    return unspin.invert(
        SIGNAL, axes=TIMES, kernels=["ir", "t2"], grids=GRIDS, weight=WEIGHT, raw=True, **choices
    )


def distance(x, reference):
    return np.linalg.norm(x - reference) / np.linalg.norm(reference)


@pytest.fixture(scope="module")
def minimizer():
    """SciPy's answer, from the Cholesky factor of the dense normal equations."""
    lower = np.linalg.cholesky(np.kron(K1.T @ K1, K2.T @ K2) + WEIGHT * np.eye(TRUTH.size))
    target = np.linalg.solve(lower, (K1.T @ SIGNAL @ K2).ravel())
    return scipy.optimize.nnls(lower.T, target, maxiter=20_000)[0].reshape(TRUTH.shape)


@pytest.mark.parametrize("solver", ["brd", "me-tn", "barrier", "primal-dual"])
def test_the_randomized_svd_serves_each_solver(solver, minimizer, monkeypatch):
    plugin, shapes = Registry([RSVD]).get(Factorization, "rsvd"), set()
    factor = plugin.factor
    monkeypatch.setattr(
        plugin, "factor", lambda self, k, *cut: shapes.add(k.shape) or factor(self, k, *cut)
    )

    result = invert(solver=solver, factorization="rsvd", plugins=[RSVD])

    wanted = invert(solver="me-dual").distribution if solver == "me-tn" else minimizer
    assert shapes == {K1.shape, K2.shape}
    assert result.summary["converged"]
    assert distance(result.distribution, wanted) <= 0.01


def test_the_randomized_svd_finds_a_rank_far_beyond_its_first_guess():
    random = np.random.default_rng(1)
    kernel = random.standard_normal((400, 90)) @ random.standard_normal((90, 300))
    plugin = Registry([RSVD]).get(Factorization, "rsvd")(power_steps=1)

    part = plugin.factor(kernel, None, 1e-10)

    assert len(part.right) == 90
    assert distance(part.left @ part.right, kernel) <= 1e-12


def test_admm_finds_the_minimizer(minimizer):
    result = invert(solver="admm", factorization="rsvd", plugins=[ADMM, RSVD])

    assert result.summary["converged"]
    assert distance(result.distribution, minimizer) <= 0.01
