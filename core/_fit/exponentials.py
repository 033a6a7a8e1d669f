"""Least squares for a few discrete components, each a product of one kernel column an axis."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._analysis.jacobians import train_axis
from .._analysis.parameters import kernels_in_use
from .._base.types import Array
from .._data.problem import Problem
from .._instrument.fit import Instrument
from .._plugins.experiment import Kernel, Setup
from .terms import FreeTerms

#: How far beyond the grid a component may go, as a factor.
LEEWAY = 30.0
_STEP = 1e-5
_LONG_AXIS = 200
# An error above this, in the signal's size or in the logarithm of a value, means nothing.
_UNFIXED = 5.0
# The share of a column that differences leave over where others can make it up.
_SAME_COLUMN = 1e-6


@dataclass(frozen=True)
class Estimate:
    """`logs` has a row for each component: the natural logarithm of its value on each axis.

    `extras` holds the kernels' free parameters, then the offset if there is one.
    """

    amplitudes: Array
    logs: Array
    extras: Array

    def flat(self) -> Array:
        return np.r_[self.amplitudes, self.logs.ravel(), self.extras]

    def like(self, flat: Array) -> "Estimate":
        first, second = len(self.amplitudes), len(self.amplitudes) + self.logs.size
        return Estimate(flat[:first], flat[first:second].reshape(self.logs.shape), flat[second:])


class Exponentials:
    """The model y = Σₙ aₙ ∏ₖ Kₖ(tₖ, Tₙₖ) + offset, with aₙ ≥ 0, for the data of `problem`.

    `free` holds the ranges of the kernel parameters to fit, by axis and name. The terms of the
    `instrument`, which are out of the data already, stay free within their priors.
    """

    def __init__(
        self,
        problem: Problem,
        setup: Setup,
        offset: bool,
        instrument: Instrument | None = None,
        noise: float = 1.0,
    ) -> None:
        grids, data = problem.grids, problem.data
        self.times = [axis.values for axis in problem.axes]
        self.offset, self.shape, self.kernels = offset, data.shape, kernels_in_use(problem)
        self.free = {
            (axis, name): setup.ranges.get((axis, name), limits)
            for axis, kernel in enumerate(problem.kernels)
            for name, limits in kernel.parameters.items()
            if getattr(kernel, name) is None
        }
        self._instrument = instrument
        self.terms = (
            FreeTerms(instrument, data.shape, noise) if instrument and instrument.terms else None
        )
        self.low = np.log([grid.values[0] / LEEWAY for grid in grids])
        self.high = np.log([grid.values[-1] * LEEWAY for grid in grids])
        self.scale = float(np.abs(data).max())
        uniform = problem.covariance is None
        self.weights = np.ones(1) if uniform else np.broadcast_to(problem.covariance, data.shape)
        self.weights = self.weights.ravel() ** -0.5
        # Long axes of a map are projected on all that a component can put there.
        self.bases = [
            self._basis(k)
            if uniform and not self.terms and data.ndim > 1 and size > _LONG_AXIS
            else None
            for k, size in enumerate(data.shape)
        ]
        projected = data
        for axis, basis in enumerate(self.bases):
            if basis is not None:
                projected = np.moveaxis(np.tensordot(basis, projected, (1, axis)), 0, axis)
        self.data = self._whitened(projected.ravel())
        self.outside = max(float(np.sum(data**2) - np.sum(projected**2)), 0.0)

    def start(self, amplitudes: Array, logs: Array) -> Estimate:
        extras = [getattr(self.kernels[axis], name) for axis, name in self.free]
        return Estimate(amplitudes, logs, np.array(extras + [0.0] * self.offset))

    def refine(self, start: Estimate) -> tuple[Estimate, float, bool]:
        """The nearest minimum, its misfit, and whether the search converged."""
        low, high = self.limits(start)
        units, origin = self._units(start), np.clip(start.flat(), low, high)
        # In these units and from this origin the search is the same for any scale or time unit.
        found = scipy.optimize.least_squares(
            lambda p: (self._signal(start.like(origin + p * units)) - self.data) / self.scale,
            np.zeros(len(origin)),
            lambda p: self._jacobian(start.like(origin + p * units)) * (units / self.scale),
            ((low - origin) / units, (high - origin) / units),
            ftol=1e-10,
            xtol=1e-10,
            gtol=None,
            max_nfev=400,
        )
        misfit = 2 * found.cost * self.scale**2 + self.outside
        return start.like(origin + found.x * units), misfit, found.status > 0

    def errors(self, estimate: Estimate, variance: float) -> Estimate:
        """Standard errors, from the diagonal of σ² (JᵀJ)⁻¹; infinite where the data fix nothing."""
        jacobian = self._jacobian(estimate)
        lengths = np.linalg.norm(jacobian, axis=0)
        seen = lengths > 0
        _, values, right = scipy.linalg.svd(jacobian[:, seen] / lengths[seen], full_matrices=False)
        errors = np.full(len(lengths), math.inf)
        spread = np.linalg.norm(right / np.maximum(values, 1e-16)[:, None], axis=0)
        errors[seen] = math.sqrt(variance) * spread / lengths[seen]
        errors[errors > _UNFIXED * self._units(estimate)] = math.inf
        return estimate.like(errors)

    def mimics_offset(self, estimate: Estimate) -> list[str]:
        """The kernel parameters that, with the amplitudes, can add any constant: γ does."""
        count = len(estimate.amplitudes)
        jacobian = self._jacobian(estimate)
        found = []
        for k, (_, name) in enumerate(self.free):
            columns = np.c_[jacobian[:, :count], jacobian[:, count + estimate.logs.size + k]]
            left = self._constant - columns @ np.linalg.lstsq(columns, self._constant)[0]
            if np.linalg.norm(left) < _SAME_COLUMN * np.linalg.norm(self._constant):
                found.append(name)
        return found

    def limits(self, estimate: Estimate) -> tuple[Array, Array]:
        count = len(estimate.amplitudes)
        ranges = self.free.values()
        low = [np.zeros(count), np.tile(self.low, count), [r.low for r in ranges]]
        high = [np.full(count, np.inf), np.tile(self.high, count), [r.high for r in ranges]]
        offset = np.full(int(self.offset), np.inf)
        return np.concatenate([*low, -offset]), np.concatenate([*high, offset])

    def kernels_at(self, estimate: Estimate) -> list[Kernel]:
        kernels = list(self.kernels)
        for (axis, name), value in zip(self.free, estimate.extras, strict=False):
            limits = self.free[axis, name]
            inside = min(max(float(value), limits.low), limits.high)
            kernels[axis] = dataclasses.replace(kernels[axis], **{name: inside})
        return kernels

    def curve(self, estimate: Estimate) -> Array:
        """The fitted signal at every point of the data."""
        triples = zip(self.kernels_at(estimate), self.times, estimate.logs.T, strict=True)
        columns = _products([kernel.matrix(t, np.exp(logs)) for kernel, t, logs in triples])
        offset = estimate.extras[-1] if self.offset else 0.0
        return (columns @ estimate.amplitudes + offset).reshape(self.shape)

    def _whitened(self, values: Array) -> Array:
        weighted = (values.T * self.weights).T
        return self.terms.whitened(weighted) if self.terms else weighted

    def _units(self, estimate: Estimate) -> Array:
        units = np.ones(len(estimate.flat()))
        units[: len(estimate.amplitudes)] = self.scale
        units[len(units) - self.offset :] = self.scale
        return units

    def _basis(self, axis: int) -> Array:
        values = np.exp(np.linspace(self.low[axis], self.high[axis], 150))
        matrix = np.c_[
            self.kernels[axis].matrix(self.times[axis], values), np.ones(self.shape[axis])
        ]
        left, sizes, _ = scipy.linalg.svd(matrix, full_matrices=False)
        return left[:, sizes > 1e-12 * sizes[0]].T

    def _factor(self, axis: int, matrix: Array) -> Array:
        basis = self.bases[axis]
        if self._instrument and axis == train_axis(self.shape):
            matrix = self._instrument.whitening.filtered(matrix.T).T
        return matrix if basis is None else basis @ matrix

    def _factors(self, estimate: Estimate, shift: float = 0.0) -> list[Array]:
        return [
            self._factor(
                axis, kernel.matrix(self.times[axis], np.exp(estimate.logs[:, axis] + shift))
            )
            for axis, kernel in enumerate(self.kernels_at(estimate))
        ]

    @functools.cached_property
    def _constant(self) -> Array:
        ones = [self._factor(axis, np.ones((size, 1))) for axis, size in enumerate(self.shape)]
        return self._whitened(_products(ones)[:, 0])

    def _signal(self, estimate: Estimate) -> Array:
        signal = self._whitened(_products(self._factors(estimate)) @ estimate.amplitudes)
        return signal + estimate.extras[-1] * self._constant if self.offset else signal

    def _jacobian(self, estimate: Estimate) -> Array:
        """Kernels give values alone, so their slopes are taken by differences."""
        factors, above, below = (self._factors(estimate, shift) for shift in (0, _STEP, -_STEP))
        slopes = [
            _products([*factors[:k], (above[k] - below[k]) / (2 * _STEP), *factors[k + 1 :]])
            * estimate.amplitudes
            for k in range(len(factors))
        ]
        by_log = np.stack(slopes, axis=-1).reshape(len(self.data), -1)
        columns = [self._whitened(np.c_[_products(factors), by_log])]
        for k, limits in enumerate(self.free.values()):
            step = _STEP if estimate.extras[k] + _STEP <= limits.high else -_STEP
            extras = estimate.extras + step * np.eye(len(estimate.extras))[k]
            moved = dataclasses.replace(estimate, extras=extras)
            columns.append((self._signal(moved) - self._signal(estimate)) / step)
        return np.column_stack(columns + [self._constant] * self.offset)


def _products(factors: Sequence[Array]) -> Array:
    """The Kronecker product of each column of the first factor with that column of the rest."""
    return functools.reduce(scipy.linalg.khatri_rao, factors)
