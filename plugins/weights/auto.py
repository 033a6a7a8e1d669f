import math

from unspin.sdk import Choice, Trial, WeightRule, WeightSearch, option

from ._curve import ROUNDING, energy, floor, largest_passing, unreachable

_ENOUGH_DIMENSIONS = 20
_MODEL_ERROR_SHARE = 0.3
# Myelin imaging reads a small share off a short train, and the usual smoothing takes a sixth of it.
# Its own custom, a misfit 2% above the least, is about the second slack.
_USUAL_SLACK, _MYELIN_SLACK, _SHORT_TRAIN = 2.0, 0.1, 128


class Auto(WeightRule):
    """The largest weight that fits about as well as any can. It needs no noise estimate.

    The misfit may exceed its floor by `slack` noise variances for each degree of freedom, which is
    of the order that fitting the noise gains, and by a share of the model error. The variance comes
    from the part of the data outside the kernel's range. The model error is what the closest fit
    leaves inside that range, beyond what noise explains.
    """

    name = "auto"

    slack: float | None = option(
        None,
        "misfit allowed per degree of freedom; more is smoother. 2, or 0.1 for a short epg train",
        above=0,
    )

    def choose(self, search: WeightSearch) -> Choice:
        outside, dimensions = unreachable(search.problem)
        kernels = [grid.kernel for grid in search.problem.grids]
        myelin = kernels == ["epg"] and search.points <= _SHORT_TRAIN
        slack = self.slack or (_MYELIN_SLACK if myelin else _USUAL_SLACK)
        inside = search.points - dimensions
        least = ROUNDING * energy(search.problem)

        def allowance(trial: Trial, closest: Trial) -> float:
            if dimensions >= _ENOUGH_DIMENSIONS:
                variance = outside / dimensions
                explained = outside + (inside + 2 * math.sqrt(2 * inside)) * variance
                error = max(closest.misfit - explained, 0.0)
            else:
                variance = closest.misfit / max(search.points - search.freedom(closest), 1.0)
                error = 0.0
            noise = slack * search.freedom(trial) * variance
            return max(noise + _MODEL_ERROR_SHARE * error, least)

        closest = floor(search, lambda trial: allowance(trial, trial) / 4)
        most = allowance(closest, closest)
        criterion: dict[float, float] = {}

        def passes(trial: Trial) -> bool:
            excess = trial.misfit - closest.misfit
            criterion[trial.weight] = excess / (
                most if excess > 3 * most else allowance(trial, closest)
            )
            return criterion[trial.weight] <= 1

        return Choice(largest_passing(search, passes) or closest.weight, criterion=criterion)
