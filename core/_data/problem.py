"""A linear inverse problem: operator, data, noise covariance and grid."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from types import EllipsisType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._base.errors import InputError
from .._base.power_iteration import largest_eigenvalue
from .._base.types import Array
from ..operators._kronecker import Kronecker, Terms
from .grids import Grid
from .measurement import Axis, checked_variance, numeric_array
from .terms import as_kronecker, is_operator, kronecker_of, operator_of

if TYPE_CHECKING:
    import pylops

T = TypeVar("T")

_FEW_BINS = 500


@dataclass(frozen=True, eq=False)
class Problem:
    """Find x on `grids` such that `data` ≈ K x.

    Attributes
    ----------
    operator
        K, any PyLops operator. Solvers pass it flat arrays in C order. A real one with complex
        data is applied to the real and the imaginary part apart. It may be given as the list that
        `Separable` or `SeparableSum` takes. That operator is then made when it is first asked for,
        which spares the import of PyLops to those who never do.
    covariance
        C, up to the factor `noise`²: None for white noise, an array of variances that broadcasts
        to the data, or a PyLops operator for correlated noise.
    noise
        Standard deviation of the real part of a whitened point, where known.
    offset
        Whether the data hold a constant beside K x, free in sign and without penalty. `whitened`
        projects it out, so that solvers never meet it, and `offset_at` gives its value.
    axes, kernels
        Of the data, for the analysis; the pipeline fills them in. A kernel's parameter is None
        where it was fitted, and its value is then the grid's.
    arrays, notes, warnings
        What the model wants kept with the result.
    """

    operator: pylops.LinearOperator
    data: Array
    grids: tuple[Grid, ...]
    _: KW_ONLY
    covariance: Any = None
    noise: float | None = None
    offset: bool = False
    axes: tuple[Axis, ...] = ()
    kernels: tuple[Any, ...] = ()
    arrays: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: The pipeline and the measurement from which `unspin.problem` made exactly this one.
    _origin: Any = field(default=None, init=False, repr=False)
    _of_operator: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _of_data: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", numeric_array(self.data, "The signal"))
        object.__setattr__(self, "grids", _named_apart(tuple(self.grids)))
        if isinstance(self.operator, list | tuple):
            object.__setattr__(self, "operator", as_kronecker(self.operator))
        if isinstance(self.operator, Kronecker):
            vars(self)["_given"] = vars(self).pop("operator")
        if (shape := tuple(self._stated.shape)) != (self.data.size, self.size):
            raise InputError(
                f"The operator has shape {shape}, but there are "
                f"{self.data.size} data and {self.size} grid points. Make them agree."
            )
        if np.iscomplexobj(self.data) and not self._has_complex_kernel and self.terms is None:
            from .complex_parts import OnBothParts

            object.__setattr__(self, "operator", OnBothParts(self.operator))
            vars(self).pop("_given", None)
        if self.covariance is not None and not is_operator(self.covariance):
            variance = checked_variance(self.covariance, self.data.shape)
            object.__setattr__(self, "covariance", variance)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "operator" and "_given" in vars(self):
                vars(self)[name] = operator_of(self._given)
            return object.__getattribute__(self, name)

    @property
    def _stated(self) -> Any:
        """The operator in the form in which it was given."""
        return vars(self).get("_given") or self.operator

    @property
    def _has_complex_kernel(self) -> bool:
        return np.dtype(self._stated.dtype).kind == "c"

    def changed(self, **fields: Any) -> Problem:
        """A copy with other `fields`. Nothing that was remembered is kept."""
        return dataclasses.replace(self, **{"operator": self._stated, **fields})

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
        return np.iscomplexobj(self.data) or self._has_complex_kernel

    @property
    def factors(self) -> tuple[Array, ...] | None:
        """The matrices whose Kronecker product is K, or None where K has no such form."""
        terms = self.terms
        return tuple(terms[0]) if terms and len(terms) == 1 else None

    @property
    def terms(self) -> Terms | None:
        """The factors of each Kronecker product that K is the sum of, or None if it is no such."""
        kronecker = self.kronecker
        return kronecker.terms if kronecker else None

    @property
    def kronecker(self) -> Kronecker | None:
        """K in NumPy alone, where it has `terms`. `operator` is its face for PyLops."""
        return self.remember("kronecker", lambda: kronecker_of(self._stated))

    @property
    def norm(self) -> float:
        """The largest singular value of K, to about three figures."""
        return self.remember("norm", self._norm)

    def forward(self, x: Array) -> Array:
        """K x, flat."""
        if kronecker := self.kronecker:
            return kronecker.forward(x)
        return self.operator.matvec(x.ravel()).ravel()

    def adjoint(self, residual: Array) -> Array:
        """Kᴴ r, flat."""
        if kronecker := self.kronecker:
            return kronecker.adjoint(residual)
        return self.operator.rmatvec(residual.ravel()).ravel()

    def normal(self, x: Array) -> Array:
        """KᴴK x, flat; where K has `terms`, at a cost that does not grow with the data."""
        if (kronecker := self.kronecker) and kronecker.dims[-1] <= 4 * kronecker.dimsd[-1] + 1000:
            return kronecker.normal(x)
        return self.adjoint(self.forward(x))

    def residual(self, x: Array) -> Array:
        """y − K x, flat, less the constant that fits best if there is an `offset`."""
        fit, y = self.forward(x), self.data.ravel()
        left = np.subtract(y, fit, out=fit if self.terms and fit.dtype == y.dtype else None)
        return left - left @ self._averaging if self.offset else left

    def offset_at(self, x: Array, data: Array | None = None) -> Array:
        """The constant that fits best beside K x; zero without an `offset`.

        x may be a stack of solutions along its first dimension, with as many items of `data` in
        place of the problem's own. The answer then has a value for each.
        """
        data = self.data if data is None else data
        items = (len(x),) if x.shape not in (self.shape, (self.size,)) else ()
        if not self.offset:
            return np.zeros(items)
        mean = self._averaging
        column_means = self.remember("column means", lambda: self.adjoint(mean.conj()).conj())
        return data.reshape(*items, -1) @ mean - x.reshape(*items, -1) @ column_means

    def with_data(self, data: Array, *, noise: float | EllipsisType | None = ...) -> Problem:
        """The same problem for other data, sharing all that was worked out for the operator."""
        noise = self.noise if noise is ... else noise
        data = numeric_array(np.reshape(data, self.data.shape), "The signal")
        if data.dtype == self.data.dtype:  # All else has been checked.
            other = object.__new__(type(self))
            vars(other).update(vars(self), data=data, noise=noise, _of_data={}, _origin=None)
            vars(other).pop("_whitened", None)
        else:
            other = self.changed(data=data, noise=noise)
            object.__setattr__(other, "_of_operator", self._of_operator)
        return other

    def remember(self, key: Hashable, build: Callable[[], T], *, per_data: bool = False) -> T:
        """Call `build` once for this operator, or with `per_data` once for these data too."""
        store = self._of_data if per_data else self._of_operator
        if key not in store:
            store[key] = build()
        return store[key]

    @property
    def whitened(self) -> Problem:
        """The equivalent problem with white noise and no offset: P C^(−½) K and P C^(−½) y.

        P takes out what a constant could fit, where there is an `offset`.
        """
        return self if self.covariance is None and not self.offset else self._whitened

    @cached_property
    def _whitened(self) -> Problem:
        data = self.whiten(self.data[None]).reshape(self.data.shape)
        first = self.remember(
            "whitened",
            lambda: dataclasses.replace(
                self, operator=self._whitened_operator(), data=data, covariance=None, offset=False
            ),
        )
        return first.with_data(data, noise=self.noise)

    @property
    def _white_with_offset(self) -> Problem:
        """As `whitened`, but an offset is not projected out, so that it stays separable."""
        if not self.offset:
            return self.whitened
        return self.remember("no offset", lambda: self.changed(offset=False)).whitened

    def whiten(self, items: Array) -> Array:
        """The data of `whitened`, as a flat row for each of a stack of items."""
        rows = items.reshape(len(items), -1)
        if self.offset:
            rows = rows - (rows @ self._averaging)[:, None]
        if is_operator(self.covariance):
            return np.array([self._whitening.matvec(row).ravel() for row in rows])
        return rows if self.covariance is None else rows * self._scales.ravel()

    @property
    def _whitening(self) -> pylops.LinearOperator:
        from .covariance import whitening_operator

        covariance = np.ones(1) if self.covariance is None else self.covariance
        return self.remember("whitening", lambda: whitening_operator(covariance, self.data.shape))

    @property
    def _scales(self) -> Array:
        """The diagonal of C^(−½), for noise that is not correlated."""
        scales = 1.0 if self.covariance is None else self.covariance**-0.5
        return np.broadcast_to(scales, self.data.shape)

    @property
    def _averaging(self) -> Array:
        """The weights of the mean that the noise allows best, C⁻¹1 / 1ᵀC⁻¹1, as a row."""

        def weights() -> Array:
            if is_operator(self.covariance):
                whiten = self._whitening
                pull = whiten.rmatvec(whiten.matvec(np.ones(self.data.size))).ravel().conj()
            else:
                pull = self._scales.ravel() ** 2
            return pull / pull.sum()

        return self.remember("averaging", weights)

    def _whitened_operator(self) -> pylops.LinearOperator | Terms:
        if self.terms and not is_operator(self.covariance):
            rows = tuple(len(factor) for factor in self.terms[0])
            if parts := _outer_factors(self._scales.reshape(rows)):
                terms = [
                    [p[:, None] * f for p, f in zip(parts, t, strict=True)] for t in self.terms
                ]
                terms += _less_projections(terms, parts) if self.offset else []
                return terms
        import pylops

        operator = self.operator
        if self.offset:
            mean = pylops.MatrixMult(self._averaging[None], dtype=self._averaging.dtype)
            operator = operator - pylops.MatrixMult(np.ones((self.data.size, 1))) @ mean @ operator
        return self._whitening @ operator

    def _norm(self) -> float:
        x = np.random.default_rng(0).random(self.size).astype(complex if self.is_complex else float)
        # KᴴK is worth forming where it is small, and then serves the factorization too.
        small = (k := self.kronecker) and len(k.terms) * max(k.dims) <= _FEW_BINS
        step = self.normal if small else lambda v: self.adjoint(self.forward(v))
        return math.sqrt(largest_eigenvalue(step, x))


def _named_apart(grids: tuple[Grid, ...]) -> tuple[Grid, ...]:
    """Number the grids that share a name, as the two of a T2–T2 map do."""
    names = [grid.name for grid in grids]
    return tuple(
        dataclasses.replace(grid, name=f"{grid.name}_{k + 1}")
        if names.count(grid.name) > 1
        else grid
        for k, grid in enumerate(grids)
    )


def _less_projections(terms: Terms, directions: list[Array]) -> list[list[Array]]:
    """Minus the part of each term that lies along the outer product of `directions`."""
    units = [direction / np.linalg.norm(direction) for direction in directions]
    parts = ([np.outer(u, u @ f) for u, f in zip(units, term, strict=True)] for term in terms)
    return [[-first, *others] for first, *others in parts]


def _outer_factors(values: Array) -> list[Array] | None:
    """Vectors whose outer product is the positive array `values`, if there are such."""
    corner = values.flat[0]
    parts = [
        np.moveaxis(values, axis, -1)[(0,) * (values.ndim - 1)] / (corner if axis else 1.0)
        for axis in range(values.ndim)
    ]
    product = functools.reduce(np.multiply.outer, parts)
    return parts if np.allclose(product, values, rtol=1e-10, atol=0) else None
