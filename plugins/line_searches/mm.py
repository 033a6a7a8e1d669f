from unspin.numerics import majorize_minimize
from unspin.sdk import Line, LineSearch, option


class MajorizeMinimize(LineSearch):
    """Minimizes a majorant of the objective that has a barrier where x would reach 0.

    See Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of Nuclear Magnetic Resonance
    T1-T2 Spectra", eq. 45–49.
    """

    name = "mm"
    needs_entropy = True

    mm_steps: int = option(1, "J: majorants minimized in each line search", minimum=1)

    def step(self, line: Line) -> float:
        assert line.entropy is not None
        return majorize_minimize(
            line.x, line.direction, line.slope, line.curvature, line.entropy, self.mm_steps
        )
