import math

from unspin.sdk import Choice, WeightRule, WeightSearch, option

from ._curve import noise_variance, reach


class ChiSquare(WeightRule):
    """The largest weight at which χ² is down to M − √(2M), for M data.

    Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2
    Spectra", eq. 32–33. The target is often out of reach.
    """

    name = "chi2"

    margin: float = option(1.0, "standard deviations of χ² below its mean to aim for")

    def target(self, search: WeightSearch) -> float:
        points = search.points
        return noise_variance(search) * max(points - self.margin * math.sqrt(2 * points), 1.0)

    def choose(self, search: WeightSearch) -> Choice:
        target = self.target(search)
        weight, warning = reach(search, lambda trial: trial.misfit, target)
        criterion = {trial.weight: trial.misfit / target for trial in search.trials}
        return Choice(weight, criterion=criterion, warning=warning)
