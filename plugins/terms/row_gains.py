import math
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Diagnostic, Effect, Fitted, Term, Trains

_WIDEST = 0.05
_FEWEST_ROWS, _MOST_ROWS, _FEWEST_POINTS = 5, 400, 16
# A row that is off by this share of the highest one is no matter of gain.
_BAD = 0.1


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

    def diagnose(self, trains: Trains, fitted: Fitted) -> str | None:
        rows = np.flatnonzero(np.abs(fitted.added).max(axis=1) > _BAD * trains.height[0]) + 1
        if not len(rows):
            return None
        return Diagnostic(
            "bad-row",
            f"Row(s) {', '.join(map(str, rows))} differ from the rest by over {_BAD:.0%} of the "
            "signal, which is more than a drifting gain explains. Measure them again, or remove "
            "them from the file.",
            values={"rows": rows.tolist()},
        )


def _is_map(trains: Trains) -> bool:
    _, rows, points = trains.fit.shape
    return _FEWEST_ROWS <= rows <= _MOST_ROWS and points >= _FEWEST_POINTS
