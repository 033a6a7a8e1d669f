from unspin.sdk import Choice, WeightSearch

from .chi2 import ChiSquare
from .s_curve import SCurve


class ChiSquareOrSCurve(SCurve, ChiSquare):
    """Lower the weight until either the `chi2` or the `s-curve` test holds.

    Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear Magnetic Resonance T1-T2
    Spectra", Algorithm 3.
    """

    name = "chi2-s-curve"

    def choose(self, search: WeightSearch) -> Choice:
        target = self.target(search)
        return self.descend(search, lambda trial: trial.misfit <= target)
