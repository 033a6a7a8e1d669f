"""Solvers of one objective must give one map, whatever the weight and the factorization."""

from ._measure import distance, table
from ._solving import FACTORIZATIONS, run, simulated


def _row(name: str, solvers: tuple[str, ...], weight: float) -> list[object]:
    problem = simulated(name)[0]
    best = run(problem, solvers[0], weight, "svd", tolerance=1e-5, threshold=1e-13).solution.x
    runs = [[run(problem, solver, weight, f) for f in FACTORIZATIONS] for solver in solvers]
    worst = [max(distance(one.solution.x, best) for one in group) for group in runs]
    steps = " / ".join(str(max(one.solution.iterations for one in group)) for group in runs)
    converged = sum(one.converged for group in runs for one in group)
    return [name, weight, *worst, steps, f"{converged} of {len(solvers) * len(FACTORIZATIONS)}"]


def main() -> None:
    for solvers, names, powers in (
        (("brd", "barrier", "primal-dual", "fista"), ["large"], range(-2, 5)),
        (("me-dual", "me-tn"), ["A", "B", "large"], range(-5, 1)),
    ):
        table(
            f"Distance from `{solvers[0]}` at tolerance 1e-5, worst of the factorizations",
            ["problem", "λ", *solvers, "iterations", "converged"],
            [_row(name, solvers, 10.0**power) for name in names for power in powers],
        )
