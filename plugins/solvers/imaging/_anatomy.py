"""Whether an image has left anatomy behind in its residual."""

import math

import numpy as np

from unspin.sdk import Array, Diagnostic, Problem

from ._lp import imaging, scatter

# A fit absorbs coarse noise, so a sound residual has less of it than the noise itself.
_EXCESS = 1.5
# Structure that is fainter than this share of the object's brightness cannot be seen.
_VISIBLE = 0.02


def lost_anatomy(problem: Problem, x: Array) -> tuple[str, ...]:
    """Compares the residual's image, blurred and within the model's `foreground`, with noise's."""
    inside = problem.arrays.get("foreground")
    if inside is None or not problem.noise or not x.any():
        return ()
    if (precision := imaging(problem).precision) is None or "phase" not in problem.arrays:
        return ()
    from scipy.ndimage import uniform_filter

    operator = imaging(problem)
    gain = np.where(precision > 0, precision, np.inf)
    turn = problem.remember("unturn", lambda: np.exp(-1j * problem.arrays["phase"]))

    def coarse(pull: Array) -> Array:
        image = operator.equalized(pull).reshape(problem.shape) * turn
        return uniform_filter(image.real, 3, axes=(0, 1))[inside]

    def expected() -> float:
        noise = np.random.default_rng(0).standard_normal((problem.data.size, 2)) @ [1, 1j]
        return float(np.mean(coarse(problem.adjoint(noise)) ** 2 / gain[inside]))

    back = problem.remember("back", lambda: problem.adjoint(problem.data), per_data=True)
    top = np.abs(x).max()
    left = coarse(back / top - operator.normal((x.ravel() / top).astype(np.complex64)))
    noise = problem.remember("coarse noise", expected) * (scatter(problem) / top) ** 2
    excess = float(np.mean(left**2 / gain[inside])) / noise
    share = np.linalg.norm(left / gain[inside]) / np.linalg.norm(
        x.reshape(inside.shape)[inside] / top
    )
    if excess <= _EXCESS + 10 / math.sqrt(len(left)) or share <= _VISIBLE:
        return ()
    message = (
        f"The residual holds anatomy: within the object it has {math.sqrt(excess):.1f} times the "
        "structure of noise, so the image has lost detail or contrast. Look at the difference in "
        "the report, and lower the weight or use `weight=sure`."
    )
    return (Diagnostic("lost-anatomy", message, values={"excess": math.sqrt(excess)}),)
