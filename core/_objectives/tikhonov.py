"""Non-negative Tikhonov regularization."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .base import NEGLIGIBLE_BIN
from .binwise import Binwise


@dataclass(frozen=True, eq=False)
class Tikhonov(Binwise):
    """½‖Kx − y‖² + (λ/2)‖x‖² with x ≥ 0, where λ is `weight`.

    It is λ-strongly convex, so a gap g puts the minimizer within √(2g/λ) of x.
    """

    weight: float

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        return 0.5 * float(np.vdot(x, x))

    def derivatives(self, x: Array) -> tuple[Array, float]:
        return self.weight * x, self.weight

    def primal(self, z: Array) -> tuple[Array, Array]:
        w = (z > 0) * (1 / self.weight)
        return w * z + 0.0, w

    def _dual_point(self, x: Array) -> Array:
        return np.where(x > NEGLIGIBLE_BIN * x.max(), self.weight * x, 0.0)

    def _mismatch(self, x: Array, z: Array) -> float:
        if x.min() < 0:
            return math.inf
        return self.penalty(x - self.primal(z)[0]) + float(x @ np.maximum(-z, 0.0))

    def unit_gap(self, x: Array) -> float:
        return self.penalty(x)

    def _easy_weight(self, norm: float) -> float:
        return 1e-3 * norm**2
