"""The vectorized solver and the framework's vectorized verdict on it."""

import numpy as np
import pytest
import scipy.optimize

from unspin._objectives.score import score_stack, stacked
from unspin.numerics import compress, entropy_many, tikhonov_many
from unspin.operators import Separable
from unspin.sdk import Entropy, Grid, Problem, Tikhonov

TIMES, BINS = 0.01 * np.arange(1, 49), np.geomspace(0.01, 2, 60)
DECAY = np.exp(-TIMES[:, None] / BINS)
KERNELS = {
    "t2": DECAY,
    "ir": 1 - 2 * np.exp(-np.geomspace(1e-3, 10, 12)[:, None] / BINS),
    "gaussian": np.exp(-((TIMES[:, None] / BINS) ** 2)),
    "few bins": DECAY[:, ::25],
}


def problem_and_data(kernel, count=40):
    random = np.random.default_rng(0)
    truth = random.random((count, kernel.shape[1])) ** 30
    data = truth @ kernel.T + 0.01 * random.standard_normal((count, len(kernel)))
    data[0] = 0.01 * random.standard_normal(len(kernel))
    grid = Grid("T", np.arange(1.0, kernel.shape[1] + 1))
    return Problem(Separable([kernel]), data[0], (grid,)), data


def score_many(problem, objective_of, data, x):
    posed = (problem, lambda own, _: objective_of(own), data)
    assert stacked(*posed, np.ones(len(x)))
    return score_stack(*posed, x, np.ones(len(x)))


def score_each(problem, objective_of, data, x):
    """An objective of one's own class is scored one item at a time."""

    def own_class(own, _):
        objective = objective_of(own)
        return type("Own", (type(objective),), {})(**vars(objective))

    assert not stacked(problem, own_class, data, np.ones(len(x)))
    return score_stack(problem, own_class, data, x, np.ones(len(x)))


def by_scipy(kernel, data, weight):
    bins = kernel.shape[1]
    stacked = np.vstack([kernel, weight**0.5 * np.eye(bins)])
    return np.array([scipy.optimize.nnls(stacked, np.r_[y, np.zeros(bins)])[0] for y in data])


@pytest.mark.parametrize("weight", [1e4, 1.0, 1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_each_row_is_scipys_answer_and_is_certified(kernel, weight):
    problem, data = problem_and_data(kernel)
    x, _ = tikhonov_many(kernel, compress(problem), data, weight)
    expected = by_scipy(kernel, data, weight)
    assert (np.linalg.norm(x - expected, axis=1) <= 1e-3 * np.linalg.norm(expected, axis=1)).all()
    assert score_many(problem, lambda _: Tikhonov(weight), data, x).optimal.all()


def test_rows_keep_to_their_own_scale():
    problem, data = problem_and_data(DECAY)
    scales = np.geomspace(1e-60, 1e60, len(data))[:, None]
    plain, scaled = (
        tikhonov_many(DECAY, compress(problem), y, 0.01)[0] for y in (data, data * scales)
    )
    np.testing.assert_allclose(scaled / scales, plain, atol=1e-9)


def test_a_row_that_runs_out_of_steps_is_not_passed_off_as_solved():
    problem, data = problem_and_data(DECAY)
    x, _ = tikhonov_many(DECAY, compress(problem), data, 1e-6, max_iterations=2)
    unfinished = np.isnan(x).all(axis=1)
    assert unfinished.any()
    assert not score_many(problem, lambda _: Tikhonov(1e-6), data, x).optimal[unfinished].any()


@pytest.mark.parametrize("weight", [1.0, 1e-3, 1e-6])
def test_the_certificate_bounds_the_true_distance(weight):
    problem, data = problem_and_data(DECAY)
    data, best = data[1:], by_scipy(DECAY, data[1:], weight)
    errors = np.geomspace(1e-5, 0.5, len(data))[:, None]
    x = best * (1 + errors * np.random.default_rng(1).uniform(-1, 1, best.shape))
    scores = score_many(problem, lambda _: Tikhonov(weight), data, x)
    true = np.linalg.norm(x - best, axis=1) / np.linalg.norm(x, axis=1)
    assert (scores.distance >= 0.999 * true).all()
    assert not scores.optimal[true > 0.01].any()
    assert not score_many(
        problem, lambda _: Tikhonov(weight), data, best - best.min(axis=1, keepdims=True) - 1e-9
    ).optimal.any()


def test_scores_are_those_of_one_item_at_a_time():
    problem, data = problem_and_data(DECAY)
    x = by_scipy(DECAY, data, 0.1)
    many = score_many(problem, lambda _: Tikhonov(0.1), data, x)
    each = score_each(problem, lambda _: Tikhonov(0.1), data, x)
    np.testing.assert_allclose(many.objective, each.objective, rtol=1e-10)
    np.testing.assert_allclose(many.residual, each.residual, atol=1e-12)
    assert many.optimal.all() and each.optimal.all()


def by_entropy(kernel, weight):
    problem, data = problem_and_data(kernel)

    def objective_of(own):
        return Entropy(weight, Entropy.default_prior(own))

    priors = np.array([objective_of(problem.with_data(y)).prior for y in data])
    return (
        problem,
        objective_of,
        data,
        entropy_many(kernel, compress(problem), data, weight, priors)[0],
    )


@pytest.mark.parametrize("weight", [1e3, 1e-1, 1e-3, 1e-6])
@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_entropy_rows_pass_the_single_certificate_too(kernel, weight):
    solved = by_entropy(kernel, weight)
    many, each = score_many(*solved), score_each(*solved)
    assert many.optimal.all() and each.optimal.all()
    np.testing.assert_allclose(many.objective, each.objective, rtol=1e-9)
    np.testing.assert_allclose(many.residual, each.residual, atol=1e-12)


@pytest.mark.parametrize("weight", [1e-1, 1e-4])
def test_the_entropy_gap_bounds_the_excess_of_the_objective(weight):
    *posed, best = by_entropy(DECAY, weight)
    errors = np.geomspace(1e-4, 0.5, len(best))[:, None]
    x = best * (1 + errors * np.random.default_rng(1).uniform(-1, 1, best.shape))
    scores = score_many(*posed, x)
    misfit = (scores.residual**2).sum(axis=1)
    gap = scores.gap * (misfit / 2 + np.abs(scores.objective - misfit / 2))
    assert (gap >= 0.999 * (scores.objective - score_each(*posed, best).objective)).all()
    assert not scores.optimal[np.abs(x - best).sum(axis=1) > 0.01 * x.sum(axis=1)].any()


def test_each_row_is_scored_at_its_own_weight():
    problem, data = problem_and_data(DECAY, 6)
    weights = np.geomspace(1e-4, 1, len(data))
    x = np.vstack([by_scipy(DECAY, [y], w) for y, w in zip(data, weights, strict=True)])
    posed = (problem, lambda _, weight: Tikhonov(weight), data, x)
    assert score_stack(*posed, weights).optimal.all()
    assert not score_stack(*posed, weights[::-1]).optimal[1:].any()
    assert not stacked(problem, lambda _, weight: Tikhonov(weight**2), data, weights)
