"""Runs several solvers on one problem, and judges them all by the same measures."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress, staged
from .._base.threads import single_thread
from .._base.types import Array
from .._data.comparison import COLUMNS, CONDITIONING, PlainComparison, Run
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._instrument.request import NONE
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
from .conditioning import conditioning
from .groups import chooser_for, problem_key, same_objective
from .runs import Choices, PlannedRun, planned_runs
from .timing import Iterate, TimedSolve, timed_solve

_NO_TERMS = "Fitted no terms of the instrument, so that every solver has the same problem."


def compare(
    pipeline: PlainPipeline,
    asked: Choices,
    measurement: Measurement,
    registry: Registry,
    time_limit: float = math.inf,
    with_conditioning: bool = False,
    progress: Progress = None,
) -> PlainComparison:
    """Build each problem once, and solve it from a cold start with each plan."""
    notes = [] if pipeline.terms in (None, NONE) else [_NO_TERMS]
    options = {k: v for k, v in pipeline.options.items() if not k.startswith(("term-", "noise-"))}
    pipeline = dataclasses.replace(pipeline, terms=NONE, options=options)
    planned, refusals = planned_runs(pipeline, asked, measurement, registry)
    columns = (*COLUMNS, *(key for key in asked.vary if key not in COLUMNS))
    columns += CONDITIONING * with_conditioning
    runner = _Runner(measurement, columns, time_limit, bool(asked.factorizations))
    with naming(measurement.source), single_thread():
        check_item(measurement, pipeline.item, needed=bool(planned[0].plan.setup.kernels))
        staged(progress, "Preparing the data and the model")
        able = [one for one in planned if not one.plan.solver.declines(runner.white(one.plan))]
        if not able:
            accepted(planned[0].plan, runner.prepared(planned[0].plan)[1])
        planned = planned if asked.solvers else able
        runs = [
            runner.run(one, staged(progress, f"Run {k} of {len(planned)}, {one.plan.solver.name}"))
            for k, one in enumerate(planned, 1)
        ]
    minimizers = [run for run in runs if run.x is not None and not run.is_sampled]
    for run in minimizers:
        peers = [other for other in minimizers if other.figures["group"] == run.figures["group"]]
        if run.x is not None and len(peers) > 1:
            best: Any = min(peers, key=lambda peer: peer.figures["objective"]).x
            run.figures["difference"] = _distance(run.x, best) if best.any() else None
    runs.sort(key=lambda run: run.figures["group"] or math.inf)
    made = [part for pair in runner.problems.values() for part in pair]
    notes += [*(note for part in made for note in part.notes), *runner.notes]
    warnings = [*(text for part in made for text in part.warnings), *runner.warnings]
    for name, error in refusals.items():
        if not registry.get(Solver, name)().declines(runner.white(planned[0].plan)):
            message = f"The solver '{name}' is left out. {error}"
            warnings.append(Diagnostic("solver-left-out", message, "notice"))
    for run in (run for run in runs if run.figures["message"]):
        status = "" if run.trace else f"{run.figures['status']}: "
        message = f"{run.label}: {status}{run.figures['message']}"
        warnings.append(Diagnostic("row-remark", message, "notice"))
    return PlainComparison(
        source=measurement.source,
        columns=columns,
        notes=list(dict.fromkeys(notes)),
        warnings=list(dict.fromkeys(warnings)),
        _runs=runs,
    )


@dataclass(eq=False)
class _Runner:
    measurement: Measurement
    columns: tuple[str, ...]
    time_limit: float
    #: Whether factorizations were named, so that a row which uses none must say so.
    of_factorizations: bool
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: dict[str, tuple[Measurement, Problem]] = field(default_factory=dict)
    #: For each objective: the first plan that stated it, and the weight that all its runs get.
    groups: list[tuple[Plan, float]] = field(default_factory=list)

    def prepared(self, plan: Plan) -> tuple[Measurement, Problem]:
        if (key := problem_key(plan)) not in self.problems:
            self.problems[key] = prepare_one(plan, self.measurement)
        return self.problems[key]

    def white(self, plan: Plan) -> Problem:
        return self.prepared(plan)[1].whitened

    def run(self, planned: PlannedRun, progress: Progress) -> Run:
        """A solver that declines or fails gets a row that says so, and stops no other."""
        plan, white = planned.plan, self.white(planned.plan)
        rank = getattr(plan.solver, "rank", None)
        run = Run(dict.fromkeys(self.columns) | planned.varied, varied=planned.varied)
        run.figures |= {
            "solver": plan.solver.name,
            "factorization": plan.pipeline.factorization,
            "rank": rank[0] if isinstance(rank, tuple) and len(rank) == 1 else rank,
            "weight": None,
            "converged": False,
        }
        reason, part = plan.solver.declines(white), plan.parts.get("preconditioner")
        if not reason and part and (own := part.declines(white)):
            reason = f"the preconditioner '{part.name}' does, as {own}"
        if reason:
            run.figures |= {"status": "declined", "message": reason}
            return run
        try:
            group = self._group(plan, progress)
            weight = self.groups[group][1]
            run.figures |= {"group": group + 1, "weight": weight or None}
            timed = timed_solve(plan, white, weight, self.time_limit, progress)
            said = [
                *self._score(run, plan, timed, weight),
                *self._parts(run, plan, timed, progress),
            ]
            run.figures["message"] = " ".join(said) or None
        except Exception as error:
            text = str(error) if isinstance(error, InputError) else repr(error)
            run.figures |= {"status": "failed", "converged": False, "message": text}
            run.trace, run.x = {}, None
        return run

    def _group(self, plan: Plan, progress: Progress) -> int:
        problem, weight = self.prepared(plan)[1], plan.weight
        for k, (first, _) in enumerate(self.groups):
            alike = self.prepared(first)[1] is problem and first.weight == weight
            if alike and same_objective(first.solver, plan.solver, problem.whitened):
                return k
        if isinstance(weight, WeightRule):
            chooser = chooser_for(plan, self.measurement, problem.whitened)
            outcome = solve(chooser, problem, progress=staged(progress, "choosing the weight"))
            rule, weight = weight.name, outcome.weight or 0.0
            by = f"'{rule}' with {chooser.solver.name}"
            self.notes.append(f"Chose the weight {weight:.3g} by {by}, for all with its objective.")
            if outcome.choice and outcome.choice.warning:
                self.warnings.append(outcome.choice.warning)
        self.groups.append((plan, weight))
        return len(self.groups) - 1

    def _score(self, run: Run, plan: Plan, timed: TimedSolve, weight: float) -> list[str]:
        """Fill in the figures of the solve, and return what must be said of it."""
        (processed, problem), x = self.prepared(plan), timed.solution.x
        white = problem.whitened
        objective = stated_objective(plan.solver, white, weight, timed.solution)
        outcome = Outcome(
            solution=timed.solution,
            objective=objective,
            score=score(white, objective, x),
            weight=weight or None,
            choice=None,
            curve={},
            history={},
        )
        summary = summarize(plan, processed, problem, outcome, None)[0]
        status = "converged" if outcome.converged else "not converged"
        run.figures |= {key: summary.get(key) for key in _OF_SUMMARY} | {
            "status": "time limit" if timed.stopped else status,
            "setup_seconds": timed.setup,
            "solve_seconds": timed.seconds - (timed.setup or 0.0),
        }
        kept = [iterate for iterate in timed.iterates if iterate.x.size == x.size]
        last = kept[-1] if kept else Iterate(0, 0.0, math.nan, x)
        if timed.stopped:
            run.figures["inner_iterations"] = None if math.isnan(last.inner) else int(last.inner)
        count = max(last.iteration, timed.solution.iterations, 1)
        end = Iterate(count, timed.seconds, run.figures["inner_iterations"] or 0, x.ravel())
        counts, times, inners, iterates = zip(*kept, end, strict=True)
        run.x, run.trace = x.ravel(), {"seconds": np.array(times), "iteration": np.array(counts)}
        if np.isfinite(inners).all() and max(inners) > 0:
            run.trace["inner_iterations"] = np.array(inners, int)
        with np.errstate(all="ignore"):
            run.trace["objective"] = np.array([_value(white, objective, v) for v in iterates])
            if run.figures["error"] is not None:
                truth = processed.arrays["truth"].ravel()
                run.trace["error"] = np.array([_distance(iterate, truth) for iterate in iterates])
        method = summary["method"]
        other = [] if method == plan.solver.name else [f"This row's method is {method}."]
        run.is_sampled = timed.solution.draws is not None
        return [*other, *timed.solution.warnings]

    def _parts(self, run: Run, plan: Plan, timed: TimedSolve, progress: Progress) -> Iterator[str]:
        """Fill in the figures of the factorization and of the Newton matrix, or say why not."""
        instruments = timed.instruments
        if instruments.factored:
            error = instruments.factor_error(timed.problem)
            run.figures |= {"factor_seconds": instruments.seconds, "factor_error": error}
        elif self.of_factorizations:
            yield "It ignores the factorization" + (
                " on this problem." if plan.factorization else "."
            )
        if CONDITIONING[0] not in self.columns:
            return
        if instruments.system is None:
            yield "It preconditioned no Newton matrix, so there is no conditioning to show."
            return
        staged(progress, "the spectrum of the Newton matrix")
        try:
            system = instruments.system
            shared = self.white(plan) if system.problem is timed.problem else None
            found = conditioning(system, plan.parts["preconditioner"].build(system), shared)
        except np.linalg.LinAlgError:
            yield "Its Newton matrix is singular to rounding, so it has no condition number."
            return
        run.inner = {"before": found.before, "after": found.after, "residuals": found.residuals}
        ratios = (values.max() / values.min() for values in (found.before, found.after))
        run.figures |= dict(zip(CONDITIONING, (*ratios, found.estimated), strict=True))


_OF_SUMMARY = (
    *("converged", "iterations", "inner_iterations"),
    *("objective", "gap", "kkt", "residual_rms", "error"),
)


def _value(white: Problem, objective: Objective, x: Array) -> float:
    return 0.5 * float(np.linalg.norm(white.residual(x))) ** 2 + objective.penalty(x)


def _distance(x: Array, reference: Array) -> float:
    return float(np.linalg.norm(x - reference) / np.linalg.norm(reference))
