import functools

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from scipy.special import xlogy

import unspin
from unspin.plugins.factorizations.ldl import PivotedLdl

FACTORIZATIONS = ["svd", "rrqr", "ldl", "eig"]
TIMES = [np.geomspace(1e-3, 5, 12), 0.02 * np.arange(1, 61)]
GRIDS = [np.geomspace(0.01, 5, 9), np.geomspace(0.02, 2, 11)]
KERNELS = [1 - 2 * np.exp(-TIMES[0][:, None] / GRIDS[0]), np.exp(-TIMES[1][:, None] / GRIDS[1])]


def small(dimensions):
    """A dense kernel, noisy data, and the arguments that describe them."""
    random = np.random.default_rng(dimensions)
    dense = functools.reduce(np.kron, KERNELS[-dimensions:])
    truth = random.random(dense.shape[1]) ** 8
    y = dense @ truth + 0.01 * random.standard_normal(len(dense))
    arguments = {
        "signal": y.reshape([len(t) for t in TIMES[-dimensions:]]),
        "axes": TIMES[-dimensions:],
        "kernels": ["ir", "t2"][-dimensions:],
        "grids": GRIDS[-dimensions:],
        "raw": True,
    }
    return dense, y, arguments


def nnls(dense, y, weight):
    bins = dense.shape[1]
    stacked = np.vstack([dense, np.sqrt(weight) * np.eye(bins)])
    return scipy.optimize.nnls(stacked, np.append(y, np.zeros(bins)), maxiter=50 * bins)[0]


def distance(x, reference):
    return np.linalg.norm(x.ravel() - reference.ravel()) / np.linalg.norm(reference)


@pytest.fixture(scope="module")
def large():
    return unspin.simulate("large")


@pytest.mark.parametrize("factorization", FACTORIZATIONS)
@pytest.mark.parametrize("weight", [1e-6, 1e-2, 100])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_brd_agrees_with_nnls(dimensions, weight, factorization):
    dense, y, arguments = small(dimensions)
    result = unspin.invert(**arguments, solver="brd", weight=weight, factorization=factorization)
    x = nnls(dense, y, weight)
    assert result.summary["converged"]
    assert distance(result.distribution, x) < 2e-3
    objective = (np.sum((dense @ x - y) ** 2) + weight * x @ x) / 2
    assert result.summary["objective"] == pytest.approx(objective, rel=1e-5)


def test_brd_weights_points_by_their_variance():
    dense, y, arguments = small(1)
    variance = np.linspace(1, 30, len(y))
    axis = unspin.Axis(TIMES[1], "t2", grid=GRIDS[1])
    measurement = unspin.Measurement(arguments["signal"], (axis,), variance=variance)
    result = unspin.invert(measurement, solver="brd", weight=1e-3, raw=True)
    scale = variance**-0.5
    assert distance(result.distribution, nnls(scale[:, None] * dense, scale * y, 1e-3)) < 2e-3


@pytest.mark.parametrize("weight", [0.03, 3])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_me_dual_agrees_with_a_general_minimizer(dimensions, weight):
    dense, y, arguments = small(dimensions)

    def objective(x):
        r = dense @ x - y
        return r @ r / 2 + weight * xlogy(x, x).sum(), dense.T @ r + weight * (1 + np.log(x))

    start = np.full(dense.shape[1], 0.1)
    x = scipy.optimize.minimize(
        objective,
        start,
        jac=True,
        bounds=[(1e-14, None)] * len(start),
        options={"ftol": 1e-15, "gtol": 1e-10, "maxcor": 50, "maxfun": 10**5},
    ).x
    result = unspin.invert(**arguments, solver="me-dual", weight=weight, options={"prior": 1})
    assert result.summary["converged"]
    assert distance(result.distribution, x) < 5e-3


@pytest.mark.parametrize("exponent", range(-6, 7, 2))
def test_brd_converges_at_every_weight_with_every_factorization(large, exponent):
    results = [
        unspin.invert(large, solver="brd", weight=10.0**exponent, factorization=name, raw=True)
        for name in FACTORIZATIONS
    ]
    assert [result.summary["converged"] for result in results] == [True] * 4
    assert max(distance(r.distribution, results[0].distribution) for r in results) < 0.01


@pytest.mark.parametrize("options", [{"rank": 3}, {"threshold": 1e-2}, {"max_iterations": 1}])
def test_a_coarse_compression_or_an_early_stop_is_not_called_converged(options):
    dense, y, arguments = small(2)
    result = unspin.invert(**arguments, solver="brd", weight=1e-3, options=options)
    assert distance(result.distribution, nnls(dense, y, 1e-3)) > 0.01
    assert not result.summary["converged"]
    assert "did not converge" in result.summary["warnings"][0]


def test_a_fixed_rank_solves_the_truncated_problem():
    _, y, arguments = small(2)
    bases = [
        scipy.linalg.svd(kernel)[0][:, :rank] for kernel, rank in zip(KERNELS, (4, 5), strict=True)
    ]
    basis = np.kron(*bases)
    result = unspin.invert(**arguments, solver="brd", weight=0.1, options={"rank": (4, 5)})
    expected = nnls(basis.T @ np.kron(*KERNELS), basis.T @ y, 0.1)
    assert distance(result.distribution, expected) < 2e-3


def test_ldl_reveals_rank(large):
    echoes = large.axes[1]
    kernel = np.exp(-echoes.values[:, None] / echoes.grid)
    right, gram = PivotedLdl().factor(kernel, 10, 0.0).right, kernel.T @ kernel
    assert distance(right.T @ right, gram) < 1e-6
