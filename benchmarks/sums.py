"""A sum of three separable terms against one term, at the size of `large`."""

from functools import partial

import numpy as np

import unspin
from unspin.operators import Separable, SeparableSum

from ._measure import distance, in_turns, table

REPEATS = 7


def _terms(scan: unspin.Measurement) -> list[list[np.ndarray]]:
    """A recovery whose efficiency falls with T2, and a Gaussian share: no two factors are equal."""
    (delays, t1), (echoes, t2) = ((axis.values, np.asarray(axis.grid)) for axis in scan.axes)
    recovery, decay = np.exp(-delays[:, None] / t1), np.exp(-echoes[:, None] / t2)
    gaussian = np.exp(-np.minimum((echoes[:, None] / t2) ** 2, 100.0))
    return [
        [1 - 2 * recovery, decay],
        [recovery, decay * (1 - np.exp(-5e-3 / t2))],
        [1 - recovery**2, 0.1 * gaussian],
    ]


def main() -> None:
    scan = unspin.simulate("large")
    truth, terms = scan.arrays["truth"], _terms(scan)
    noise = np.random.default_rng(0).normal(0, scan.noise, scan.signal.shape)
    grids, rows = [axis.grid for axis in scan.axes], []
    for solver, weight in (
        ("me-dual", "auto"),
        ("me-dual", 1e-2),
        ("brd", 1.0),
        ("primal-dual", 1.0),
        ("me-tn", 1e-2),
    ):
        works = {}
        for operator in (Separable(terms[0]), SeparableSum(terms)):
            signal = operator @ truth + noise
            asked = {"operator": operator, "grids": grids, "solver": solver, "weight": weight}
            works[type(operator)] = partial(unspin.invert, signal, **asked)
        (one, _), (three, result) = in_turns(works, REPEATS).values()
        error, converged = distance(result.distribution, truth) ** 2, result.summary["converged"]
        rows.append([f"`{solver}`", weight, one, three, three / one, error, converged])
    header = ["solver", "weight", "one term, s", "three, s", "ratio", "Erel²", "converged"]
    title = f"Three terms, 50 × 10,000 data and 100 × 101 bins; the best of {REPEATS} runs of each"
    table(title, header, rows)
