"""Chouzenoux et al., "Efficient Maximum Entropy Reconstruction of NMR T1-T2 Spectra", §IV-A.

The paper gives neither the widths of its peaks nor its axes, so figures compare in kind only.
"""

import functools

import numpy as np

from unspin._plugins.registry import Registry
from unspin.operators import Differences
from unspin.sdk import Problem, Solver, Task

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
# Table III: ‖Δs‖/‖s‖ for entropy and for Tikhonov.
ROUGHNESS = {"A": (0.5484, 0.5891), "B": (0.5256, 0.5324)}
#: Both penalties, at the compression that the paper compares them at.
AT_RANK_5 = {"me-dual": {"prior": 1.0, "rank": 5}, "brd": {"rank": 5}}
DRAWS = 10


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


def tolerances() -> None:
    rows = []
    for tolerance in (1e-1, 1e-2, 1e-4, 1e-7):
        rows.append([f"{tolerance:.0e}"])
        for rank in (1, 4):
            outer, inner, seconds = costs(rank=rank, pcg_tolerance=tolerance)
            rows[-1] += [outer, inner / int(str(outer).lstrip("> ")), seconds]
    columns = ("iterations", "PCG steps in each", "seconds")
    header = ["η", *(f"rank {rank}: {column}" for rank in (1, 4) for column in columns)]
    table("The tolerance of PCG on A (Fig. 4a to c)", header, rows)


def noise_levels() -> None:
    """The paper averages 100 draws of the noise."""
    problem, truth = simulated("A")
    clean, rows = problem.forward(truth), []
    for decibels in (5, 10, 15):
        noise = (np.mean(clean**2) / 10 ** (decibels / 10)) ** 0.5
        draws = clean + np.random.default_rng(0).normal(0, noise, (DRAWS, clean.size))
        rows.append([decibels])
        for solver in AT_RANK_5:
            weights = best("A", solver)[0] * 10 ** np.arange(-2, 1.6, 0.25)
            errors = [course(problem.with_data(y), solver, weights) for y in draws]
            mean = np.mean([[100 * distance(x, truth) ** 2 for x in maps] for maps in errors], 0)
            least = int(mean.argmin())
            rows[-1] += [mean[least], mean[least - 2], mean[least + 2]]
    columns = ("least Q", "at a third of its weight", "at three times")
    header = ["SNR, dB", *(f"{solver}: {column}" for solver in AT_RANK_5 for column in columns)]
    table(f"Mean Q on A over {DRAWS} draws, at ranks 5 × 5 (Fig. 6)", header, rows)


def course(problem: Problem, solver: str, weights: np.ndarray) -> list[np.ndarray]:
    """The map at each weight, at ranks 5 × 5."""
    made = Registry().get(Solver, solver)(**AT_RANK_5[solver])
    return [made.solve(Task(problem, weight)).x for weight in weights]


def smoothness() -> None:
    rows = []
    for name, figures in ROUGHNESS.items():
        problem, truth = simulated(name)
        steps = Differences(problem.shape, 1).matrix
        maps = [truth.ravel()]
        for solver in AT_RANK_5:
            found = course(problem, solver, best(name, solver)[0] * np.geomspace(1e-3, 10, 17))
            maps.append(min(found, key=lambda x: distance(x, truth)))
        true, *ours = (float(np.linalg.norm(steps @ x) / np.linalg.norm(x)) for x in maps)
        rows.append([name, figures[0], ours[0], figures[1], ours[1], true])
    header = ["set", "entropy, paper", "ours", "Tikhonov, paper", "ours", "our truth"]
    table("‖Δs‖/‖s‖ at the best weight and ranks 5 × 5 (Table III)", header, rows)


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
    tolerances()
    compressions()
    noise_levels()
    smoothness()
