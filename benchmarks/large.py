"""Non-negative Tikhonov on `large`, from arrays to map, against flintpy-nmr at its defaults."""

import contextlib
import io
from functools import partial

import numpy as np
import scipy.linalg
from flintpy.flintpy import Flint, FlintSignal

import unspin

from ._measure import distance, table, timed

WEIGHTS = (100.0, 1.0, 0.01)


def ours(signal: np.ndarray, times: list, grids: list, weight: float) -> np.ndarray:
    return unspin.invert(
        signal, axes=times, kernels=["ir", "t2"], grids=grids, solver="brd", weight=weight, raw=True
    ).distribution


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
    rows, ratios = [], []
    for weight in WEIGHTS:
        seconds, x = timed(partial(ours, *problem, weight), 7)
        peer_seconds, peer = timed(partial(flint, *problem, weight))
        best = minimizer(*problem, weight, x)
        ratios.append(peer_seconds / seconds)
        errors = [f"{100 * distance(found, best):.2g}%" for found in (x, peer)]
        rows.append([weight, 1e3 * seconds, errors[0], 1e3 * peer_seconds, errors[1], ratios[-1]])
    rows.append(["geometric mean", "", "", "", "", float(np.exp(np.log(ratios).mean()))])
    header = ["λ", "brd, ms", "from minimizer", "flintpy-nmr, ms", "from minimizer", "speed-up"]
    table("`large`: 50 × 10,000 data, 100 × 101 bins", header, rows)
