"""Maximum-entropy regularization."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .binwise import Binwise, dot, each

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
        x = self._columns(x)
        with np.errstate(invalid="ignore"):  # It is NaN where a bin is negative.
            return self.weight * dot(x, np.log(x * (1 / self.prior) + _TINY))

    def size(self, x: Array) -> float:
        least = -len(self._columns(x)) * self.prior / math.e
        return each(np.maximum(self.penalty(x) / self.weight - least, 0.0))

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

    def _mismatch(self, x: Array, z: Array) -> Any:
        # With d = log(x*/x), each term is x (exp(d) − 1 − d).
        ratio = np.maximum(x * (1 / self.prior), math.exp(_FLOOR))
        d = np.minimum(z * (1 / self.weight), _CEILING) - 1 - np.log(ratio)
        gap = self.weight * self.prior * abs(dot(ratio, np.expm1(d) - d))
        return each(np.where(self._in_range(z), gap, np.inf))

    def unit_gap(self, x: Array) -> float:
        return self.weight * each(np.maximum(self._columns(x).sum(axis=0), _EMPTY * self.prior)) / 2

    def _easy_weight(self, norm: float) -> float:
        return 1e-1 * norm**2 * self.prior

    def _in_range(self, z: Array) -> Any:
        return z.max(axis=0) < _CEILING * self.weight

    def _longest_step(self, z: Array, dz: Array) -> float:
        """No bin may rise to more than e⁵ times the highest."""
        speed = float((dz / (z.max() + 5 * self.weight - z)).max())
        return 1 / speed if speed > 0 else math.inf


def _flat_level(problem: Problem) -> float:
    def level() -> float:
        return float(np.linalg.norm(problem.data)) / (problem.norm * math.sqrt(problem.size))

    return problem.remember("flat level", level, per_data=True)
