"""Inverts one chunk. This is all that a worker does: it neither reads nor writes a file."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._analysis.findings import analyse
from .._analysis.solved import Solved
from .._base.errors import InputError
from .._base.threads import single_thread
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Axis, Measurement
from .._data.pipeline import PlainPipeline
from .._data.problem import Problem
from .._data.quantity import Quantity
from .._linalg.stacked_gram import slices
from .._pipeline.plan import Plan, make_plan
from .._pipeline.run import prepare
from .._pipeline.solving import accepted, solve
from .._pipeline.summary import quantity_plugins, stack_of_one, warnings_before
from .._plugins.registry import Registry
from .._plugins.weight_search import WeightRule
from .._storage.layout import Column, Status
from .._storage.series_writer import encode
from .columns import derive, message_line
from .items import Group, Operators, prepared_groups, sampling_key
from .searches import Solutions, choose_many
from .sources import Block, reason
from .weights import Weighted

T = TypeVar("T")
Table = dict[str, Array]
Values = dict[str, float]
Members = Array | slice

# Entries in the kernels that are kept for the next chunk: 1000 kernels of 32 echoes and 100 bins.
_ENTRIES_KEPT = 3_200_000
# The weights of fewer items than this are found sooner one by one.
_FEWEST_SEARCHED = 6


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


@dataclass(frozen=True, eq=False)
class _Stack:
    """Items that were measured alike, at these `rows` of a chunk."""

    axes: tuple[Axis, ...]
    rows: Array
    signals: Array
    noise: Array
    #: One for each item, or one for all.
    metadata: Array

    def only(self, members: Members) -> "_Stack":
        metadata = self.metadata[members] if len(self.metadata) > 1 else self.metadata
        rows, signals, noise = (v[members] for v in (self.rows, self.signals, self.noise))
        return _Stack(self.axes, rows, signals, noise, metadata)


class Inverter:
    """Keeps the plan and the factorizations from one chunk to the next."""

    def __init__(self, job: Job, registry: Registry) -> None:
        self.job = job
        self.plan = make_plan(job.pipeline, job.reference, registry)
        self.regions = self.plan.analysis.regions_on(job.grids)
        self._quantities = quantity_plugins(self.plan)
        self._operators = Operators()
        self._problems: dict[tuple[object, ...], Problem] = {}

    def __call__(self, block: Block) -> dict[str, bytes]:
        """The chunk of each column, as it is to be stored."""
        with single_thread():
            table = self._invert(block)
        job = self.job
        return {c.name: encode(c, table[c.name], block.shape, job.chunk) for c in job.columns}

    def _invert(self, block: Block) -> Table:
        count, bins = math.prod(block.shape), tuple(len(grid.values) for grid in self.job.grids)
        columns = [*self.job.columns, Column("distribution", shape=bins)]
        unique = {column.name: column for column in columns}.values()
        table = {c.name: np.full((count, *c.shape), c.fill, c.dtype) for c in unique}
        table["status"][:] = Status.SKIPPED

        def reject(row: int, status: Status, why: str) -> None:
            table["status"][row], table["message"][row] = status, why

        for group in prepared_groups(self.plan, block, self.job.reference, reject):
            said = ["".join(map(message_line, item.warnings)) for item in _items(group)]
            table["message"][group.rows] = np.array(said, object)
            for k in self._solve_at_once(group, table):
                try:
                    self._solve_one(group.item(k), group.rows[k], table)
                except MemoryError:
                    raise
                except Exception as error:
                    reject(group.rows[k], Status.FAILED, reason(error))
        derive(table)
        return table

    def _solve_at_once(self, group: Group, table: Table) -> Array:
        """Solve what the solver's `solve_many` can, and return the numbers of the other items."""
        left = np.ones(len(group.rows), bool)
        few = isinstance(self.plan.weight, WeightRule) and len(left) < _FEWEST_SEARCHED
        if self.job.shared and not few and (item := _tried(group.item, 0)):
            metadata = np.array([one.metadata for one in _items(group)], object)
            whole = _Stack(item.axes, group.rows, group.signal.real, group.noise, metadata)
            for values, members in _tried(self._kernel_values, item, whole.signals) or ():
                if problem := _tried(self._problem, item, values):
                    left[members] = ~self._solve_stack(problem, whole.only(members), table)
        return np.flatnonzero(left)

    def _kernel_values(self, item: Measurement, signals: Array) -> list[tuple[Values, Members]]:
        """Each set of values that the model fits for the first kernel, and the items with it."""
        fitted = self.plan.model._fit_many(item, signals, self.plan.setup)
        if not fitted:
            return [({}, slice(None))]
        values = np.column_stack(list(fitted.values()))
        return [
            (dict(zip(fitted, own, strict=True)), np.flatnonzero((values == own).all(axis=1)))
            for own in np.unique(values[np.isfinite(values).all(axis=1)], axis=0).tolist()
        ]

    def _problem(self, item: Measurement, values: Values) -> Problem:
        key, known, setup = (sampling_key(item), *values.values()), self._problems, self.plan.setup
        if key not in known:
            if values:
                first = dataclasses.replace(setup.kernels[0], **values)
                setup = dataclasses.replace(setup, kernels=(first, *setup.kernels[1:]))
            problem = self._operators.adopted(self.plan.model.build(item, setup))
            accepted(self.plan, problem)
            if len(known) * problem.size * problem.data.size > _ENTRIES_KEPT:
                known.clear()
            known[key] = problem
        return known[key]

    def _solve_stack(self, problem: Problem, stack: _Stack, table: Table) -> Array:
        """Solve items that share the problem's operator, and return which of them it did."""
        plan, white, done = self.plan, problem.whitened, np.zeros(len(stack.rows), bool)
        data = np.ascontiguousarray(problem.whiten(stack.signals))
        found = _tried(_solutions, plan, white, data)
        if found is None:
            return done
        shape = (-1, *white.data.shape)
        for part in slices(found.x):
            x, y, weights = found.x[part], data[part], found.weights[part]
            scores = Weighted(plan, white).score(y, x, weights)
            done[part] = good = scores.optimal & y.any(axis=1)
            if not good.any():
                continue
            kept = slice(None) if good.all() else good
            own = stack.only(part).only(kept)
            figures = {
                name: getattr(scores, name)[kept] for name in ("objective", "gap", "distance")
            }
            figures |= {"iterations": found.steps[part][kept], "weight": weights[kept]}
            _put(table, own.rows, figures | {"status": Status.CONVERGED})
            if problem.warnings:
                table["message"][own.rows] += "".join(map(message_line, problem.warnings))
            if said := found.warnings:
                numbers = enumerate(np.arange(len(data))[part][kept].tolist())
                _tell(table, own.rows, [(j, said[k]) for j, k in numbers if k in said])
            solved = Solved(
                problem=problem,
                axes=own.axes,
                kernels=plan.setup.kernels,
                fitted=not plan.setup.raw,
                data=y[kept].reshape(shape),
                x=x[kept].reshape(-1, *white.shape),
                residual=scores.residual[kept].reshape(shape),
                noise=own.noise,
                signals=own.signals,
                metadata=own.metadata,
            )
            self._analyse(solved, own.rows, table)
        return done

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
            "message": "".join(
                map(message_line, warnings_before(self.plan, item, problem, outcome))
            ),
            "status": Status.CONVERGED if outcome.converged else Status.NOT_CONVERGED,
        }
        _put(table, rows, figures)
        self._analyse(stack_of_one(self.plan, item, problem, outcome), rows, table)

    def _analyse(self, solved: Solved, rows: Array, table: Table) -> None:
        findings = analyse(solved, self.plan.analysis, self.regions, plugins=self._quantities)
        _put(table, rows, {"distribution": solved.x, **findings.columns})
        _tell(table, rows, findings.diagnostics)
        for k, why in findings.refused.items():
            _put(table, rows[[k]], {"status": Status.FAILED, "verdict": 0, "message": why})


