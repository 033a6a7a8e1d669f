"""Solvers of one objective must give one map, whatever the weight and the factorization."""

import numpy as np

from ._measure import distance, table
from ._solving import FACTORIZATIONS, Run, run, simulated


def _rows(names: list[str], solvers: tuple[str, ...], powers: range) -> list[list[object]]:
    """A row for each method that produced a map, which need not be the solver's name."""
    found: dict[str, list[tuple[float, float, Run]]] = {}

    def record(method: str, weight: float, best: np.ndarray, done: Run) -> None:
        found.setdefault(method, []).append((weight, distance(done.solution.x, best), done))

    for name in names:
        problem = simulated(name)[0]
        for weight in (10.0**power for power in powers):
            best = run(problem, solvers[0], weight, "svd", tolerance=1e-5, threshold=1e-13)
            for solver in solvers:
                for done in (run(problem, solver, weight, f) for f in FACTORIZATIONS):
                    record(
                        done.solution.details.get("method", solver), weight, best.solution.x, done
                    )
            if "fista" in solvers:
                alone = run(problem, "fista", weight, handover=0)
                record("fista alone, handover=0", weight, best.solution.x, alone)
    return [_row(method, names, *zip(*runs, strict=True)) for method, runs in found.items()]


def _row(
    method: str,
    names: list[str],
    weights: tuple[float, ...],
    distances: tuple[float, ...],
    runs: tuple[Run, ...],
) -> list[object]:
    return [
        method,
        ", ".join(names),
        f"{min(weights):g} to {max(weights):g}",
        f"{max(distances):.2%}",
        max(done.solution.iterations for done in runs),
        f"{sum(done.converged for done in runs)} of {len(runs)}",
    ]


def main() -> None:
    table(
        "Greatest distance from `brd` or `me-dual` at tolerance 1e-5, over the factorizations",
        ["method", "problems", "λ", "distance", "most iterations", "converged"],
        _rows(["large"], ("brd", "barrier", "primal-dual", "fista"), range(-2, 5))
        + _rows(["A", "B", "large"], ("me-dual", "me-tn"), range(-5, 1)),
    )
