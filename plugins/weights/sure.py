import math

import numpy as np

from unspin import operators
from unspin.sdk import Array, Choice, Trial, WeightRule, WeightSearch

from .auto import Auto

# The data are nudged by this share of the noise: enough to stand out from a solver's tolerance.
_NUDGE = 0.3
# Probes are repeated until together they hold this many random numbers within the object.
_ENOUGH, _MOST_PROBES = 2000, 3
# The search ends when its three best weights lie within this factor of one another.
_STEP, _NARROW = 2.0, 4.5


class Sure(WeightRule):
    """The weight with the least expected error, by Stein's unbiased risk estimate (SURE).

    The risk is the misfit plus 2σ² for each degree of freedom, and those are found by solving again
    for nudged data: Ramani, Blu and Unser, "Monte-Carlo SURE". For an image only the object counts,
    since an empty background would call for any amount of smoothing. With no noise given, it
    chooses as `auto` does. The estimate holds only for noise: where the model states a `misfit`
    beyond that, it takes the middle of the solver's range, which follows the misfit.
    """

    name = "sure"

    def choose(self, search: WeightSearch) -> Choice:
        if not search.problem.noise:
            return Auto().choose(search)
        middle = math.sqrt(search.low) * math.sqrt(search.high)
        if "misfit" in search.problem.arrays:
            times = search.problem.arrays["misfit"] / search.problem.noise
            note = (
                f"No image fits closer than {times:.2g} times the noise, so the risk cannot be "
                "estimated. Took the weight that suits noise of that size."
            )
            return Choice(middle, note=note)
        risk, risks = _Risk(search), dict[float, float]()

        def add(weight: float) -> None:
            weight = min(max(weight, search.low), search.high)
            if weight not in risks:
                risks[weight] = risk(search.at(weight))

        add(middle)
        add(middle / _STEP)
        while True:
            weights = sorted(risks)
            k = min(range(len(weights)), key=lambda k: risks[weights[k]])
            best = weights[k]
            if best in (search.low, search.high):
                return Choice(best, criterion=risks)
            # Steps grow after the first few, so that a minimum far away is soon bracketed.
            stride = _STEP ** max(1, len(weights) - 2)
            if k in (0, len(weights) - 1):
                add(best * stride if k else best / stride)
            elif weights[k + 1] > _NARROW * weights[k - 1]:
                farther = max(weights[k - 1], weights[k + 1], key=lambda w: abs(math.log(w / best)))
                add(math.sqrt(best) * math.sqrt(farther))
            else:
                return Choice(_vertex(weights[k - 1 : k + 2], risks), criterion=risks)


class _Risk:
    """The expected squared error of a trial's fit, over that of the data themselves."""

    def __init__(self, search: WeightSearch) -> None:
        problem = search.problem
        self._search, self._noise = search, problem.noise or 0.0
        inside = problem.arrays.get("foreground")
        self._operator = None if inside is None else operators.ImagingOperator.of(problem.operator)
        if self._operator is None or (gain := self._operator.precision) is None:
            inside = self._operator = None
        else:
            self._scale = (inside / np.sqrt(np.where(gain > 0, gain, np.inf))).ravel()
        counted = search.points if inside is None else min(search.points, 2 * inside.sum())
        count = min(math.ceil(_ENOUGH / counted), _MOST_PROBES)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (2, count, problem.data.size))
        self._probes = signs[0] + 1j * signs[1] if problem.is_complex else signs[0]
        self._seen = np.array([self._view(probe) for probe in self._probes])

    def _view(self, data: Array) -> Array:
        """Data as they count: as they are, or as an image of the object in units of its noise."""
        if self._operator is None:
            return data
        return self._scale * self._operator.equalized(self._search.problem.adjoint(data))

    def __call__(self, trial: Trial) -> float:
        search, x, step = self._search, trial.solution.x, _NUDGE * self._noise
        misfit = np.linalg.norm(self._view(search.problem.residual(x)) / self._noise) ** 2
        moves = (search.nudged(trial, step * probe).x - x for probe in self._probes)
        followed = np.array([self._view(search.problem.forward(move)) for move in moves])
        freedom = np.vdot(self._seen, followed).real / step
        return float((len(followed) * misfit + 2 * freedom) / np.linalg.norm(self._seen) ** 2 - 1)


def _vertex(weights: list[float], risks: dict[float, float]) -> float:
    """The lowest point of the parabola through three; the middle one if that is as good."""
    logs = np.log(np.divide(weights, weights[1]))
    curvature, slope, _ = np.polyfit(logs, [risks[weight] for weight in weights], 2)
    shift = -slope / (2 * curvature) if curvature > 0 else 0.0
    return weights[1] * math.exp(shift if abs(shift) > 0.1 else 0.0)
