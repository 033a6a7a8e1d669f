"""Maximum-entropy regularization."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .binwise import Binwise

# Bounds on log(x/m). Below the first, products of x would be subnormal, which is slow.
_FLOOR, _CEILING = -200.0, 100.0
# A map that adds up to less than this share of the prior is empty, as that of pure noise can be.
_EMPTY = 1e-60
# Makes 0 log 0 zero.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Entropy(Binwise):
    """½‖Kx − y‖² + λ Σ x log(x/m) with x ≥ 0, where λ is `weight` and m is `prior`.

    By Pinsker's inequality, a gap g puts the minimizer within about √(2g Σx/λ) of x in the 1-norm.
    """

    weight: float
    prior: float

    @staticmethod
    def default_prior(problem: Problem) -> float:
        """A hundredth of the level of a flat map that is as strong as the data.

        Bins that the data cannot see keep about the prior, so it must add up to little.
        """
        return 0.01 * _flat_level(problem)

    def penalty(self, x: Array) -> float:
        if x.min() < 0:
            return math.nan
        return self.weight * float(np.vdot(x, np.log(x * (1 / self.prior) + _TINY)))

    def size(self, x: Array) -> float:
        return max(self.penalty(x) / self.weight + x.size * self.prior / math.e, 0.0)

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        high = problem.norm**2 * max(self.prior, _flat_level(problem))
        return 1e-14 * high, high

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        return self._dual_point(x), self.weight / x

    def primal(self, z: Array) -> tuple[Array, Array]:
        x = (z / self.weight - 1).clip(_FLOOR, _CEILING)
        np.exp(x, out=x)
        x *= self.prior
        return x, x / self.weight

    def _penalty_of_primal(self, x: Array, z: Array) -> float:
        return float(x @ z) - self.weight * float(x.sum())

    def _dual_point(self, x: Array) -> Array:
        return self.weight * (1 + np.log(np.maximum(x / self.prior, math.exp(_FLOOR))))

    def _mismatch(self, x: Array, z: Array) -> float:
        if x.min() < 0 or not self._in_range(z):
            return math.inf
        # With d = log(x*/x), each term is x (exp(d) − 1 − d).
        d = (z - self._dual_point(x)) / self.weight
        near = np.abs(d) < 1
        change = np.where(near, x * np.expm1(d * near), self.primal(z)[0] - x)
        return self.weight * max(float(np.sum(change - x * d)), 0.0)

    def unit_gap(self, x: Array) -> float:
        return self.weight * max(float(x.sum()), _EMPTY * self.prior) / 2

    def _easy_weight(self, norm: float) -> float:
        return 1e-1 * norm**2 * self.prior

    def _in_range(self, z: Array) -> bool:
        return bool(z.max() < _CEILING * self.weight)

    def _longest_step(self, z: Array, dz: Array) -> float:
        """No bin may rise to more than e⁵ times the highest."""
        speed = float((dz / (z.max() + 5 * self.weight - z)).max())
        return 1 / speed if speed > 0 else math.inf


def _flat_level(problem: Problem) -> float:
    def level() -> float:
        return float(np.linalg.norm(problem.data)) / (problem.norm * math.sqrt(problem.size))

    return problem.remember("flat level", level, per_data=True)
