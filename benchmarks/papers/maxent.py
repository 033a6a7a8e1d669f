"""Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of NMR T1-T2 Spectra", §IV-A.

The paper gives neither the widths of its peaks nor its axes, so figures compare in kind only.
"""

import functools

import numpy as np

from .._measure import distance, table
from .._solving import Run, run, simulated

AS_PRINTED = {"prior": 1.0, "damping": False, "continuation": False}
WEIGHTS = {"me-dual": np.geomspace(1e-3, 0.1, 9), "brd": np.geomspace(0.01, 100, 17)}
COSTS = ["iterations", "PCG steps", "seconds"]
# Table I, by c₁ and c₂, and by J: iterations.
WOLFE = {(0.1, 0.5): 93, (0.1, 0.9): 90, (0.1, 0.99): 170}
WOLFE |= {(1e-3, 0.5): 93, (1e-3, 0.9): 90, (1e-3, 0.99): 170}
MAJORANTS = {1: 79, 2: 85, 3: 84, 4: 84, 5: 85}
# Table II, by the ranks of the compression: Q on A and on B.
COMPRESSIONS = {
    (10, 100): (4.53, 12.8),
    (10, 50): (4.66, 12.8),
    (10, 10): (4.79, 12.6),
    (5, 5): (3.92, 10.7),
    (2, 5): (81.6, 84.4),
    (1, 1): (97.9, 94.3),
}


def quality(name: str, done: Run) -> float:
    """Q of eq. 31."""
    return 100 * distance(done.solution.x, simulated(name)[1]) ** 2


@functools.cache
def best(name: str, solver: str) -> tuple[float, Run]:
    options = {"prior": 1.0} if solver == "me-dual" else {}
    runs = [(float(w), run(simulated(name)[0], solver, w, **options)) for w in WEIGHTS[solver]]
    return min(runs, key=lambda pair: quality(name, pair[1]))


def costs(**options: object) -> list[object]:
    done = run(simulated("A")[0], "me-tn", best("A", "me-dual")[0], **AS_PRINTED | options)
    iterations = f"{'' if done.converged else '> '}{done.solution.iterations}"
    return [iterations, done.solution.inner_iterations, done.seconds]


def line_searches() -> None:
    rows = [
        [f"Moré–Thuente, c₁, c₂ = {c}", paper, *costs(rank=4, line_search="more-thuente", wolfe=c)]
        for c, paper in WOLFE.items()
    ]
    rows += [[f"MM, J = {j}", paper, *costs(rank=4, mm_steps=j)] for j, paper in MAJORANTS.items()]
    rows.append(["MM, J = 1, with `damping`", "", *costs(rank=4, damping=True)])
    table("Line searches on A at rank 4 (Table I)", ["search", "paper's iterations", *COSTS], rows)


def preconditioners() -> None:
    choices = [
        ("as many terms as matter", "", {}),
        ("rank 4", 80, {"rank": 4}),
        ("rank 1", 93, {"rank": 1}),
        ("rank 0", "> 1000", {"rank": 0}),
        ("diagonal", "> 1000", {"preconditioner": "diagonal"}),
    ]
    rows = [
        [label, paper, *costs(**options), costs(**options, pcg_iterations=5)[0]]
        for label, paper, options in choices
    ]
    header = ["preconditioner", "paper's iterations", *COSTS, "iterations with ≤ 5 PCG steps each"]
    table("Preconditioners on A (Fig. 4d)", header, rows)


def compressions() -> None:
    rows = []
    for ranks, figures in COMPRESSIONS.items():
        rows.append([f"{ranks[0]} × {ranks[1]}"])
        for name, paper in zip("AB", figures, strict=True):
            done = run(simulated(name)[0], "brd", best(name, "brd")[0], "svd", rank=ranks)
            rows[-1] += [paper, quality(name, done), "yes" if done.converged else "no"]
    header = [f"{n}: {column}" for n in "AB" for column in ("paper's Q", "Q", "minimizer")]
    table("`brd` on compressed data (Table II)", ["ranks", *header], rows)


def main() -> None:
    line_searches()
    preconditioners()
    compressions()
