"""Least squares for one channel: the sample's signal and the effects of terms, together.

In the real part the sample's signal is Kx, with x ≥ 0 under the prior that the intervals have.
In the quadrature channel it is a multiple of the real part's fit.
"""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._analysis.directions import RangeBasis
from .._analysis.jacobians import (
    Jacobian,
    Products,
    as_trains,
    cholesky,
    from_trains,
    log_evidence,
    products_of,
    train_axis,
)
from .._analysis.parameters import BETWEEN_BINS, bends, parameter_slopes
from .._analysis.prior import prior_of
from .._base.types import Array
from .._data.grids import marginal
from .._data.problem import Problem
from .._plugins.instrument import Effect, Fitted, Trains
from .nonnegative import MostProbable
from .whitening import Whitening

# A direction is used if the whole signal, put in one bin, would move it by this many σ.
_SHOWS, _MOST_DIRECTIONS = 0.1, 400
# Flaws pass for amplitude within this factor of the first time that can be seen. Once one has been
# shown, the variance there grows by the second factor.
_EARLY, _FREER = 3.0, 10.0
# The data leave γ open within a range, from which the model has chosen by a rule of its own. A
# prior this much narrower than the parameter's keeps that choice, unless the data speak against it.
_KEPT = 0.02
# Data without noise are taken to have this share of their height.
_LEAST_NOISE = 1e-6
# The spreads that are tried, as shares of an effect's greatest. Of those whose log evidence is
# within `_AS_LIKELY` of the best, the widest is taken.
_SPREADS, _AS_LIKELY = np.geomspace(1e-4, 1, 25), 1.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit of one channel. `penalty` is the priors' χ², and `excess` the model's error."""

    trains: Trains
    x: Array
    terms: Mapping[str, Fitted]
    energy: float
    penalty: float
    excess: float = 0.0

    @property
    def noise(self) -> float:
        return float(self.trains.noise[0])

    @property
    def effects(self) -> dict[str, Effect]:
        return {name: fitted.effect for name, fitted in self.terms.items()}

    def gain_over(self, other: "Estimate") -> float:
        """Half the fall in χ²."""
        return ((other.energy - self.energy) / other.noise**2 + other.penalty - self.penalty) / 2


@dataclass(frozen=True)
class Evidence:
    """For an effect at its chosen spread. `log_factor` has had the Occam factor taken from it."""

    effect: Effect
    log_factor: float
    occam: float


class Channel:
    """The quadrature channel, and what the real part shares with it. `data` are (rows, points)."""

    def __init__(self, data: Array, whitening: Whitening) -> None:
        self.data, self.whitening = data, whitening
        self.count = 0
        self._own: list[Jacobian] = []

    def solve(self, effects: Mapping[str, Effect], last: Estimate) -> Estimate:
        """Gains and kernels' parameters act on the signal of the `last` estimate."""
        fit, own = last.trains.fit[0], self._own_slopes(last)
        jacobians = [*own, *(self.jacobian(e, fit) for e in effects.values())]
        known = sum(e.apply(fit, np.full(len(e.patterns), e.mean)) for e in effects.values())
        x, signal, theta, penalty = self._fit(self.data - known, jacobians, effects, last)
        parts = np.split(theta, np.cumsum([len(j) for j in jacobians])[:-1]) if jacobians else []
        for slope, amounts in zip(self._plain_slopes(last), parts, strict=False):
            signal = signal + slope.slopes[0, 0] * amounts[:, None]
        terms = {}
        for (name, effect), amounts in zip(effects.items(), parts[len(own) :], strict=True):
            shape = (len(effect.patterns), -1) if effect.per_row else (-1,)
            amounts = effect.mean + effect.spread * amounts.reshape(shape)
            terms[name] = Fitted(effect, amounts, effect.apply(fit, amounts))
        residual = self.data - signal - sum(fitted.added for fitted in terms.values())
        white = self.whitening(residual)
        inside, energy = self._projected(white), float(np.vdot(white, white))
        spare = max(white.size - self.count - len(theta), 1)
        noise = math.sqrt(max(energy - inside @ inside, 0.0) / spare)
        noise = max(noise, _LEAST_NOISE * float(last.trains.height[0]))
        trains = dataclasses.replace(
            self._with_sample(last.trains, x, signal),
            residual=residual[None],
            noise=np.array([noise]),
            variance=self.whitening.variance,
        )
        excess = inside @ inside / noise**2 - self.count - 2 * math.sqrt(2 * self.count)
        return Estimate(trains, x, terms, energy, penalty + theta @ theta, max(excess, 0.0))

    def recentre(self, estimate: Estimate) -> None:
        """Take the prior of the sample's signal about this estimate, once a flaw has been shown."""

    def jacobian(self, effect: Effect, fit: Array) -> Jacobian:
        return self._whitened(Jacobian(effect.spread * effect.jacobian(fit)[None], effect.per_row))

    def evidence(self, effects: Sequence[Effect], last: Estimate) -> list[Evidence]:
        """For each, by the fit's linear approximation, with all that is in use left free."""
        fit, found, variance = last.trains.fit[0], [], last.noise**2
        others = [*self._own_slopes(last), *(self.jacobian(e, fit) for e in last.effects.values())]
        residual = self.whitening(last.trains.residual[0])[None]
        taken = self._taken(last) / last.noise
        known = np.concatenate([self._inside(other)[0] for other in others]) @ taken
        gram = np.block([[one.times(other)[0] for other in others] for one in others]) / variance
        lower = cholesky(gram - known @ known.T)
        for effect in effects:
            jacobian = self.jacobian(effect, fit)
            inside = self._inside(jacobian)[0] @ taken
            cross = np.concatenate([other.times(jacobian)[0] for other in others]) / variance
            cross = scipy.linalg.solve_triangular(lower, cross - known @ inside.T, lower=True)
            gram = jacobian.times(jacobian)[0] / variance - inside @ inside.T - cross.T @ cross
            found.append(_chosen(effect, gram, jacobian.pull(residual)[0] / variance))
        return found

    def rough_evidence(self, fitted: Fitted, last: Estimate) -> float:
        """The log Bayes factor from the part of the data that no distribution can reach."""
        jacobian = self.jacobian(fitted.effect, last.trains.fit[0])
        left = self.whitening(last.trains.residual[0] + fitted.added)
        products = self._products([jacobian], left, last.noise)
        return _chosen(fitted.effect, products.gram[0], products.pull[0]).log_factor

    def _products(self, jacobians: Sequence[Jacobian], white: Array, noise: float) -> Products:
        z = np.concatenate([self._inside(jacobian) for jacobian in jacobians], axis=1)
        projected = self._projected(white)[None]
        return products_of(jacobians, white[None], np.array([noise]), z, projected)

    def _whitened(self, jacobian: Jacobian) -> Jacobian:
        return Jacobian(self.whitening(jacobian.slopes, self.data.shape[1]), jacobian.per_row)

    def _own_slopes(self, last: Estimate) -> list[Jacobian]:
        self._own = self._own or [*map(self._whitened, self._plain_slopes(last))]
        return self._own

    def _plain_slopes(self, last: Estimate) -> list[Jacobian]:
        """Those of the sample's signal, a single one in each. Here: each row's phase."""
        return [Jacobian(last.trains.fit[None], per_row=True)]

    def _inside(self, jacobian: Jacobian) -> Array:
        return np.zeros((1, len(jacobian), 0))

    def _projected(self, white: Array) -> Array:
        return np.zeros(0)

    def _taken(self, last: Estimate) -> Array:
        """T, where TTᵀ is the share of the directions that a change of x would explain."""
        return np.zeros((0, 0))

    def _fit(
        self, data: Array, jacobians: list[Jacobian], effects: Mapping[str, Effect], last: Estimate
    ) -> tuple[Array, Array, Array, float]:
        """x, its signal, the amounts of the Jacobians' parameters, and the χ² of x's prior."""
        products = self._products(jacobians, self.whitening(data), last.noise)
        return last.x, np.zeros(data.shape), products.estimated(0)[0], 0.0

    def _with_sample(self, trains: Trains, x: Array, signal: Array) -> Trains:
        fit = trains.fit[0]
        return dataclasses.replace(trains, phase=float(np.vdot(fit, signal) / np.vdot(fit, fit)))


