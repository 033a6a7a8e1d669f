"""A matrix that is quick to invert and lies above KᴴK."""

from dataclasses import dataclass

import numpy as np

from unspin.numerics import largest_eigenvalue
from unspin.sdk import Array, Problem

from ._lp import gains, imaging

# KᴴK counts as diagonal when it differs from one by no more than single precision explains.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Majorizer:
    """KᴴK ≤ √D C √D, where D is the flat `diagonal` and C⁻¹ the operator's `equalized`.

    Where KᴴK is D itself, the problem is one of denoising.
    """

    diagonal: Array
    is_exact: bool


def majorizer(problem: Problem) -> Majorizer:
    """D is a multiple of the operator's own `precision`, or else of the identity."""

    def find() -> Majorizer:
        operator = imaging(problem)
        if (own := operator.precision) is None:
            shape = np.full(problem.size, gains(problem)[0])
        else:
            shape = np.where(own > _ROUNDING**2 * own.max(), own, own.max()).ravel()
            operator = imaging(problem, rough=True)
        root, kind = shape**-0.5, complex if own is None else np.complex64
        v = np.random.default_rng(0).standard_normal(problem.size)
        v = (v / np.linalg.norm(v)).astype(kind if problem.is_complex else float)

        def scaled(v: Array) -> Array:
            product = operator.normal((root * operator.equalized(v, -0.5)).astype(v.dtype))
            return operator.equalized((root * product).astype(v.dtype), -0.5)

        if np.linalg.norm((first := scaled(v)) - v) <= _ROUNDING and operator.spectrum is None:
            return Majorizer(shape, True)
        # The power method approaches from below.
        top = largest_eigenvalue(scaled, first, tolerance=1e-2, max_iterations=19)
        return Majorizer(1.1 * top * shape, False)

    return problem.remember("majorizer", find)
