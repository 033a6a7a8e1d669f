"""Teal, "Matrix Factorisations for the Estimation of NMR Relaxation Distributions", §2–4."""

from functools import partial

import numpy as np

from unspin._base.threads import single_thread

from .._measure import distance, table, timed
from .._solving import FACTORIZATIONS, factorization, run, simulated

# How many times sooner than the SVD the paper finds each, for K₁ and for K₂.
SPEEDS = {"svd": (1.0, 1.0), "rrqr": (8.0, 1.2), "ldl": (3.0, 20.0), "eig": (1 / 3, 12.0)}
THRESHOLD = 1e-4
METHODS = {
    "brd, cut at 1e-4 as in the paper": ("brd", "rrqr", {"threshold": THRESHOLD}),
    "brd": ("brd", "rrqr", {}),
    "barrier": ("barrier", "ldl", {}),
    "primal-dual, no corrector": ("primal-dual", "ldl", {"corrector": False}),
    "primal-dual": ("primal-dual", "ldl", {}),
}


def factorization_times() -> None:
    rows = []
    for k, kernel in enumerate(simulated("large")[0].factors):
        gram, seconds = kernel.T @ kernel, {}
        for name in FACTORIZATIONS:
            with single_thread():
                seconds[name], part = timed(
                    partial(factorization(name).factor, kernel, None, THRESHOLD), repeats=7
                )
            label = f"K{k + 1}, {kernel.shape[0]} × {kernel.shape[1]}"
            speeds = [SPEEDS[name][k], seconds["svd"] / seconds[name]]
            error = distance(part.right.T @ part.right, gram)
            rows.append([label, name, 1e3 * seconds[name], *speeds, len(part.right), error])
    header = [
        "kernel",
        "factorization",
        "ms",
        "paper's speed-up",
        "speed-up",
        "rank",
        "error in KᵀK",
    ]
    table("Factorizations cut at 1e-4, against the SVD (§2.2, §3.2)", header, rows)


def convergence() -> None:
    problem, rows = simulated("large")[0], []
    for alpha in (1e-4, 1e-2, 1.0, 1e2, 1e4):
        best = run(problem, "brd", alpha, "svd", tolerance=1e-5, threshold=1e-13)
        for label, (solver, factors, options) in METHODS.items():
            runs = [run(problem, solver, alpha, factors, **options) for _ in range(2)]
            done = min(runs, key=lambda one: one.seconds)
            seconds, values = done.history.T
            near = seconds[np.abs(values - best.objective) <= 1e-3 * best.objective]
            times = [seconds[0], near[0] if len(near) else "never", done.seconds]
            rows.append(
                [alpha, label, done.solution.iterations]
                + [t if isinstance(t, str) else 1e3 * t for t in times]
                + [distance(done.solution.x, best.solution.x), "yes" if done.converged else "no"]
            )
    times = ["first iteration, ms", "objective within 0.1%, ms", "done, ms"]
    header = ["α", "method", "iterations", *times, "distance of the map", "converged"]
    table("Convergence on `large` (Fig. 2)", header, rows)
    print(
        "\nThe paper: the barrier method is quickest at small α, where BRD may fail. At large α "
        "BRD is quickest, the barrier method stops short and the primal-dual method may fail."
    )


def barrier_at_large_weights() -> None:
    """Against BRD's minimizer: when it has taken as many Newton steps, and when it has ended."""
    problem, rows = simulated("large")[0], []
    for alpha in (1.0, 1e2, 1e4, 1e6):
        best, brd = (run(problem, "brd", alpha, "rrqr", tolerance=each) for each in (1e-7, 1e-3))
        rows.append([alpha])
        for limit in (brd.solution.iterations, 500):
            done = run(problem, "barrier", alpha, "ldl", max_iterations=limit)
            excess = f"{done.objective / best.objective - 1:.0e}"
            rows[-1] += [
                done.solution.iterations,
                excess,
                distance(done.solution.x, best.solution.x),
            ]
    columns = ("steps", "excess of the objective", "distance of the map")
    header = ["α", *(f"{when}: {each}" for when in ("as BRD", "at its end") for each in columns)]
    table("The barrier method at large α (§4)", header, rows)


def main() -> None:
    factorization_times()
    convergence()
    barrier_at_large_weights()
