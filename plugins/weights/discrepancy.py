import math

from unspin.sdk import Choice, Trial, WeightRule, WeightSearch, option

from ._curve import ROUNDING, energy
from .auto import Auto

_MOST_TRIALS = 24
# The misfit has levelled off when a decade of weight removes less than this share of it.
_LEVEL = 0.05
_ABSORBED = 0.3


class Discrepancy(WeightRule):
    """The weight at which the residual is as large as the noise (Morozov's principle).

    A fit absorbs some noise, so where there are as many unknowns as data a misfit up to 30% lower
    will do. It starts in the middle of the solver's range and follows secants,
    so it needs few solves. If the misfit levels off above the noise, the model misses something,
    and it takes the weight at which that happens. With no noise given, it chooses as `auto` does.
    """

    name = "discrepancy"

    ratio: float = option(1.0, "the residual to aim for, over the noise; more is smoother", above=0)

    def choose(self, search: WeightSearch) -> Choice:
        if search.problem.noise is None:
            return Auto().choose(search)
        target = (self.ratio * search.problem.noise) ** 2 * search.points
        target = max(target, ROUNDING * energy(search.problem))
        # Neither the noise's own size nor an estimate of it is known more closely than this.
        near = max(0.02, min(2 * math.sqrt(2 / search.points), 0.1))
        absorbed = _ABSORBED * min(search.problem.size / search.problem.data.size, 1.0)
        aim = math.sqrt(1 - absorbed)
        near -= math.log(aim)

        def excess(trial: Trial) -> float:
            return math.log(max(trial.misfit / (aim * target), 1e-12))

        def choice(trial: Trial, note: str = "") -> Choice:
            criterion = {t.weight: t.misfit / target for t in search.trials}
            return Choice(trial.weight, criterion=criterion, note=note)

        trial, last = search.at(math.sqrt(search.low) * math.sqrt(search.high)), None
        for _ in range(_MOST_TRIALS):
            if abs(excess(trial)) <= near:
                break
            above = [t for t in search.trials if excess(t) > 0]
            below = [t for t in search.trials if excess(t) < 0]
            if above and below:
                high, low = above[-1], below[0]
                if high.weight <= 1.1 * low.weight:
                    return choice(low)
                share = min(max(excess(low) / (excess(low) - excess(high)), 0.15), 0.85)
                weight = low.weight * (high.weight / low.weight) ** share
            else:
                slope = 1.0
                if last:
                    slope = (excess(trial) - excess(last)) / math.log(trial.weight / last.weight)
                    is_level = slope * math.log(10) < min(_LEVEL, excess(trial))
                    if is_level and trial.misfit < 0.5 * energy(search.problem):
                        times = math.sqrt(last.misfit / target) * self.ratio
                        return choice(
                            last, f"The residual levels off at {times:.3g} times the noise."
                        )
                step = min(max(abs(excess(trial)) / max(slope, 1e-3), 0.2), math.log(10))
                weight = trial.weight * math.exp(-math.copysign(step, excess(trial)))
                weight = min(max(weight, search.low), search.high)
                if weight == trial.weight:
                    break
            trial, last = search.at(weight), trial
        return choice(trial)
