"""`large` from arrays to summary, at given weights and by default, against flintpy-nmr."""

import contextlib
import io
from functools import partial
from statistics import geometric_mean

import numpy as np
import scipy.linalg
from flintpy.flintpy import Flint, FlintSignal

import unspin
from unspin._base.threads import single_thread
from unspin._plugins.registry import Registry
from unspin.sdk import Factorization, Solver, Task

from ._measure import distance, in_turns, table

WEIGHTS = (100.0, 1.0, 0.01)
REPEATS = 5


def ours(signal: np.ndarray, times: list, grids: list, weight: float) -> np.ndarray:
    return unspin.invert(
        signal, axes=times, kernels=["ir", "t2"], grids=grids, solver="brd", weight=weight, raw=True
    ).distribution


def alone(signal: np.ndarray, times: list, grids: list, weight: float) -> np.ndarray:
    """From arrays to the map, as flintpy-nmr goes: with no certificate, intervals or checks."""
    problem = unspin.problem(signal, axes=times, kernels=["ir", "t2"], grids=grids, raw=True)
    solver = (registry := Registry()).get(Solver, "brd")()
    factorization = registry.get(Factorization, solver.default_factorization)()
    with single_thread():
        return solver.solve(Task(problem, weight, factorization=factorization)).x


def by_default(signal: np.ndarray, times: list, grids: list) -> np.ndarray:
    """`me-dual`, with the noise, γ and the weight found from the data."""
    return unspin.invert(signal, axes=times, kernels=["ir", "t2"], grids=grids).distribution


def flint(signal: np.ndarray, times: list, grids: list, weight: float) -> np.ndarray:
    shape, ranges = tuple(len(grid) for grid in grids), [(grid[0], grid[-1]) for grid in grids]
    peer = Flint(FlintSignal(signal, *times), shape, "T1IRT2", weight, *ranges)
    with contextlib.redirect_stdout(io.StringIO()):
        peer.solve_flint()
    return np.asarray(peer.ss)


def minimizer(
    signal: np.ndarray, times: list, grids: list, weight: float, guess: np.ndarray
) -> np.ndarray:
    """Dense solves on a set of bins, until the optimality conditions hold on all of them."""
    first = 1 - 2 * np.exp(-times[0][:, None] / grids[0])
    second = np.exp(-times[1][:, None] / grids[1])
    # QR factors stand in for the kernels, whose Gram matrices would lose half the digits.
    (q1, r1), (q2, r2) = np.linalg.qr(first), np.linalg.qr(second)
    data, free = q1.T @ signal @ q2, guess > 0
    for _ in range(50):
        rows, columns = np.nonzero(free)
        gram = (r1.T @ r1)[np.ix_(rows, rows)] * (r2.T @ r2)[np.ix_(columns, columns)]
        factor, x = scipy.linalg.cho_factor(gram + weight * np.eye(len(rows))), np.zeros(free.shape)
        for _ in range(4):
            pull = r1.T @ (data - r1 @ x @ r2.T) @ r2 - weight * x
            x[free] += scipy.linalg.cho_solve(factor, pull[free])
        wrong = np.where(free, x < 0, pull > 1e-5 * weight * x.max())
        if not wrong.any():
            return x
        free ^= wrong
    raise RuntimeError("The reference did not settle.")


def main() -> None:
    measurement = unspin.simulate("large")
    problem = (
        measurement.signal,
        [axis.values for axis in measurement.axes],
        [axis.grid for axis in measurement.axes],
    )
    works = {"default": partial(by_default, *problem)}
    for weight in WEIGHTS:
        works |= {(way, weight): partial(way, *problem, weight) for way in (ours, alone, flint)}
    found, rows = in_turns(works, REPEATS), []
    for weight in WEIGHTS:
        (whole, x), (bare, _), (peer, theirs) = (found[way, weight] for way in (ours, alone, flint))
        best = minimizer(*problem, weight, x)
        errors = [f"{100 * distance(map_, best):.2g}%" for map_ in (x, theirs)]
        rows.append([weight, 1e3 * whole, errors[0], 1e3 * peer, errors[1], peer / whole])
        rows[-1] += [1e3 * bare, peer / bare]
    means = [
        "" if k in (2, 4) else geometric_mean(column)
        for k, column in enumerate(zip(*rows, strict=True))
    ]
    header = ["λ", "brd, ms", "from minimizer", "flintpy-nmr, ms", "from minimizer", "speed-up"]
    header += ["the solver alone, ms", "speed-up"]
    title = f"`large`: 50 × 10,000 data, 100 × 101 bins; the best of {REPEATS} runs of each"
    table(title, header, [*rows, ["geometric mean", *means[1:]]])
    default = 1e3 * found["default"][0]
    header = ["ms", "× brd at a given weight", "speed-up over one flintpy-nmr solve"]
    table("The defaults", header, [[default, default / means[1], means[3] / default]])
