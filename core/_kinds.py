"""The kinds of plugin, and what passes between them and the framework."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from ._measurement import Measurement
from ._objectives import Objective
from ._options import Configurable
from ._problem import Problem
from ._types import Array
from ._weight_search import WeightSearch
from .numerics import LowRank


class Plugin(Configurable, ABC):
    """Anything that registers under a name. The docstring's first line describes it in listings."""

    kind: ClassVar[str]
    name: ClassVar[str]
    #: The version of these interfaces that the plugin was written for.
    interface: ClassVar[int] = 1


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user said about a file: `--kernel`, `--axis`, `--time-unit`, and `unspin mri`."""

    kernels: tuple[str, ...] = ()
    axes: tuple[Path, ...] = ()
    time_unit: str | None = None
    imaging: bool = False


class Reader(Plugin):
    """Turns a file or folder into a measurement in SI units."""

    kind: ClassVar[str] = "reader"

    @classmethod
    @abstractmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        """How sure it is that this is its format: 0 no, 0.1 a last resort, 1 a signature."""

    @abstractmethod
    def read(self, path: Path, hints: Hints) -> Measurement:
        """Read `path`, or raise `InputError` with the cause and the cure."""

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any] | None:
        """Optional, for a series too large for memory; None has `read` called.

        Return a measurement whose own signal is ignored, and the whole signal as anything that has
        a `shape` and gives an array for a tuple of slices.
        """
        return None


class Step(Plugin):
    """Prepares a measurement, and notes on it what was done."""

    kind: ClassVar[str] = "step"
    #: False for a step that only observes the signal, and so runs on raw data too.
    alters: ClassVar[bool] = True

    @abstractmethod
    def apply(self, measurement: Measurement) -> Measurement:
        """Return a changed copy, or the measurement itself where there is nothing to do."""

    def settle(self, sample: Measurement) -> Step:
        """Optional, for series: this step with the options fixed that all items must share.

        `sample` holds some of the items, along its first dimension.
        """
        return self

    def apply_many(self, series: Measurement) -> Measurement | None:
        """Optional, for speed: what `apply` does to each item along the first dimension, at once.

        The items are finite. Their noise levels, if they differ, go in `arrays["noise"]`, with NaN
        for unknown. None has `apply` called for each.
        """
        return None


@dataclass(frozen=True)
class Parameter:
    """An option of a kernel that is fitted unless it is set; raw data take its `nominal` value."""

    nominal: float
    low: float
    high: float


class Kernel(Plugin):
    """The signal that one bin gives along one axis."""

    kind: ClassVar[str] = "kernel"
    #: What the grid holds, its SI unit, and the SI unit of the axis.
    quantity: ClassVar[str]
    unit: ClassVar[str] = "s"
    axis_unit: ClassVar[str] = "s"
    parameters: ClassVar[Mapping[str, Parameter]] = {}

    @abstractmethod
    def matrix(self, axis: Array, grid: Array) -> Array:
        """The matrix with a row for each axis value and a column for each bin."""

    def visible_range(self, axis: Array) -> tuple[float, float]:
        """The least and greatest grid values that a measurement on this axis can tell apart."""
        return float(axis[axis > 0].min()), float(axis.max())

    def default_range(self, axis: Array) -> tuple[float, float]:
        """The ends of the default grid."""
        low, high = self.visible_range(axis)
        return low, 3 * high


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What the pipeline asks of a model: a kernel and its bins for each axis, if it uses any."""

    kernels: tuple[Kernel, ...] = ()
    grids: tuple[Array, ...] = ()
    raw: bool = False


class Model(Plugin):
    """Turns a measurement into a problem, and names the plugins that suit it."""

    kind: ClassVar[str] = "model"
    #: What the solution is called: "distribution" or "image".
    unknown: ClassVar[str] = "distribution"
    uses_kernels: ClassVar[bool] = False
    default_steps: ClassVar[tuple[str, ...]] = ()
    #: In order of preference; for a ready-made operator, the first that accepts it is taken.
    default_solvers: ClassVar[tuple[str, ...]]
    default_weight: ClassVar[str] = "auto"

    @abstractmethod
    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        """Build the problem, or raise `InputError`."""


class Factorization(Plugin):
    """Gives a low-rank factor of one kernel, for compression or for a preconditioner."""

    kind: ClassVar[str] = "factorization"
    #: The smallest term, relative to the largest, that it gets right.
    resolution: ClassVar[float] = 1e-14

    @abstractmethod
    def factor(self, kernel: Array, rank: int | None, threshold: float) -> LowRank:
        """Keep at most `rank` terms, and only those above `threshold` times the largest."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer.

    Attributes
    ----------
    converged
        The solver's own word. The framework checks it against the stated objective.
    state
        Anything that helps the same solver to start from here on the same operator.
    objective
        For a solver that chooses its own weights: the objective at the weights it ended with.
    details, arrays, warnings
        Kept with the result: values that JSON can hold, arrays, and what looks wrong.
    """

    x: Array
    _: KW_ONLY
    iterations: int = 0
    inner_iterations: int = 0
    converged: bool = True
    state: Any = None
    objective: Objective | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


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
        The one to use, for a solver that has a `default_factorization`.
    start
        A solution on the same grid, perhaps by another solver, for other data or another weight.
    callback
        Call `callback(x, objective=…, gap=…)` after each outer iteration, with whichever figures
        are at hand. They make the history; the first call also ends the set-up time.
    """

    problem: Problem
    weight: float = 0.0
    _: KW_ONLY
    factorization: Factorization | None = None
    start: Solution | None = None
    callback: Callable[..., None] = _ignore


class Solver(Plugin):
    """Minimizes a stated objective. It is given a problem whose noise is white."""

    kind: ClassVar[str] = "solver"
    #: False for a solver that chooses its own weights.
    has_weight: ClassVar[bool] = True
    #: None for a solver that uses no factorization.
    default_factorization: ClassVar[str | None] = None
    needs_separable: ClassVar[bool] = False
    accepts_complex: ClassVar[bool] = False

    def declines(self, problem: Problem) -> str | None:
        """The reason why it cannot solve `problem`, or None if it can."""
        if problem.is_complex and not self.accepts_complex:
            return "it needs a real operator and real data"
        if self.needs_separable and problem.factors is None:
            return "it needs a separable operator, with noise that is separable too"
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


KINDS = (Solver, Factorization, WeightRule, Kernel, Model, Reader, Step)
