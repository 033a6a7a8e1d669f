import math
from collections.abc import Callable

from unspin.sdk import Choice, Trial, WeightRule, WeightSearch, option

from ._curve import ROUNDING, energy, unreachable

_STAIRS = 1e-2


class SCurve(WeightRule):
    """The weight below which χ² no longer falls much: d log χ² / d log λ < `slope`.

    Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2
    Spectra", eq. 34. χ² is that of the compressed data, lest the mere number of echoes flatten it.
    """

    name = "s-curve"

    slope: float = option(0.1, "the slope that counts as flat", above=0)
    theta: float = option(0.5, "ratio of each weight to the last", above=0, maximum=0.95)

    def choose(self, search: WeightSearch) -> Choice:
        return self.descend(search, lambda trial: False)

    def descend(self, search: WeightSearch, suffices: Callable[[Trial], bool]) -> Choice:
        outside, least = unreachable(search.problem)[0], ROUNDING * energy(search.problem)
        slopes: dict[float, float] = {}
        tried: list[Trial] = []
        back = 1
        for trial in search.descend(1 / self.theta):
            if suffices(trial):
                return Choice(trial.weight, criterion=slopes, note="The χ² test chose the weight.")
            if tried:
                # A truncation's misfit falls in stairs, whose slope shows only over a few of them.
                if trial.misfit == tried[-1].misfit:
                    back = math.ceil(math.log(_STAIRS, self.theta))
                above = tried[-back:][0]
                ratio = max(above.misfit - outside, least) / max(trial.misfit - outside, least)
                slope = slopes[trial.weight] = math.log(ratio, above.weight / trial.weight)
                # The curve is flat at its top too, where nothing is fitted yet.
                past_top = max(slopes.values()) >= self.slope or trial.weight < 1e-4 * search.high
                if past_top and slope < self.slope:
                    break
            tried.append(trial)
        return Choice(trial.weight, criterion=slopes)
