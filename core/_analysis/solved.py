"""What the analysis is given: solutions that share an operator. One inversion is a stack of one."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.grids import Grid, marginal
from .._data.measurement import Axis
from .._data.problem import Problem
from .._plugins.experiment import Kernel
from ..operators._kronecker import multiply_axes
from .settings import positive


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """Every array has a first dimension of items.

    Attributes
    ----------
    problem
        As the model built it. Its own data are those of any one item, and are not used.
    axes, kernels
        Of the data. A kernel's parameter is None where it was left to the model.
    fitted
        Whether the model fitted such parameters, or else gave them their nominal values.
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
    freedom
        Gives the degrees of freedom of the fit, for problems whose noise shows in no other way.
    """

    problem: Problem
    axes: tuple[Axis, ...]
    kernels: tuple[Kernel, ...]
    fitted: bool
    data: Array
    x: Array
    residual: Array
    noise: Array
    signals: Array
    metadata: Sequence[Mapping[str, Any]] | Array
    draws: Array | None = None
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

    @cached_property
    def white(self) -> Problem:
        """The whitened problem. An offset is not projected out of it, so it stays separable."""
        problem = self.problem
        if not problem.offset:
            return problem.whitened
        return problem.remember("no offset", lambda: problem._changed(offset=False)).whitened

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
        """With their parameters' values; empty unless there is one for each axis and grid."""
        if not len(self.kernels) == len(self.grids) == len(self.axes):
            return ()
        return tuple(
            dataclasses.replace(
                kernel, **{k: v for k, v in grid.parameters.items() if k in kernel.parameters}
            )
            for kernel, grid in zip(self.kernels, self.grids, strict=True)
        )
