"""The ℓp objective of `gcgls` and `gcgme`, and the evidence that x minimizes it."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from unspin import operators
from unspin.sdk import Array, Certificate, InputError, Objective, Problem

from ._penalty_matrix import PenaltyMatrix
from ._sparse_inverse import Map

#: With p = 2: the greatest distance from the minimizer that counts as converged.
NEAR = 0.01
# Entries of Fx below this share of their mean, for each unit of `precision`, are taken for zeros.
_SMOOTHING = 0.2
_DUAL_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Lp(Objective):
    """½‖Kx − y‖² + (λ/p)‖Fx‖ₚᵖ for real or complex x, where λ is `weight` and F is in `matrix`.

    With p < 2 nothing bounds the distance to the minimizer. x counts as converged when its KKT
    residual is at most `limit`; `precision`, which is no greater, is the least that can be shown.
    """

    constraint: ClassVar[str] = "none"

    weight: float
    p: float
    matrix: PenaltyMatrix
    limit: float
    precision: float

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        if self.p == 2:
            return 0.5 * float(np.vdot(x, self.matrix.product()(x.ravel())).real)
        return float(np.sum(np.abs(self.matrix.forward(x.ravel())) ** self.p)) / self.p

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """Centred, on a log scale, on the weight that the noise suggests; for p = 2, of a scan."""
        if self.p == 2 and not (problem.noise and "foreground" in problem.arrays):
            unit = problem.norm**2 / self.matrix.typical
            return 1e-10 * unit, 1e2 * unit
        gain, height = gains(problem)[0], amplitude(problem)
        # The noise in a pixel. Lasso and TV do best with λ near gain × noise, and p = 2 near
        # gain × (noise / height)², as in a Wiener filter.
        noise = min(max(scatter(problem) / math.sqrt(gain), 1e-4 * height), height)
        middle = gain * noise ** max(self.p, 2 - self.p) * height ** min(2 - 2 * self.p, 0)
        middle *= 10 / self.matrix.typical if self.p == 2 else 1
        pull = float(np.abs(problem.adjoint(problem.data)).max())
        high = max(10 * pull * height ** (1 - self.p), 100 * middle)
        return middle**2 / high, high

    def magnitudes(self, z: Array, least: float = 0.0) -> Array:
        """|z|, raised to a floor that follows its own scale."""
        size = np.abs(z)
        return np.maximum(size, max(_SMOOTHING * self.precision * size.mean(), least))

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

    def stationarity(self, x: Array, pull: Array) -> float:
        """The KKT residual that x alone shows."""
        z = self.matrix.forward(x)
        return self._kkt_or_zero(z, self._balancing(z)(pull), pull)

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        pull = problem.adjoint(residual)
        if self.p == 2:
            return self._certify_quadratic(x, pull)
        z = self.matrix.forward(x)
        balance = self._balancing(z)
        u = balance(pull)
        kkt = self._kkt_or_zero(z, u, pull)
        if self.p < 1:
            return Certificate(optimal=kkt <= self.limit, kkt=kkt)
        r, gap = residual, self._gap(z, u, residual, residual)
        # Scaling u down as a whole is wasteful. Its excess is cut off and moved into r instead.
        for _ in range(_DUAL_ROUNDS if self.p == 1 and np.abs(u).max() > 1 else 0):
            u = u / np.maximum(np.abs(u), 1)
            lack = self.weight * self.matrix.adjoint(u) - pull
            step = problem.forward(lack)
            gained = problem.adjoint(step)
            if not gained.any():
                break
            length = (np.linalg.norm(step) / np.linalg.norm(gained)) ** 2
            r, pull = r + length * step, pull + length * gained
            u = u + balance(length * gained - lack)
            gap = min(gap, self._gap(z, u, r, residual))
        return Certificate(optimal=kkt <= self.limit, gap=gap, kkt=kkt)

    def _balancing(self, z: Array) -> Map:
        """g ↦ u: of all u with λFᴴu = g, the one that is shortest where z is least."""
        d = self.magnitudes(z) ** (self.p - 2) if z.any() else np.ones(len(z))
        inverse = self.matrix.inverse(d)
        return lambda g: d * self.matrix.forward(inverse(g)) / self.weight

    def _kkt_or_zero(self, z: Array, u: Array, pull: Array) -> float:
        """With p < 1, zero is always a local minimizer; with p = 1 where no |u| is above 1."""
        if not z.any() and (self.p < 1 or (self.p == 1 and np.abs(u).max() <= 1)):
            return 0.0
        return self.kkt(z, u, pull)

    def _gap(self, z: Array, u: Array, r: Array, residual: Array) -> float:
        """The duality gap at the best multiple s of the dual point (r, u), where Kᴴr = λFᴴu."""
        top = float(np.abs(u).max()) or 1.0
        s, conjugate = np.array([min(1.0, 1 / top)]), np.zeros(1)
        if self.p > 1:
            q, s = self.p / (self.p - 1), 1 - np.r_[0, np.geomspace(1e-4, 1, 30)]
            with np.errstate(over="ignore"):
                conjugate = (s * top) ** q * np.sum((np.abs(u) / top) ** q) / q
        own, shared, whole = (
            np.vdot(a, b).real for a, b in ((r, r), (r, residual), (residual,) * 2)
        )
        slack = np.sum(np.abs(z) ** self.p) / self.p + conjugate - s * np.vdot(u, z).real
        return max(
            float(np.min(s * s * own / 2 - s * shared + whole / 2 + self.weight * slack)), 0.0
        )

    def _certify_quadratic(self, x: Array, pull: Array) -> Certificate:
        """With the gradient s, the gap is ½ sᴴ(λR)⁻¹s, and the objective is λμ-strongly convex."""
        s = pull - self.weight * self.matrix.product()(x)
        gap = max(0.5 * float(np.vdot(s, self.matrix.inverse()(s)).real) / self.weight, 0.0)
        reach = math.sqrt(2 * gap / (self.weight * self.matrix.least_eigenvalue))
        distance = _ratio(reach, np.linalg.norm(x))
        return Certificate(optimal=distance <= NEAR, gap=gap, distance=distance)


def kkt_limit(problem: Problem, differences: bool) -> float:
    """A KKT residual that in trials left x within about 1% of the minimizer.

    The objective is as flat as K is ill-posed, the more so where no differences tie the pixels.
    """
    evenness = gains(problem)[1]
    return NEAR * (1 + 4 * evenness if differences else max(evenness, 0.02))


def is_image(problem: Problem) -> bool:
    return all(grid.unit in ("m", "pixel") for grid in problem.grids[:2])


def imaging(problem: Problem, *, rough: bool = False) -> "operators.ImagingOperator":
    """The problem's operator with its short cuts, or the rough copy of that."""
    operator = problem.remember("imaging", lambda: operators.ImagingOperator.of(problem.operator))
    return problem.remember("rough", operator.rough) if rough else operator


def scatter(problem: Problem) -> float:
    """The noise, or the model's `misfit` if it states one: the level that no image explains."""
    return float(problem.arrays.get("misfit", problem.noise or 0.0))


def gains(problem: Problem) -> tuple[float, float]:
    """The mean of KᴴK's eigenvalues, and their evenness: the squared mean over the mean square."""

    def estimate() -> tuple[float, float]:
        count = 1 if problem.size > 10_000 else 8
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (count, problem.size))
        images = np.array([problem.normal(v) for v in signs])
        mean = float(np.mean(signs * images.real))
        if not mean > 0:
            raise InputError("The operator is zero, so the data say nothing of x. Check the model.")
        return mean, 1 / float(np.mean(np.abs(images / mean) ** 2))

    return problem.remember("gains", estimate)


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
