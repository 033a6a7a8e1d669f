"""β, which says how far the penalty relaxes at peaks: as set, or the least that fits the data."""

from dataclasses import dataclass, replace

from unspin.sdk import Problem, Task, WeightSearch

from ...weights.auto import Auto
from ..dual.me_dual import EntropyDual

# The search starts from a map that is too smooth for most data, and stops where it must.
_LEAST_BETA, _MOST_BETA = 1 / 64, 64.0
_LEAST_RISE, _MOST_RISE = 1.2, 4.0
# A higher floor keeps more of a weak peak, and blurs a strong one.
_FLOOR_PER_BETA = 10.0


@dataclass(frozen=True)
class Relaxation:
    """β₀ over the squared mean of the map, β_p and β_c; and the misfits to choose them by."""

    floor: float = 0.1
    slope: float = 1.0
    curvature: float = 1.0
    goal: float | None = None
    least: float = 0.0

    @classmethod
    def to_choose(cls, problem: Problem) -> "Relaxation":
        """The start of a search for the least β that fits as well as the default solver does.

        Much more would break ridges into spikes: a bump lowers its own penalty, and so grows.
        """
        misfits = problem.remember("default misfits", lambda: _misfits(problem), per_data=True)
        return cls(_FLOOR_PER_BETA * _LEAST_BETA, _LEAST_BETA, _LEAST_BETA, *misfits)

    def raised(self, misfit: float) -> "Relaxation | None":
        """The next to try after one that left this misfit, or None if that one is to stay."""
        if self.goal is None or misfit <= self.goal or self.slope >= _MOST_BETA:
            return None
        # What the misfit exceeds the least by falls about as 1/β.
        needed = (misfit - self.least) / (self.goal - self.least or misfit)
        beta = min(self.slope * min(max(needed, _LEAST_RISE), _MOST_RISE), _MOST_BETA)
        return replace(self, floor=_FLOOR_PER_BETA * beta, slope=beta, curvature=beta)


def _misfits(problem: Problem) -> tuple[float, float]:
    """That of `me-dual` at the weight of `auto`, and the least that the rule met."""
    solver = EntropyDual()
    search = WeightSearch(
        problem, solver, lambda own, weight, start: solver.solve(Task(own, weight, start=start))
    )
    goal = search.at(Auto().choose(search).weight).misfit
    return goal, min(trial.misfit for trial in search.trials)
