"""Runs one pipeline after another, and keeps the work that they share."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._pipeline.plan import Plan
from .._pipeline.reading import read_input
from .._pipeline.run import planned, prepare_one, run_plan
from .._plugins.registry import PluginSource, Registry
from .result import Pipeline, Result, public

_READING = (
    "input",
    "axis_files",
    "background",
    "sheet",
    "along",
    "time_unit",
    "reader",
    "imaging",
    "kernels",
)
_NO_READERS = ("solver.", "factorization.", "weight.", "analysis.", "model.", "start_from.")
# A run may prepare its default grid and a few longer ones.
_PROBLEMS_KEPT = 4


class Session:
    """For trying many settings on one input. Each result equals that of `Pipeline.run`.

    While only the weight, the solver or the analysis changes, the input is not read again, and the
    steps, the fitted kernel and its factorization are kept. A changed file needs a new session.
    """

    def __init__(self, *, plugins: Iterable[PluginSource] = ()) -> None:
        self._registry = Registry(plugins).warned()
        self._read: tuple[Pipeline, Measurement, Any] | None = None
        self._problems: list[tuple[Any, tuple[Measurement, Problem]]] = []

    def read(self, pipeline: Pipeline) -> Measurement:
        """The pipeline's input."""
        return self._input(pipeline)[0]

    def run(
        self,
        pipeline: Pipeline,
        *,
        progress: Callable[[str], None] | None = None,
        preview: Callable[[Sequence[Grid], Array], None] | None = None,
    ) -> Result:
        """Invert the pipeline's input. Nothing is written.

        `preview` is given the result's `dimensions` and `distribution` before they are analysed.
        """
        measurement, pipeline = self._input(pipeline)
        plan, measurement = planned(pipeline, measurement, self._registry)
        result = run_plan(plan, measurement, progress, prepare=self._prepare, preview=preview)
        return public(Result, result)

    def _input(self, pipeline: Pipeline) -> tuple[Measurement, Pipeline]:
        """The measurement, and the pipeline with its reader spelled out."""
        own = {key: v for key, v in pipeline.options.items() if not key.startswith(_NO_READERS)}
        asked = Pipeline(**{name: getattr(pipeline, name) for name in _READING}, options=own)
        if self._read is None or self._read[0] != asked:
            self._read, self._problems = (asked, *read_input(asked, self._registry)), []
        _, measurement, spelled = self._read
        taken = own.keys() - spelled.options.keys()
        options = {key: v for key, v in pipeline.options.items() if key not in taken}
        options |= {key: v for key, v in spelled.options.items() if key.startswith("reader.")}
        return measurement, dataclasses.replace(pipeline, reader=spelled.reader, options=options)

    def _prepare(self, plan: Plan, measurement: Measurement) -> tuple[Measurement, Problem]:
        pipeline = plan.pipeline
        grids = [grid.tobytes() for grid in plan.setup.grids]
        plugins = plan.steps, plan.model, plan.setup.kernels, plan.flaws
        key = plugins, grids, pipeline.raw, pipeline.item
        found = next((made for known, made in self._problems if known == key), None)
        if found is None:
            found = prepare_one(plan, measurement)
            self._problems = [(key, found), *self._problems[: _PROBLEMS_KEPT - 1]]
        return found
