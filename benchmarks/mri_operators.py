"""Forward plus adjoint of the rotating field, against its dense matrix and finufft."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import finufft
import numpy as np
from threadpoolctl import threadpool_limits

from unspin.operators import FieldMap, RotatingField

from ._imaging import centres, dense_rotating, turned_field
from ._measure import distance, table, timed

FIELD, FOV = FieldMap.halbach(), 0.14
ANGLES, TIMES = np.radians(5 * np.arange(72)), 5e-6 * np.arange(101)
CENTRE = float(FIELD(0.0, 0.0))
Products = tuple[Callable, Callable]


def ours(size: int) -> Products:
    operator = RotatingField(FIELD, ANGLES, TIMES, (size, size), FOV)
    return operator.matvec, operator.rmatvec


def dense(size: int) -> Products:
    matrix = dense_rotating(turned_field(FIELD, ANGLES, *centres(size, FOV)), TIMES, CENTRE)
    return matrix.dot, lambda y: (y.conj() @ matrix).conj()


def by_finufft(size: int) -> Products:
    """A planned type-1 transform for each angle. Threads would slow transforms so small."""
    f = turned_field(FIELD, ANGLES, *centres(size, FOV))
    turns = 2 * np.pi * TIMES[1] * (f - CENTRE)
    weights = (f / CENTRE) ** 2 * np.exp(-1j * (len(TIMES) // 2) * turns)
    plans = [finufft.Plan(1, TIMES.shape, eps=1e-6, isign=-1, nthreads=1) for _ in ANGLES]
    for plan, points in zip(plans, turns, strict=True):
        plan.setpts(points)

    def forward(x: np.ndarray) -> np.ndarray:
        return np.concatenate([p.execute(w * x) for p, w in zip(plans, weights, strict=True)])

    def adjoint(y: np.ndarray) -> np.ndarray:
        rows = zip(plans, weights, y.reshape(len(plans), -1), strict=True)
        return sum(w.conj() * plan.execute_adjoint(row) for plan, w, row in rows)

    return forward, adjoint


def measured(build: Callable[[int], Products], x: np.ndarray) -> tuple[tuple, float, tuple]:
    """Seconds on one core and on all, the peak MB of arrays while building, and both products."""
    tracemalloc.start()
    forward, adjoint = build(len(x))
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    work = partial(_both, forward, adjoint, x.ravel())
    with threadpool_limits(1):
        seconds, results = timed(work, 15)
    return (seconds, min(seconds, timed(work, 15)[0])), megabytes, results


def _both(forward: Callable, adjoint: Callable, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    y = forward(x)
    return y, adjoint(y)


def main() -> None:
    rows, random = [], np.random.default_rng(0)
    for size in (32, 64, 128):
        x = random.standard_normal((size, size, 2)) @ [1, 1j]
        builds = {"dense": dense, "finufft": by_finufft, "`RotatingField`": ours}
        found = {name: measured(build, x) for name, build in builds.items()}
        slowest, _, exact = found["dense"]
        for name, (seconds, megabytes, results) in found.items():
            error = max(map(distance, results, exact))
            ratios = np.divide(slowest, seconds).tolist()
            rows.append([f"{size}²", name, 1e3 * seconds[0], *ratios, megabytes, error])
    header = ["image", "operator", "ms", "speed-up", "with BLAS on all cores", "MB", "from dense"]
    table("Forward plus adjoint, 72 angles × 101 samples", header, rows)
