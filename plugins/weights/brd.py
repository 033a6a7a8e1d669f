import numpy as np

from unspin.numerics import compress
from unspin.sdk import Choice, Trial, WeightRule, WeightSearch, option

from ._curve import noise_variance, reach


class BrdRule(WeightRule):
    """The Butler–Reeds–Dawson rule: λ = σ√p / ‖c‖ on p compressed data.

    As c is the residual over λ, that is the weight at which the compressed misfit is p σ². It is
    found by bisection, since the rule's own fixed-point iteration crawls where the misfit is flat.
    """

    name = "brd"

    cut: float = option(
        1e-4, "cut of each kernel, relative to its largest term", above=0, maximum=1
    )

    def choose(self, search: WeightSearch) -> Choice:
        problem = search.problem
        separable = problem.terms is not None and not problem.is_complex
        compressed = compress(problem, threshold=self.cut) if separable else None

        def misfit(trial: Trial) -> float:
            if compressed is None:
                return trial.misfit
            return float(np.sum((compressed.data - compressed.forward(trial.solution.x)) ** 2))

        target = noise_variance(search) * (compressed.data.size if compressed else search.points)
        weight, warning = reach(search, misfit, target)
        criterion = {trial.weight: misfit(trial) / target for trial in search.trials}
        return Choice(weight, criterion=criterion, warning=warning)
