"""Checks of a kernel."""

import dataclasses
import math

import numpy as np

from .._base.options import options_of
from .._base.types import Array
from .._plugins.experiment import Kernel
from ._assertions import ROUNDING, require, require_near, untouched
from ._suite import Subject, Suite

SUITE = Suite()


def _axis(kernel: Kernel) -> Array:
    """Times from zero to a second, or b values as large as water needs."""
    return np.linspace(0, 1, 30) * (1e10 if kernel.axis_unit == "s/m²" else 1.0)


def _grid(kernel: Kernel, axis: Array) -> Array:
    return np.geomspace(*kernel.default_range(axis), 13)


def _matrix(kernel: Kernel, axis: Array) -> Array:
    return kernel.matrix(axis, _grid(kernel, axis))


@SUITE.always
def matrix(subject: Subject[Kernel]) -> None:
    """It gives a real, finite matrix with a row a point and a column a bin, from time zero on."""
    kernel = subject.plugin
    require(getattr(kernel, "quantity", ""), "it must declare the `quantity` that its grid holds")
    found = np.asarray(_matrix(kernel, _axis(kernel)))
    require(found.shape == (30, 13), f"30 points and 13 bins give a matrix of {found.shape}")
    require(found.dtype == float, f"the matrix holds {found.dtype}, not float64")
    require(np.isfinite(found).all(), "the matrix holds NaN or infinity")


@SUITE.always
def pointwise(subject: Subject[Kernel]) -> None:
    """An entry depends on its own point and bin alone, so points can be dropped or reordered."""
    kernel = subject.plugin
    axis = _axis(kernel)
    grid, rows, columns = _grid(kernel, axis), [17, 3, 9, 4], [2, 5, 6]
    require_near(
        kernel.matrix(axis[rows], grid[columns]),
        kernel.matrix(axis, grid)[np.ix_(rows, columns)],
        1e-8,
        "the matrix of a few points and bins differs from that part of the whole",
    )


@SUITE.always
def ranges(subject: Subject[Kernel]) -> None:
    """Its ranges are positive, and the data can tell their ends apart."""
    kernel = subject.plugin
    axis = _axis(kernel)
    for method in (kernel.visible_range, kernel.default_range):
        (low, high), name = method(axis), method.__name__
        require(0 < low < high < math.inf, f"`{name}` gives {low:g} to {high:g}")
        first, last = kernel.matrix(axis, np.array([low, high])).T
        require(
            np.linalg.norm(first - last) > 0.01 * np.linalg.norm([first, last]),
            f"both ends of `{name}` give the same signal; it must follow the kernel's physics",
        )


def _has_no_unit(kernel: Kernel) -> bool:
    """An option with a unit, such as a dead time, rightly sets a scale of its own."""
    return not any(option.unit for option in options_of(type(kernel)).values())


@SUITE.when(_has_no_unit)
def unit_invariance(subject: Subject[Kernel]) -> None:
    """On its default grid, the matrix is the same for an experiment that is faster or slower."""
    kernel = subject.plugin
    axis = _axis(kernel)
    for scale in (1e-6, 1e3):
        fault = f"with the axis times {scale:g} the matrix on the default grid changes"
        require_near(_matrix(kernel, scale * axis), _matrix(kernel, axis), 1e-6, fault)


@SUITE.when(lambda kernel: kernel.parameters)
def parameters(subject: Subject[Kernel]) -> None:
    """Each parameter is an option that acts on the matrix, and is nominal while unset."""
    kernel = subject.plugin
    axis, options = _axis(kernel), options_of(type(kernel))
    for name, parameter in kernel.parameters.items():
        require(
            name in options and options[name].optional,
            f"the parameter '{name}' needs an option of that name, of type `float | None`",
        )
        require(
            parameter.low <= parameter.nominal <= parameter.high,
            f"the nominal value of '{name}' lies outside its range",
        )
        unset, nominal, low, high = (
            _matrix(dataclasses.replace(kernel, **{name: value}), axis)
            for value in (None, parameter.nominal, parameter.low, parameter.high)
        )
        require_near(unset, nominal, ROUNDING, f"with '{name}' unset the matrix is not nominal")
        require(not np.array_equal(low, high), f"'{name}' has no effect on the matrix")


@SUITE.always
def inputs_untouched(subject: Subject[Kernel]) -> None:
    """It leaves the axis and the grid as they were."""
    axis = _axis(subject.plugin)[::-1].copy()
    with untouched(axis=axis):
        grid = _grid(subject.plugin, axis)
        with untouched(grid=grid):
            subject.plugin.matrix(axis, grid)
