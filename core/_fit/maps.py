"""Discrete fits as the columns of a stored series."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._analysis.settings import calibration_of
from .._base.errors import InputError
from .._base.types import Array
from .._batch.choices import each, shared_noise, step_options, with_common_grids
from .._batch.columns import columns_for, message_line
from .._batch.items import Group, sampling_key
from .._batch.job import Job, Table, Worker, open_messages, put
from .._batch.run import Batch, Work
from .._batch.sources import ArraySource, Source
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.quantity import Quantity
from .._data.summary import diagnostics_in, of_axis, of_residual
from .._data.verdict import Verdict
from .._pipeline.plan import Plan, make_plan
from .._pipeline.run import stepped
from .._plugins.registry import Registry
from .._storage.layout import Status
from .search import Request, fit_prepared
from .stack import StackFit, open_parameters, quantiles, suits

# Items in a chunk: of an array that is fitted as a stack, and of anything else.
_STACKED, _APART = 16_384, 64
_TABLES_KEPT = 8


@dataclass(frozen=True, kw_only=True)
class FitBatch(Batch):
    """A batch that fits the same number of components to each item."""

    request: Request

    @property
    def _switches(self) -> dict[str, Any]:
        return {"components": self.request.components, "offset": self.request.offset}

    def _work(
        self, pipeline: PlainPipeline, source: Source, sample: list[Measurement], registry: Registry
    ) -> Work:
        options = {k: v for k, v in pipeline.options.items() if k != "model.offset"}
        plan = with_common_grids(dataclasses.replace(pipeline, options=options), sample, registry)
        if not plan.setup.kernels:
            raise InputError("A fit needs relaxation or diffusion data. Use `unspin mri` for this.")
        options = {**plan.pipeline.options, **step_options(plan, sample)}
        own = dataclasses.replace(plan.pipeline, options=options)
        plan = make_plan(own, sample[0], registry)
        items = each(functools.partial(stepped, plan), sample)
        count, noise_model, noise = self.request.components or 1, "white", math.nan
        shared = count == 1 and not self.request.offset and suits(plan, items[0])
        if shared:
            alike = [item for item in items if sampling_key(item) == sampling_key(items[0])]
            signals = np.array([item.signal for item in alike])
            if forced := shared_noise(plan, [StackFit(plan, alike[0]).trains(signals)]):
                terms = ",".join([own.terms or "", *forced])
                plan = make_plan(dataclasses.replace(own, terms=terms), sample[0], registry)
            fitted = StackFit(plan, alike[0])(signals, np.full(len(alike), np.nan))
            noise = float(np.median(fitted.noise))
            noise_model = max(fitted.noise_models) or noise_model
        blank = np.zeros((1, count * (1 + len(items[0].axes)) + len(_extras(plan, self.request))))
        quantities = _quantities(plan, self.request, items[0], blank, blank, np.ones(1))
        quantities += of_residual(np.nan, np.nan)
        notes = [note for note in items[0].notes if all(note in item.notes for item in items)]
        return Work(
            plan=plan,
            own_pipeline=own,
            worker=functools.partial(Fitter, request=self.request, noise=noise),
            quantities=quantities,
            columns=columns_for(quantities, (), of_solver=()),
            shared=shared,
            most_items=_STACKED if shared and isinstance(source, ArraySource) else _APART,
            described={
                "unknown": "components",
                "solver": f"least squares for {count} component{'s' * (count > 1)}",
                "factorization": None,
                "weight_rule": None,
                "per_item": True,
                "interval": {"confidence": plan.analysis.confidence},
                "notes": notes,
                "noise_model": noise_model,
            },
        )


class Fitter(Worker):
    def __init__(self, job: Job, registry: Registry, request: Request, noise: float) -> None:
        """`noise` is that of a usual item."""
        super().__init__(job, registry)
        self.request, self._noise = request, noise
        self._fits: dict[bytes, StackFit] = {}

    def _solve_at_once(self, group: Group, table: Table, left: Array) -> None:
        item, rows = group.item(0), group.rows
        if not suits(self.plan, item):
            return
        if (key := sampling_key(item)) not in self._fits:
            self._fits = {} if len(self._fits) > _TABLES_KEPT else self._fits
            self._fits[key] = StackFit(self.plan, item)
        found = self._fits[key](group.signal, group.noise, self._noise)
        open_messages(table, group)
        for doubt, has_it in found.doubts:
            table["message"][rows[has_it]] += message_line(doubt)
        values = np.where(found.has_signal[:, None], found.values, np.nan)
        self._put(table, rows, item, values, found.errors, found.freedom)
        is_done = found.converged
        verdicts = np.where(is_done, Verdict.SOUND, Verdict.DOUBTFUL)
        columns = {
            "noise": found.noise,
            "residual_rms": found.rms,
            "iterations": found.iterations,
            "status": np.where(is_done, Status.CONVERGED, Status.NOT_CONVERGED),
            "verdict": np.where(found.has_signal, verdicts, Verdict.NO_SIGNAL),
        }
        put(table, rows, columns)
        left[:] = False

    def _solve_one(self, item: Measurement, row: int, table: Table) -> None:
        summary = fit_prepared(self.plan, item, self.plan.build(item), self.request).summary
        pairs: list[tuple[Any, Any]] = []
        for part in summary["components"]:
            numbers, spreads = (
                np.array([part[f"amplitude{end}"], *part[f"value{end}"]], float)
                for end in ("", "_error")
            )
            numbers = np.maximum(numbers, 1e-300)
            pairs += zip(
                np.log(numbers), np.nan_to_num(spreads, nan=numbers) / numbers, strict=True
            )
        for axis, name in _extras(self.plan, self.request):
            own = summary if axis is None else summary["axes"][axis]
            pairs.append((own.get(name), own.get(f"{name}_error")))
        (values, errors), rows = np.array(pairs, float).T[:, None], np.array([row])
        verdict = next(one for one in Verdict if one.word == summary["verdict"])
        if verdict is not Verdict.NO_SIGNAL:
            self._put(table, rows, item, values, errors, np.array([item.signal.size - len(pairs)]))
        columns = {
            **{name: summary[name] for name in ("noise", "residual_rms")},
            "status": Status.CONVERGED if summary["converged"] else Status.NOT_CONVERGED,
            "verdict": verdict,
            "message": "".join(map(message_line, diagnostics_in(summary))),
        }
        put(table, rows, columns)

    def _put(self, table: Table, rows: Array, item: Measurement, *estimates: Array) -> None:
        for one in _quantities(self.plan, self.request, item, *estimates):
            put(table, rows, one.columns)


def _extras(plan: Plan, request: Request) -> Sequence[tuple[int | None, str]]:
    return [*open_parameters(plan), *[(None, "offset")] * request.offset]


def _quantities(
    plan: Plan, request: Request, item: Measurement, values: Array, errors: Array, freedom: Array
) -> list[Quantity]:
    """The columns of `values` are ln a and each ln T of every component, and then the extras."""
    kernels, count = plan.setup.kernels, request.components or 1
    reach = errors * quantiles(freedom, (1 + plan.analysis.confidence) / 2)[:, None]
    ends = np.stack([values - reach, values + reach], axis=-1)
    columns = iter(zip(values.T, np.swapaxes(ends, 0, 1), strict=True))
    names = [kernel.quantity for kernel in kernels]
    names = [name + "ab"[k % 2] * (names.count(name) > 1) for k, name in enumerate(names)]
    calibration, found = calibration_of(plan.analysis, item.metadata), []

    def exponential(name: str, unit: str = "") -> Quantity:
        value, own = next(columns)
        # An end that the data do not fix stays a number that single precision can hold.
        own = np.clip(own, value[:, None] - 20, value[:, None] + 20)
        return Quantity(name, np.exp(value), np.exp(own), unit=unit)

    for number in range(1, count + 1):
        end = f"_{number}" * (count > 1)
        amplitude = exponential(f"amplitude{end}")
        found += [exponential(n + end, k.unit) for n, k in zip(names, kernels, strict=True)]
        found.append(amplitude)
        if calibration:
            found.append(amplitude.mapped(lambda a: a * calibration, f"volume{end}"))
    for axis, name in _extras(plan, request):
        numbers = next(columns)
        found.append(
            Quantity(name, *numbers) if axis is None else of_axis(names[axis], name, *numbers)
        )
    return found
