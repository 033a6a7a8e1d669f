"""Weight rules, and the view of a solver that they work through."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import ClassVar

import numpy as np

from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.problem import Problem
from .._data.solution import Solution
from .plugin import Plugin
from .solver import Solver

_MANY_POINTS = 100_000
# Of a difference that is this share of its terms, eight digits are left.
_CANCELLED = 1e-7


@dataclass(frozen=True, eq=False)
class Trial:
    """A solution at one weight, with its misfit ‖Kx − y‖² and its penalty without the weight."""

    weight: float
    solution: Solution
    misfit: float
    penalty: float


class WeightSearch:
    """Solves one whitened problem at any weight, each time from the nearest weight tried.

    Attributes
    ----------
    low, high
        The range of weights worth trying.
    points
        The number of real data: twice the data's size where they are complex.
    """

    def __init__(
        self,
        problem: Problem,
        solver: Solver,
        solve: Callable[[Problem, float, Solution | None], Solution],
    ) -> None:
        self.problem = problem
        self.low, self.high = solver.weight_range(problem)
        self.points = problem.data.size * (2 if problem.is_complex else 1)
        self._solver = solver
        self._solve = solve
        self._trials: dict[float, Trial] = {}
        self._freedom: dict[float, float] = {}
        self._ladders: dict[tuple[float, ...], list[float]] = {}

    @property
    def trials(self) -> list[Trial]:
        """Every trial so far, from the greatest weight down."""
        return [self._trials[weight] for weight in sorted(self._trials, reverse=True)]

    def at(self, weight: float) -> Trial:
        """The trial at `weight`."""
        if weight not in self._trials:
            nearest = min(self.trials, key=lambda t: abs(math.log(t.weight / weight)), default=None)
            solution = self._solve(self.problem, weight, nearest.solution if nearest else None)
            misfit = self._misfit(solution.x.ravel())
            penalty = self._solver.objective(self.problem, weight).size(solution.x)
            self._trials[weight] = Trial(weight, solution, misfit, penalty)
        return self._trials[weight]

    def descend(self, factor: float = 10.0) -> Iterator[Trial]:
        """Trials from `high` down to `low`, each weight `factor` times below the last."""
        yield from map(self.at, self._ladder(factor))

    def _ladder(self, factor: float) -> list[float]:
        if (key := (self.low, self.high, factor)) not in self._ladders:
            steps = math.ceil(math.log(self.high / self.low) / math.log(factor) - 1e-9)
            self._ladders[key] = [*(self.high / factor**step for step in range(steps)), self.low]
        return self._ladders[key]

    def freedom(self, trial: Trial) -> float:
        """The fit's degrees of freedom: the trace of ∂(Kx)/∂y."""
        if trial.weight not in self._freedom:
            objective = self._solver.objective(self.problem, trial.weight)
            exact = objective.freedom(self.problem, trial.solution.x)
            self._freedom[trial.weight] = self._probe(trial) if exact is None else exact
        return self._freedom[trial.weight]

    def nudged(self, trial: Trial, change: Array) -> Solution:
        """The solution at the trial's weight when the flat `change` is added to the data."""
        moved = self.problem.with_data(self.problem.data.ravel() + change)
        return self._solve(moved, trial.weight, trial.solution)

    def _misfit(self, x: Array) -> float:
        """‖y‖² − 2 xᵀKᵀy + xᵀKᵀKx needs no pass over many data, but cancels if the fit is close."""
        problem, y = self.problem, self.problem.data
        if problem.terms and y.size >= _MANY_POINTS and not problem.is_complex and x.min() >= 0:
            energy, pull = problem.remember(
                "energy and pull", lambda: (np.vdot(y, y), problem.adjoint(y)), per_data=True
            )
            misfit = energy + x @ (problem.normal(x) - 2 * pull)
            if misfit > _CANCELLED * energy:
                return float(misfit)
        return float(np.linalg.norm(problem.residual(x)) ** 2)

    def _probe(self, trial: Trial) -> float:
        """Estimate the trace from how the fit follows random changes of the data."""
        problem, random = self.problem, np.random.default_rng(0)
        step = 0.3 * math.sqrt(trial.misfit / self.points)
        fit, traces = problem.forward(trial.solution.x), []
        for _ in range(3 if step else 0):
            signs = random.choice([-1.0, 1.0], (2, problem.data.size))
            change = signs[0] + 1j * signs[1] if problem.is_complex else signs[0]
            x = self.nudged(trial, step * change).x
            traces.append(np.vdot(change, problem.forward(x) - fit).real / step)
        return max(float(np.mean(traces)), 0.0) if traces else 0.0


@dataclass(frozen=True)
class Choice:
    """A weight rule's answer. `criterion` maps weights tried to the figure that it judged by."""

    weight: float
    _: KW_ONLY
    criterion: Mapping[float, float] = field(default_factory=dict)
    note: str = ""
    warning: str = ""


class WeightRule(Plugin):
    """Chooses the weight of any solver that has one."""

    kind: ClassVar[str] = "weight-rule"

    @abstractmethod
    def choose(self, search: WeightSearch) -> Choice:
        """Try weights through `search`, and name the best."""


def choice_of(rule: WeightRule, search: WeightSearch) -> Choice:
    """The rule's choice, with a warning if it lies at an end of the range."""
    choice = rule.choose(search)
    if choice.warning or search.low * 1.001 < choice.weight < search.high / 1.001:
        return choice
    end = "upper" if choice.weight * 1.001 >= search.high else "lower"
    message = (
        f"The weight that '{rule.name}' chose, {choice.weight:.3g}, lies at the {end} end of the "
        "range searched. Look at the weight curve, and try another rule or a number."
    )
    return replace(choice, warning=Diagnostic("weight-at-limit", message))
