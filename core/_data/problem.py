"""A linear inverse problem: operator, data, noise covariance and grid."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pylops

from .._base.errors import InputError
from .._base.types import Array
from ..operators import Separable
from ..operators._separable import multiply_axes
from .covariance import whitening_operator
from .grids import Grid
from .measurement import checked_variance, numeric_array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Problem:
    """Find x on `grids` such that `data` ≈ K x.

    Attributes
    ----------
    operator
        K, any PyLops operator. Solvers pass it flat arrays in C order.
    covariance
        C, up to the factor `noise`²: None for white noise, an array of variances that broadcasts
        to the data, or a PyLops operator for correlated noise.
    noise
        Standard deviation of the real part of a whitened point, where known.
    arrays, notes, warnings
        What the model wants kept with the result.
    """

    operator: pylops.LinearOperator
    data: Array
    grids: tuple[Grid, ...]
    _: KW_ONLY
    covariance: Any = None
    noise: float | None = None
    arrays: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _of_operator: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _of_data: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", numeric_array(self.data, "The signal"))
        object.__setattr__(self, "grids", _named_apart(tuple(self.grids)))
        if tuple(self.operator.shape) != (self.data.size, self.size):
            raise InputError(
                f"The operator has shape {tuple(self.operator.shape)}, but there are "
                f"{self.data.size} data and {self.size} grid points. Make them agree."
            )
        if self.covariance is not None and not isinstance(self.covariance, pylops.LinearOperator):
            variance = checked_variance(self.covariance, self.data.shape)
            object.__setattr__(self, "covariance", variance)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of x."""
        return tuple(len(grid.values) for grid in self.grids)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.data) or np.dtype(self.operator.dtype).kind == "c"

    @property
    def factors(self) -> tuple[Array, ...] | None:
        """The matrices whose Kronecker product is K, or None where K has no such form."""
        return self.remember("factors", lambda: _kronecker_factors(self.operator))

    @property
    def norm(self) -> float:
        """The largest singular value of K, to about three figures."""
        return self.remember("norm", self._power_iteration)

    def forward(self, x: Array) -> Array:
        """K x, flat."""
        if self.factors:
            return multiply_axes(self.factors, x)
        return self.operator.matvec(x.ravel()).ravel()

    def adjoint(self, residual: Array) -> Array:
        """Kᴴ r, flat."""
        if self.factors:
            return multiply_axes([f.conj().T for f in self.factors], residual)
        return self.operator.rmatvec(residual.ravel()).ravel()

    def normal(self, x: Array) -> Array:
        """KᴴK x, flat; for separable K, at a cost that does not grow with the data."""
        if (factors := self.factors) and len(factors[-1].T) <= 4 * len(factors[-1]) + 1000:
            grams = self.remember("grams", lambda: [f.conj().T @ f for f in factors])
            return multiply_axes(grams, x)
        return self.adjoint(self.forward(x))

    def residual(self, x: Array) -> Array:
        """y − K x, flat."""
        return self.data.ravel() - self.forward(x)

    def with_data(self, data: Array) -> "Problem":
        """The same problem for other data, sharing all that was worked out for the operator."""
        other = dataclasses.replace(self, data=np.reshape(data, self.data.shape))
        object.__setattr__(other, "_of_operator", self._of_operator)
        return other

    def remember(self, key: Hashable, build: Callable[[], T], *, per_data: bool = False) -> T:
        """Call `build` once for this operator, or with `per_data` once for these data too."""
        store = self._of_data if per_data else self._of_operator
        if key not in store:
            store[key] = build()
        return store[key]

    @property
    def whitened(self) -> "Problem":
        """The equivalent problem with white noise: C^(−½) K and C^(−½) y."""
        return self if self.covariance is None else self._whitened

    @cached_property
    def _whitened(self) -> "Problem":
        whiten = self.remember(
            "whitening", lambda: whitening_operator(self.covariance, self.data.shape)
        )
        data = whiten.matvec(self.data.ravel()).reshape(self.data.shape)
        first = self.remember(
            "whitened",
            lambda: dataclasses.replace(
                self, operator=self._whitened_operator(whiten), data=data, covariance=None
            ),
        )
        return first.with_data(data)

    def _whitened_operator(self, whiten: pylops.LinearOperator) -> pylops.LinearOperator:
        if self.factors and isinstance(self.covariance, np.ndarray):
            rows = tuple(len(factor) for factor in self.factors)
            scales = np.broadcast_to(self.covariance**-0.5, self.data.shape).reshape(rows)
            if parts := _outer_factors(scales):
                return Separable([p[:, None] * f for p, f in zip(parts, self.factors, strict=True)])
        return whiten @ self.operator

    def _power_iteration(self) -> float:
        x = np.random.default_rng(0).random(self.size).astype(complex if self.is_complex else float)
        estimate = 0.0
        for _ in range(30):
            x = self.adjoint(self.forward(x / np.linalg.norm(x)))
            previous, estimate = estimate, float(np.linalg.norm(x))
            if estimate - previous <= 1e-3 * estimate:
                break
        return math.sqrt(estimate)


def _named_apart(grids: tuple[Grid, ...]) -> tuple[Grid, ...]:
    """Number the grids that share a name, as the two of a T2–T2 map do."""
    names = [grid.name for grid in grids]
    return tuple(
        dataclasses.replace(grid, name=f"{grid.name}_{k + 1}")
        if names.count(grid.name) > 1
        else grid
        for k, grid in enumerate(grids)
    )


def _kronecker_factors(operator: pylops.LinearOperator) -> tuple[Array, ...] | None:
    if isinstance(operator, Separable):
        return tuple(f.astype(np.result_type(f, float), copy=False) for f in operator.factors)
    if isinstance(operator, pylops.Kronecker):
        parts = (operator.Op1, operator.Op2)
        return tuple(f for p in parts for f in _kronecker_factors(p) or (p.todense(),))
    matrix = getattr(operator, "A", None) if isinstance(operator, pylops.MatrixMult) else None
    if isinstance(matrix, np.ndarray) and matrix.shape == tuple(operator.shape):
        return _kronecker_factors(Separable([matrix]))
    return None


def _outer_factors(values: Array) -> list[Array] | None:
    """Vectors whose outer product is the positive array `values`, if there are such."""
    corner = values.flat[0]
    parts = [
        np.moveaxis(values, axis, -1)[(0,) * (values.ndim - 1)] / (corner if axis else 1.0)
        for axis in range(values.ndim)
    ]
    product = functools.reduce(np.multiply.outer, parts)
    return parts if np.allclose(product, values, rtol=1e-10, atol=0) else None
