"""Time to an equal objective on `halbach`, against PyLops' FISTA and split Bregman.

All use the same operator. The goal is 0.1% above the least objective that any of them reaches.
Then what a user gets by default, against split Bregman at the same weight and objective.
"""

import contextlib
import itertools
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from pylops.optimization.sparsity import fista, splitbregman

import unspin
from unspin.operators import Differences, FieldMap, RotatingField

from ._imaging import WEIGHTS
from ._measure import distance, table, timed

_SECONDS, _WITHIN, _REPEATS = 4.0, 1e-3, 3
# Split Bregman's coupling over λ, and its inner steps. The best pair counts.
_BREGMAN = list(itertools.product((1.0, 10.0, 100.0), (5, 20)))


class _OutOfTime(Exception):
    pass


class Race:
    """The problem, scaled so that ‖K‖ = 1, as PyLops' absolute tolerances expect."""

    def __init__(self, penalty: str, weight: float | None = None) -> None:
        scan = unspin.simulate("halbach")
        self.truth, self.penalty = scan.arrays["truth"], penalty
        operator, shape = _operator(scan), self.truth.shape
        x = np.ones(self.truth.size, complex)
        for _ in range(30):
            x = operator.rmatvec(operator.matvec(x / np.linalg.norm(x)))
        norm = np.linalg.norm(x) ** 0.5
        scale = norm * float(scan.arrays["gain"]) / self.truth.size
        self.operator, self.data = operator * (1 / norm), scan.signal.ravel() / scale
        self.weight = (weight or WEIGHTS[penalty]) / scale**2
        self.steps = Differences(shape, dtype=complex)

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
        runs = [point for pair in _BREGMAN for point in self.followed(partial(self.bregman, *pair))]
        return {"PyLops `splitbregman`": runs}

    def bregman(self, ratio: float, steps: int, outer: int = 10**6, **more: object) -> None:
        # It thresholds at epsRL1s, and couples with the same number beside the misfit's mu.
        settings = {"mu": ratio**-2 / self.weight, "epsRL1s": [1 / ratio], "iter_lim": steps}
        settings |= {"niter_outer": outer, "niter_inner": 1, "tol": 0, "atol": 0, "btol": 0}
        splitbregman(self.operator, self.data, [self.steps], **settings, **more)


def by_default() -> None:
    """Both sides build the operator, and have the best of the same number of runs.

    Ours also finds its weight. Split Bregman is given that, its best settings and when to stop.
    """
    scan = unspin.simulate("halbach")
    ours, result = timed(lambda: unspin.invert(scan), _REPEATS)
    race = Race("tv", result.summary["weight"])
    goal, ends = (1 + _WITHIN) * race.objective(result.image.ravel()), []
    for pair in _BREGMAN:
        points = race.followed(partial(race.bregman, *pair))
        outer = next((k for k, point in enumerate(points, 1) if point[1] <= goal), len(points))
        ends.append((max(points[outer - 1][1], goal), points[outer - 1][0], (*pair, outer)))
    value, _, best = min(ends)
    peer = timed(lambda: (_operator(scan), race.bregman(*best)), _REPEATS)[0]
    rows = [
        ["PyLops `splitbregman`", peer, f"{value / goal * (1 + _WITHIN) - 1:.2%}", 1.0],
        ["`unspin.invert(scan)`", ours, "0%", peer / ours],
    ]
    header = ["total variation by", "seconds", "above our objective", "speed-up"]
    table(f"The default on `halbach`; the best of {_REPEATS} runs each", header, rows)


def _operator(scan: unspin.Measurement) -> RotatingField:
    axes, shape = (axis.values for axis in scan.axes), scan.arrays["truth"].shape
    return RotatingField(FieldMap.halbach(), *axes, shape, scan.arrays["fov"], nodes=None)


def main() -> None:
    by_default()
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
