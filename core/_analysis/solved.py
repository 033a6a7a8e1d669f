"""What the analysis is given: solutions that share an operator. One inversion is a stack of one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from .._data.measurement import Axis
from .._data.problem import Problem
from .._data.quantity import Quantity
from .._plugins.experiment import Kernel
from ..operators._kronecker import multiply_axes
from .jacobians import Jacobian
from .parameters import kernels_in_use
from .settings import positive


@dataclass(frozen=True, eq=False)
class FittedTerm:
    """The first quantity has the slope `gradient` in the Jacobian's parameters.

    It is also reported under the name `alias`, if there is one.
    """

    quantities: tuple[Quantity, ...]
    jacobian: Jacobian | None = None
    gradient: Array = field(default_factory=lambda: np.zeros(0))
    alias: str = ""
    has_row_gains: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """Every array has a first dimension of items.

    Attributes
    ----------
    problem
        As the model built it. Its own data are those of any one item, and are not used.
    data, residual
        As `problem.whitened` has them, in the shape of its data.
    signals
        The data before whitening.
    metadata
        That of each item's input, or one for all.
    draws
        Of a stack of one, if its solver sampled a posterior of its own.
    noise
        As stated by the file or a step; NaN where it is not.
    terms
        Of a stack of one: the instrument's, which have been taken out of the data.
    is_corrected
        Whether terms or noise models were chosen for it.
    imitated
        For single curves, the amplitudes that a flaw could have added unnoticed.
    other_kernels
        Gives those that a single axis might have in place of its own.
    freedom
        Gives the degrees of freedom of the fit, for problems whose noise shows in no other way.
    """

    problem: Problem
    data: Array
    x: Array
    residual: Array
    noise: Array
    signals: Array
    metadata: Sequence[Mapping[str, Any]] | Array
    draws: Array | None = None
    terms: Sequence[FittedTerm] = ()
    is_corrected: bool = False
    imitated: Array | None = None
    other_kernels: Callable[[], Sequence[Kernel]] = tuple
    freedom: Callable[[], float | None] = lambda: None

    def __len__(self) -> int:
        return len(self.x)

    def stated(self, key: str) -> Array:
        """For each item, the number above 0 that its metadata hold under `key`, or NaN."""
        values = np.array([positive(one.get(key)) for one in self.metadata], float)
        return np.broadcast_to(values, len(self))

    @property
    def grids(self) -> tuple[Grid, ...]:
        return self.problem.grids

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.problem.axes

    @property
    def white(self) -> Problem:
        return self.problem._white_with_offset

    @cached_property
    def fit(self) -> Array:
        """The whitened signal of x, without any offset."""
        if not self.problem.offset or self.white.factors is None:
            return self.data - self.residual
        return multiply_axes(self.white.factors, self.x, stack=True).reshape(self.data.shape)

    @property
    def scales(self) -> Array:
        """What whitening multiplies each point by, where the noise is not correlated."""
        variance = self.problem.covariance
        own = variance**-0.5 if isinstance(variance, np.ndarray) else 1.0
        return np.broadcast_to(own, self.data.shape[1:])

    @cached_property
    def marginals(self) -> list[Array]:
        return [marginal(self.x, axis, items=True) for axis in range(len(self.grids))]

    @cached_property
    def kernels_in_use(self) -> tuple[Kernel, ...]:
        return kernels_in_use(self.problem)
