"""The objective of `proximal`, its proximal step, and the evidence that x minimizes it."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem

from ...penalties._transforms import Transform, dual_steps, joined, lengths, parts_of
from ._lp import amplitude, gains, imaging, scatter
from ._majorizer import majorizer

#: The KKT residual that counts as converged.
LIMIT = 0.02
# Single precision is enough while the penalty moves a voxel by this share of the brightest.
_SINGLE = 1e-4
_ROUNDS, _STEPS = 6, 48


@dataclass(frozen=True, eq=False)
class Sparsity(Objective):
    """½‖Kx − y‖² + λ Σ w |Ψ(x / `turn`)|, where λ is `weight` and each group's w is in `radii`.

    The entries of `turn` have the size 1.
    """

    constraint: ClassVar[str] = "none"

    weight: float
    transform: Transform
    radii: Array
    turn: Array | None

    def penalty(self, x: Array) -> float:
        return self.weight * self.size(x)

    def size(self, x: Array) -> float:
        return float(lengths(self.transform.forward(self.parts(x))) @ self.radii)

    def parts(self, x: Array) -> Array:
        """x without its smooth phase, as the transform takes it."""
        return parts_of(x if self.turn is None else x.ravel() * self.turn.conj().astype(x.dtype))

    def joined(self, parts: Array) -> Array:
        """The inverse of `parts`."""
        x = joined(parts)
        return x if self.turn is None else x * self.turn.astype(x.dtype)

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        return weights_near_noise(problem, 1.0)

    def certify(self, problem: Problem, x: Array, residual: Array) -> Certificate:
        """Any dual point is evidence, so the search for one starts from the solver's last."""
        step = Step(problem, self)
        now, pull = step.scaled(x), step.scaled_pull(problem.adjoint(residual))
        u = step.duals[self.key] if self.key in step.duals else step.no_dual(now)
        kkt, gap = step.evidence(now, pull, u)
        for _ in range(_ROUNDS):
            if kkt <= LIMIT:
                break
            u = step.prox(now + pull, u, _STEPS)[1]
            kkt, gap = step.evidence(now, pull, u)
        gap *= step.height**2 * step.gain
        return Certificate(optimal=kkt <= LIMIT, kkt=kkt, gap=gap if step.is_exact else None)

    @property
    def key(self) -> tuple[Transform, float]:
        return self.transform, self.weight


def weights_near_noise(problem: Problem, p: float) -> tuple[float, float]:
    """Centred, on a log scale, on the weight that moves a voxel by half its noise.

    For a penalty of degree 2 that becomes the weight of a Wiener filter.
    """
    gain, height = gains(problem)[0], amplitude(problem)
    noise = min(
        max((scatter(problem) or 0.01 * height * gain**0.5) / gain**0.5, 1e-4 * height), height
    )
    middle = gain * noise**p * height ** (2 - 2 * p) / 2
    return middle / 100**p, middle * 100**p


class Step:
    """The problem in units that suit single precision, in the metric M of the majorizer of KᴴK.

    x is over the image's `height`, and M over its typical `gain`. A pull is M⁻¹Kᴴ(y − Kx), and the
    dual variable u has groups no longer than their radii.
    """

    def __init__(self, problem: Problem, objective: Sparsity) -> None:
        found, self.height = majorizer(problem), amplitude(problem)
        self.gain, self.is_exact = float(np.median(found.diagonal)), found.is_exact
        self.weight = objective.weight / (self.gain * self.height)
        self.kind = np.float32 if self.weight >= _SINGLE else np.float64
        self.duals: dict[object, Array] = problem.remember("duals", dict, per_data=True)
        self._objective, self.transform = objective, objective.transform
        self._operator, self._radii = imaging(problem), objective.radii.astype(self.kind)
        self._diagonal: Array = (found.diagonal / self.gain).astype(self.kind)
        self._reach = self.weight / self._diagonal
        self._rate = 1 / self.transform.bound(self._reach)
        root = self._diagonal**0.5
        self._roots = {1: root, -1: 1 / root}

    def scaled(self, x: Array) -> Array:
        return self._objective.parts(x / self.height).astype(self.kind)

    def scaled_pull(self, pull: Array) -> Array:
        return self.metric(self.scaled(pull / self.gain), -1)

    def metric(self, x: Array, power: int = 1) -> Array:
        """M x, or with a `power` of −1, M⁻¹x."""
        if self._operator.spectrum is None:
            return x * self._diagonal if power > 0 else x / self._diagonal
        image = self._operator.equalized(self._objective.joined(x * self._roots[power]), power)
        return self._objective.parts(image) * self._roots[power]

    def no_dual(self, x: Array) -> Array:
        return np.zeros_like(self.transform.forward(x))

    def push(self, u: Array) -> Array:
        """λM⁻¹Ψᵀu, which equals the pull at the minimizer."""
        push = self.transform.adjoint(u)
        if self._operator.spectrum is not None:
            return self.weight * self.metric(push, -1)
        push *= self._reach
        return push

    def energy(self, x: Array) -> float:
        """‖x‖² in the metric M."""
        return float(np.einsum("ij,ij->j", x, self.metric(x)).sum(dtype=float))

    def prox(self, z: Array, u: Array, steps: int) -> tuple[Array, Array]:
        """Towards the x that minimizes ½‖x − z‖² in the metric M, plus the penalty; and its u."""
        u = u.astype(self.kind)
        u = dual_steps(self.transform, z, u, self.push, self._rate, self._radii, steps)
        return z - self.push(u), u

    def slack(self, x: Array, u: Array) -> tuple[float, float]:
        """How far u falls short of a subgradient at x, and the penalty there."""
        z = self.transform.forward(x)
        penalty = self.weight * float((lengths(z) * self._radii).sum(dtype=float))
        return max(
            penalty - self.weight * float(np.einsum("ij,ij->j", u, z).sum(dtype=float)), 0
        ), penalty

    def evidence(self, x: Array, pull: Array, u: Array) -> tuple[float, float]:
        """The KKT residual; and the duality gap, if the majorizer is exact."""
        imbalance = self.energy(pull - self.push(u))
        slack, penalty = self.slack(x, u)
        return kkt(imbalance, self.energy(pull), slack, penalty), imbalance / 2 + slack


def kkt(imbalance: float, pull: float, slack: float, penalty: float) -> float:
    """The larger of two relative errors: in the balance of pull and push, and in u's alignment.

    The second converges more slowly than x does, and is a square, so it is held to a fifth.
    """
    if not pull:
        return 0.0 if imbalance == slack == 0 else math.inf
    return max(math.sqrt(imbalance / pull), 5 * slack / (penalty + pull / 2))
