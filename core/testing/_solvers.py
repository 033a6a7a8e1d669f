"""Checks of a solver."""

import dataclasses
import math
import numbers
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.options import options_of
from .._base.types import Array
from .._data.solution import Solution
from .._objectives.base import CONVERGED_DISTANCE
from .._objectives.score import score
from .._plugins.solver import Factorization, Solver, Task
from ..numerics import LowRank
from . import _cases
from ._assertions import ROUNDING, SCALES, require, require_near, require_storable, untouched
from ._solver_runs import (
    EASY,
    HARD,
    Run,
    accepted,
    default_factorization,
    main_case,
    run,
    weight_at,
)
from ._suite import Subject, Suite, overrides

SUITE = Suite()
# A direct method reports a few iterations at most, and has no use for a start.
_FEW_ITERATIONS = 3


@SUITE.always
def optimality(subject: Subject[Solver]) -> None:
    """Its answer minimizes the objective that it states, on the uncompressed problem."""
    name = main_case(subject.plugin)
    done = run(subject, _cases.problem(name))
    done.require_optimal(f"on a {name} problem")
    # An objective of the plugin's own certifies itself, so its value is asked as well.
    for factor in () if done.is_sampled else (0.95, 1.05):
        moved = score(done.problem, done.objective, factor * done.solution.x)
        require(
            moved.objective >= done.score.objective,
            f"{factor} times its answer has a lower objective than the answer itself",
        )


@SUITE.always
def certificate(subject: Subject[Solver]) -> None:
    """Its objective does not certify an answer that is wrong."""
    done = run(subject, _cases.problem(main_case(subject.plugin)))
    for factor in (0.5, 2.0):
        wrong = score(done.problem, done.objective, factor * done.solution.x)
        require(not wrong.certificate.optimal, f"`certify` accepts {factor} times the answer")


@SUITE.always
def declines(subject: Subject[Solver]) -> None:
    """It solves 1D, 2D, 3D, non-separable, complex and image problems, or says why it declines."""
    require(accepted(subject.plugin), "it declines every problem")
    for name in _cases.PROBLEMS:
        problem = _cases.problem(name)
        reason = subject.plugin.declines(problem)
        if reason is not None:
            require(isinstance(reason, str) and reason, "`declines` must give a reason, or None")
            continue
        try:
            done = run(subject, problem)
            done.require_optimal(f"on a {name} problem, which it accepts")
        except AssertionError:
            raise
        except Exception as error:
            raise AssertionError(
                f"it accepts a {name} problem and then fails ({type(error).__name__}: {error}); "
                "say so in `declines`"
            ) from error


@SUITE.always
def scale_equivariance(subject: Subject[Solver]) -> None:
    """The answer follows the signal's scale, and does not change with the time unit."""
    name = main_case(subject.plugin)
    first = run(subject, _cases.problem(name))
    for scale, second in ((SCALES[0], 1.0), (SCALES[1], 1.0), (1.0, 1e3)):
        other = run(subject, _cases.problem(name, scale, second)).solution.x
        change = f"the signal times {scale:.0e}" if second == 1 else "times in ms"
        fault = f"with {change} the answer changes; look for an absolute tolerance or start"
        require_near(other / scale, first.solution.x, 2 * CONVERGED_DISTANCE + first.spread, fault)


@SUITE.always
def inputs_untouched(subject: Subject[Solver]) -> None:
    """It leaves the data, the kernels, the grids and the start as they were."""
    name = main_case(subject.plugin)
    start = run(subject, _cases.problem(name), EASY / 2).solution
    problem = _cases.problem(name)
    given = {"data": problem.data, "kernels": problem.factors, "grids": problem.grids}
    for begin in (None, start, Solution(start.x)):
        # `state` is the solver's own, and may be anything; the arrays in it are looked at.
        with untouched(**given, start=begin):
            run(subject, problem, start=begin)


@SUITE.always
def determinism(subject: Subject[Solver]) -> None:
    """The same task gives the same answer."""
    name = main_case(subject.plugin)
    first = run(subject, _cases.problem(name))
    for problem in (_cases.problem(name), first.problem):
        fault = "a second run gives another answer; seed random numbers, and keep no state"
        require_near(run(subject, problem).solution.x, first.solution.x, ROUNDING, fault)


@SUITE.always
def warm_start(subject: Subject[Solver]) -> None:
    """It reaches the minimizer from any start, and sooner from the minimizer itself."""
    problem = _cases.problem(main_case(subject.plugin))
    cold = run(subject, problem).solution
    other = problem.with_data(0.7 * problem.data)
    starts = {
        "its answer for other data": run(subject, other).solution,
        "its answer at a larger weight": run(subject, problem, EASY / 2).solution,
        "its answer at a smaller weight": run(subject, problem, 1.5 * EASY).solution,
        "another solver's answer": Solution(cold.x - 0.1 * abs(cold.x).max(), state=object()),
        "zero": Solution(np.zeros_like(cold.x)),
    }
    for origin, start in starts.items():
        run(subject, problem, start=start).require_optimal(f"started from {origin}")
    warm = run(subject, problem, start=cold)
    warm.require_optimal("started from its own answer")
    # With no weight there is no search to speed up, and the objective itself moves with the start.
    if subject.plugin.has_weight and not warm.is_sampled:
        require(
            warm.solution.iterations < max(cold.iterations, _FEW_ITERATIONS + 1),
            f"started from its own answer it takes {warm.solution.iterations} iterations, and "
            f"{cold.iterations} with no start; use `task.start`",
        )


