"""The kinds of plugin that solve a problem: solver and factorization."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

from .._base.types import Array
from .._data.problem import Problem
from .._data.solution import Solution
from .._linalg.low_rank import LowRank
from .._objectives import Objective
from .newton import LineSearch, Preconditioner
from .penalty import Penalty
from .plugin import Plugin


class Factorization(Plugin):
    """Gives a low-rank factor of one kernel, for compression or for a preconditioner."""

    kind: ClassVar[str] = "factorization"
    #: The smallest term, relative to the largest, that it gets right.
    resolution: ClassVar[float] = 1e-14

    @abstractmethod
    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        """Keep at most `rank` terms, and only those above `threshold` times the largest."""


def _ignore(x: Array, **figures: float) -> None:
    pass


@dataclass(frozen=True, eq=False)
class Task:
    """One solve.

    Attributes
    ----------
    weight
        λ; 0 for a solver that has none.
    factorization
        The one to use, for a solver that takes one.
    start
        A solution on the same grid, perhaps by another solver, for other data or another weight.
    callback
        Call `callback(x, objective=…, gap=…, inner_iterations=…)` after each outer iteration, with
        whichever numbers are at hand; inner iterations are counted from the start. They make the
        history. The first call also ends the set-up time.
    preconditioner, line_search, penalty
        The plugins that the solver's options name, made with their own options. Where they are
        None, as in a task made by hand, go by the names.
    is_trial
        A weight rule asks, so only the misfit need be exact. A solver that takes this up returns
        a solution that `is_rough`, and is asked again if that weight is chosen.
    starts
        For `solve_many`, where the solver `uses_starts`: each row's x at a weight nearby.
    """

    problem: Problem
    weight: float = 0.0
    _: KW_ONLY
    factorization: Factorization | None = None
    start: Solution | None = None
    callback: Callable[..., None] = _ignore
    preconditioner: Preconditioner | None = None
    line_search: LineSearch | None = None
    penalty: Penalty | None = None
    is_trial: bool = False
    starts: Array | None = None


class Solver(Plugin):
    """Minimizes a stated objective. It is given a problem whose noise is white."""

    kind: ClassVar[str] = "solver"
    #: False for a solver that chooses its own weights.
    has_weight: ClassVar[bool] = True
    #: None for a solver that uses no factorization, and "" for one that uses none unless asked.
    default_factorization: ClassVar[str | None] = None
    needs_separable: ClassVar[bool] = False
    #: With `needs_separable`: whether a sum of separable terms will do, as it does for `compress`.
    accepts_sums: ClassVar[bool] = False
    accepts_complex: ClassVar[bool] = False
    #: Whether `solve_many` is quicker for `Task.starts`, which take some time to gather.
    uses_starts: ClassVar[bool] = False

    def with_parts(self, parts: Mapping[str, Plugin]) -> Self:
        """A copy that holds the plugins which its options name, made with their own options.

        A method that has no task, such as `objective`, gets one by `unspin.numerics.part_of`.
        """
        other = copy.copy(self)
        object.__setattr__(other, "_parts", tuple(parts.values()))
        return other

    def declines(self, problem: Problem) -> str | None:
        """The reason why it cannot solve `problem`, or None if it can."""
        if problem.is_complex and not self.accepts_complex:
            return "it needs a real operator and real data"
        if self.needs_separable and problem.terms is None:
            return "it needs a separable operator, with noise that is separable too"
        if self.needs_separable and problem.factors is None and not self.accepts_sums:
            return "it needs one separable term, and a sum, or an offset on several axes, has more"
        return None

    @abstractmethod
    def objective(self, problem: Problem, weight: float) -> Objective:
        """The objective that `solve` minimizes at this weight."""

    @abstractmethod
    def solve(self, task: Task) -> Solution:
        """Solve, leaving the task's arrays as they are."""

    def solve_many(self, task: Task, data: Array) -> tuple[Array, Array] | None:
        """Optional, for series: solve the task for each row of `data` in place of its own data.

        Return a row of x and a count of iterations for each, or None to have `solve` called for
        each. The framework scores every row, and gives those that fall short to `solve`.
        """
        return None

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """The least and greatest weight worth trying."""
        return self.objective(problem, 1.0).weight_range(problem)


def parts_of(solver: Solver) -> tuple[Plugin, ...]:
    return vars(solver).get("_parts", ())
