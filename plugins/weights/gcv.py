import math

from unspin.sdk import Choice, WeightRule, WeightSearch


class CrossValidation(WeightRule):
    """Generalized cross-validation: the least M ‖Kx − y‖² / (M − degrees of freedom)².

    It takes the first minimum from above. Lower ones come from bins that the sign constraint
    switches off, and give spiky maps.
    """

    name = "gcv"

    def choose(self, search: WeightSearch) -> Choice:
        scores: dict[float, float] = {}

        def score(weight: float) -> float:
            trial = search.at(weight)
            spare = max(search.points - search.freedom(trial), 1e-3)
            return scores.setdefault(weight, search.points * trial.misfit / spare**2)

        best = search.high
        for trial in search.descend():
            if score(trial.weight) <= score(best):
                best = trial.weight
            elif trial.weight < 1e-3 * search.high:
                break
        factor = 10.0
        for _ in range(3):
            factor = math.sqrt(factor)
            near = (best, best * factor, best / factor)
            best = min((w for w in near if search.low <= w <= search.high), key=score)
        return Choice(best, criterion=scores)
