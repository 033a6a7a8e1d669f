"""Inverts the items of a chunk."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._analysis.findings import analyse
from .._analysis.solved import FittedTerm, Solved
from .._base.errors import InputError
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._data.quantity import Quantity
from .._instrument.fit import flawed
from .._instrument.trains import imitated, is_real_and_separable, trains_of, working_data
from .._linalg.stacked_gram import slices
from .._pipeline.flaws import corrected
from .._pipeline.plan import Plan
from .._pipeline.solving import accepted, solve
from .._pipeline.summary import stack_of_one, warnings_before
from .._plugins.registry import Registry
from .._plugins.weight_search import WeightRule
from .._storage.layout import Status
from ..operators._kronecker import multiply_axes
from .columns import message_line
from .items import Group, Operators, sampling_key
from .job import Job, Table, Worker, open_messages, put, tell
from .searches import Solutions, choose_many
from .weights import Weighted

Values = dict[str, float]
Members = Array | slice

# Entries in the kernels that are kept for the next chunk: 1000 kernels of 32 echoes and 100 bins.
_ENTRIES_KEPT = 3_200_000
# The weights of fewer items than this are found sooner one by one.
_FEWEST_SEARCHED = 6
_BY_ITEM = ("numbers", "rows", "signals", "noise")


@dataclass(frozen=True, eq=False)
class _Stack:
    """Items that were measured alike, with these `numbers` in their group and `rows` in a chunk."""

    numbers: Array
    rows: Array
    signals: Array
    noise: Array
    #: One for each item, or one for all.
    metadata: Array
    #: That whose working data the signals are, if any.
    noise_model: str = ""

    def only(self, members: Members) -> "_Stack":
        metadata = self.metadata[members] if len(self.metadata) > 1 else self.metadata
        arrays = {key: getattr(self, key)[members] for key in _BY_ITEM}
        return replace(self, **arrays, metadata=metadata)


class Inverter(Worker):
    """Keeps the factorizations from one chunk to the next."""

    def __init__(self, job: Job, registry: Registry) -> None:
        super().__init__(job, registry)
        self.regions = self.plan.analysis.regions_on(job.grids)
        self._operators = Operators()
        self._problems: dict[tuple[object, ...], Problem] = {}

    def _solve_at_once(self, group: Group, table: Table, left: Array) -> None:
        if isinstance(self.plan.weight, WeightRule) and len(left) < _FEWEST_SEARCHED:
            return
        open_messages(table, group)
        item = group.item(0)
        metadata = np.array([one.metadata for one in group.descriptions], object)
        waiting = [_Stack(np.arange(len(left)), group.rows, group.signal, group.noise, metadata)]
        while waiting:
            stack, again = waiting.pop(), list[_Stack]()
            for values, members in self._kernel_values(item, stack.signals.real):
                problem = self._problem(item, values)
                left[self._solve_stack(problem, stack.only(members), table, again)] = False
            waiting += _joined(again)

    def _kernel_values(self, item: Measurement, signals: Array) -> list[tuple[Values, Members]]:
        """Each set of values that the model fits for the first kernel, and the items with it."""
        fitted = self.plan.model.fit_many(item, signals, self.plan.setup.informed(item))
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
                first = replace(setup.kernels[0], **values)
                setup = replace(setup, kernels=(first, *setup.kernels[1:]))
            problem = self._operators.adopted(self.plan.build(item, setup))
            accepted(self.plan, problem)
            if len(known) * problem.size * problem.data.size > _ENTRIES_KEPT:
                known.clear()
            known[key] = problem
        return known[key]

    def _solve_stack(
        self, problem: Problem, stack: _Stack, table: Table, again: list[_Stack]
    ) -> Array:
        """Solve items that share the problem's operator, and return the numbers of those it did.

        Items whose noise is not Gaussian go to `again`, with their working data. Those that may
        have other flaws are left to be solved by themselves.
        """
        plan, white, done = self.plan, problem.whitened, np.zeros(len(stack.rows), bool)
        data = np.ascontiguousarray(problem.whiten(stack.signals.real))
        found = _solutions(plan, white, data)
        if found is None:
            return stack.numbers[done]
        shape = (-1, *white.data.shape)
        for part in slices(found.x):
            x, y, weights, own = found.x[part], data[part], found.weights[part], stack.only(part)
            scores = Weighted(plan, white).score(y, x, weights)
            good, doubtful = scores.optimal & y.any(axis=1), None
            if (flaws := plan.flaws.beside(problem)) and is_real_and_separable(problem):
                is_magnitude = bool(own.metadata[0].get("magnitude"))
                trains = trains_of(problem, own.signals, x, scores.residual, is_magnitude)
                if not own.noise_model:
                    refit = functools.partial(self._refit, problem, x, weights)
                    removed, levels, names = working_data(flaws, trains, problem, refit)
                    for name in set(names[names != ""]):
                        changed = replace(own, signals=own.signals - removed, noise=levels)
                        again.append(replace(changed.only(names == name), noise_model=name))
                    good &= names == ""
                good &= ~flawed(flaws, problem, trains, x)
                doubtful = imitated(flaws, trains)
            done[part] = good
            if not good.any():
                continue
            kept = slice(None) if good.all() else good
            own = own.only(kept)
            values = {
                name: getattr(scores, name)[kept] for name in ("objective", "gap", "distance")
            }
            values |= {"iterations": found.steps[part][kept], "weight": weights[kept]}
            put(table, own.rows, values | {"status": Status.CONVERGED})
            if told := [*problem.warnings, *self._unlisted([], own.noise_model)]:
                table["message"][own.rows] += "".join(map(message_line, told))
            if said := found.warnings:
                numbers = enumerate(np.arange(len(data))[part][kept].tolist())
                tell(table, own.rows, [(j, said[k]) for j, k in numbers if k in said])
            solved = Solved(
                problem=problem,
                data=y[kept].reshape(shape),
                x=x[kept].reshape(-1, *white.shape),
                residual=scores.residual[kept].reshape(shape),
                noise=own.noise,
                signals=own.signals.real,
                metadata=own.metadata,
                other_kernels=plan.other_kernels,
                imitated=None if doubtful is None else doubtful[kept],
            )
            self._analyse(solved, own.rows, table)
        return stack.numbers[done]

    def _refit(
        self, problem: Problem, x: Array, weights: Array, items: Array, working: Array
    ) -> Array:
        """The fits to some items' working data. Their rows of x become the next starts."""
        solver, data = Weighted(self.plan, problem.whitened), problem.whiten(working)
        starts = x[items] if self.plan.solver.uses_starts else None
        found = solver.solve(np.ascontiguousarray(data), weights[items], starts)
        assert found is not None and problem.factors is not None
        x[items] = found[0]
        fits = multiply_axes(problem.factors, found[0], stack=True)
        return (fits + problem.offset_at(found[0], working).reshape(-1, 1)).reshape(working.shape)

    def _solve_one(self, item: Measurement, row: int, table: Table) -> None:
        problem = self._operators.adopted(self.plan.build(item))
        pairs = zip(problem.grids, self.job.grids, strict=True)
        if not all(np.array_equal(own.values, common.values) for own, common in pairs):
            raise InputError("Its grid differs from that of the series. Invert it by itself.")
        problem, outcome = corrected(self.plan, item, problem, solve(self.plan, problem))
        score, rows, correction = outcome.score, np.array([row]), outcome.correction
        told = warnings_before(self.plan, item, problem, outcome)
        told += self._unlisted(correction.terms, "+".join(correction.noise_models))
        values = {
            "iterations": outcome.solution.iterations,
            "objective": score.objective,
            "gap": score.gap,
            "distance": score.certificate.distance,
            "weight": outcome.weight,
            "message": "".join(map(message_line, told)),
            "status": Status.CONVERGED if outcome.converged else Status.NOT_CONVERGED,
        }
        put(table, rows, values)
        self._analyse(stack_of_one(self.plan, item, problem, outcome), rows, table)

    def _unlisted(self, terms: Sequence[FittedTerm], noise_model: str) -> list[Diagnostic]:
        """A notice of what was fitted to an item and has no column of the series."""
        columns = {column.name for column in self.job.columns}
        names = [t.quantities[0].owner for t in terms if t.quantities[0].name not in columns]
        names += [f"{noise_model} noise"] if noise_model else []
        return [Diagnostic("fitted", f"Fitted {', '.join(names)}.", "notice")] if names else []

    def _analyse(self, solved: Solved, rows: Array, table: Table) -> None:
        findings = analyse(solved, self.plan.analysis, self.regions, plugins=self.plan.quantities)
        put(table, rows, {"distribution": solved.x, **findings.columns})
        tell(table, rows, findings.diagnostics)
        for k, why in findings.refused.items():
            put(table, rows[[k]], {"status": Status.FAILED, "verdict": 0, "message": why})


