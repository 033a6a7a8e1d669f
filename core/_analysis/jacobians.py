"""The slopes of a fit in the parameters that are not its distribution's, and their products.

The fit of the instrument and the posterior both work from these. Z is the matrix of the slopes,
and U the basis of the kernel's range.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import Array
from .._linalg.rows import shifted_cholesky
from .directions import RangeBasis


@dataclass(frozen=True, eq=False)
class Jacobian:
    """`slopes` has the shape (items, parameters, rows, points), and may end before the trains do.

    Each is whitened, and is for one standard deviation of its parameter's prior. With `per_row`,
    each row has parameters of its own.
    """

    slopes: Array
    per_row: bool = False

    def __len__(self) -> int:
        _, count, rows, _ = self.slopes.shape
        return count * rows if self.per_row else count

    def gathered(self, by_row: Array) -> Array:
        """From (items, parameters, rows, …) to a row for each of its own parameters."""
        if self.per_row:
            return by_row.reshape(len(by_row), len(self), *by_row.shape[3:])
        return by_row.sum(axis=2)

    def times(self, other: "Jacobian") -> Array:
        """Its block of ZᵀZ with another."""
        length = min(self.slopes.shape[3], other.slopes.shape[3])
        ours, theirs = (j.slopes[..., :length].swapaxes(1, 2) for j in (self, other))
        by_row = (ours @ theirs.mT).swapaxes(1, 2)
        if other.per_row:
            by_row = by_row[..., None] * np.eye(by_row.shape[2])[:, None]
        return self.gathered(by_row).reshape(len(by_row), len(self), len(other))

    def pull(self, trains: Array) -> Array:
        """Zᵀ times (items, rows, points)."""
        return self.gathered(np.vecdot(self.slopes, trains[:, None, :, : self.slopes.shape[3]]))

    def inside(self, directions: RangeBasis, count: int) -> Array:
        """ZᵀU, in the first `count` directions."""
        bases = [q[:, k[:count]] for q, k in zip(directions.bases, directions.indices, strict=True)]
        train = train_axis([len(basis) for basis in bases])
        used = directions.indices[train][:count]
        along = directions.bases[train][: self.slopes.shape[3], : used.max() + 1]
        del bases[train]
        across = functools.reduce(scipy.linalg.khatri_rao, bases, np.ones((1, len(used))))
        projected = self.slopes.reshape(-1, len(along)) @ along
        return self.gathered(projected[:, used].reshape(*self.slopes.shape[:3], -1) * across)


@dataclass(frozen=True, eq=False)
class Products:
    """For each item: UᵀZ; and ZᵀZ and Zᵀy of the part that lies outside those directions."""

    inside: Array
    gram: Array
    pull: Array

    def estimated(self, item: int, spreads: Array | float = 1.0) -> tuple[Array, Array]:
        """The first estimate θ that the data outside the directions give, and S ZᵀU.

        S is its covariance, with the priors scaled by `spreads`. What remains unknown of the
        parameters is noise inside the directions, with the covariance UᵀZ S ZᵀU.
        """
        spreads = spreads * np.ones(self.pull.shape[1])
        precision = np.eye(len(spreads)) + spreads[:, None] * self.gram[item] * spreads
        both = spreads[:, None] * np.c_[self.pull[item], self.inside[item].T]
        solved = spreads[:, None] * np.linalg.solve(precision, both)
        return solved[:, 0], solved[:, 1:]


def products_of(
    jacobians: Sequence[Jacobian], trains: Array, noise: Array, inside: Array, projected: Array
) -> Products:
    """In units of each item's `noise`. `inside` is ZᵀU, and `projected` Uᵀ times the `trains`."""
    z, variance = inside.mT / noise[:, None, None], noise[:, None] ** 2
    gram = np.block([[one.times(other) for other in jacobians] for one in jacobians])
    pull = np.concatenate([one.pull(trains) for one in jacobians], axis=1)
    pull = (pull - np.einsum("nqk,nk->nq", inside, projected)) / variance
    # The margin keeps rounding from making it indefinite.
    gram = gram * (1 + 1e-13 * np.eye(pull.shape[1])) / variance[..., None] - z.mT @ z
    return Products(z, gram, pull)


def log_evidence(gram: Array, pull: Array, spreads: Array) -> tuple[Array, Array]:
    """At each spread of some parameters' prior, the log Bayes factor for them, in two parts.

    They are half the fall in χ², and the Occam factor that is to be taken from it.
    """
    sizes, vectors = np.linalg.eigh(gram)
    growth = 1 + np.multiply.outer(spreads**2, np.maximum(sizes, 0.0))
    return spreads**2 * ((pull @ vectors) ** 2 / growth).sum(axis=1) / 2, np.log(growth).sum(1) / 2


def train_axis(shape: Sequence[int]) -> int:
    """The longest axis, and of equal ones the last."""
    return len(shape) - 1 - int(np.argmax(shape[::-1]))


def as_trains(values: Array) -> Array:
    """A stack in the data's shape, as (items, rows, points)."""
    moved = np.moveaxis(values, 1 + train_axis(values.shape[1:]), -1)
    return moved.reshape(len(values), -1, moved.shape[-1])


def from_trains(trains: Array, shape: tuple[int, ...]) -> Array:
    """The inverse of `as_trains`, for data of this shape."""
    train = train_axis(shape)
    moved = trains.reshape(len(trains), *shape[:train], *shape[train + 1 :], shape[train])
    return np.moveaxis(moved, -1, 1 + train)


def cholesky(matrix: Array) -> Array:
    """The lower factor of I + matrix, for one that is positive semi-definite but for rounding."""
    return np.tril(shifted_cholesky(matrix))
