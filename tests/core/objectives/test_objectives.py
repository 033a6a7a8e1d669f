"""Certificates against minimizers found by dense, independent means."""

import numpy as np
import pylops
import pytest
import scipy.optimize
import scipy.sparse

from unspin._objectives import ElasticNet
from unspin._objectives.score import score
from unspin.operators import Differences, Separable
from unspin.sdk import Grid, InputError, Problem

SHAPE = (9, 11)


def make_problem(separable):
    random = np.random.default_rng(1)
    grids = [np.geomspace(0.01, 3, n) for n in SHAPE]
    times = [np.geomspace(0.003, 8, 14), np.linspace(0.005, 4, 40)]
    factors = [np.exp(-np.outer(t, 1 / g)) for t, g in zip(times, grids, strict=True)]
    matrix = np.kron(*factors)
    truth = np.outer(*(np.exp(-(np.log(g / 0.2) ** 2)) for g in grids))
    data = matrix @ truth.ravel() + 0.02 * random.standard_normal(len(matrix))
    operator = Separable(factors)
    operator = operator if separable else operator + pylops.Zero(*matrix.shape)
    return Problem(operator, data, tuple(Grid("T", g) for g in grids)), matrix


def penalty_matrix(kind):
    if kind == "identity":
        return None
    if kind == "local":
        weights = 10 ** np.random.default_rng(2).uniform(-1.5, 1.5, np.prod(SHAPE))
        return scipy.sparse.diags_array(weights) @ sum(Differences(SHAPE, 2).blocks)
    return Differences(SHAPE, kind).matrix


def minimizer(matrix, data, objective):
    """As bounded least squares: directly for x ≥ 0, and otherwise through the dual."""
    n = matrix.shape[1]
    rough = np.eye(n) if objective.matrix is None else objective.matrix.toarray()
    q, r = np.linalg.qr(np.vstack([matrix, objective.weight**0.5 * rough]))
    b, inverse = q[: len(data)].T @ data, np.linalg.inv(r)
    if objective.nonnegative:
        return scipy.optimize.nnls(r, b - objective.l1 * inverse.sum(axis=0), maxiter=10_000)[0]
    if not objective.l1:
        return inverse @ b
    bounds = (-objective.l1, objective.l1)
    s = scipy.optimize.lsq_linear(inverse.T, b, bounds, "bvls", tol=1e-15, max_iter=5000).x
    return inverse @ (b - inverse.T @ s)


@pytest.mark.parametrize("separable", [True, False])
@pytest.mark.parametrize("kind", ["identity", 1, 2, "local"])
@pytest.mark.parametrize("l1", [0.0, 0.01])
@pytest.mark.parametrize("nonnegative", [True, False])
@pytest.mark.parametrize("weight", [1e-5, 1.0])
def test_elastic_net_bounds_hold_and_are_tight(separable, kind, l1, nonnegative, weight):
    problem, matrix = make_problem(separable)
    objective = ElasticNet(weight, penalty_matrix(kind), l1=l1, nonnegative=nonnegative)
    best = minimizer(matrix, problem.data, objective)
    least = score(problem, objective, best)
    assert least.certificate.optimal
    random = np.random.default_rng(3)
    for error in (1e-4, 0.05, 0.5):
        x = best * (1 + error * random.uniform(-1, 1, best.size))
        scored = score(problem, objective, x)
        distance = np.linalg.norm(x - best) / np.linalg.norm(x)
        assert scored.certificate.distance >= 0.99 * distance
        assert scored.certificate.gap >= 0.99 * (scored.objective - least.objective)
        assert scored.certificate.optimal == (error < 0.01)


def test_a_wrong_map_with_the_right_objective_is_refused():
    problem, matrix = make_problem(True)
    objective = ElasticNet(1e-6, penalty_matrix(2))
    best = minimizer(matrix, problem.data, objective)
    other = minimizer(matrix, problem.data, ElasticNet(3e-6, penalty_matrix(2)))
    wrong = score(problem, objective, other)
    assert wrong.objective == pytest.approx(score(problem, objective, best).objective, rel=1e-3)
    assert not wrong.certificate.optimal


@pytest.mark.parametrize("separable", [True, False])
def test_l1_alone_has_a_gap_but_no_distance(separable):
    problem, matrix = make_problem(separable)
    objective = ElasticNet(0.0, l1=0.1)
    best = minimizer(matrix, problem.data, ElasticNet(1e-11, l1=0.1))
    least, wrong = score(problem, objective, best), score(problem, objective, 1.01 * best)
    assert least.certificate.optimal and least.certificate.distance is None
    assert not wrong.certificate.optimal
    assert wrong.certificate.gap >= 0.999 * (wrong.objective - least.objective)


@pytest.mark.parametrize("kind", ["identity", 2])
def test_freedom_is_the_trace_on_the_filled_bins(kind):
    problem, matrix = make_problem(True)
    objective = ElasticNet(1e-2, penalty_matrix(kind))
    x = minimizer(matrix, problem.data, objective)
    rough = np.eye(x.size) if kind == "identity" else objective.matrix.toarray()
    k, rough = matrix[:, x > 0], rough[:, x > 0]
    exact = np.trace(np.linalg.solve(k.T @ k + 1e-2 * rough.T @ rough, k.T @ k))
    assert objective.freedom(problem, x) == pytest.approx(exact, rel=0.03)


def test_an_elastic_net_needs_a_weight():
    with pytest.raises(InputError, match="positive weight"):
        ElasticNet(0.0)