def quantities_for(plan: Plan, typical: Solved) -> list[Quantity]:
    """Those that a series will have: what the analysis finds of a typical item, left unsolved."""
    unsolved = replace(typical, x=np.zeros(typical.x.shape), residual=typical.data, draws=None)
    regions = plan.analysis.regions_on(typical.grids)
    findings = analyse(unsolved, plan.analysis, regions, plugins=plan.quantities)
    if findings.refused:
        raise InputError(findings.refused[0])
    return findings.quantities


def _joined(stacks: Sequence[_Stack]) -> list[_Stack]:
    """One for each noise model."""
    joined = []
    for name in sorted({stack.noise_model for stack in stacks}):
        alike = [stack for stack in stacks if stack.noise_model == name]
        arrays = {key: np.concatenate([getattr(one, key) for one in alike]) for key in _BY_ITEM}
        metadata = np.concatenate([np.broadcast_to(s.metadata, s.rows.shape) for s in alike])
        joined.append(_Stack(**arrays, metadata=metadata, noise_model=name))
    return joined


def _solutions(plan: Plan, white: Problem, data: Array) -> Solutions | None:
    if isinstance(plan.weight, WeightRule):
        return choose_many(plan, white, data) if len(data) >= _FEWEST_SEARCHED else None
    weights = np.full(len(data), plan.weight)
    found = Weighted(plan, white).solve(data, weights)
    return found and Solutions(*found, weights, {})
