import dataclasses
import math

import numpy as np

from unspin.numerics import part_of
from unspin.sdk import Array, Penalty, Problem, Solution, Solver, Task, option

from ...penalties._sparse import SparsePenalty
from ...penalties._transforms import Transform
from ._anatomy import lost_anatomy
from ._denoiser import Denoised, douglas_rachford
from ._lp import imaging, is_image
from ._majorizer import majorizer
from ._sparsity import LIMIT, Sparsity, Step, kkt

# Dual steps in one proximal step: at first, at most, and where that step is the whole problem.
_FEWEST_STEPS, _MOST_STEPS, _DENOISING_STEPS = 3, 48, 20
# The penalty is eased by this power of the local variance. At 0 smoothing follows the variance and
# wipes out noisy rows; at ½ it follows the noise itself, and leaves the noisiest rows speckled.
_EASING = 3 / 8


class Proximal(Solver):
    """Accelerated proximal gradients for an image, with any penalty.

    Minimizes ½‖Kx − y‖² + λ Σ w|Ψx|, where Ψx is the gradient at each voxel (isotropic total
    variation) or a wavelet coefficient, and w is 1 unless the noise differs between voxels. The
    smooth part of the image's phase, if the model gives it, is taken out before Ψ. See Beck and
    Teboulle, "Fast gradient-based algorithms for constrained total variation image denoising and
    deblurring problems". Other penalties act through their denoisers, by Douglas–Rachford
    splitting.
    """

    name = "proximal"
    accepts_complex = True

    penalty: str | None = option(None, "tv unless set", plugin="penalty")
    across: float | None = option(
        None,
        "weight of the steps between slices; unset, 0 unless the scan is 3D",
        minimum=0,
        maximum=100,
    )
    tolerance: float = option(LIMIT, "relative KKT residual to stop at", above=0)
    max_iterations: int = option(1000, "most proximal steps", minimum=1)

    def declines(self, problem: Problem) -> str | None:
        if not is_image(problem) or len(problem.shape) < 2 or min(problem.shape[:2]) < 2:
            return "it needs an image"
        return "it takes no regularization matrix" if "regularization" in problem.arrays else None

    def objective(self, problem: Problem, weight: float) -> Sparsity | Denoised:
        penalty, across = part_of(self, Penalty, self.penalty or "tv"), self._across(problem)
        if not isinstance(penalty, SparsePenalty):
            return Denoised(weight, penalty, problem.shape)

        def transform() -> tuple[Transform, Array]:
            made, variance = (
                penalty.transform(problem.shape, across),
                1 / majorizer(problem).diagonal,
            )
            typical = np.full(problem.size, np.median(variance))
            return made, (made.bound(typical) / made.bound(variance)) ** _EASING

        def turn() -> Array | None:
            phase = problem.arrays.get("phase")
            return None if phase is None else np.exp(1j * phase.ravel().astype(float))

        made = problem.remember(("transform", penalty, across), transform)
        return Sparsity(weight, *made, problem.remember("turn", turn))

    def solve(self, task: Task) -> Solution:
        problem, objective = task.problem, self.objective(task.problem, task.weight)
        if isinstance(objective, Denoised):
            found = douglas_rachford(task, objective, self.tolerance, self.max_iterations)
        else:
            found = self._accelerated(task, objective)
        across = self._across(problem) if isinstance(objective, Sparsity) else 0.0
        return dataclasses.replace(
            found,
            x=found.x.reshape(problem.shape),
            details={"penalty": self.penalty or "tv", "across": across},
            warnings=lost_anatomy(problem, found.x),
        )

    def _accelerated(self, task: Task, objective: Sparsity) -> Solution:
        step = Step(task.problem, objective)
        pull_at = _Pull(task.problem, objective, step)
        x, u = _start(task, step, pull_at.target)
        pull_at.anchor(x)
        ahead, streak, count, inner, error = x, 0, 0, 0, math.inf
        steps = _DENOISING_STEPS if step.is_exact else _FEWEST_STEPS
        while count < self.max_iterations:
            pull = pull_at(ahead)
            new, u = step.prox(ahead + pull, u, steps)
            count, inner = count + 1, inner + steps
            moved = new - ahead
            # The move bounds the imbalance at the new point, which spares a product.
            imbalance, force = (
                0.0 if step.is_exact else step.energy(moved),
                step.energy(pull - moved),
            )
            slack, penalty = step.slack(new, u)
            before, error = error, kkt(imbalance, force, slack, penalty)
            if error <= 0.9 * self.tolerance and pull_at.anchor(new):
                error = step.evidence(new, pull_at(new), u)[0]
            image = objective.joined(new) * step.height
            task.callback(image, kkt=min(error, 1.0), inner_iterations=inner)
            if error <= 0.9 * self.tolerance:
                break
            # Rough proximal steps show as slack, or as an error that momentum builds up.
            if error > min(before, kkt(imbalance, force, 0.0, penalty)):
                steps = min(2 * steps, _MOST_STEPS)
            # Momentum starts anew when it points uphill.
            streak = streak + 1 if np.vdot(step.metric(moved), new - x) >= 0 else 0
            x, ahead = new, new + streak / (streak + 3) * (new - x)
        step.duals[objective.key] = u
        return Solution(
            objective.joined(new.astype(float)) * step.height,
            iterations=count,
            inner_iterations=inner,
            converged=error <= LIMIT,
            state=(objective.transform, u),
        )

    def _across(self, problem: Problem) -> float:
        if len(problem.shape) < 3 or problem.grids[2].unit not in ("m", "pixel"):
            return 0.0
        return float(problem.arrays.get("coupling", 0.0)) if self.across is None else self.across


class _Pull:
    """x ↦ M⁻¹Kᴴ(y − Kx). A rough operator serves for the way from the last exact `anchor`."""

    def __init__(self, problem: Problem, objective: Sparsity, step: Step) -> None:
        self._problem, self._objective, self._step = problem, objective, step
        self._rough = imaging(problem, rough=True)
        back = problem.remember("back", lambda: problem.adjoint(problem.data), per_data=True)
        self.target = step.scaled_pull(back)
        self._from, self._pull = np.zeros_like(self.target), self.target

    def anchor(self, x: Array) -> bool:
        """Make it exact at x; False if it is exact everywhere."""
        if self._rough is imaging(self._problem):
            return False
        image = self._objective.joined(x.astype(float)) * self._step.height
        pull = self._problem.adjoint(self._problem.residual(image))
        self._from, self._pull = x, self._step.scaled_pull(pull)
        return True

    def __call__(self, x: Array) -> Array:
        if self._step.is_exact:
            return self.target - x
        if x is self._from:
            return self._pull
        product = self._objective.parts(self._rough.normal(self._objective.joined(x - self._from)))
        return self._pull - self._step.metric(product / self._step.gain, -1)


def _start(task: Task, step: Step, target: Array) -> tuple[Array, Array]:
    if task.start is None:
        # Where the sampling is uneven, the gridded image is much nearer than one step is.
        operator = imaging(task.problem)
        plain = None if operator.spectrum is None else operator.plain(task.problem.data)
        return target if plain is None else step.scaled(plain), step.no_dual(target)
    x, state = task.start.x, task.start.state
    x = step.scaled(x.astype(complex) if task.problem.is_complex else x.real)
    is_ours = isinstance(state, tuple) and state[0] is step.transform
    return x, state[1] if is_ours else step.no_dual(x)
