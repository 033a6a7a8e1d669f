"""A solver that returns draws from its posterior."""

import dataclasses

import numpy as np
import pytest

import unspin
from unspin.sdk import Diagnostic, ElasticNet, Solution, Solver
from unspin.testing import checks_for


class Gaussian(Solver):
    """Exact draws from the posterior under a Gaussian prior."""

    name = "gaussian-draws"
    needs_separable = True

    def declines(self, problem):
        return super().declines(problem) or ("it takes one axis" if problem.shape[1:] else None)

    def objective(self, problem, weight):
        return ElasticNet(weight, nonnegative=False)

    def solve(self, task):
        kernel, y = task.problem.factors[0], task.problem.data
        lower = np.linalg.cholesky(kernel.T @ kernel + task.weight * np.eye(task.problem.size))
        white = np.random.default_rng(0).standard_normal((task.problem.size, 200))
        half = np.linalg.solve(lower, kernel.T @ y)[:, None] + task.problem.noise * white
        draws = np.linalg.solve(lower.T, half).T
        note = Diagnostic("few-draws", "There are only 200 draws.", "notice")
        return Solution(draws.mean(axis=0), draws=draws, warnings=(note,))


def failed(plugin):
    for check in checks_for(plugin):
        try:
            check.run()
        except AssertionError as error:
            yield str(error)


def test_a_sampler_passes_the_kit():
    assert list(failed(Gaussian)) == []


@pytest.mark.parametrize(
    ("words", "spoil"),
    [
        ("all alike", lambda found: {"draws": 0 * found.draws + 1}),
        ("outside its draws", lambda found: {"draws": found.draws + 9 * abs(found.draws).max()}),
        ("does not fit", lambda found: {"x": 3 * found.x, "draws": 3 * found.draws}),
        ("rows like x", lambda found: {"draws": found.draws[:, 1:]}),
    ],
)
def test_the_kit_sees_wrong_draws(words, spoil):
    class Spoilt(Gaussian):
        def solve(self, task):
            return dataclasses.replace(found := super().solve(task), **spoil(found))

    assert words in next(failed(Spoilt))


def test_its_mean_is_converged_and_its_intervals_are_its_own():
    summary = unspin.invert(unspin.simulate("t2"), solver=Gaussian, weight=1e-3).summary
    low, high = summary["interval"]["total"]
    assert summary["converged"] and summary["gap"] is None and low < summary["total"] < high
    assert "few-draws" in [found["code"] for found in summary["diagnostics"]]


def test_a_comparison_does_not_measure_it_against_a_minimizer():
    runs = unspin.compare("t2", solver=[Gaussian, "tikhonov"], weight=1e-3).summary["runs"]
    assert [(run["status"], run["difference"]) for run in runs] == [("converged", None)] * 2
