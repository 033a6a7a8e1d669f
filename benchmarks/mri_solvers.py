"""Time to an equal objective on `halbach`, against PyLops' FISTA and split Bregman.

All use the same operator. The goal is 0.1% above the least objective that any of them reaches.
"""

import contextlib
import itertools
import time
from collections.abc import Callable

import numpy as np
from pylops.optimization.sparsity import fista, splitbregman

import unspin
from unspin.operators import Differences, FieldMap, RotatingField

from ._imaging import WEIGHTS
from ._measure import distance, table

_SECONDS, _WITHIN = 8.0, 1e-3
# Split Bregman's coupling over λ, and its inner steps. The best pair counts.
_BREGMAN = list(itertools.product((1.0, 10.0, 100.0), (5, 20)))


class _OutOfTime(Exception):
    pass


class Race:
    """The problem, scaled so that ‖K‖ = 1, as PyLops' absolute tolerances expect."""

    def __init__(self, penalty: str) -> None:
        scan = unspin.simulate("halbach")
        self.truth, self.penalty = scan.arrays["truth"], penalty
        axes, shape = (axis.values for axis in scan.axes), self.truth.shape
        operator = RotatingField(FieldMap.halbach(), *axes, shape, scan.arrays["fov"], nodes=None)
        x = np.ones(self.truth.size, complex)
        for _ in range(30):
            x = operator.rmatvec(operator.matvec(x / np.linalg.norm(x)))
        norm = np.linalg.norm(x) ** 0.5
        scale = norm * float(scan.arrays["gain"]) / self.truth.size
        self.operator, self.data = operator * (1 / norm), scan.signal.ravel() / scale
        self.weight, self.steps = WEIGHTS[penalty] / scale**2, Differences(shape, dtype=complex)

    def objective(self, x: np.ndarray) -> float:
        z = self.steps.matvec(x) if self.penalty == "tv" else x
        misfit = np.linalg.norm(self.operator.matvec(x) - self.data) ** 2
        return float(misfit / 2 + self.weight * np.abs(z).sum())

    def ours(self, solver: str) -> list[tuple[float, float, float]]:
        """Seconds, objective and error of whole runs, with more and more reweightings."""
        points = []
        for count in np.unique(np.geomspace(3, 150, 16).astype(int)):
            options = {"penalty": self.penalty, "tolerance": 1e-5, "max_iterations": int(count)}
            began = time.perf_counter()
            x = unspin.invert(
                self.data,
                operator=self.operator,
                solver=solver,
                weight=self.weight,
                options=options,
            ).image.ravel()
            points.append((time.perf_counter() - began, self.objective(x), distance(x, self.truth)))
            if points[-1][0] > _SECONDS / 2:
                break
        return points

    def followed(self, run: Callable[..., object]) -> list[tuple[float, float, float]]:
        """The same for each step of a peer's run. Scoring a step is not counted."""
        points, resumed = [(0.0, np.inf, 1.0)], time.perf_counter()

        def note(x: np.ndarray) -> None:
            nonlocal resumed
            spent = points[-1][0] + time.perf_counter() - resumed
            points.append((spent, self.objective(x.ravel()), distance(x, self.truth)))
            if spent > _SECONDS:
                raise _OutOfTime
            resumed = time.perf_counter()

        with contextlib.suppress(_OutOfTime):
            run(callback=note)
        return points

    def peers(self) -> dict[str, list[tuple[float, float, float]]]:
        k, y = self.operator, self.data
        if self.penalty == "lasso":
            # PyLops' threshold is half of eps × alpha.
            settings = {"niter": 10**6, "eps": 2 * self.weight, "alpha": 0.99, "tol": 0}
            return {"PyLops `fista`": self.followed(lambda **c: fista(k, y, **settings, **c))}
        runs = []
        for ratio, steps in _BREGMAN:
            # It thresholds at epsRL1s, and couples with the same number beside the misfit's mu.
            settings = {"mu": ratio**-2 / self.weight, "epsRL1s": [1 / ratio], "iter_lim": steps}
            settings |= {"niter_outer": 10**6, "niter_inner": 1, "tol": 0, "atol": 0, "btol": 0}
            runs += self.followed(
                lambda s=settings, **c: splitbregman(k, y, [self.steps], **s, **c)
            )
        return {"PyLops `splitbregman`": runs}


def main() -> None:
    rows = []
    for penalty in ("lasso", "tv"):
        race = Race(penalty)
        runs = race.peers() | {f"`{name}`": race.ours(name) for name in ("gcgls", "gcgme")}
        least = min(point[1] for points in runs.values() for point in points)
        peer = None
        for name, points in runs.items():
            reached = [point for point in points if point[1] <= (1 + _WITHIN) * least]
            seconds, value, error = min(reached) if reached else min(points, key=lambda p: p[1])
            peer = peer or seconds
            shown = seconds if reached else f"over {seconds:.2g}"
            rows.append([penalty, name, shown, f"{value / least - 1:.2%}", error, peer / seconds])
    header = ["penalty", "solver", "seconds", "above the least objective", "error", "speed-up"]
    table("Time to within 0.1% of the least objective", header, rows)
