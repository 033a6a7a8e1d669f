"""One component, fitted to each of a stack of curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import scipy

from .._base.types import Array

# The table's step in the logarithm of the value, at which cubic splines err by about 1e-8.
_STEP = 0.05
# Every so many of its columns are tried as starts.
_START_STRIDE = 3
# A second valley of the misfit is searched if its start is within this share of the energy.
_RIVAL = 0.002
# The table's rows for a parameter in which the kernel is not linear, and the starts among them.
_PARAMETER_ROWS, _PARAMETER_STARTS = 61, 7
_MOST_ITERATIONS = 60
# Curves whose products with the starts fit in a processor's cache.
_IN_CACHE = 256
# An item is done when a step could take only this share from its misfit, or from its energy.
_GAIN, _ROUNDING = 1e-7, 1e-18
_SHORTEST_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Components:
    """A row for each curve. `places` holds u = ln T, and then the parameter p if there is one."""

    amplitudes: Array
    places: Array
    fits: Array
    misfits: Array
    iterations: Array
    #: The misfit at another minimum, with a T more than a step of the table away; or infinity.
    rivals: Array

    @property
    def converged(self) -> Array:
        return self.iterations < _MOST_ITERATIONS

    def put(self, rows: Array, other: "Components", chosen: Array | slice = slice(None)) -> None:
        """Overwrite some rows with the `chosen` ones of another."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)[chosen]


