"""The objective of `proximal`, its proximal step, and the evidence that x minimizes it."""

import math
from dataclasses import dataclass

import numpy as np

from unspin.sdk import Array, Certificate, Objective, Problem

from ._lp import amplitude, gains
from ._normal import ceiling
from ._transforms import Transform, lengths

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
        x = x.ravel() if self.turn is None else x.ravel() * self.turn.conj().astype(x.dtype)
        return np.stack([x.real, x.imag]) if np.iscomplexobj(x) else x[None]

    def joined(self, parts: Array) -> Array:
        """The inverse of `parts`."""
        if len(parts) == 1:
            return parts[0]
        x = np.empty(parts.shape[1], np.result_type(parts, np.complex64))
        x.real, x.imag = parts
        return x if self.turn is None else x * self.turn.astype(x.dtype)

    def weight_range(self, problem: Problem) -> tuple[float, float]:
        """Centred, on a log scale, on the weight that moves a voxel by half its noise."""
        gain, height = gains(problem)[0], amplitude(problem)
        noise = min(
            max((problem.noise or 0.01 * height * gain**0.5) / gain**0.5, 1e-4 * height), height
        )
        return gain * noise / 200, gain * noise * 50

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


class Step:
    """The problem in units that suit single precision, with D as the ceiling of KᴴK.

    x is over the image's `height`, and D over its typical `gain`. A pull is D⁻¹Kᴴ(y − Kx), and the
    dual variable u has groups no longer than their radii.
    """

    def __init__(self, problem: Problem, objective: Sparsity) -> None:
        found, self.height = ceiling(problem), amplitude(problem)
        self.gain, self.is_exact = float(np.median(found.diagonal)), found.is_exact
        self.weight = objective.weight / (self.gain * self.height)
        self.kind = np.float32 if self.weight >= _SINGLE else np.float64
        self.metric: Array = (found.diagonal / self.gain).astype(self.kind)
        self.duals: dict[object, Array] = problem.remember("duals", dict, per_data=True)
        self._objective, self.transform = objective, objective.transform
        self._radii = objective.radii.astype(self.kind)
        self._reach = self.weight / self.metric
        self._rate = 1 / self.transform.bound(self._reach)

    def scaled(self, x: Array) -> Array:
        return self._objective.parts(x / self.height).astype(self.kind)

    def scaled_pull(self, pull: Array) -> Array:
        return self.scaled(pull / self.gain) / self.metric

    def no_dual(self, x: Array) -> Array:
        return np.zeros_like(self.transform.forward(x))

    def push(self, u: Array) -> Array:
        """λD⁻¹Ψᵀu, which equals the pull at the minimizer."""
        push = self.transform.adjoint(u)
        push *= self._reach
        return push

    def energy(self, x: Array) -> float:
        """‖x‖² in the metric D."""
        return float(np.einsum("ij,ij->j", x, x) @ self.metric)

    def prox(self, z: Array, u: Array, steps: int) -> tuple[Array, Array]:
        """Towards the x that minimizes ½‖x − z‖² in the metric D, plus the penalty; and its u.

        The fast dual gradient method of Beck and Teboulle, with a step for each group.
        """
        u = u.astype(self.kind)
        ahead = u
        for count in range(steps):
            new = self.transform.forward(z - self.push(ahead))
            new *= self._rate
            new += ahead
            new *= self._radii / np.maximum(lengths(new), self._radii)
            ahead = np.subtract(new, u, out=u)
            ahead *= count / (count + 3)
            ahead += new
            u = new
        return z - self.push(u), u

    def slack(self, x: Array, u: Array) -> tuple[float, float]:
        """How far u falls short of a subgradient at x, and the penalty there."""
        z = self.transform.forward(x)
        penalty = self.weight * float((lengths(z) * self._radii).sum(dtype=float))
        return max(
            penalty - self.weight * float(np.einsum("ij,ij->j", u, z).sum(dtype=float)), 0
        ), penalty

    def evidence(self, x: Array, pull: Array, u: Array) -> tuple[float, float]:
        """The KKT residual; and the duality gap, if the ceiling is exact."""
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
