"""What every objective offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from .._base.types import Array
from .._data.problem import Problem

#: A solution counts as converged when it is shown to be this near the minimizer.
CONVERGED_DISTANCE = 0.01
#: Interior-point methods never reach zero: a bin this far below the highest is taken as empty.
NEGLIGIBLE_BIN = 1e-6


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Evidence of optimality, worked out on the uncompressed problem.

    Attributes
    ----------
    gap
        A bound on how far the objective lies above its minimum, where it has a dual.
    distance
        A bound on the distance to the minimizer, relative to the size of the solution.
    kkt
        The relative residual of the optimality conditions, where there is no gap.
    """

    optimal: bool
    gap: float | None = None
    distance: float | None = None
    kkt: float | None = None


class Objective(ABC):
    """½‖Kx − y‖² + penalty(x), on a whitened problem. x may be flat or have the grid's shape."""

    #: The set that x is kept to: "nonnegative", "none", or a name of your own. Only objectives
    #: with the same constraint are compared. None leaves it to be inferred from the certificate.
    constraint: ClassVar[str | None] = None

    @abstractmethod
    def penalty(self, x: Array) -> float:
        """The penalty, with its weight."""

    @abstractmethod
    def size(self, x: Array) -> float:
        """How complex x is by this penalty: not negative, and without the weight."""

    @abstractmethod
    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """Judge the flat x, whose residual y − Kx is given."""

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """From a weight that hardly matters to one that swamps the data."""
        return 1e-14 * problem.norm**2, problem.norm**2

    def freedom(self, problem: Problem, x: Array) -> float | None:
        """The trace of ∂(Kx)/∂y at the minimizer x, or None to have it estimated by solving."""
        return None
