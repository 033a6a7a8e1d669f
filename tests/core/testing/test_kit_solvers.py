"""Each check of a solver catches a solver that is broken in that way."""

import dataclasses

import numpy as np
import pytest
import scipy.optimize

from unspin.numerics import compress, dual_newton, factorize
from unspin.sdk import Certificate, Solution, Solver, Tikhonov, option
from unspin.testing import checks_for


class Sound(Solver):
    name = "trial"
    needs_separable = True
    default_factorization = "svd"

    max_iterations: int = option(500, "most steps", minimum=1)

    def objective(self, problem, weight):
        return Tikhonov(weight)

    def solve(self, task):
        state = dual_newton(
            compress(task.problem, task.factorization),
            Tikhonov(task.weight),
            start=task.start.x if task.start else None,
            max_iterations=self.max_iterations,
            callback=task.callback,
        )
        return Solution(state.x, iterations=state.iterations, converged=state.converged)


def altered(task=lambda t: {}, solution=lambda s: {}):
    """The sound solver, with other fields in its task or in its solution."""

    class Altered(Sound):
        def solve(self, given):
            found = super().solve(dataclasses.replace(given, **task(given)))
            return dataclasses.replace(found, **solution(found))

    return Altered


class TakesAUsedName(Sound):
    name = "brd"


class Credulous(Tikhonov):
    def certify(self, problem, x, residual):
        return Certificate(optimal=True)


class CertifiesAnything(Sound):
    def objective(self, problem, weight):
        return Credulous(weight)


class CertifiesAWrongAnswer(CertifiesAnything):
    def solve(self, task):
        return Solution(0.5 * super().solve(task).x)


class AcceptsAnyOperator(Sound):
    needs_separable = False


class AcceptsComplexData(Solver):
    name = "trial"
    accepts_complex = True
    objective = Sound.objective

    def solve(self, task):
        size = task.problem.size
        stacked = np.vstack([task.problem.operator.todense().real, task.weight**0.5 * np.eye(size)])
        return Solution(
            scipy.optimize.nnls(stacked, np.pad(task.problem.data.real.ravel(), (0, size)))[0]
        )


class DeclinesEverything(Sound):
    def declines(self, problem):
        return "it is not in the mood"


class GivesNoReason(Sound):
    def declines(self, problem):
        return True if super().declines(problem) else None


class Scribbles(Sound):
    target: str = option("data", "what it writes to")

    def solve(self, task):
        found = super().solve(task)
        if self.target == "data":
            task.problem.data[0] = 0
        elif self.target == "kernel":
            task.problem.factors[0][0] = 0
        elif task.start:
            task.start.x[...] = 0
        return found


class ReturnsItsStart(Sound):
    def solve(self, task):
        return Solution(task.start.x) if task.start else super().solve(task)


class TrustsAnyState(Sound):
    def solve(self, task):
        assert task.start is None or task.start.state is None, "the state is not its own"
        return super().solve(task)


class RangeUpsideDown(Sound):
    def weight_range(self, problem):
        return super().weight_range(problem)[::-1]


class NeedsLeft(Sound):
    def solve(self, task):
        assert factorize(task.problem, task.factorization)[0].left.size
        return super().solve(task)


class SolvesMany(Sound):
    def solve_many(self, task, data):
        tasks = (dataclasses.replace(task, problem=task.problem.with_data(row)) for row in data)
        return np.array([self.solve(one).x for one in tasks]), np.ones(len(data), int)


class MixesUpRows(SolvesMany):
    def solve_many(self, task, data):
        return super().solve_many(task, data[::-1])


_unseeded = np.random.default_rng(0)
BROKEN = [
    ("declaration", "already uses that name", TakesAUsedName),
    ("optimality", "does not minimize", altered(task=lambda t: {"weight": 2 * t.weight})),
    ("optimality", "does not minimize", altered(solution=lambda s: {"x": s.x - 1e-3 * s.x.max()})),
    ("optimality", "NaN", altered(solution=lambda s: {"x": s.x * np.nan})),
    ("optimality", "values for", altered(solution=lambda s: {"x": s.x[1:]})),
    ("optimality", "lower objective", CertifiesAWrongAnswer),
    ("certificate", "accepts", CertifiesAnything),
    ("declines", "non-separable problem and then fails", AcceptsAnyOperator),
    ("declines", "complex", AcceptsComplexData),
    ("declines", "every problem", DeclinesEverything),
    ("declines", "must give a reason", GivesNoReason),
    ("scale-equivariance", "signal times", altered(solution=lambda s: {"x": s.x * (s.x > 1e-9)})),
    (
        "scale-equivariance",
        "times in ms",
        altered(task=lambda t: {"weight": t.weight * t.problem.grids[0].values[-1] / 2}),
    ),
    ("inputs-untouched", "changed the data", Scribbles(target="data")),
    ("inputs-untouched", "changed the kernels", Scribbles(target="kernel")),
    ("inputs-untouched", "changed the start", Scribbles(target="start")),
    (
        "determinism",
        "second run",
        altered(solution=lambda s: {"x": s.x * (1 + 1e-6 * _unseeded.random())}),
    ),
    ("warm-start", "use `task.start`", altered(task=lambda t: {"start": None})),
    ("warm-start", "other data", ReturnsItsStart),
    ("warm-start", "not its own", TrustsAnyState),
    ("truthful-converged", "max_iterations=1", altered(solution=lambda s: {"converged": True})),
    ("truthful-converged", "has not converged", altered(solution=lambda s: {"converged": False})),
    ("callback", "never called", altered(task=lambda t: {"callback": lambda x, **figures: None})),
    (
        "callback",
        "not a number",
        altered(task=lambda t: {"callback": lambda x, **figures: t.callback(x, gap=x)}),
    ),
    ("storable", "JSON", altered(solution=lambda s: {"details": {"solver": object()}})),
    ("storable", "tuple of texts", altered(solution=lambda s: {"warnings": "Beware."})),
    ("weight-range", "0 < low < high", RangeUpsideDown),
    ("weight-range", "no larger", altered(task=lambda t: {"weight": 1.0})),
    ("any-factorization", "ignores", altered(task=lambda t: {"factorization": None})),
    ("any-factorization", "without `left`", NeedsLeft),
    ("many-items", "row 0", MixesUpRows),
]


@pytest.mark.parametrize("check", checks_for(SolvesMany), ids=str)
def test_the_solver_that_the_faults_are_put_in_passes(check):
    check.run()


@pytest.mark.parametrize(("name", "words", "solver"), BROKEN, ids=[row[0] for row in BROKEN])
def test_a_check_catches_its_fault(name, words, solver):
    (check,) = (check for check in checks_for(solver) if check.name == name)
    with pytest.raises(AssertionError, match=words):
        check.run()


def test_every_check_has_a_fault_to_catch():
    assert {row[0] for row in BROKEN} == {check.name for check in checks_for(SolvesMany)}


def test_checks_follow_the_declarations():
    class Plain(Sound):
        has_weight = False
        default_factorization = None

    left_out = set(map(str, checks_for(SolvesMany))) - set(map(str, checks_for(Plain)))
    assert left_out == {"weight-range", "any-factorization", "many-items"}
