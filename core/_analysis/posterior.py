"""Where the true distribution may lie: a Gaussian about the result, given the data.

With the variance W of `prior`, the residual r gives

    mean − x = W Fᵀ M⁻¹ r,    covariance = W − W Fᵀ M⁻¹ F W,    M = σ² I + F W Fᵀ.

The covariance holds the noise, and all that the data cannot resolve. The mean undoes the bias of
smoothing. Neither the weight nor the penalty enters, so this serves any solver with x ≥ 0.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._data.grids import marginal
from .._linalg.stacked_gram import StackedGram
from .._linalg.weighted_gram import WeightedGram
from .directions import RangeBasis, Scatter, squares
from .jacobians import cholesky, log_evidence
from .nuisances import Nuisances, nuisances_of
from .prior import prior_of
from .refits import choice_of_bins
from .solved import Solved

# Data without noise are given this much, relative to their length, to stay above rounding.
_LEAST_NOISE = 1e-8
# A result that has fitted the noise errs twice over: as the truth does from the centre, and itself.
_OVERFITTED = 1.0
# Where a flaw and the distribution can stand for each other, the result has kept part of the flaw,
# and its error from that is larger than the prior about it shows.
_TERMS_FITTED = 1.5
# A direction that adds less than this to the diagonal of M/σ² is left out.
_NEGLIGIBLE = 0.01
# The standard deviations of the rows' gains that are tried, and the log likelihood that shows one.
_DRIFTS, _SHOWN = np.geomspace(2e-5, 0.2, 17), 2.0


class Posterior:
    """For each item of a stack. Whatever lies in the data's directions is in units of σ.

    Attributes
    ----------
    noise
        σ.
    counts, count
        The number of directions that each item needs, and the greatest.
    drift
        The standard deviation of the rows' gains, or 0 where the residual shows none.
    """

    def __init__(
        self, solved: Solved, directions: RangeBasis, scatter: Scatter, noise: Array
    ) -> None:
        self.directions, self.shape, self._x = directions, solved.x.shape[1:], solved.x
        self._refit: dict[int, tuple[Array, Array, Array]] = {}
        x = np.maximum(solved.x, 0.0)
        longest = math.prod(lengths.max() for lengths in directions.lengths)
        self.noise = np.maximum(noise, _LEAST_NOISE * longest * solved.marginals[0].sum(axis=1))
        self.noise[self.noise == 0] = 1.0  # Neither noise nor a result: any unit serves.
        prior = prior_of(x, solved.grids, self.noise / longest)
        self.prior, self._move = prior.variance, prior.move
        reached = np.multiply.outer(self.prior.sum(axis=1) / self.noise**2, directions.reach**2)
        self.counts = np.maximum(np.count_nonzero(reached > _NEGLIGIBLE, axis=1), 1)
        self.count = int(self.counts.max())
        self.residual = scatter.inside[:, : self.count] / self.noise[:, None]
        self.drift = np.zeros(len(x))
        left = self.residual
        if self._move is not None:
            left = left - directions.image(self._move, self.count) / self.noise[:, None]
        # No item's result may depend on the directions that only its neighbours need.
        own = np.arange(self.count) < self.counts[:, None]
        self._left = own * self._half_solve(left[..., None])[..., 0]
        self._widening = np.zeros((len(x), 0, self.count))
        self._parameters: dict[str, tuple[Array, Array]] = {}
        self.nuisances = nuisances_of(
            solved, directions, scatter.inside[:, : self.count], self.noise
        )
        if self.nuisances:
            self._allow_for(self.nuisances)
        if any(term.jacobian for term in solved.terms):
            self._widening = _TERMS_FITTED * self._widening
        # A model that misses leaves more than its share of χ², and is trusted that much less.
        self._inflation = np.maximum(squares(self._left) / self.counts, 1.0)
        self._inflation *= 1 + _OVERFITTED * prior.roughness

    def of_sums(self, weights: Array, pairs: Sequence[tuple[int, int]]) -> tuple[Array, Array]:
        """For sums over the bins with these rows of weights: shifts, and covariances of `pairs`."""
        first, second = np.array(pairs).T
        if len(self.shape) == 1:
            products = self.directions.rows(self.count)[0][:, None] * weights
            pulled = self.prior @ products.reshape(-1, weights.shape[1]).T
            pulled = pulled.reshape(-1, *products.shape[:2])
        else:
            pulled = np.stack(
                [self.directions.image(w * self.prior, self.count) for w in weights], 2
            )
        shifts, known, widened = self._conditioned(pulled)
        shifts += 0.0 if self._move is None else self._move @ weights.T
        covariances = self.prior @ (weights[first] * weights[second]).T
        covariances -= np.einsum("nkp,nkp->np", known[..., first], known[..., second])
        covariances += np.einsum("nkp,nkp->np", widened[..., first], widened[..., second])
        return shifts, covariances * self._inflation[:, None]

    def of_marginal(self, axis: int) -> tuple[Array, Array]:
        """The shift and the covariance matrix of the first item's marginal."""
        prior = np.moveaxis(self.prior[0].reshape(self.shape), axis, 0).reshape(
            self.shape[axis], -1
        )
        rows = [factor.T for factor in self.directions.rows(self.count)]
        own = rows.pop(axis)
        others = functools.reduce(scipy.linalg.khatri_rao, rows, np.ones((1, self.count)))
        shift, known, widened = (
            part[0] for part in self._conditioned((prior @ others * own).T[None])
        )
        if self._move is not None:
            shift = shift + marginal(self._move[0].reshape(self.shape), axis)
        covariance = np.diag(prior.sum(axis=1)) - known.T @ known + widened.T @ widened
        return shift, covariance * self._inflation[0]

    def of_parameters(self) -> dict[str, tuple[Array, Array]]:
        """By the name of its quantity, the shift and the standard deviation of each nuisance."""
        scale = np.sqrt(self._inflation)
        return {name: (shift, scale * sd) for name, (shift, sd) in self._parameters.items()}

    def for_refits(self, row: int) -> tuple[Array, Array, Array]:
        """Columns of F, an item's data and the columns' bins, for fits with the nuisances free."""
        if row not in self._refit:
            columns, bins = choice_of_bins(self.directions, self.count, self._x[row])
            self._refit = {row: (*self.whitened(row, self._x[row], columns), bins)}
        return self._refit[row]

    def whitened(self, row: int, x: Array, columns: Array) -> tuple[Array, Array]:
        """The columns and the data, under the noise that free nuisances add."""
        data = self.directions.image(x[None], self.count)[0] / self.noise[row] + self.residual[row]
        if self.nuisances is None:
            return columns / self.noise[row], data
        products = self.nuisances.products
        first, follows = products.estimated(row, self._spreads(self.nuisances)[row])
        lower = cholesky(products.inside[row] @ follows)
        both = np.c_[columns / self.noise[row], data - products.inside[row] @ first]
        both = scipy.linalg.solve_triangular(lower, both, lower=True)
        return both[:, :-1], both[:, -1]

    def _conditioned(self, pulled: Array) -> tuple[Array, Array, Array]:
        """From F W f: each sum's shift, and factors of what the covariance loses and gains."""
        known = self._half_solve(pulled / self.noise[:, None, None])
        widened = self._widening @ known if self.nuisances else known[:, :0]
        return np.einsum("nkp,nk->np", known, self._left), known, widened

    def _half_solve(self, columns: Array) -> Array:
        """L⁻¹ times each item's columns, where LLᵀ = M/σ²."""
        if len(self.shape) == 1 and len(columns) > 1:
            return self._side_by_side(columns.transpose(1, 2, 0)).transpose(2, 0, 1)
        pairs = zip(self._factors, columns, strict=True)
        return np.array([scipy.linalg.solve_triangular(f, c, lower=True) for f, c in pairs])

    @functools.cached_property
    def _side_by_side(self) -> Callable[[Array], Array]:
        gram = StackedGram(self.directions.rows(self.count)[0])
        return gram.half_solver(self.prior.T / self.noise**2)

    @functools.cached_property
    def _factors(self) -> list[Array]:
        gram = WeightedGram(self.directions.factors, self.directions.order[: self.count])
        return [cholesky(gram(w / s**2)) for w, s in zip(self.prior, self.noise, strict=True)]

    def _spreads(self, nuisances: Nuisances) -> Array:
        spreads = np.ones(nuisances.products.pull.shape)
        spreads[:, len(spreads.T) - nuisances.rows :] = self.drift[:, None]
        return spreads

    def _allow_for(self, nuisances: Nuisances) -> None:
        """Estimate the nuisances, and carry their error."""
        products = nuisances.products
        z = self._half_solve(products.inside)
        gram = products.gram + z.mT @ z
        pull = products.pull + np.einsum("nkq,nk->nq", z, self._left)
        if nuisances.rows:
            pairs = zip(gram, pull, strict=True)
            self.drift = np.array([_drift(g, p, nuisances.rows) for g, p in pairs])
        spreads = self._spreads(nuisances)
        precision = np.eye(pull.shape[1]) + spreads[..., None] * gram * spreads[:, None]
        root = np.linalg.inv(np.linalg.cholesky(precision)) * spreads[:, None]
        self._widening, shown = root @ z.mT, (root @ pull[..., None])[..., 0]
        self._left = self._left - np.einsum("nqk,nq->nk", self._widening, shown)
        for name, gradient in nuisances.gradients.items():
            along = root @ gradient
            self._parameters[name] = np.vecdot(along, shown), np.linalg.norm(along, axis=1)


def _drift(gram: Array, pull: Array, rows: int) -> float:
    """The spread of the gains that the residual makes likely, with the other parameters free."""
    free = len(pull) - rows
    taken = np.linalg.solve(gram[:free, :free] + np.eye(free), gram[:free, free:])
    left = gram[free:, free:] - gram[free:, :free] @ taken
    likelihood = np.subtract(*log_evidence(left, pull[free:] - pull[:free] @ taken, _DRIFTS))
    if likelihood.max() < _SHOWN:
        return 0.0
    return math.sqrt(np.average(_DRIFTS**2, weights=np.exp(likelihood - likelihood.max())))