@SUITE.always
def truthful_converged(subject: Subject[Solver]) -> None:
    """It says `converged` on an easy problem, and never when it stopped short."""
    solver, name = subject.plugin, main_case(subject.plugin)
    easy = run(subject, _cases.problem(name))
    require(
        easy.solution.converged or not easy.score.certificate.optimal,
        "it reaches the minimizer of an easy problem but says that it has not converged",
    )
    trials = {"on an easy problem": easy}
    if solver.has_weight:
        trials["at a small weight"] = run(subject, _cases.problem(name), HARD)
    for option, declared in options_of(type(solver)).items():
        if declared.kind is int and "iter" in option:
            least = max(1, math.ceil(declared.limits.get("at least", 1)))
            least = max(least, math.floor(declared.limits.get("above", 0)) + 1)
            hurried = dataclasses.replace(solver, **{option: least})
            trials[f"with {option}={least}"] = run(
                dataclasses.replace(subject, plugin=hurried), _cases.problem(name)
            )
    for circumstance, done in trials.items():
        if done.solution.converged:
            done.require_optimal(f"it says `converged` {circumstance}; yet")


@SUITE.always
def callback(subject: Subject[Solver]) -> None:
    """If it iterates it calls back, with the current x and with figures that are numbers."""
    problem, calls = _cases.problem(main_case(subject.plugin)), []

    def record(x: Array, **figures: Any) -> None:
        calls.append(np.size(x) == problem.size)
        for key, value in figures.items():
            require(isinstance(value, numbers.Real), f"the callback's '{key}' is not a number")

    iterations = run(subject, problem, callback=record).solution.iterations
    require(all(calls), "the callback's x does not have one value a bin")
    require(
        calls or iterations <= _FEW_ITERATIONS,
        f"it took {iterations} iterations and never called `task.callback`",
    )


@SUITE.always
def storable(subject: Subject[Solver]) -> None:
    """The `details`, `arrays` and `warnings` of its solution can be kept with a result."""
    solution = run(subject, _cases.problem(main_case(subject.plugin))).solution
    require_storable(solution.details, "`details`")
    for key, array in solution.arrays.items():
        require(np.asarray(array).dtype.kind in "biufc", f"the array '{key}' is not numeric")
    require(not isinstance(solution.warnings, str), "`warnings` must be a tuple of texts")


@SUITE.when(lambda solver: solver.has_weight)
def weight_range(subject: Subject[Solver]) -> None:
    """Its weights are positive, and the fit loosens as they rise, as weight rules expect."""
    problem = _cases.problem(main_case(subject.plugin))
    low, high = subject.plugin.weight_range(problem)
    require(0 < low < high < math.inf, f"the range {low:g} to {high:g} needs 0 < low < high")
    loose, tight = (np.linalg.norm(run(subject, problem, d).score.residual) for d in (0, 2 * EASY))
    require(tight < loose, "the misfit is no larger at the greatest weight than at a small one")


@SUITE.when(lambda solver: solver.default_factorization)
def any_factorization(subject: Subject[Solver]) -> None:
    """It uses the factorization that it is handed, whether that gives a left factor or not."""
    name, used = main_case(subject.plugin), []

    class Handed(Factorization):
        name = "handed"
        left: bool = True

        def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
            used.append(self.left)
            part = LowRank.from_svd(kernel).truncated(rank, threshold)
            return part if self.left else LowRank(part.right)

    for left in (True, False):
        sort = f"a factorization {'with' if left else 'without'} `left`"
        try:
            done = run(subject, _cases.problem(name), factorization=Handed(left=left))
        except (InputError, TypeError, AttributeError) as error:
            raise AssertionError(f"it fails with {sort} ({error})") from error
        require(left in used, "it declares a factorization but ignores `task.factorization`")
        done.require_optimal(f"with {sort}")


@SUITE.when(lambda solver: solver.has_weight and overrides(solver, Solver.solve_many))
def many_items(subject: Subject[Solver]) -> None:
    """`solve_many` gives each row of an easy series its minimizer, and leaves the rows alone."""
    for name in accepted(subject.plugin):
        problem = _cases.problem(name)
        weight, y = weight_at(subject.plugin, problem, EASY), problem.data.ravel()
        data = np.array([y, 0.5 * y, y * np.linspace(1, 0.5, y.size)])
        task = Task(problem, weight, factorization=default_factorization(subject))
        with untouched(data=data):
            found = subject.plugin.solve_many(task, data)
        if found is None:
            continue
        x = np.asarray(found[0])
        require(x.size == len(data) * problem.size, f"for 3 rows its x has shape {x.shape}")
        for row, (item, answer) in enumerate(zip(data, x.reshape(len(data), -1), strict=True)):
            own = problem.with_data(item)
            done = Run(own, Solution(answer), subject.plugin.objective(own, weight))
            done.require_optimal(f"for row {row} of a {name} series")