class SingleComponent:
    """Minimizes ‖y − a k(T, p)‖² over a ≥ 0, T within `values`, and p within `parameter`.

    `matrix(T, p)` has a column k for each T. It is tabulated once, so a dear kernel costs no more
    than a cheap one. The best column of the table is the start (Barral et al., "A robust
    methodology for in vivo T1 mapping"), and Gauss–Newton steps finish all curves side by side,
    with a eliminated (Kaufman, "A variable projection method for solving separable nonlinear least
    squares problems"). A curve's result depends on that curve alone.
    """

    def __init__(
        self,
        matrix: Callable[[Array, float], Array],
        values: tuple[float, float],
        parameter: tuple[float, float] | None = None,
    ) -> None:
        low, high = np.log(values)
        logs = np.linspace(low, high, math.ceil((high - low) / _STEP) + 4)
        spline = scipy.interpolate.make_interp_spline
        nodes, starts = [logs], [logs[::_START_STRIDE]]
        if parameter is None:
            along = spline(logs, matrix(np.exp(logs), math.nan).T)
            self._table = scipy.interpolate.NdBSpline((along.t,), along.c, 3)
        else:
            ends = [matrix(np.exp(logs), p) for p in np.linspace(*parameter, 3)]
            is_linear = np.allclose(ends[0] + ends[2], 2 * ends[1], 0, 1e-12 * np.abs(ends).max())
            nodes.append(np.linspace(*parameter, 2 if is_linear else _PARAMETER_ROWS))
            starts.append(np.linspace(*parameter, 2 if is_linear else _PARAMETER_STARTS))
            columns = [matrix(np.exp(logs), p).T for p in nodes[1]]
            across = spline(nodes[1], columns, k=1 if is_linear else 3)
            along = spline(logs, np.swapaxes(across.c, 0, 1))
            self._table = scipy.interpolate.NdBSpline((along.t, across.t), along.c, (3, across.k))
        self.low, self.high = (np.array([node[end] for node in nodes]) for end in (0, -1))
        self._starts = starts
        mesh = np.stack(np.meshgrid(*starts), axis=-1).reshape(-1, len(starts[0]), len(starts))
        self._shapes = self._table(mesh)

    def fit(self, curves: Array, starts: Array | None = None) -> Components:
        """From these `places`, or else from the two deepest valleys of the table."""
        if starts is not None:
            return self._refined(curves, starts)
        rows, parts = np.arange(len(curves)), np.array_split(curves, 1 + len(curves) // _IN_CACHE)
        taken, parameters = map(np.concatenate, zip(*map(self._profiles, parts), strict=True))

        def refined(rows: Array, columns: Array) -> Components:
            places = np.c_[self._starts[0][columns], parameters[rows, columns]]
            return self._refined(curves[rows], places[:, : len(self.low)])

        best = taken.argmax(axis=1)
        found, least = refined(rows, best), taken[rows, best] - _RIVAL * np.vecdot(curves, curves)
        is_peak = taken > least[:, None]
        is_peak[:, 1:] &= taken[:, 1:] > taken[:, :-1] * (1 + 1e-9)
        is_peak[:, :-1] &= taken[:, :-1] >= taken[:, 1:]
        is_peak[rows, best] = False
        if len(rows := np.flatnonzero(is_peak.any(axis=1))):
            other = refined(rows, (taken[rows] * is_peak[rows]).argmax(axis=1))
            is_apart = np.abs(other.places[:, 0] - found.places[rows, 0]) > _STEP
            worse = np.maximum(other.misfits, found.misfits[rows])
            is_better = other.misfits < found.misfits[rows]
            found.put(rows[is_better], other, is_better)
            found.rivals[rows[is_apart]] = worse[is_apart]
        return found

    def _profiles(self, curves: Array) -> tuple[Array, Array]:
        """For each curve and each T of the starts: the most energy that a fit takes, and its p."""
        energies = np.maximum(np.vecdot(self._shapes, self._shapes), 1e-60)
        pulls = [curves @ shapes.T for shapes in self._shapes]
        taken, parameters = np.zeros(pulls[0].shape), np.zeros(pulls[0].shape)
        for k, pull in enumerate(pulls):
            own = np.maximum(pull, 0.0) ** 2 / energies[k]
            parameters = np.where(own >= taken, self._starts[-1][k], parameters)
            taken = np.maximum(own, taken)
        if len(pulls) == 2:  # A kernel that is linear in p is a sum of those at its two ends.
            cross = np.vecdot(*self._shapes)
            determinant = np.maximum(
                energies[0] * energies[1] - cross**2, 1e-12 * cross**2 + 1e-120
            )
            low, high = (
                (pulls[k] * energies[1 - k] - pulls[1 - k] * cross) / determinant for k in (0, 1)
            )
            is_inside = (low > 0) & (high > 0)
            share = np.divide(high, low + high, np.zeros(low.shape), where=is_inside)
            parameters = np.where(
                is_inside, self.low[1] + share * (self.high - self.low)[1], parameters
            )
            taken = np.where(is_inside, low * pulls[0] + high * pulls[1], taken)
        return taken, parameters

    def _refined(self, curves: Array, starts: Array) -> Components:
        found, least = self._at(curves, starts.copy()), _ROUNDING * np.vecdot(curves, curves)
        rows, lengths = np.flatnonzero(found.amplitudes > 0), np.ones(len(curves))
        for _ in range(_MOST_ITERATIONS):
            places, fits = found.places[rows], found.fits[rows]
            steps, gains = self._steps(curves[rows] - fits, fits, places, found.amplitudes[rows])
            going = gains > _GAIN * found.misfits[rows] + least[rows]
            going &= lengths[rows] > _SHORTEST_STEP
            if not len(rows := rows[going]):
                break
            moved = places[going] + lengths[rows, None] * steps[going]
            tried = self._at(curves[rows], np.clip(moved, self.low, self.high))
            # A step that gains far less than it promised has overshot, and the next is shorter.
            gained = found.misfits[rows] - tried.misfits
            is_good = gained > 0.25 * lengths[rows] * gains[going]
            lengths[rows] = np.where(is_good, np.minimum(2 * lengths[rows], 1.0), lengths[rows] / 3)
            tried.iterations[:] = found.iterations[rows]
            found.put(rows[gained > 0], tried, gained > 0)
            found.iterations[rows] += 1
        return found

    def errors(self, found: Components, variances: Array, gains: Array | None = None) -> Array:
        """Standard errors of ln a and of the places, from the diagonal of σ² (JᵀJ)⁻¹.

        The parameter's range counts as its prior, which matters only where the data say nothing.
        Where the points follow the fit only by these `gains` G, as magnitudes do near their noise,
        it is that of σ² (JᵀGJ)⁻¹ JᵀJ (JᵀGJ)⁻¹.
        """
        amplitudes = found.amplitudes[:, None]
        jacobian = np.stack([found.fits, *(amplitudes * s for s in self._slopes(found.places))], 1)
        sizes = np.sqrt(np.maximum(np.vecdot(jacobian, jacobian), 1e-290))
        prior = np.full(sizes.shape, 1e-14)
        if len(self.low) > 1:
            ranged = variances / (self.high[1] - self.low[1]) ** 2
            sizes[:, 2] = np.sqrt(sizes[:, 2] ** 2 + ranged)
            prior[:, 2] += ranged / sizes[:, 2] ** 2
        jacobian /= sizes[:, :, None]

        def normal(left: Array) -> Array:
            return left @ np.swapaxes(jacobian, 1, 2) + prior[:, None] * np.eye(sizes.shape[1])

        covariance = np.linalg.inv(normal(jacobian if gains is None else jacobian * gains[:, None]))
        if gains is not None:
            covariance = covariance @ normal(jacobian) @ covariance
        inverse = np.abs(np.diagonal(covariance, axis1=1, axis2=2))
        with np.errstate(over="ignore"):
            return np.sqrt(variances[:, None] * inverse) / sizes

    def unexplained(self, found: Components, residuals: Array) -> Array:
        """The share of each misfit that a spread of values about T would take up."""
        places = found.places
        bend = self._table(places, nu=(2, 0)[: places.shape[1]])
        basis: list[Array] = []
        for column in (found.fits, *self._slopes(places), bend):
            for other in basis:
                column = _less_along(column, other)
            basis.append(column)
        taken = np.vecdot(residuals, basis[-1]) ** 2
        return taken / np.maximum(np.vecdot(basis[-1], basis[-1]) * found.misfits, 1e-300)

    def _at(self, curves: Array, places: Array) -> Components:
        shapes = self._table(places)
        amplitudes = np.maximum(_along(curves, shapes), 0.0)
        fits = amplitudes[:, None] * shapes
        left = curves - fits
        counts, rivals = np.zeros(len(fits), int), np.full(len(fits), np.inf)
        return Components(amplitudes, places, fits, np.vecdot(left, left), counts, rivals)

    def _slopes(self, places: Array) -> list[Array]:
        return [self._table(places, nu=order) for order in np.eye(len(self.low), dtype=int)]

    def _steps(
        self, residuals: Array, fits: Array, places: Array, amplitudes: Array
    ) -> tuple[Array, Array]:
        """The Gauss–Newton steps, in which what presses on a limit is held; and what they gain."""
        slopes = [_less_along(amplitudes[:, None] * s, fits) for s in self._slopes(places)]
        pulls = np.column_stack([np.vecdot(residuals, slope) for slope in slopes])
        steps = np.column_stack([_along(residuals, slope) for slope in slopes])
        steps[self._pressed(places, steps)] = 0.0
        if len(slopes) > 1:
            second = _along(residuals, _less_along(slopes[1], slopes[0]))
            joint = np.c_[_along(residuals - second[:, None] * slopes[1], slopes[0]), second]
            held = self._pressed(places, joint)
            steps[held.any(axis=1, keepdims=True) & held & ~held[:, ::-1]] = 0.0
            steps = np.where(held.any(axis=1, keepdims=True), steps, joint)
        gains = np.vecdot(pulls, steps)
        # A step ends at the first limit that it meets, and changes T by a factor of e at most.
        room = np.where(steps > 0, self.high - places, places - self.low)
        room[:, 0] = np.minimum(room[:, 0], 1.0)
        shares = np.divide(room, np.abs(steps), np.ones(room.shape), where=np.abs(steps) > room)
        share = shares.min(axis=1)
        return steps * share[:, None], gains * share

    def _pressed(self, places: Array, steps: Array) -> Array:
        near = 1e-6 * (self.high - self.low)
        return np.where(steps > 0, places >= self.high - near, places <= self.low + near)


def _along(vectors: Array, directions: Array) -> Array:
    return np.vecdot(vectors, directions) / np.maximum(np.vecdot(directions, directions), 1e-290)


def _less_along(vectors: Array, directions: Array) -> Array:
    return vectors - _along(vectors, directions)[:, None] * directions
