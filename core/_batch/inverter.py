"""Inverts one chunk. This is all that a worker does: it neither reads nor writes a file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._analysis.findings import analyse
from .._analysis.solved import Solved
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
from .._pipeline.summary import stack_of_one, warnings_before
from .._plugins.registry import Registry
from .._plugins.solver import Task
from .._storage.layout import Column, Status
from .._storage.series_writer import encode
from .items import Group, Operators, prepared_groups, sampling_key
from .sources import Block, reason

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
        table["converged"] = table["status"] == Status.CONVERGED
        if "volume" in table:
            table["volume"] = table["total"] * table["calibration"]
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
            data = np.ascontiguousarray(problem.whiten(group.signal.real))
            found = solve_many(plan, problem.whitened, data)
        except MemoryError:
            raise
        except Exception:  # One at a time, the error is laid at the door of the item that has it.
            return everything
        if found is None:
            return everything
        white, weight, left = problem.whitened, weight_of(plan), []
        axes, noise, shape = group.item(0).axes, group.noise, (-1, *white.data.shape)
        for part in slices(found[0]):
            x, y = found[0][part], data[part]
            scores = score_many(white, lambda own: plan.solver.objective(own, weight), y, x)
            good = scores.optimal & y.any(axis=1)
            left.append(everything[part][~good])
            if not good.any():
                continue
            kept = slice(None) if good.all() else good
            rows = group.rows[part][kept]
            figures = {
                name: getattr(scores, name)[kept] for name in ("objective", "gap", "distance")
            }
            figures |= {"iterations": found[1][part][kept], "weight": weight or np.nan}
            _put(table, rows, figures | {"status": Status.CONVERGED})
            if problem.warnings:
                _tell(table, rows, dict.fromkeys(range(len(rows)), "\n".join(problem.warnings)))
            solved = Solved(
                problem=problem,
                axes=axes,
                kernels=plan.setup.kernels,
                fitted=not plan.setup.raw,
                data=y[kept].reshape(shape),
                x=x[kept].reshape(-1, *white.shape),
                residual=scores.residual[kept].reshape(shape),
                noise=noise[part][kept],
            )
            self._analyse(solved, rows, table)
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
        score, rows = outcome.score, np.array([row])
        figures = {
            "iterations": outcome.solution.iterations,
            "objective": score.objective,
            "gap": score.gap,
            "distance": score.certificate.distance,
            "weight": outcome.weight,
            "message": "\n".join(warnings_before(self.plan, item, problem, outcome)),
            "status": Status.CONVERGED if outcome.converged else Status.NOT_CONVERGED,
        }
        _put(table, rows, figures)
        self._analyse(stack_of_one(self.plan, item, problem, outcome), rows, table)

    def _analyse(self, solved: Solved, rows: Array, table: Table) -> None:
        findings = analyse(solved, self.plan.analysis, self.regions)
        _put(table, rows, {"distribution": solved.x, **_parameters(solved.problem)})
        _put(table, rows, findings.columns)
        _tell(table, rows, findings.warnings)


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


def _tell(table: Table, rows: Array, warnings: Mapping[int, str]) -> None:
    """Add to the messages of some of these rows."""
    messages = table["message"]
    for row, text in zip(rows[list(warnings)].tolist(), warnings.values(), strict=True):
        messages[row] = f"{messages[row]}\n{text}" if messages[row] else text


def _parameters(problem: Problem) -> dict[str, Any]:
    return {f"{g.name}_{key}": value for g in problem.grids for key, value in g.parameters.items()}


def _put(table: Table, rows: Array, figures: Mapping[str, Any]) -> None:
    for name, values in figures.items():
        if values is not None and name in table:
            table[name][rows] = values
