"""What was estimated beside the distribution, or may be off, and so must widen the intervals.

A kernel's parameter, an offset, an instrument's term and a row's gain are all alike here: each is
a Jacobian, along which the data may be shifted by an unknown, Gaussian amount.
"""

from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from ..operators._kronecker import multiply_axes
from .directions import RangeBasis
from .jacobians import Jacobian, Products, as_trains, products_of
from .parameters import BETWEEN_BINS, bends, parameter_slopes
from .solved import Solved

_MOST_ROWS = 400
# A residual with this many times the energy of noise, along the directions, is a model's error.
_MISSES = 3.0


@dataclass(frozen=True, eq=False)
class Nuisances:
    """The last `rows` parameters are the gains of a map's rows, whose spread is not yet known.

    `gradients` has, by the name of a quantity, its slope in each of the parameters.
    """

    products: Products
    gradients: dict[str, Array]
    rows: int


def nuisances_of(
    solved: Solved, directions: RangeBasis, projected: Array, noise: Array
) -> Nuisances | None:
    """`projected` is the residual along the directions that are used."""
    parts: list[tuple[str, Array, Jacobian]] = [
        (name, np.array([spread]), Jacobian(as_trains(spread * solved.scales * slope)[:, None]))
        for name, spread, slope in parameter_slopes(solved.problem, solved.x)
    ]
    parts += [(t.quantities[0].name, t.gradient, t.jacobian) for t in solved.terms if t.jacobian]
    jacobians, trains = [jacobian for *_, jacobian in parts], as_trains(solved.residual)
    is_map = solved.data.ndim - 1 == len(directions.bases) > 1 and trains.shape[1] <= _MOST_ROWS
    rows = trains.shape[1] if is_map and not any(t.has_row_gains for t in solved.terms) else 0
    if is_map and (np.vecdot(projected, projected) > _MISSES * projected.shape[1] * noise**2).any():
        # A line between two bins must not pass for the rows' gains.
        signals = (
            multiply_axes(solved.white.factors or (), b, stack=True) for b in bends(solved.x, 1)
        )
        slopes = [as_trains(BETWEEN_BINS * s.reshape(solved.data.shape)) for s in signals]
        jacobians.append(Jacobian(np.stack(slopes, axis=1)))
    if rows:
        jacobians.append(Jacobian(as_trains(solved.fit)[:, None], per_row=True))
    if not jacobians:
        return None
    starts = np.cumsum([0, *map(len, jacobians)])
    gradients = {
        name: np.pad(gradient, (starts[k], starts[-1] - starts[k + 1]))
        for k, (name, gradient, _) in enumerate(parts)
    }
    inside = np.concatenate([j.inside(directions, projected.shape[1]) for j in jacobians], axis=1)
    return Nuisances(products_of(jacobians, trains, noise, inside, projected), gradients, rows)
