"""What was estimated on the way, or may be off, and so must widen the intervals.

Each nuisance is a column z along which the data may be shifted by an unknown, Gaussian amount.
"""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import Array
from ..operators._kronecker import multiply_axes
from .directions import RangeBasis
from .solved import Solved

# Of a parameter's range. A step this long also finds a slope where the kernel is even about an end.
_STEP = 0.02
_MOST_ROWS = 400


@dataclass(frozen=True, eq=False)
class Nuisances:
    """The products of the columns Z, for each item. Parameters come first, then the rows' gains.

    Attributes
    ----------
    inside
        UᵀZ, in the directions that are used.
    gram, pull
        ZᵀZ, and Zᵀ times the residual.
    spreads
        The standard deviation of each parameter before the data are seen.
    """

    inside: Array
    gram: Array
    pull: Array
    spreads: Array

    @property
    def rows(self) -> int:
        """The number of gains."""
        return self.pull.shape[1] - len(self.spreads)


def nuisances_of(solved: Solved, directions: RangeBasis, count: int) -> Nuisances | None:
    """The fitted parameters, such as γ and an offset; and in a map, the gain of each row."""
    slopes, spreads = _parameters(solved)
    shape = solved.data.shape[1:]
    has_rows = len(shape) == len(directions.bases) > 1 and np.prod(shape) <= _MOST_ROWS * max(shape)
    if not spreads and not has_rows:
        return None
    z = slopes[0][:, None] if slopes else np.zeros((len(solved), 0, np.prod(shape)))
    z = np.stack(slopes, axis=1) if len(slopes) > 1 else z
    flat = solved.residual.reshape(len(z), -1, 1)
    inside = np.zeros((len(z), count, len(slopes)))
    for k, slope in enumerate(slopes):
        inside[..., k] = directions.project(slope)[:, :count]
    found = Nuisances(inside, z @ z.mT, (z @ flat)[..., 0], np.array(spreads))
    return _with_gains(found, z, solved, directions, count) if has_rows else found


def _parameters(solved: Solved) -> tuple[list[Array], list[float]]:
    """The slope of the whitened fit in each fitted parameter, and half of the parameter's range."""
    slopes, spreads, problem = [], [], solved.problem
    for k, kernel in enumerate(solved.kernels_in_use if solved.fitted and problem.factors else ()):
        for name, limits in kernel.parameters.items():
            if getattr(solved.kernels[k], name) is not None or getattr(kernel, name) is None:
                continue
            value, span = getattr(kernel, name), limits.high - limits.low
            step = _STEP * span * (-1 if 2 * value > limits.low + limits.high else 1)
            moved = dataclasses.replace(kernel, **{name: value + step})
            at, factors = (
                (solved.axes[k].values, solved.grids[k].values),
                list(problem.factors or ()),
            )
            factors[k] = (moved.matrix(*at) - kernel.matrix(*at)) / step
            slope = multiply_axes(factors, solved.x, stack=True)
            slopes.append(slope if problem.covariance is None else slope * solved.scales.ravel())
            spreads.append(span / 2)
    if problem.offset:
        slopes.append(np.tile(solved.scales.ravel(), (len(solved), 1)))
        spreads.append(float(np.abs(solved.data / solved.scales).max()))
    return slopes, spreads


def _with_gains(
    found: Nuisances, z: Array, solved: Solved, directions: RangeBasis, count: int
) -> Nuisances:
    """A gain's column is the fit in its row and zero elsewhere, so it is never formed."""
    shape = solved.data.shape[1:]
    train = int(np.argmax(shape))

    def by_row(values: Array) -> Array:
        moved = np.moveaxis(values.reshape(-1, *shape), train + 1, -1)
        return moved.reshape(len(solved), -1, np.prod(shape) // shape[train], shape[train])

    fit = by_row(solved.fit)[:, 0]
    own, pull, cross = (
        np.vecdot(fit[:, None], other)
        for other in (
            fit[:, None],
            by_row(solved.residual),
            by_row(z) if z.size else fit[:, None][:, :0],
        )
    )
    pairs = enumerate(zip(directions.bases, directions.indices, strict=True))
    bases = [q[:, index[:count]] for axis, (q, index) in pairs if axis != train]
    factors = list(solved.white.factors or ())
    factors[train] = directions.factors[train]
    along = multiply_axes(factors, solved.x, stack=True).reshape(len(solved), *map(len, factors))
    along = np.moveaxis(along, train + 1, -1).reshape(*fit.shape[:2], -1)
    along = along[..., directions.indices[train][:count]]
    across = functools.reduce(scipy.linalg.khatri_rao, bases)
    return Nuisances(
        np.concatenate([found.inside, (along * across).mT], axis=2),
        np.block([[found.gram, cross], [cross.mT, own * np.eye(own.shape[2])]]),
        np.concatenate([found.pull, pull[:, 0]], axis=1),
        found.spreads,
    )
