import math

import numpy as np

from unspin.sdk import Choice, Diagnostic, WeightRule, WeightSearch

from ._curve import ROUNDING, energy, floor, unreachable

# Points nearer than this share of the curve's extent would turn rounding into curvature.
_SPACING = 0.01


class LCurve(WeightRule):
    """The corner of log penalty against log misfit: the point of greatest curvature."""

    name = "l-curve"

    def choose(self, search: WeightSearch) -> Choice:
        lowest = floor(search).weight
        outside, least = unreachable(search.problem)[0], ROUNDING * energy(search.problem)
        weights = [trial.weight for trial in search.trials]
        for weight in weights[:-1]:
            search.at(max(weight / math.sqrt(10), lowest))
        trials = [trial for trial in search.trials if trial.penalty > 0]
        points = np.log([(max(t.misfit - outside, least), t.penalty) for t in trials])
        kept = [0]
        for k in range(1, len(trials)):
            if math.dist(points[k], points[kept[-1]]) > _SPACING * math.dist(points[0], points[-1]):
                kept.append(k)
        curvature = {
            trials[b].weight: _curvature(points[a], points[b], points[c])
            for a, b, c in zip(kept, kept[1:], kept[2:], strict=False)
        }
        corner = max(curvature, key=lambda weight: curvature[weight], default=lowest)
        if curvature.get(corner, 0.0) > 0:
            return Choice(corner, criterion=curvature)
        warning = Diagnostic(
            "weight-at-limit",
            "The L-curve has no corner, so the choice lies at the lower end of the range searched. "
            "Use `weight=auto`.",
        )
        return Choice(lowest, criterion=curvature, warning=warning)


def _curvature(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> float:
    """Of the circle through three points; positive where the curve turns from left to up."""
    turn = (b[1] - a[1]) * (c[0] - b[0]) - (b[0] - a[0]) * (c[1] - b[1])
    return float(2 * turn / (math.dist(a, b) * math.dist(b, c) * math.dist(a, c)))
