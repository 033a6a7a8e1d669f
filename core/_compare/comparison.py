"""Runs several solvers on one problem, and judges them all by the same measures."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress, staged
from .._base.threads import single_thread
from .._base.types import Array
from .._data.comparison import COLUMNS, Comparison, Run
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._objectives import Objective
from .._objectives.score import score
from .._pipeline.items import check_item
from .._pipeline.plan import Plan
from .._pipeline.run import prepare_one
from .._pipeline.solving import Outcome, accepted, solve, stated_objective
from .._pipeline.summary import summarize
from .._plugins.registry import Registry
from .._plugins.solver import Solver
from .._plugins.weight_search import WeightRule
from .entrants import Field, entrants
from .groups import chooser_for, same_objective
from .laps import Lap, race


def compare(
    pipeline: PlainPipeline,
    asked: Field,
    measurement: Measurement,
    registry: Registry,
    time_limit: float = math.inf,
    progress: Progress = None,
) -> Comparison:
    """Build the problem once, and solve it from a cold start with each plan."""
    plans, refusals = entrants(pipeline, asked, measurement, registry)
    with naming(measurement.source), single_thread():
        check_item(measurement, pipeline.item, needed=bool(plans[0].setup.kernels))
        staged(progress, "Preparing the data and the model")
        processed, problem = prepare_one(plans[0], measurement)
        if all(plan.solver.declines(problem.whitened) for plan in plans):
            accepted(plans[0], problem)
        if not asked.solvers:
            plans = [plan for plan in plans if not plan.solver.declines(problem.whitened)]
        judge = _Judge(pipeline, measurement, processed, problem, time_limit)
        runs = [
            judge.run(plan, staged(progress, f"Run {k} of {len(plans)}, {plan.solver.name}"))
            for k, plan in enumerate(plans, 1)
        ]
    for run in runs:
        peers = [r for r in runs if r.x is not None and r.figures["group"] == run.figures["group"]]
        if run.x is not None and len(peers) > 1:
            best: Any = min(peers, key=lambda peer: peer.figures["objective"]).x
            run.figures["difference"] = _distance(run.x, best) if best.any() else None
    runs.sort(key=lambda run: run.figures["group"] or math.inf)
    notes = [*processed.notes, *problem.notes, *judge.notes]
    warnings = [*processed.warnings, *problem.warnings, *judge.warnings]
    for name, error in refusals.items():
        if not registry.get(Solver, name)().declines(problem.whitened):
            warnings.append(f"The solver '{name}' is left out. {error}")
    return Comparison(measurement.source, runs, notes, warnings)


@dataclass(eq=False)
class _Judge:
    pipeline: PlainPipeline
    measurement: Measurement
    processed: Measurement
    problem: Problem
    time_limit: float
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: For each objective: the first solver that stated it, and the weight that all its runs get.
    groups: list[tuple[Solver, float]] = field(default_factory=list)

    def run(self, plan: Plan, progress: Progress) -> Run:
        """A solver that declines or fails gets a row that says so, and stops no other."""
        rank = getattr(plan.solver, "rank", None)
        run = Run(dict.fromkeys(COLUMNS))
        run.figures |= {
            "solver": plan.solver.name,
            "factorization": plan.pipeline.factorization,
            "rank": rank[0] if isinstance(rank, tuple) and len(rank) == 1 else rank,
            "converged": False,
        }
        if reason := plan.solver.declines(self.problem.whitened):
            run.figures |= {"status": "declined", "message": reason}
            return run
        try:
            group = self._group(plan, progress)
            weight = self.groups[group][1]
            run.figures |= {"group": group + 1, "weight": weight or None}
            lap = race(plan, self.problem.whitened, weight, self.time_limit, progress)
            self._score(run, plan, lap, weight)
        except Exception as error:
            text = str(error) if isinstance(error, InputError) else repr(error)
            run.figures |= {"status": "failed", "converged": False, "message": text}
        return run

    def _group(self, plan: Plan, progress: Progress) -> int:
        white = self.problem.whitened
        for k, (first, _) in enumerate(self.groups):
            if same_objective(first, plan.solver, white):
                return k
        weight = plan.weight
        if isinstance(weight, WeightRule):
            chooser = chooser_for(plan, self.pipeline, self.measurement, white)
            outcome = solve(chooser, self.problem, progress=staged(progress, "choosing the weight"))
            rule, weight = weight.name, outcome.weight or 0.0
            by = f"'{rule}' with {chooser.solver.name}"
            self.notes.append(f"Chose the weight {weight:.3g} by {by}, for all with its objective.")
            if outcome.choice and outcome.choice.warning:
                self.warnings.append(outcome.choice.warning)
        self.groups.append((plan.solver, weight))
        return len(self.groups) - 1

    def _score(self, run: Run, plan: Plan, lap: Lap, weight: float) -> None:
        white, x = self.problem.whitened, lap.solution.x
        objective = stated_objective(plan.solver, white, weight, lap.solution)
        outcome = Outcome(
            solution=lap.solution,
            objective=objective,
            score=score(white, objective, x),
            weight=weight or None,
            choice=None,
            curve={},
            history={},
        )
        summary = summarize(plan, self.processed, self.problem, outcome, None)[0]
        status = "converged" if outcome.converged else "not converged"
        run.figures |= {key: summary.get(key) for key in _OF_SUMMARY} | {
            "status": "time limit" if lap.stopped else status,
            "setup_seconds": lap.setup,
            "solve_seconds": lap.seconds - (lap.setup or 0.0),
            "message": " ".join([*_other_method(summary), *lap.solution.warnings]) or None,
        }
        if lap.stopped:
            run.figures["inner_iterations"] = None
        kept = [pair for pair in lap.iterates if pair[1].size == x.size]
        times, iterates = zip(*kept, (lap.seconds, x.ravel()), strict=True)
        run.x = x.ravel()
        with np.errstate(all="ignore"):
            values = [_value(white, objective, iterate) for iterate in iterates]
            run.trace = {"seconds": np.array(times), "objective": np.array(values)}
            if run.figures["error"] is not None:
                truth = self.processed.arrays["truth"].ravel()
                run.trace["error"] = np.array([_distance(iterate, truth) for iterate in iterates])


_OF_SUMMARY = (
    *("converged", "iterations", "inner_iterations"),
    *("objective", "gap", "kkt", "residual_rms", "error"),
)


def _other_method(summary: dict[str, Any]) -> list[str]:
    method = summary["method"]
    return [] if method == summary["solver"] else [f"This row's method is {method}."]


def _value(white: Problem, objective: Objective, x: Array) -> float:
    return 0.5 * float(np.linalg.norm(white.residual(x))) ** 2 + objective.penalty(x)


def _distance(x: Array, reference: Array) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))
