import math

from unspin.sdk import Choice, WeightRule, WeightSearch


class Auto(WeightRule):
    """The largest weight that fits the data about as well as any weight can."""

    name = "auto"

    def choose(self, search: WeightSearch) -> Choice:
        previous = None
        for trial in search.descend():
            variance = trial.misfit / search.points
            if (
                previous
                and previous.misfit - trial.misfit < 2 * variance
                and trial.weight < 1e-3 * search.high
            ):
                break
            previous = trial
        allowed = trial.misfit + max(search.freedom(trial), 1) * variance
        low = max((t for t in search.trials if t.misfit <= allowed), key=lambda t: t.weight).weight
        high = min(low * 10, search.high)
        for _ in range(3):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if search.at(middle).misfit <= allowed else (low, middle)
        return Choice(low)
