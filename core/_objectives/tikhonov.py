"""Non-negative Tikhonov regularization."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Array
from .base import NEGLIGIBLE_BIN
from .binwise import Binwise, dot


@dataclass(frozen=True, eq=False)
class Tikhonov(Binwise):
    """½‖Kx − y‖² + (λ/2)‖x‖² with x ≥ 0, where λ is `weight`.

    It is λ-strongly convex, so a gap g puts the minimizer within √(2g/λ) of x.
    """

    weight: float

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        x = self._columns(x)
        return 0.5 * dot(x, x).real

    def derivatives(self, x: Array) -> tuple[Array, float]:
        return self.weight * x, self.weight

    def primal(self, z: Array) -> tuple[Array, Array]:
        w = (z > 0) * (1 / self.weight)
        return w * z + 0.0, w

    def _dual_point(self, x: Array) -> Array:
        return np.where(x > NEGLIGIBLE_BIN * x.max(axis=0), self.weight * x, 0.0)

    def _mismatch(self, x: Array, z: Array) -> Any:
        near = np.maximum(z, 0.0)
        held = dot(x, near - z)
        near *= 1 / self.weight
        near -= x
        return 0.5 * self.weight * dot(near, near) + held

    def unit_gap(self, x: Array) -> float:
        return self.penalty(x)

    def _easy_weight(self, norm: float) -> float:
        return 1e-3 * norm**2
