"""Solves a problem as a plan says, and has the framework judge the solution."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._base.errors import InputError
from .._base.progress import Progress
from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .._instrument.correction import Correction
from .._objectives import Objective
from .._objectives.score import Score, score
from .._plugins.solver import Solver
from .._plugins.weight_search import Choice, WeightRule, WeightSearch, choice_of
from .plan import Plan
from .starts import start_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A judged solution. `score` refers to the whitened problem; `weight` is None without one."""

    solution: Solution
    objective: Objective
    score: Score
    weight: float | None
    choice: Choice | None
    curve: dict[str, Array]
    history: dict[str, Array]
    correction: Correction = field(default_factory=Correction)

    @property
    def converged(self) -> bool:
        """A sampler's x minimizes nothing, so there its own word must do."""
        vouched = self.solution.draws is not None or self.score.certificate.optimal
        return bool(self.solution.converged and vouched)


def solve(
    plan: Plan, problem: Problem, start: Solution | None = None, progress: Progress = None
) -> Outcome:
    """Choose the weight if a rule is to, solve at it, and score the solution."""
    white = accepted(plan, problem)
    if start is None and plan.stored_start:
        start = start_of(plan.stored_start, problem)
    if start is None and plan.start:
        start = solve(plan.start, problem, progress=progress).solution
        if type(plan.start.solver) is not type(plan.solver):
            start = Solution(start.x)
    histories: dict[float, list[dict[str, float]]] = {}

    def solve_at(
        task_problem: Problem, weight: float, nearest: Solution | None, final: bool = False
    ) -> Solution:
        rows: list[dict[str, float]] = []
        began = time.perf_counter()

        def record(x: Array, **figures: float) -> None:
            rows.append({"seconds": time.perf_counter() - began, **figures})
            if progress:
                at = f", weight {weight:.3g}" if weight else ""
                progress(f"{plan.solver.name}{at}: iteration {len(rows)}")

        if task_problem is white:
            histories[weight] = rows
        trial = task_problem is white and not final
        task = plan.task(
            task_problem, weight, start=nearest or start, callback=record, is_trial=trial
        )
        return checked(plan.solver, plan.solver.solve(task), task_problem)

    choice, curve = None, {}
    if isinstance(plan.weight, WeightRule):
        search = WeightSearch(white, plan.solver, solve_at)
        choice = choice_of(plan.weight, search)
        weight = float(choice.weight)
        solution, curve = search.at(weight).solution, _curve(search, choice)
        if solution.is_rough:
            solution = solve_at(white, weight, solution, final=True)
    else:
        weight = plan.weight
        solution = solve_at(white, weight, None, final=True)
    objective = stated_objective(plan.solver, white, weight, solution)
    return Outcome(
        solution=solution,
        objective=objective,
        score=score(white, objective, solution.x),
        weight=weight or None,
        choice=choice,
        curve=curve,
        history=_columns(histories[weight]),
    )


def solver_from(plan: Plan, outcome: Outcome) -> Callable[[Problem], Solution]:
    """Solves for other data at the outcome's weight, starting from its solution."""

    def solve_again(white: Problem) -> Solution:
        task = plan.task(white, outcome.weight or 0.0, start=outcome.solution)
        return checked(plan.solver, plan.solver.solve(task), white)

    return solve_again


def accepted(plan: Plan, problem: Problem) -> Problem:
    """The whitened problem, if the plan's solver accepts it."""
    if not problem.data.any():
        raise InputError(
            "What is left of the signal to fit is all zeros. If it is imaginary, leave out `raw`, "
            "so that it is phased."
        )
    white = problem.whitened
    if reason := plan.solver.declines(white):
        able = [n for n, s in plan.registry.of_kind(Solver).items() if not s().declines(white)]
        cure = f"Choose one of: {', '.join(sorted(able))}." if able else "No solver accepts it."
        raise InputError(f"The solver '{plan.solver.name}' declines this problem: {reason}. {cure}")
    return white


def stated_objective(
    solver: Solver, problem: Problem, weight: float, solution: Solution
) -> Objective:
    """Only a solver that chooses its own weights may name its objective after the fact."""
    own = None if solver.has_weight else solution.objective
    return own or solver.objective(problem, weight)


def checked(solver: Solver, solution: Solution, problem: Problem) -> Solution:
    """The solution in the grid's shape, unless it is no solution at all."""
    x = np.asarray(solution.x)
    if x.size != problem.size or not np.isfinite(x).all():
        fault = (
            "NaN or infinity" if x.size == problem.size else f"{x.size} of {problem.size} values"
        )
        raise InputError(
            f"The solver '{solver.name}' returned {fault}. Try a larger weight or another solver, "
            "and tell its author."
        )
    draws = None if solution.draws is None else np.asarray(solution.draws)
    if draws is not None:
        fits = draws.ndim > 1 and len(draws) > 1 and draws[0].size == x.size
        if not (fits and np.isfinite(draws).all()):
            raise InputError(
                f"The solver '{solver.name}' returned draws of shape {draws.shape}. They must be "
                f"two or more rows of {x.size} finite values; tell its author."
            )
        draws = draws.reshape(-1, *problem.shape)
    return dataclasses.replace(solution, x=x.reshape(problem.shape), draws=draws)


def _curve(search: WeightSearch, choice: Choice) -> dict[str, Array]:
    rows = [{"weight": t.weight, "misfit": t.misfit, "penalty": t.penalty} for t in search.trials]
    for row in rows:
        if row["weight"] in choice.criterion:
            row["criterion"] = choice.criterion[row["weight"]]
    return _columns(rows)


def _columns(rows: list[dict[str, float]]) -> dict[str, Array]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
