import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Term, Trains

_WIDEST = 0.025
_FEWEST_ROWS, _MOST_ROWS, _FEWEST_POINTS = 5, 400, 16


class RowGains(Term):
    """Each row of a map has a gain of its own, from drift or too short a wait between scans."""

    name = "row-gains"

    def suspects(self, trains: Trains) -> Array:
        if trains.is_quadrature or not _is_map(trains):
            return np.zeros(len(trains.fit), bool)
        weighted, rows = trains.fit / trains.variance, trains.fit.shape[1]
        energy = np.maximum(np.vecdot(weighted, trains.fit), 1e-300)
        squares = (np.vecdot(weighted, trains.residual) ** 2 / energy).sum(axis=1)
        return squares > (rows + 2 * math.sqrt(2 * rows)) * trains.noise**2

    def effects(self, trains: Trains) -> Iterator[Effect]:
        if _is_map(trains):
            yield Effect(np.ones((1, len(trains.times))), _WIDEST, gain=True, per_row=True)


def _is_map(trains: Trains) -> bool:
    _, rows, points = trains.fit.shape
    return _FEWEST_ROWS <= rows <= _MOST_ROWS and points >= _FEWEST_POINTS
