"""The ℓp objective of `gcgls` and `gcgme`, and the evidence that x minimizes it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem

from ._penalty_matrix import PenaltyMatrix

#: With p = 2: the greatest distance from the minimizer that counts as converged.
NEAR = 0.01
#: With p < 2: the greatest KKT residual that counts as converged.
STATIONARY = 0.01
# Entries of Fx below this share of their mean are taken for zeros.
_SMOOTHING = 0.003
_NEGLIGIBLE_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Lp(Objective):
    """½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ for real or complex x, where λ is `weight` and F is in `matrix`."""

    weight: float
    p: float
    matrix: PenaltyMatrix

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        if self.p == 2:
            return 0.5 * float(np.vdot(x, self.matrix.product()(x.ravel())).real)
        return float(np.sum(np.abs(self.matrix.forward(x.ravel())) ** self.p)) / self.p

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """For p < 2 it is centred, on a log scale, on the weight that the noise suggests."""
        if self.p == 2:
            unit = problem.norm**2 / self.matrix.typical
            return 1e-10 * unit, 1e2 * unit
        gain, height = mean_gain(problem), amplitude(problem)
        high = problem.norm**2 * height ** (2 - self.p) * 10
        noise = max((problem.noise or 0.0) / math.sqrt(gain), 1e-4 * height)
        middle = (
            gain
            * noise
            * min(noise, height) ** (1 - self.p)
            * (noise / height) ** max(self.p - 1, 0)
        )
        high = max(high, 100 * middle)
        return middle**2 / high, high

    def magnitudes(self, z: Array, least: float = 0.0) -> Array:
        """|z|, raised to a floor that follows its own scale."""
        size = np.abs(z)
        return np.maximum(size, max(_SMOOTHING * size.mean(), least))

    def kkt(self, z: Array, u: Array, pull: Array) -> float:
        """How far u is from showing that z = Fx is optimal, where `pull` is Kᴴ(y − Kx).

        At the minimizer λFᴴu = `pull`, where u is a subgradient of ‖z‖ₚᵖ/p. This cuts u down to the
        length that a subgradient can have, and gives the larger of the two relative errors left:
        in that equation, and in u's alignment with z.
        """
        longest = self.magnitudes(z, np.finfo(float).tiny ** 0.25) ** (self.p - 1)
        u = u * (longest / np.maximum(np.abs(u), longest))
        push = self.weight * self.matrix.adjoint(u)
        imbalance = _ratio(np.linalg.norm(pull - push), np.linalg.norm(pull))
        whole = float(np.abs(z) @ longest)
        return max(imbalance, _ratio(whole - np.vdot(u, z).real, whole))

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        pull = problem.adjoint(residual)
        if self.p == 2:
            return self._certify_quadratic(x, pull)
        z = self.matrix.forward(x)
        d = self.magnitudes(z) ** (self.p - 2) if z.any() else np.ones(len(z))
        # Of all u with λFᴴu = pull, the one that is longest where z is.
        u = d * self.matrix.forward(self.matrix.inverse(d)(pull)) / self.weight
        kkt = self.kkt(z, u, pull)
        if self.p < 1:
            return Certificate(optimal=kkt <= STATIONARY or not z.any(), kkt=kkt)
        misfit = 0.5 * float(np.vdot(residual, residual).real)
        gap = self._gap(z, u, misfit)
        return Certificate(
            optimal=kkt <= STATIONARY or gap <= _NEGLIGIBLE_GAP * misfit, gap=gap, kkt=kkt
        )

    def _gap(self, z: Array, u: Array, misfit: float) -> float:
        """The duality gap at the best multiple s of the dual point (residual, u)."""
        size, aligned = np.sum(np.abs(z) ** self.p) / self.p, np.vdot(u, z).real
        if self.p == 1:
            s = min(1.0, 1 / (np.abs(u).max() or 1.0))
            return max(float((1 - s) ** 2 * misfit + self.weight * (size - s * aligned)), 0.0)
        q, s, top = self.p / (self.p - 1), 1 - np.r_[0, np.geomspace(1e-4, 1, 30)], np.abs(u).max()
        with np.errstate(over="ignore"):
            conjugate = (s * top) ** q * np.sum((np.abs(u) / (top or 1.0)) ** q) / q
            gaps = (1 - s) ** 2 * misfit + self.weight * (size + conjugate - s * aligned)
        return max(float(gaps.min()), 0.0)

    def _certify_quadratic(self, x: Array, pull: Array) -> Certificate:
        """With the gradient s, the gap is ½ sᴴ(λR)⁻¹s, and the objective is λμ-strongly convex."""
        s = pull - self.weight * self.matrix.product()(x)
        gap = max(0.5 * float(np.vdot(s, self.matrix.inverse()(s)).real) / self.weight, 0.0)
        reach = math.sqrt(2 * gap / (self.weight * self.matrix.least_eigenvalue))
        distance = _ratio(reach, np.linalg.norm(x))
        return Certificate(optimal=distance <= NEAR, gap=gap, distance=distance)


def mean_gain(problem: Problem) -> float:
    """The mean of KᴴK's diagonal, from a few products with random signs."""

    def estimate() -> float:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, problem.size))
        few = signs[: 2 if problem.size > 10_000 else 8]
        return float(np.mean([np.linalg.norm(problem.forward(v)) ** 2 for v in few])) / problem.size

    return problem.remember("mean gain", estimate)


def amplitude(problem: Problem) -> float:
    """Roughly the largest |x|: that of the best multiple of Kᴴy."""

    def estimate() -> float:
        direction = problem.adjoint(problem.data)
        top = np.abs(direction).max()
        if not top:
            return 1.0
        fit = np.linalg.norm(problem.forward(direction / top))
        return float(top * (np.linalg.norm(direction / top) / fit) ** 2)

    return problem.remember("amplitude", estimate, per_data=True)


def _ratio(part: Any, whole: Any) -> float:
    return float(part / whole) if whole else math.inf if part else 0.0
