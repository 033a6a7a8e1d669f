"""The directions in which a distribution can show in the data, and the noise outside them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._linalg.compression import compress
from ..operators._kronecker import multiply_axes

# The depth to which kernels are factored in one pass.
_DEPTH = 3e-8
_MOST_DIRECTIONS = 1200
# A direction counts if the whole signal, put in one bin, would move it by this many σ; or if the
# residual lies this many σ along it, as that of a wrong model can.
_SHOWS, _STANDS_OUT = 0.3, 4.0


class RangeBasis:
    """An orthonormal basis U of the range of a real, separable kernel K, and F = UᵀK.

    The directions are ordered by `reach`: how far a unit of amplitude in one bin can move each.
    """

    def __init__(self, white: Problem) -> None:
        compressed = compress(white, threshold=_DEPTH)
        self.bases, self.factors = compressed.bases, compressed.factors
        reaches = [np.abs(factor).max(axis=1) for factor in self.factors]
        reach = functools.reduce(np.multiply.outer, reaches).ravel()
        self.order = np.argsort(-reach, kind="stable")[:_MOST_DIRECTIONS]
        self.reach = reach[self.order]
        self.indices = np.unravel_index(self.order, compressed.ranks)
        self.lengths = [np.linalg.norm(factor, axis=0) for factor in self.factors]

    @staticmethod
    def of(white: Problem) -> "RangeBasis | None":
        if white.factors is None or white.is_complex:
            return None
        return white.remember("directions", lambda: RangeBasis(white))

    def project(self, data: Array) -> Array:
        """Uᵀy for each item."""
        return multiply_axes([basis.T for basis in self.bases], data, stack=True)[:, self.order]

    def image(self, x: Array, count: int | None = None) -> Array:
        """Fx for each item, in the first `count` directions."""
        used = [index[:count] for index in self.indices]
        factors = [f[: index.max() + 1] for f, index in zip(self.factors, used, strict=True)]
        return multiply_axes(factors, x, stack=True)[
            :, np.ravel_multi_index(used, [len(f) for f in factors])
        ]

    def adjoint(self, u: Array) -> Array:
        """Fᵀu, flat, for a u along the first directions."""
        spread = np.zeros(math.prod(map(len, self.factors)))
        spread[self.order[: len(u)]] = u
        return multiply_axes([factor.T for factor in self.factors], spread)

    def rows(self, count: int) -> list[Array]:
        """For each axis, the factor of each of the first rows of F."""
        return [f[index[:count]] for f, index in zip(self.factors, self.indices, strict=True)]

    def matched(self, projected: Array) -> Array:
        """For each item, the greatest length of the data along the signal of any one bin."""
        spread = np.zeros((len(projected), math.prod(map(len, self.factors))))
        spread[:, self.order] = projected
        pairs = zip(self.factors, self.lengths, strict=True)
        units = [(f / np.maximum(n, 1e-6 * n.max())).T for f, n in pairs]
        return np.abs(multiply_axes(units, spread, stack=True)).max(axis=1)


@dataclass(frozen=True, eq=False)
class Scatter:
    """What each item's residual is made of.

    Attributes
    ----------
    rms
        Of one real number.
    noise, freedom
        The standard deviation outside the `count` directions that show, and its degrees of
        freedom. No distribution can fit that part, and a wrong model, which is smooth, adds
        nothing to it.
    inside
        The residual along each direction, where there are any.
    """

    rms: Array
    noise: Array
    freedom: Array
    count: Array
    inside: Array


def scatter_of(
    directions: RangeBasis | None, data: Array, residual: Array, freedom: float = 0.0
) -> Scatter:
    """Without directions the noise is the whole residual's, less the `freedom` of the fit."""
    flat = residual.reshape(len(residual), -1)
    points, energy = flat.shape[1] * (2 if np.iscomplexobj(flat) else 1), squares(flat)
    rms = np.sqrt(energy / points)
    if directions is None:
        left = np.full(len(flat), max(points - freedom, 1.0))
        return Scatter(rms, np.sqrt(energy / left), left, points - left, flat[:, :0])
    inside = directions.project(flat)
    # Short series have no direction to spare; the faintest third must serve.
    most = max(min(inside.shape[1], points - max(points // 3, 3)), 1)
    parts = inside[:, :most] ** 2
    rough = np.maximum(energy - parts.sum(axis=1), 0.0)[:, None] / max(points - most, 1)
    sizes = (
        squares(data.reshape(len(flat), -1)) / math.prod(n.max() for n in directions.lengths) ** 2
    )
    shows = np.multiply.outer(sizes, (directions.reach[:most] / _SHOWS) ** 2) > rough
    shows |= parts > _STANDS_OUT**2 * rough
    shows[:, 0] = True
    count = most - shows[:, ::-1].argmax(axis=1)
    outside = energy - np.einsum("ni,ni->n", parts, np.arange(most) < count[:, None])
    left = np.maximum(points - count, 1)
    return Scatter(rms, np.sqrt(np.maximum(outside, 0.0) / left), left, count, inside)


def squares(rows: Array) -> Array:
    return np.vecdot(rows, rows).real


def by_value(function: Callable[[Array], Array], values: Array) -> Array:
    """A costly function of values among which few differ."""
    distinct, places = np.unique(values, return_inverse=True)
    return function(distinct)[places]
