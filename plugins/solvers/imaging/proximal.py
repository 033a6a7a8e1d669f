import math

import numpy as np

from unspin.sdk import Array, Problem, Solution, Solver, Task, option

from ._anatomy import anatomy_warnings
from ._normal import ceiling, is_image, normal
from ._sparsity import LIMIT, Sparsity, Step, kkt
from ._transforms import Gradient, Transform, Wavelets

# Dual steps in one proximal step: at first, at most, and where that step is the whole problem.
_FEWEST_STEPS, _MOST_STEPS, _DENOISING_STEPS = 3, 48, 20
# The penalty is eased by this power of the local variance. At 0 smoothing follows the variance and
# wipes out noisy rows; at ½ it follows the noise itself, and leaves the noisiest rows speckled.
_EASING = 3 / 8


class Proximal(Solver):
    """Accelerated proximal gradients for an image, with total variation or wavelets.

    Minimizes ½‖Kx − y‖² + λ Σ w|Ψx|, where Ψx is the gradient at each voxel (isotropic total
    variation) or a wavelet coefficient, and w is 1 unless the noise differs between voxels. The
    smooth part of the image's phase, if the model gives it, is taken out before Ψ. See Beck and
    Teboulle, "Fast gradient-based algorithms for constrained total variation image denoising and
    deblurring problems".
    """

    name = "proximal"
    accepts_complex = True

    penalty: str | None = option(None, "tv unless set", choices=("tv", "wavelet"))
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

    def objective(self, problem: Problem, weight: float) -> Sparsity:
        shape, across = problem.shape, self._across(problem)

        def transform() -> tuple[Transform, Array]:
            made: Transform = Gradient(shape, (1.0, 1.0, across)[: len(shape)])
            if self.penalty == "wavelet":
                made = Wavelets(shape, 3 if across else 2)
            variance = 1 / ceiling(problem).diagonal
            typical = np.full(problem.size, np.median(variance))
            return made, (made.bound(typical) / made.bound(variance)) ** _EASING

        def turn() -> Array | None:
            phase = problem.arrays.get("phase")
            return None if phase is None else np.exp(1j * phase.ravel().astype(float))

        made = problem.remember(("transform", self.penalty, across), transform)
        return Sparsity(weight, *made, problem.remember("turn", turn))

    def solve(self, task: Task) -> Solution:
        problem, objective = task.problem, self.objective(task.problem, task.weight)
        step = Step(problem, objective)
        back = problem.remember("back", lambda: problem.adjoint(problem.data), per_data=True)
        target = step.scaled_pull(back)
        x, u = _start(task, step, target)

        def pull_at(x: Array) -> Array:
            if step.is_exact:
                return target - x
            product = objective.parts(normal(problem, objective.joined(x)))
            return target - product / (step.gain * step.metric)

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
            task.callback(objective.joined(new) * step.height, kkt=min(error, 1.0))
            if error <= 0.9 * self.tolerance:
                break
            # Rough proximal steps show as slack, or as an error that momentum builds up.
            if error > min(before, kkt(imbalance, force, 0.0, penalty)):
                steps = min(2 * steps, _MOST_STEPS)
            # Momentum starts anew when it points uphill.
            streak = streak + 1 if np.vdot(moved * step.metric, new - x) >= 0 else 0
            x, ahead = new, new + streak / (streak + 3) * (new - x)
        step.duals[objective.key] = u
        image = objective.joined(new.astype(float)) * step.height
        return Solution(
            image.reshape(problem.shape),
            iterations=count,
            inner_iterations=inner,
            converged=error <= LIMIT,
            state=(objective.transform, u),
            details={"penalty": self.penalty or "tv", "across": self._across(problem)},
            warnings=anatomy_warnings(problem, image),
        )

    def _across(self, problem: Problem) -> float:
        if len(problem.shape) < 3 or problem.grids[2].unit not in ("m", "pixel"):
            return 0.0
        return float(problem.arrays.get("coupling", 0.0)) if self.across is None else self.across


def _start(task: Task, step: Step, target: Array) -> tuple[Array, Array]:
    if task.start is None:
        return target, step.no_dual(target)
    x, state = task.start.x, task.start.state
    x = step.scaled(x.astype(complex) if task.problem.is_complex else x.real)
    is_ours = isinstance(state, tuple) and state[0] is step.transform
    return x, state[1] if is_ours else step.no_dual(x)
