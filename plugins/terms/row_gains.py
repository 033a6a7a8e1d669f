import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Effect, Term, Trains

_WIDEST = 0.025
_FEWEST_ROWS, _MOST_ROWS, _FEWEST_POINTS = 5, 400, 16
# A row that is off by this share of the signal, and holds that of the misfit, is a bad scan.
_BAD, _MOSTLY = 0.05, 0.6


class RowGains(Term):
    """Each row of a map has a gain of its own, from drift or too short a wait between scans."""

    name = "row-gains"

    def suspects(self, trains: Trains) -> Array:
        if trains.is_quadrature or not _is_map(trains):
            return np.zeros(len(trains.fit), bool)
        rows = trains.fit.shape[1]
        squares = _gains(trains)[1].sum(axis=1)
        return squares > (rows + 2 * math.sqrt(2 * rows)) * trains.noise**2

    def effects(self, trains: Trains) -> Iterator[Effect]:
        (gains,), (squares,) = _gains(trains)
        worst = squares.argmax()
        size = np.abs(gains[worst] * trains.fit[0, worst]).max()
        is_one_bad_row = size > _BAD * trains.height[0] and squares[worst] > _MOSTLY * squares.sum()
        if _is_map(trains) and not is_one_bad_row:
            yield Effect(np.ones((1, len(trains.times))), _WIDEST, gain=True, per_row=True)


def _gains(trains: Trains) -> tuple[Array, Array]:
    """The gain that each row's residual shows, and the misfit that it would take away."""
    weighted = trains.fit / trains.variance
    pull = np.vecdot(weighted, trains.residual)
    gains = pull / np.maximum(np.vecdot(weighted, trains.fit), 1e-300)
    return gains, gains * pull


def _is_map(trains: Trains) -> bool:
    _, rows, points = trains.fit.shape
    return _FEWEST_ROWS <= rows <= _MOST_ROWS and points >= _FEWEST_POINTS
