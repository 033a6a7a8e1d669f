"""Whether both kinds of uncertainty tell the truth, and what they and the analysis cost."""

import dataclasses

import unspin
from unspin._analysis.bootstrap import resampled
from unspin._analysis.bounds import DataBounds
from unspin._analysis.peaks import find_peaks, territories
from unspin._analysis.uncertainty import repeatability
from unspin._base.threads import single_thread
from unspin._pipeline.run import planned, prepare
from unspin._pipeline.solving import solve, solver_from
from unspin._pipeline.summary import summarize
from unspin._plugins.registry import Registry
from unspin.sdk import Task

from ._measure import DATA, table, timed
from ._repeats import CUTOFF, cement_repeats, coverage, spread_ratios, two_peaks


def main() -> None:
    with single_thread():
        _honesty()
        _cost_of_analysis()
        if (DATA / "nmr").is_dir():
            for solver in (None, "brd"):
                _cost_on_berea(solver)


def _honesty() -> None:
    table(
        "95% data bounds on two peaks at SNR 200",
        ["200 measurements", "both peaks within bounds (%)", "median ± (%)", "widest ± (%)"],
        [
            (name, *(100 * figure for figure in coverage(200, *how)))
            for name, how in (
                ("T2", (1,)),
                ("T1–T2", (2,)),
                ("T1–T2, from the third echo's time", (2, 3e-3)),
            )
        ],
    )
    ratios = {}
    for n, count in ((1, 200), (2, 60)):
        repeats = [two_peaks(seed, n, shape_seed=0) for seed in range(count)]
        ratios[f"{count} simulated, {n}D"] = spread_ratios(repeats, CUTOFF, 4, raw=True)
    if (DATA / "nmr").is_dir():
        ratios["120 of cement"] = spread_ratios(cement_repeats(DATA), 2.5e-4, 4, drifting=True)
    table(
        "The bootstrap's spread over the spread of repeats",
        ["repeats", *next(iter(ratios.values()))],
        [(name, *figures.values()) for name, figures in ratios.items()],
    )


def _solved(measurement: unspin.Measurement, **how: object) -> tuple:
    plan, _ = planned(unspin.Pipeline(**how), measurement, Registry(()))
    processed, problem = prepare(plan, measurement)
    return plan, processed, problem, solve(plan, problem)


def _cost_of_analysis() -> None:
    solved = _solved(unspin.simulate("large"), raw=True)
    seconds, _ = timed(lambda: summarize(*solved, None), 30)
    table("Peaks, checks and summary", ["problem", "ms"], [("large", 1e3 * seconds)])


def _cost_on_berea(solver: str | None) -> None:
    """A cold solve is at the chosen weight, with kernels built and γ known, and is not scored."""
    berea = unspin.read(DATA / "nmr" / "spinsolve-t1t2-berea")
    plan, _, problem, outcome = _solved(berea, solver=solver)

    def cold_solve() -> None:
        task = Task(dataclasses.replace(problem), outcome.weight, factorization=plan.factorization)
        plan.solver.solve(task)

    x, again = outcome.solution.x, solver_from(plan, outcome)
    peaks = find_peaks(x, problem.grids, 0.01)
    cold, _ = timed(cold_solve, 5)
    works = {
        "100 bootstrap solves": lambda: list(
            resampled(again, problem, problem.noise, plan.analysis, str)
        ),
        "the same, with every figure and band": lambda: repeatability(
            plan.analysis, again, problem, x, peaks, [], problem.noise, None, str
        ),
        f"data bounds of {len(peaks)} peaks": lambda: list(
            map(DataBounds(problem, 0.95).of, (peak.mask for peak in territories(peaks)))
        ),
    }
    seconds = {"one cold solve": cold} | {name: timed(work, 2)[0] for name, work in works.items()}
    table(
        f"Uncertainty on Berea, {plan.solver.name}",
        ["work", "seconds", "cold solves"],
        [(name, value, value / cold) for name, value in seconds.items()],
    )
