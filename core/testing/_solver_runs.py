"""Calls a solver as the framework does, and judges what comes back."""

import dataclasses
from dataclasses import dataclass
from typing import Any
from unittest import SkipTest

import numpy as np

from .._data.problem import Problem
from .._data.solution import Solution
from .._objectives import Objective
from .._objectives.score import Score, score
from .._plugins.solver import Factorization, Solver, Task
from . import _cases
from ._assertions import require
from ._suite import Subject

#: How far down the weight range, on a log scale, lie weights that any method should manage, and
#: weights that few will.
EASY, HARD = 0.2, 0.65


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    solution: Solution
    objective: Objective

    @property
    def score(self) -> Score:
        return score(self.problem, self.objective, self.solution.x)

    @property
    def is_sampled(self) -> bool:
        return self.solution.draws is not None

    @property
    def spread(self) -> float:
        """How far a sampler's draws lie from x, relative to x. It is 0 for any other solver."""
        x, draws = self.solution.x, self.solution.draws
        return 0.0 if draws is None else float(np.linalg.norm(draws.std(0)) / np.linalg.norm(x))

    def require_optimal(self, circumstance: str) -> None:
        """A sampler's x minimizes nothing, but it must stand for its draws and fit the data."""
        if (draws := self.solution.draws) is not None:
            x = self.solution.x
            off = np.linalg.norm(draws.mean(axis=0) - x) / np.linalg.norm(x)
            require(self.spread > 0, f"{circumstance}, its draws are all alike")
            require(off <= self.spread, f"{circumstance}, its x lies outside its draws")
            wrong = min(score(self.problem, self.objective, f * x).objective for f in (0.5, 2.0))
            require(self.score.objective < wrong, f"{circumstance}, its x does not fit the data")
            return
        certificate = self.score.certificate
        figures = [
            f"{name} {value:.2g}"
            for name in ("distance", "kkt")
            if (value := getattr(certificate, name)) is not None
        ]
        require(
            certificate.optimal,
            f"{circumstance}, its answer does not minimize the objective that it states "
            f"({', '.join([*figures, f'{self.solution.iterations} iterations'])})",
        )


def run(subject: Subject[Solver], problem: Problem, depth: float = EASY, **task: Any) -> Run:
    """Solve at a weight that follows the solver's own range, and so the problem's scale."""
    solver = subject.plugin
    weight = weight_at(solver, problem, depth) if solver.has_weight else 0.0
    task.setdefault("factorization", default_factorization(subject))
    solution = solver.solve(Task(problem, weight, **task))
    require(isinstance(solution, Solution), "`solve` must return a Solution")
    x = np.array(solution.x)
    require(x.size == problem.size, f"it returned {x.size} values for {problem.size} bins")
    require(np.isfinite(x).all(), "it returned NaN or infinity")
    draws = None if solution.draws is None else np.array(solution.draws)
    if draws is not None:
        is_whole = draws.ndim > 1 and len(draws) > 1 and draws[0].size == x.size
        require(
            is_whole and np.isfinite(draws).all(), "`draws` needs two or more finite rows like x"
        )
        draws = draws.reshape(-1, *problem.shape)
    own = None if solver.has_weight else solution.objective
    return Run(
        problem,
        dataclasses.replace(solution, x=x.reshape(problem.shape), draws=draws),
        own or solver.objective(problem, weight),
    )


def weight_at(solver: Solver, problem: Problem, depth: float) -> float:
    low, high = solver.weight_range(problem)
    return float(high * (low / high) ** depth)


def default_factorization(subject: Subject[Solver]) -> Factorization | None:
    name = subject.plugin.default_factorization
    return subject.registry.get(Factorization, name)() if name else None


def accepted(solver: Solver) -> list[str]:
    """The names of the kit's problems that the solver does not decline."""
    return [name for name in _cases.PROBLEMS if not solver.declines(_cases.problem(name))]


def main_case(solver: Solver) -> str:
    """The problem for checks that need only one."""
    names = accepted(solver)
    if not names:
        raise SkipTest("it declines every problem of the kit")
    return "2D" if "2D" in names else names[0]
