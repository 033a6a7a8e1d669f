"""The algorithms that take a plugin, which may be given by its name if it is installed."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .._base.errors import InputError
from .._base.types import Array
from .._data.problem import Problem
from .._linalg import compression, low_rank, preconditioner
from .._linalg.compression import Compression
from .._linalg.low_rank import Factoring, LowRank
from .._plugins.newton import Line, LineSearch, NewtonSystem, Preconditioner
from .._plugins.registry import Registry
from .._plugins.solver import Factorization, Solver, parts_of

P = TypeVar("P")
Ranks = int | Sequence[int] | None


def _instance(kind: Any, part: P | str) -> P:
    made: Any = _installed(kind, part) if isinstance(part, str) else part
    return made


@functools.cache
def _installed(kind: Any, name: str) -> Any:
    return Registry().get(kind, name)()


def part_of(solver: Solver, kind: Callable[..., P], name: str) -> P:
    """The plugin that an option of the solver names: as the pipeline made it, or else installed."""
    wanted: Any = kind
    held = (part for part in parts_of(solver) if (part.kind, part.name) == (wanted.kind, name))
    made: Any = next(held, None) or _installed(kind, name)
    return made


def factorize(
    problem: Problem,
    factorization: Factoring | str | None = None,
    rank: Ranks = None,
    threshold: float = 0.0,
) -> tuple[LowRank, ...]:
    """Factor each kernel of a separable problem, once for all that share its operator.

    `rank` is one limit for every kernel, or one each. Without a `factorization`, the SVD is used.
    """
    return low_rank.factorize(problem, _instance(Factorization, factorization), rank, threshold)


def compress(
    problem: Problem,
    factorization: Factoring | str | None = None,
    rank: Ranks = None,
    threshold: float = 0.0,
) -> Compression:
    """Project a real, separable problem on the ranges of its kernels, as cut by `factorize`."""
    return compression.compress(problem, _instance(Factorization, factorization), rank, threshold)


class LowRankPreconditioner(preconditioner.LowRankPreconditioner):
    __doc__ = preconditioner.LowRankPreconditioner.__doc__

    def __init__(
        self,
        problem: Problem,
        diagonal: Array,
        penalty: Any = None,
        *,
        factorization: Factoring | str | None = None,
        rank: Ranks = None,
    ) -> None:
        factoring = _instance(Factorization, factorization)
        super().__init__(problem, diagonal, penalty, factorization=factoring, rank=rank)


def precondition(
    system: NewtonSystem, preconditioner: Preconditioner | str
) -> Callable[[Array], Array]:
    """The preconditioner's approximate inverse of the system, as `pcg` takes it."""
    part = _instance(Preconditioner, preconditioner)
    if reason := part.declines(system.problem):
        raise InputError(
            f"The preconditioner '{part.name}' declines this problem: {reason}. Choose another "
            "`solver.preconditioner`."
        )
    return part.build(system)


def search_line(line: Line, search: LineSearch | str) -> float:
    """The step that the search chooses, once it is clear that it stays inside the limit."""
    part = _instance(LineSearch, search)
    if part.needs_entropy and line.entropy is None:
        raise InputError(
            f"The line search '{part.name}' suits only an entropy. Choose another "
            "`solver.line_search`."
        )
    step = float(part.step(line))
    if not 0 <= step < line.limit:
        raise InputError(
            f"The line search '{part.name}' chose the step {step:g}, outside 0 to {line.limit:g}. "
            "Choose another, and tell its author."
        )
    return step