def quantities_for(plan: Plan, sample: Sequence[Measurement]) -> list[Quantity]:
    """Those that a series will have: what the analysis finds of a typical item, left unsolved."""
    item, problem = next(filter(None, (_tried(prepare, plan, item) for item in sample)))
    data = problem.whitened.data[None]
    unsolved = Solved(
        problem=problem,
        axes=item.axes,
        kernels=plan.setup.kernels,
        fitted=not plan.setup.raw,
        data=data,
        x=np.zeros((1, *problem.shape)),
        residual=data,
        noise=np.array([problem.noise], float),
        signals=problem.data[None],
        metadata=[item.metadata],
    )
    regions = plan.analysis.regions_on(problem.grids)
    findings = analyse(unsolved, plan.analysis, regions, plugins=quantity_plugins(plan))
    if findings.refused:
        raise InputError(findings.refused[0])
    return findings.quantities


def _items(group: Group) -> Sequence[Measurement]:
    """One for each item, or one for all."""
    return [group.described] if isinstance(group.described, Measurement) else group.described


def _solutions(plan: Plan, white: Problem, data: Array) -> Solutions | None:
    if isinstance(plan.weight, WeightRule):
        return choose_many(plan, white, data) if len(data) >= _FEWEST_SEARCHED else None
    weights = np.full(len(data), plan.weight)
    found = Weighted(plan, white).solve(data, weights)
    return found and Solutions(*found, weights, {})


def _tried(work: Callable[..., T], *arguments: Any) -> T | None:
    """None if it fails. One at a time, the error is laid at the door of the item that has it."""
    try:
        return work(*arguments)
    except MemoryError:
        raise
    except Exception:
        return None


def _tell(table: Table, rows: Array, warnings: Sequence[tuple[int, str]]) -> None:
    """Add to the messages of some of these rows."""
    lines = np.array([message_line(warning) for _, warning in warnings], object)
    np.add.at(table["message"], rows[[k for k, _ in warnings]], lines)


def _put(table: Table, rows: Array, figures: Mapping[str, Any]) -> None:
    together = len(rows) > 1 and (np.diff(rows) == 1).all()
    places = slice(rows[0], rows[-1] + 1) if together else rows
    for name, values in figures.items():
        if values is not None and name in table:
            table[name][places] = values