class RealChannel(Channel):
    """`white` is the problem as the whitening leaves it. x is a first solution."""

    def __init__(
        self,
        data: Array,
        whitening: Whitening,
        problem: Problem,
        white: Problem,
        trains: Trains,
        x: Array,
    ) -> None:
        super().__init__(data, whitening)
        directions = RangeBasis.of(white)
        assert directions is not None
        self.problem, self.directions = problem, directions
        self.train = train_axis(problem.data.shape)
        rough = np.median(np.abs(np.diff(whitening(trains.residual[0]))))
        noise = max(
            min(float(trains.noise[0]), float(rough)), _LEAST_NOISE * float(trains.height[0])
        )
        shows = int(np.count_nonzero(np.abs(x).sum() * directions.reach > _SHOWS * noise))
        self.count = max(min(shows, _MOST_DIRECTIONS, 2 * data.size // 3), 1)
        self._solver = MostProbable(directions, self.count)
        self._faintest = noise / math.prod(lengths.max() for lengths in directions.lengths)
        self._centre = np.maximum(x, 0.0)
        self._variance = self._prior(self._centre)
        slopes = [
            _KEPT * spread * s for _, spread, s in parameter_slopes(problem, self._centre[None])
        ]
        slopes += [BETWEEN_BINS * problem.forward(bend) for bend in bends(self._centre)]
        self._slopes = [
            Jacobian(as_trains(s.reshape(1, *problem.data.shape))[None]) for s in slopes
        ]

    def recentre(self, estimate: Estimate) -> None:
        """In a single curve a flaw may have passed for fast amplitude, which is so set free.

        Beyond what can be seen, amplitude would grow on the model's errors, and is held as it was.
        """
        grid, *others = self.problem.grids
        beyond = (g.values > (g.visible or g.values)[-1] for g in self.problem.grids)
        held = functools.reduce(np.logical_or.outer, beyond)
        self._centre = np.where(held, np.minimum(self._centre, estimate.x), estimate.x)
        variance = self._prior(self._centre)
        if not others:
            variance[grid.values < _EARLY * (grid.visible or grid.values)[0]] *= _FREER
        self._variance = variance

    def _prior(self, x: Array) -> Array:
        return prior_of(x[None], self.problem.grids, np.array([self._faintest])).variance[0]

    def _plain_slopes(self, last: Estimate) -> list[Jacobian]:
        return self._slopes

    def _inside(self, jacobian: Jacobian) -> Array:
        return jacobian.inside(self.directions, self.count)

    def _projected(self, white: Array) -> Array:
        shaped = from_trains(white[None], self.problem.data.shape)
        return self.directions.project(shaped)[0, : self.count]

    def _taken(self, last: Estimate) -> Array:
        free = self._variance * (last.x.ravel() > 0) / last.noise**2
        sizes, vectors = np.linalg.eigh(self._solver.gram(free))
        return vectors * np.sqrt(np.maximum(sizes, 0.0) / (1 + np.maximum(sizes, 0.0)))

    def _fit(
        self, data: Array, jacobians: list[Jacobian], effects: Mapping[str, Effect], last: Estimate
    ) -> tuple[Array, Array, Array, float]:
        values, allowed = self.problem.grids[self.train].values, np.ones(self.problem.shape)
        for low, high in (effect.replaces for effect in effects.values() if effect.replaces):
            np.moveaxis(allowed, self.train, -1)[..., (low <= values) & (values <= high)] = 0.0
        centre = (allowed * self._centre).ravel() / last.noise
        variance = allowed.ravel() * self._variance / last.noise**2
        white = self.whitening(data)
        target = self._projected(white) / last.noise
        theta, follows, z = np.zeros(0), np.zeros((0, self.count)), np.zeros((self.count, 0))
        if jacobians:
            products = self._products(jacobians, white, last.noise)
            (theta, follows), z = products.estimated(0), products.inside[0]
        x, u = self._solver.solve(centre, variance, target - z @ theta, z @ follows)
        penalty = float((x - centre) @ ((x - centre) / np.maximum(variance, 1e-300)))
        x = last.noise * x.reshape(self.problem.shape)
        signal = as_trains(self.problem.forward(x).reshape(1, *self.problem.data.shape))[0]
        return x, signal, theta + follows @ u, penalty

    def _with_sample(self, trains: Trains, x: Array, signal: Array) -> Trains:
        amplitudes = marginal(x, self.train)[None]
        return dataclasses.replace(trains, fit=signal[None], amplitudes=amplitudes)


def _chosen(effect: Effect, gram: Array, pull: Array) -> Evidence:
    shares = np.ones(1) if effect.exact else _SPREADS
    gain, occam = log_evidence(gram, pull, shares)
    factor = gain - occam
    k = np.flatnonzero(factor >= factor.max() - _AS_LIKELY)[-1]
    chosen = dataclasses.replace(effect, spread=effect.spread * shares[k], exact=True)
    return Evidence(chosen, float(factor.max()), float(occam[k]))
