"""The parameters that a model fits beside the distribution: its kernels', and an offset."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._plugins.experiment import Kernel
from ..operators._kronecker import multiply_axes

# Of a parameter's range. A step this long also finds a slope where the kernel is even about an end.
_STEP = 0.02
#: A line between two bins differs from its shares in them by up to this much of their `bends`.
BETWEEN_BINS = 0.125


def kernels_in_use(problem: Problem) -> tuple[Kernel, ...]:
    """With their parameters' values; empty unless there is one for each axis and grid."""
    if not len(problem.kernels) == len(problem.grids) == len(problem.axes):
        return ()
    return tuple(
        dataclasses.replace(
            kernel, **{k: v for k, v in grid.parameters.items() if k in kernel.parameters}
        )
        for kernel, grid in zip(problem.kernels, problem.grids, strict=True)
    )


def parameter_slopes(problem: Problem, x: Array) -> Iterator[tuple[str, float, Array]]:
    """Each one's name, the spread of its prior, and the slope of the signals of a stack x."""
    shape = (len(x), *problem.data.shape)
    for k, kernel in enumerate(kernels_in_use(problem) if problem.factors else ()):
        for name, limits in kernel.parameters.items():
            if getattr(problem.kernels[k], name) is not None or getattr(kernel, name) is None:
                continue
            value, span = getattr(kernel, name), limits.high - limits.low
            step = _STEP * span * (-1 if 2 * value > limits.low + limits.high else 1)
            moved = dataclasses.replace(kernel, **{name: value + step})
            at = problem.axes[k].values, problem.grids[k].values
            factors = list(problem.factors or ())
            factors[k] = (moved.matrix(*at) - kernel.matrix(*at)) / step
            slope = multiply_axes(factors, x, stack=True).reshape(shape)
            yield f"{problem.grids[k].name}_{name}", span / 2, slope
    if problem.offset:
        yield "offset", float(np.abs(x).reshape(len(x), -1).sum(axis=1).max()), np.ones(shape)


def bends(x: Array, first: int = 0) -> Iterator[Array]:
    """Second differences along each axis from the `first`: what narrows a peak below its bins."""
    for axis in range(first, x.ndim):
        padded = np.pad(x, [(int(k == axis),) * 2 for k in range(x.ndim)], mode="edge")
        yield np.diff(padded, 2, axis)
