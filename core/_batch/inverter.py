"""Inverts one chunk. This is all that a worker does: it neither reads nor writes a file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.threads import single_thread
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._linalg.stacked_gram import slices
from .._objectives.stacked_score import score_many
from .._pipeline.plan import Plan, make_plan
from .._pipeline.solving import accepted, solve
from .._plugins.registry import Registry
from .._plugins.solver import Task
from .._storage.layout import Column, Status
from .._storage.series_writer import encode
from .figures import doubts, measure
from .items import Group, Operators, prepared_groups, sampling_key
from .sources import Block, reason

_NOT_CONVERGED = "The solver did not converge: allow more iterations, or raise the weight."

Table = dict[str, Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """What every chunk of a batch is inverted with. `reference` is a typical item, as read."""

    pipeline: PlainPipeline
    reference: Measurement
    grids: tuple[Grid, ...]
    shared: bool
    columns: tuple[Column, ...]
    chunk: tuple[int, ...]
    versions: Mapping[str, str]


class Inverter:
    """Keeps the plan and the factorizations from one chunk to the next."""

    def __init__(self, job: Job, registry: Registry) -> None:
        self.job = job
        self.plan = make_plan(job.pipeline, job.reference, registry)
        self.regions = self.plan.analysis.regions_on(job.grids)
        self._operators = Operators()
        self._last: tuple[bytes, Problem] | None = None

    def __call__(self, block: Block) -> dict[str, bytes]:
        """The chunk of each column, as it is to be stored."""
        with single_thread():
            table = self._invert(block)
        job = self.job
        return {c.name: encode(c, table[c.name], block.shape, job.chunk) for c in job.columns}

    def _invert(self, block: Block) -> Table:
        count, bins = math.prod(block.shape), tuple(len(grid.values) for grid in self.job.grids)
        columns = [*self.job.columns, Column("distribution", shape=bins), Column("calibration")]
        unique = {column.name: column for column in columns}.values()
        table = {c.name: np.full((count, *c.shape), c.fill, c.dtype) for c in unique}
        table["status"][:] = Status.SKIPPED

        def reject(row: int, status: Status, why: str) -> None:
            table["status"][row], table["message"][row] = status, why

        for group in prepared_groups(self.plan, block, self.job.reference, reject):
            self._describe(group, table)
            for k in self._solve_at_once(group, table):
                try:
                    self._solve_one(group.item(k), group.rows[k], table)
                except MemoryError:
                    raise
                except Exception as error:
                    reject(group.rows[k], Status.FAILED, reason(error))
        self._add_figures(table)
        return table

    def _describe(self, group: Group, table: Table) -> None:
        whole = group.described
        items = [whole] if isinstance(whole, Measurement) else whole
        stated = [item.metadata.get("calibration") for item in items]
        table["calibration"][group.rows] = self.plan.analysis.calibration or np.array(stated, float)
        table["message"][group.rows] = np.array(["\n".join(i.warnings) for i in items], object)

    def _solve_at_once(self, group: Group, table: Table) -> Array:
        """Solve what the solver's `solve_many` can, and return the numbers of the other items."""
        everything, plan = np.arange(len(group.rows)), self.plan
        if not self.job.shared:
            return everything
        try:
            problem = self._problem(group.item(0))
            data = group.signal.real
            if problem.covariance is not None:
                data = data / np.sqrt(problem.covariance)
            data = np.ascontiguousarray(data.reshape(len(data), -1))
            found = solve_many(plan, problem.whitened, data)
        except MemoryError:
            raise
        except Exception:  # One at a time, the error is laid at the door of the item that has it.
            return everything
        if found is None:
            return everything
        white, weight, noise, left = problem.whitened, weight_of(plan), group.noise, []
        for part in slices(found[0]):
            x, y = found[0][part], data[part]
            scores = score_many(white, lambda own: plan.solver.objective(own, weight), y, x)
            rms = np.sqrt(scores.misfit / y.shape[1])
            figures = {
                "distribution": x.reshape(-1, *white.shape),
                "iterations": found[1][part],
                "objective": scores.objective,
                "gap": scores.gap,
                "distance": scores.distance,
                "residual_rms": rms,
                "noise": _noise(noise[part], rms, y.shape[1], scores.freedom),
            }
            good = scores.optimal & y.any(axis=1)
            rows = group.rows[part][good]
            _put(table, rows, {name: v if good.all() else v[good] for name, v in figures.items()})
            _put(table, rows, {"status": Status.CONVERGED, "weight": weight or np.nan})
            _put(table, rows, _parameters(problem))
            left.append(everything[part][~good])
        return np.concatenate(left)

    def _problem(self, item: Measurement) -> Problem:
        key, last = sampling_key(item), self._last
        if last is None or last[0] != key:
            problem = self._operators.adopted(self.plan.model.build(item, self.plan.setup))
            accepted(self.plan, problem)
            last = self._last = key, problem
        return last[1]

    def _solve_one(self, item: Measurement, row: int, table: Table) -> None:
        problem = self._operators.adopted(self.plan.model.build(item, self.plan.setup))
        pairs = zip(problem.grids, self.job.grids, strict=True)
        if not all(np.array_equal(own.values, common.values) for own, common in pairs):
            raise InputError("Its grid differs from that of the series. Invert it by itself.")
        outcome = solve(self.plan, problem)
        solution, score, points = outcome.solution, outcome.score, problem.data.size
        rms, noise = np.linalg.norm(score.residual) / math.sqrt(points), problem.noise
        if noise is None:
            freedom = outcome.objective.freedom(problem.whitened, solution.x)
            noise = _noise(np.nan, rms, points, freedom or 0.0)
        warnings = [
            "" if outcome.converged else _NOT_CONVERGED,
            *item.warnings,
            *problem.warnings,
            outcome.choice.warning if outcome.choice else "",
            *solution.warnings,
        ]
        figures = {
            "distribution": solution.x,
            "iterations": solution.iterations,
            "objective": score.objective,
            "gap": score.gap,
            "distance": score.certificate.distance,
            "residual_rms": rms,
            "noise": noise,
            "weight": outcome.weight,
            "message": "\n".join(filter(None, warnings)),
            "status": Status.CONVERGED if outcome.converged else Status.NOT_CONVERGED,
        }
        _put(table, row, _parameters(problem) | figures)

    def _add_figures(self, table: Table) -> None:
        table["converged"] = table["status"] == Status.CONVERGED
        rows = np.flatnonzero(table["converged"] | (table["status"] == Status.NOT_CONVERGED))
        if not len(rows):
            return
        x, grids, messages = table["distribution"], self.job.grids, table["message"]
        x = x if len(rows) == len(x) else x[rows]
        _put(table, rows, measure(x, grids, self.regions))
        if "volume" in table:
            table["volume"] = table["total"] * table["calibration"]
        points = self.job.reference.signal.size
        found = doubts(x, grids, table["residual_rms"][rows], table["noise"][rows], points)
        for warning, earned in found.items():
            told = messages[rows[earned]].tolist()
            messages[rows[earned]] = [f"{text}\n{warning}" if text else warning for text in told]


def solve_many(plan: Plan, white: Problem, data: Array) -> tuple[Array, Array] | None:
    """The task is posed for one of these rows, so that no digit depends on an earlier chunk."""
    posed = white.with_data(data[np.einsum("ni,ni->n", data, data).argmax()])
    task = Task(posed, weight_of(plan), factorization=plan.factorization)
    found = plan.solver.solve_many(task, data) if plan.solver.has_weight else None
    if found is None:
        return None
    x = np.asarray(found[0], float).reshape(len(data), white.size)
    return x, np.broadcast_to(found[1], len(data))


def weight_of(plan: Plan) -> float:
    assert isinstance(plan.weight, float)
    return plan.weight


def _noise(known: Any, rms: Any, points: int, freedom: Any) -> Any:
    """Where the noise is not known, what the fit leaves stands for it."""
    return np.where(np.isnan(known), rms * np.sqrt(points / np.maximum(points - freedom, 1)), known)


def _parameters(problem: Problem) -> dict[str, Any]:
    return {f"{g.name}_{key}": value for g in problem.grids for key, value in g.parameters.items()}


def _put(table: Table, rows: Array | int, figures: Mapping[str, Any]) -> None:
    for name, values in figures.items():
        if values is not None and name in table:
            table[name][rows] = values
