"""What weight rules read off the curve of misfit against weight."""

import math
from collections.abc import Callable

from unspin.numerics import compress
from unspin.sdk import Diagnostic, Problem, Trial, WeightSearch

# Below this share of the data's energy, differences in misfit are rounding, not noise.
ROUNDING = 1e-12


def unreachable(problem: Problem) -> tuple[float, int]:
    """The energy of the data that no solution can fit, and in how many dimensions it lies."""
    if problem.terms is None or problem.is_complex:
        return 0.0, 0
    compressed = compress(problem, threshold=3e-8)
    return compressed.outside, problem.data.size - compressed.data.size


def energy(problem: Problem) -> float:
    return float((abs(problem.data) ** 2).sum())


def floor(search: WeightSearch, matters: Callable[[Trial], float] | None = None) -> Trial:
    """Descend until two decades in a row lower the misfit by less than `matters`.

    By default that is the variance of one point.
    """
    least, previous, flat = ROUNDING * energy(search.problem), None, 0
    for trial in search.descend():
        if previous and trial.weight <= 1e-3 * search.high:
            drop = previous.misfit - trial.misfit
            # The rough test spares `matters`, which may be costly, while the fit is still poor.
            small = drop <= max(0.5 * trial.misfit, least) and drop <= max(
                matters(trial) if matters else trial.misfit / search.points, least
            )
            flat = flat + 1 if small else 0
            if flat == 2:
                break
        previous = trial
    return trial


def noise_variance(search: WeightSearch) -> float:
    """The stated noise, or else what the closest fit leaves."""
    if search.problem.noise:
        return search.problem.noise**2
    closest = floor(search)
    return closest.misfit / max(search.points - search.freedom(closest), 1.0)


def largest_passing(
    search: WeightSearch, passes: Callable[[Trial], bool], lowest: float = 0.0, halvings: int = 3
) -> float | None:
    """The largest weight that passes, by decades and then by halving one; None if none does."""
    above = None
    for trial in search.descend():
        if passes(trial):
            return refine(search, passes, trial.weight, above or trial.weight, halvings)
        if trial.weight <= lowest:
            break
        above = trial.weight
    return None


def refine(
    search: WeightSearch, passes: Callable[[Trial], bool], good: float, bad: float, halvings: int
) -> float:
    for _ in range(halvings if good != bad else 0):
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if passes(search.at(middle)) else (good, middle)
    return good


def reach(
    search: WeightSearch, measure: Callable[[Trial], float], target: float
) -> tuple[float, str]:
    """The largest weight at which `measure` is down to `target`; else the last, and a warning."""
    above, flat = None, 0
    for trial in search.descend():
        if measure(trial) <= target:
            high = above.weight if above else trial.weight
            return refine(search, lambda t: measure(t) <= target, trial.weight, high, 8), ""
        if above and trial.weight <= 1e-3 * search.high:
            hopeless = measure(above) - measure(trial) < 0.05 * (measure(trial) - target)
            flat = (
                flat + 1
                if hopeless and above.misfit - trial.misfit < trial.misfit / search.points
                else 0
            )
            if flat == 2:
                break
        above = trial
    return trial.weight, Diagnostic(
        "weight-at-limit",
        f"No weight brings the misfit down to its target ({measure(trial) / target:.3g} times it "
        "at best), so the choice lies at the lower end of the range searched and the map is too "
        "rough. The noise is larger than stated, or the model misses something. Use "
        "`weight=auto`.",
    )
