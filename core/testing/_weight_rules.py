"""Checks of a weight rule, which drives a reference solver of the kit's own."""

import dataclasses
import math

from .._base.errors import InputError
from .._data.problem import Problem
from .._data.solution import Solution
from .._objectives import Entropy, Tikhonov
from .._plugins.solver import Solver, Task
from .._plugins.weight_search import Choice, WeightRule, WeightSearch
from ..numerics import compress, dual_newton
from . import _cases
from ._assertions import ROUNDING, SCALES, require, untouched
from ._suite import Subject, Suite

SUITE = Suite()


class _Reference(Solver):
    entropy: bool = False

    def objective(self, problem: Problem, weight: float) -> Tikhonov | Entropy:
        return Entropy(weight, Entropy.default_prior(problem)) if self.entropy else Tikhonov(weight)

    def solve(self, task: Task) -> Solution:
        objective = self.objective(task.problem, task.weight)
        start = task.start.state if task.start else None
        state = dual_newton(compress(task.problem), objective, start=start)
        return Solution(state.x.reshape(task.problem.shape), converged=state.converged, state=state)


def _choose(
    rule: WeightRule, problem: Problem, entropy: bool = False
) -> tuple[float, WeightSearch]:
    solver = _Reference(entropy=entropy)
    search = WeightSearch(
        problem, solver, lambda p, w, start: solver.solve(Task(p, w, start=start))
    )
    choice = rule.choose(search)
    require(isinstance(choice, Choice), "`choose` must return a Choice")
    require(0 < choice.weight < math.inf, f"it chose the weight {choice.weight}")
    return float(choice.weight), search


@SUITE.always
def fits_the_data(subject: Subject[WeightRule]) -> None:
    """With Tikhonov and with entropy, it picks a weight within the range that fits the data."""
    for name, entropy in (("1D", False), ("2D", False), ("2D", True)):
        weight, search = _choose(subject.plugin, _cases.problem(name), entropy)
        case = f"on a {name} problem with {'entropy' if entropy else 'Tikhonov'}"
        require(
            search.low / 1.001 <= weight <= search.high * 1.001,
            f"{case} it chose {weight:.3g}, outside {search.low:.3g} to {search.high:.3g}",
        )
        excess = math.sqrt(search.at(weight).misfit / search.points) / _cases.NOISE
        require(excess <= 5, f"{case} its weight leaves a residual of {excess:.0f} times the noise")


@SUITE.always
def scale_equivariance(subject: Subject[WeightRule]) -> None:
    """Its choice does not change with the signal's scale."""
    weight, _ = _choose(subject.plugin, _cases.problem("2D"))
    for scale in SCALES:
        other, _ = _choose(subject.plugin, _cases.problem("2D", scale))
        require(
            math.isclose(other, weight, rel_tol=0.05),
            f"with the signal times {scale:.0e} it chose {other:.3g} in place of {weight:.3g}",
        )


@SUITE.always
def unknown_noise(subject: Subject[WeightRule]) -> None:
    """Where the noise is not known it still chooses, or raises `InputError`."""
    try:
        _choose(subject.plugin, dataclasses.replace(_cases.problem("2D"), noise=None))
    except InputError:
        return
    except TypeError as error:
        raise AssertionError(f"it fails when `problem.noise` is None ({error})") from error


@SUITE.always
def inputs_untouched(subject: Subject[WeightRule]) -> None:
    """It leaves the problem as it was."""
    problem = _cases.problem("1D")
    with untouched(data=problem.data, kernels=problem.factors, grids=problem.grids):
        _choose(subject.plugin, problem)


@SUITE.always
def determinism(subject: Subject[WeightRule]) -> None:
    """The same problem gives the same weight."""
    first, second = (_choose(subject.plugin, _cases.problem("1D"))[0] for _ in range(2))
    require(
        math.isclose(first, second, rel_tol=ROUNDING),
        f"it chose {first:.6g}, and then {second:.6g}; seed random numbers",
    )
