"""Each quick way gives what the plain way gives."""

import numpy as np
import pytest
import scipy.optimize

import unspin
from unspin._analysis.refits import closest
from unspin._linalg.stacked_gram import StackedGram
from unspin.numerics import compress, dual_newton, entropy_many
from unspin.plugins.kernels._decay import decay
from unspin.sdk import Choice, Entropy, Grid, Problem, Tikhonov, WeightRule

RANDOM = np.random.default_rng(0)


@pytest.fixture(scope="module")
def large():
    return unspin.problem(unspin.simulate("large"), raw=True)


@pytest.mark.parametrize("count", [512, 1000, 1024])
@pytest.mark.parametrize("uneven", [0.0, 1e-9])
def test_a_long_train_of_exponentials(count, uneven):
    times = 2e-3 + 1e-3 * np.arange(count) + uneven * RANDOM.random(count)
    rates = np.geomspace(0.1, 1e4, 30)
    exact = np.exp(-np.outer(times, rates))
    np.testing.assert_allclose(decay(times, rates), exact, rtol=1e-12, atol=1e-40)


def test_the_misfits_of_a_search_over_many_data():
    result = unspin.invert(unspin.simulate("large"), raw=True)
    curve = result.weight_curve
    (misfit,) = curve["misfit"][curve["weight"] == result.summary["weight"]]
    assert misfit == pytest.approx((result.residual**2).sum(), rel=1e-8)


def test_a_solve_from_the_next_weight_is_shorter_than_a_cold_one_and_ends_alike(large):
    compressed = compress(large, threshold=3e-8)
    start = dual_newton(compressed, Tikhonov(0.1))
    warm, cold = (dual_newton(compressed, Tikhonov(0.01), start=s) for s in (start, None))
    assert warm.converged and warm.iterations < cold.iterations
    assert np.linalg.norm(warm.x - cold.x) < 2e-3 * np.linalg.norm(cold.x)


def test_many_entropies_from_the_next_weight():
    times, bins = 0.01 * np.arange(1, 49), np.geomspace(0.01, 2, 60)
    kernel = np.exp(-times[:, None] / bins)
    data = kernel[:, 10] + kernel[:, 30] + 1e-3 * RANDOM.standard_normal((60, 48))
    problem = Problem([kernel], data[0], (Grid("T2", bins),))
    priors = np.full(len(data), Entropy.default_prior(problem))

    def solve(weight, start=None):
        return entropy_many(kernel, compress(problem), data, weight, priors, start=start)

    (cold, long), (warm, short) = solve(1e-6), solve(1e-6, solve(1e-5)[0])
    assert np.abs(warm - cold).sum(axis=1).max() < 2e-3
    assert short.mean() < long.mean() / 2


def test_degrees_of_freedom_side_by_side():
    factor, w = RANDOM.standard_normal((5, 9)), RANDOM.random((9, 3))
    values = np.linalg.eigvalsh((factor * w.T[:, None]) @ factor.T)
    assert StackedGram(factor).freedom(w) == pytest.approx((values / (1 + values)).sum(axis=1))


def test_a_refit_on_a_few_columns_at_a_time():
    columns, data = RANDOM.random((60, 700)), RANDOM.random(60)
    least = scipy.optimize.nnls(columns, data)[1] ** 2
    assert closest(columns, data)[0] == pytest.approx(least, rel=1e-9)
    assert least < closest(columns, data, enough=10 * least)[0] < 10 * least


def test_a_rough_trial_that_is_chosen_is_solved_in_full():
    misfits = []

    class Deep(WeightRule):
        name = "deep"

        def choose(self, search):
            trial = search.at(2e-6)
            misfits.append(trial.misfit)
            assert trial.solution.is_rough
            return Choice(trial.weight)

    made = unspin.simulate("large")
    chosen, given = (
        unspin.invert(made, raw=True, weight=w, plugins=[Deep]) for w in ("deep", 2e-6)
    )
    assert chosen.summary["converged"] and chosen.summary["details"] == given.summary["details"]
    assert misfits[0] == pytest.approx((given.residual**2).sum(), abs=0.05 * 1e-3**2)
