"""How near each solver and weight rule comes to known distributions. The defaults rest on it."""

import numpy as np

import unspin
from unspin._base.threads import single_thread
from unspin._pipeline.plan import make_plan
from unspin._pipeline.run import prepare
from unspin._plugins.registry import Registry
from unspin.sdk import Task

from ._cases import cases
from ._measure import distance, table

SOLVERS = ("brd", "me-dual")
RULES = ("auto", "chi2", "s-curve", "chi2-s-curve", "brd", "gcv", "l-curve")


def best_error(measurement: unspin.Measurement, solver: str) -> float:
    """The least error at any weight, on a ladder of four a decade."""
    plan = make_plan(unspin.Pipeline(solver=solver), measurement, Registry())
    problem = prepare(plan, measurement)[1].whitened
    high, start, errors = plan.solver.weight_range(problem)[1], None, []
    for weight in high * 10 ** -np.arange(0, 10, 0.25):
        task = Task(problem, weight, factorization=plan.factorization, start=start)
        start = plan.solver.solve(task)
        errors.append(distance(start.x, measurement.arrays["truth"]))
    return min(errors)


def cumulative_error(result: unspin.Result) -> float:
    """The greatest error in the amplitude below any T2 cut-off; the true total is 1."""
    error = np.atleast_2d(result.distribution - result.measurement.arrays["truth"])
    return float(np.abs(error.sum(axis=0).cumsum()).max())


def main(seed: int = 0) -> None:
    measurements = [measurement for _, measurement in cases(seed)]
    rows = []
    for solver in SOLVERS:
        with single_thread():
            best = np.array([best_error(measurement, solver) for measurement in measurements])
        rows.append([solver, "best weight", _mean(best), "", "", "", ""])
        for rule in RULES:
            results = [unspin.invert(m, solver=solver, weight=rule) for m in measurements]
            summaries = [result.summary for result in results]
            errors = np.array([summary["error"] for summary in summaries])
            ratios = np.quantile(errors / best, [0.5, 0.9]).tolist()
            converged = sum(summary["converged"] for summary in summaries)
            shift = _mean(np.array([cumulative_error(result) for result in results]))
            rows.append([solver, rule, _mean(errors), *ratios, shift, converged])
    header = [
        "solver",
        "rule",
        "map",
        "÷ best, median",
        "÷ best, 9 in 10",
        "cumulative",
        "converged",
    ]
    table(f"Relative errors, as geometric means over {len(measurements)} cases", header, rows)


def _mean(errors: np.ndarray) -> float:
    return float(np.exp(np.log(errors).mean()))
