"""KᴴK of an image, and a diagonal that lies above it."""

from dataclasses import dataclass

import numpy as np

from unspin.sdk import Array, Problem

from ._lp import gains

# KᴴK counts as diagonal when it differs from one by no more than single precision explains.
_ROUNDING = 1e-5


def is_image(problem: Problem) -> bool:
    return all(grid.unit in ("m", "pixel") for grid in problem.grids[:2])


def normal(problem: Problem, x: Array) -> Array:
    """KᴴK x, flat and in the precision of x, by the operator's own `normal` if it has one."""
    if hasattr(problem.operator, "normal"):
        return problem.operator.normal(x.reshape(problem.shape)).ravel()
    return problem.normal(x.astype(np.result_type(x, float))).astype(x.dtype)


@dataclass(frozen=True)
class Ceiling:
    """A flat `diagonal` D with KᴴK ≤ D. Where they are equal, the problem is one of denoising."""

    diagonal: Array
    is_exact: bool


def ceiling(problem: Problem) -> Ceiling:
    """A multiple of the operator's own `diagonal`, or else of the identity."""

    def find() -> Ceiling:
        own = getattr(problem.operator, "diagonal", None)
        if isinstance(own, np.ndarray):
            shape = np.where(own > _ROUNDING**2 * own.max(), own, own.max()).ravel()
        else:
            shape = np.full(problem.size, gains(problem)[0])
        kind = np.complex64 if isinstance(own, np.ndarray) else complex
        v = np.random.default_rng(0).standard_normal(problem.size)
        v, root, before = v.astype(kind if problem.is_complex else float), shape**-0.5, 0.0
        for count in range(20):
            v /= np.linalg.norm(v)
            image = (root * normal(problem, (root * v).astype(v.dtype))).astype(v.dtype)
            if not count and np.linalg.norm(image - v) <= _ROUNDING:
                return Ceiling(shape, True)
            v, top = image, float(np.linalg.norm(image))
            if top <= 1.01 * before:
                break
            before = top
        # The power method approaches from below.
        return Ceiling(1.1 * top * shape, False)

    return problem.remember("ceiling", find)
