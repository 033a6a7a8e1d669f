"""What the noise models that were found do to the data and to the kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .._analysis.jacobians import as_trains, from_trains, train_axis
from .._base.types import Array
from .._data.problem import Problem
from .._plugins.instrument import Noise


@dataclass(frozen=True, eq=False)
class Whitening:
    """A filter along each train, and then the variance of the rows' points, as (rows, points)."""

    variance: Array
    filter: Array = field(default_factory=lambda: np.ones(1))

    @staticmethod
    def of(problem: Problem) -> "Whitening":
        """The problem's own."""
        if problem.covariance is None:
            return Whitening(np.ones((1, 1)))
        return Whitening(
            as_trains(np.broadcast_to(problem.covariance, problem.data.shape)[None])[0]
        )

    def with_noise(self, found: Iterable[Noise]) -> "Whitening":
        variance, weights = self.variance, self.filter
        for noise in found:
            variance, weights = variance * noise.variance, np.convolve(weights, noise.filter)
        return Whitening(variance, weights)

    def filtered(self, trains: Array) -> Array:
        """The first points have too few before them, and are kept as they are."""
        order, length = len(self.filter) - 1, trains.shape[-1]
        if not 0 < order < length:
            return trains
        filtered = trains.copy()
        filtered[..., order:] = sum(
            weight * trains[..., order - lag : length - lag]
            for lag, weight in enumerate(self.filter)
        )
        return filtered

    def __call__(self, trains: Array, points: int = 0) -> Array:
        """For (…, rows, L). Trains that end before their `points` grow by the filter's length."""
        if (more := min(len(self.filter) - 1, points - trains.shape[-1])) > 0:
            trains = np.pad(trains, [(0, 0)] * (trains.ndim - 1) + [(0, more)])
        if self.variance.size == 1 and self.variance.item() == 1:
            return self.filtered(trains)
        return self.filtered(trains) / np.sqrt(self.variance[:, : trains.shape[-1]])

    def applied(self, problem: Problem) -> Problem:
        """The problem with its kernel and data filtered, and with this variance."""
        shape, factors = problem.data.shape, list(problem.factors or ())
        train, trains = train_axis(shape), self.filtered(as_trains(problem.data[None]))
        factors[train] = self.filtered(factors[train].T).T
        variance = np.broadcast_to(self.variance, trains.shape)
        return problem.changed(
            operator=factors,
            data=from_trains(trains, shape)[0],
            covariance=from_trains(variance, shape)[0],
        )
