"""Runs a batch from end to end."""

import contextlib
import dataclasses
import hashlib
import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.background import in_background
from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress
from .._base.threads import single_thread
from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Measurement, checksum
from .._data.pipeline import PlainPipeline
from .._data.quantity import Quantity
from .._pipeline.plan import Plan, check_names
from .._plugins.registry import PluginSource, Registry
from .._plugins.solver import Solver
from .._plugins.versions import versions
from .._plugins.weight_search import WeightRule
from .._storage import series_writer
from .._storage.flusher import Flusher
from .._storage.layout import Column, Layout, extent, item_name
from .._storage.series import PlainSeries, load_series
from .._storage.targets import check_distinct
from .checkpoint import Workplace, begun, check_same, request_of, store_beside, workplace
from .choices import Settled, settle
from .columns import columns_for
from .inputs import open_source
from .inverter import Inverter, quantities_for
from .job import Job, Worker
from .labels import label_rows
from .masks import read_labels, read_mask
from .sample import draw_sample
from .sources import ArraySource, Source
from .summary import Tally
from .workers import available_cores, on_cluster, on_processes

# Numbers in one chunk's data or distributions: by default, and at the very most.
_CHUNK_VALUES, _MOST_CHUNK_VALUES = 1_000_000, 200_000_000
_FEWEST_CHUNKS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Work:
    """What was settled on the sample. `described` goes into the summary."""

    plan: Plan
    #: What a pooled signal is solved with.
    own_pipeline: PlainPipeline
    worker: Callable[[Job, Registry], Worker]
    quantities: list[Quantity]
    columns: list[Column]
    grids: tuple[Grid, ...] = ()
    shared: bool
    #: In a chunk, unless the user says otherwise.
    most_items: int
    described: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """A pipeline, and how it is to be spread over a series. See `unspin.batch`."""

    pipeline: PlainPipeline
    output: Path
    mask: Any = None
    labels: Any = None
    per_item: bool = False
    summaries_only: bool = False
    chunk: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    resume: bool = False
    overwrite: bool = False
    plugins: Sequence[PluginSource] = ()
    progress: Progress = None
    #: The whole request as the keys of a pipeline file, for the store to remember.
    asked: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def run(self, given: Measurement | Source | None = None) -> PlainSeries:
        began = time.perf_counter()
        registry = Registry(self.plugins)
        self._check()
        check_names(self.pipeline, registry)
        with workplace(self.output, self.resume, self.overwrite) as place, Flusher() as flusher:
            if isinstance(given, Source):
                source, pipeline = given, self.pipeline
            else:
                source, pipeline = open_source(self.pipeline, given, registry)
            if self.mask is not None:
                source.mask = read_mask(self.mask, source)
            labels = None if self.labels is None else read_labels(self.labels, source)
            job, layout, attributes, work = self._begin(place, source, labels, pipeline, registry)
            writer = series_writer.Writer(place.store.path, layout, job.columns, flusher)
            pending = writer.pending() if place.resumed else list(range(len(layout)))
            if pending or not attributes.get("complete"):
                tally = self._fill(writer, pending, source, job)
                quantities = work.quantities
                found = tally.summary(quantities, job.grids, work.plan.analysis, source.warnings)
                if labels is not None:
                    own = dataclasses.replace(job, pipeline=work.own_pipeline)
                    with naming(source.name), single_thread():
                        worker = job.worker(own, registry)
                        found["labels"] = label_rows(source, labels, writer, worker, quantities)
                seconds = time.perf_counter() - began
                writer.finish({**found, **attributes["described"], "seconds": seconds})
            place.publish()
            return load_series(self.output)

    def _check(self) -> None:
        if self.workers is not None and self.scheduler:
            raise InputError("A cluster brings its own workers. Give `workers` or `scheduler`.")
        for name, value in (("workers", self.workers), ("chunk", self.chunk)):
            if value is not None and value < 1:
                raise InputError(f"`{name}` is {value}. Give 1 or more.")
        for key in ("item", "sweep", "output", "report"):
            if key in self.pipeline.to_dict():
                raise InputError(f"The pipeline of a batch takes no '{key}'. Leave it out.")
        files = [
            file
            for file in (self.mask, self.labels, *self.plugins)
            if isinstance(file, str | os.PathLike)
        ]
        inputs = [*self.pipeline.input, *self.pipeline._side_files, *files]
        check_distinct([self.output, store_beside(self.output)], inputs)

    def _begin(
        self,
        place: Workplace,
        source: Source,
        labels: Array | None,
        pipeline: PlainPipeline,
        registry: Registry,
    ) -> tuple[Job, Layout, dict[str, Any], Work]:
        """Make the store, or take the choices that were made for it."""
        path, resumed, asked = place.store.path, place.resumed, pipeline
        with naming(source.name):
            whole, sample = in_background(source.checksum), draw_sample(source)
        # The sample covers what was read from other files than those named, such as echo times.
        sums = "".join([whole(), *map(checksum, sample)])
        attributes: dict[str, Any] = {
            "request": request_of(pipeline, self.plugins, source.mask, labels, **self._switches),
            "checksum": f"sha256:{hashlib.sha256(sums.encode()).hexdigest()}",
        }
        if resumed:
            stored, chunk = begun(path)
            check_same(path, stored, attributes)
            pipeline = PlainPipeline._from_store(stored["pipeline"])
        with naming(source.name), single_thread():
            work = self._work(pipeline, source, sample, registry)
            if resumed and labels is not None:
                own = self._work(asked, source, sample, registry).own_pipeline
                work = dataclasses.replace(work, own_pipeline=own)
        plan, columns = work.plan, work.columns
        attributes["versions"] = versions(registry, plan.plugins)
        if resumed:
            check_same(path, stored, attributes)
            layout, attributes = Layout(source.shape, chunk), stored
            # A store that an earlier release began has fewer columns.
            columns = [column for column in columns if column.name in stored["columns"]]
        else:
            layout = self._layout(source, work, sample[0])
            attributes |= place.attributes | {"asked": self.asked}
            attributes["pipeline"] = plan.pipeline.to_dict()
            attributes["described"] = {"input": source.name or None, **work.described}
            series_writer.create(
                place.store,
                source.metadata,
                source.positions,
                layout,
                work.grids,
                columns,
                attributes,
            )
        job = Job(
            worker=work.worker,
            pipeline=dataclasses.replace(plan.pipeline, input=()),
            reference=sample[0],
            grids=work.grids,
            shared=work.shared,
            columns=tuple(columns),
            chunk=layout.chunk,
            versions=attributes["versions"]["plugins"],
        )
        return job, layout, attributes, work

    @property
    def _switches(self) -> dict[str, Any]:
        """Those of its own settings that bear on the result."""
        return {"per_item": self.per_item, "summaries_only": self.summaries_only}

    def _work(
        self, pipeline: PlainPipeline, source: Source, sample: list[Measurement], registry: Registry
    ) -> Work:
        settled = settle(pipeline, sample, registry, self.per_item, self.progress)
        plan, quantities = settled.plan, quantities_for(settled.plan, settled.typical)
        return Work(
            plan=plan,
            own_pipeline=settled.own_pipeline,
            worker=Inverter,
            quantities=quantities,
            columns=columns_for(quantities, () if self.summaries_only else settled.grids),
            grids=settled.grids,
            shared=settled.shared,
            most_items=_most_items(source, settled),
            described={
                "unknown": plan.model.unknown,
                "solver": plan.solver.name,
                "factorization": plan.pipeline.factorization,
                "weight_rule": settled.weight_rule,
                "per_item": self.per_item,
                "notes": settled.notes,
                "noise_model": settled.noise_model,
            },
        )

    def _layout(self, source: Source, work: Work, item: Measurement) -> Layout:
        count = math.prod(source.shape)
        size = max(item.signal.size, math.prod(len(grid.values) for grid in work.grids))
        if self.chunk and min(self.chunk, count) * size > _MOST_CHUNK_VALUES:
            raise InputError(
                f"A chunk of {self.chunk:,} items is too large for memory. Give "
                f"`chunk={max(1, _MOST_CHUNK_VALUES // size)}` or less."
            )
        most = self.chunk or max(1, min(work.most_items, _CHUNK_VALUES // size))
        return Layout.with_items(source.shape, most, source.order)

    def _fill(
        self, writer: series_writer.Writer, pending: list[int], source: Source, job: Job
    ) -> Tally:
        layout = writer.layout
        inside = math.prod(layout.shape) if source.mask is None else int(source.mask.sum())
        labels = source.metadata.get("series_labels")
        tally = Tally(writer, inside, labels, source.is_image or source.air > 0)
        for number in set(range(len(layout))).difference(pending):
            tally.add(number)
        blocks = ((number, source.block(layout.box(number))) for number in pending)

        def first_item(number: int) -> str:
            return item_name([side.start for side in layout.box(number)], labels)

        spreading: contextlib.AbstractContextManager[Any]
        if self.scheduler:
            spreading = on_cluster(job, self.plugins, self.scheduler, blocks, self.progress)
        else:
            count = min(self.workers or available_cores(), len(pending))
            spreading = on_processes(job, self.plugins, count, blocks, first_item)
        total, began = math.prod(layout.shape), time.monotonic()
        left = at_first = sum(math.prod(extent(layout.box(number))) for number in pending)
        # A forked worker that set the limit itself would first wake BLAS's spinning threads.
        with single_thread(), spreading as results:
            for number, encoded in results:
                writer.write(number, encoded)
                tally.add(number)
                left -= math.prod(extent(layout.box(number)))
                if self.progress:
                    seconds = (time.monotonic() - began) * left / (at_first - left)
                    wait = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
                    self.progress(f"{total - left:,} of {total:,} items; about {wait} to go")
        return tally


def _most_items(source: Source, settled: Settled) -> int:
    """Chunks are worth from a twentieth of a second to several, whoever is to work on them."""
    vectorized = type(settled.plan.solver).solve_many is not Solver.solve_many
    spread = math.ceil(math.prod(source.shape) / _FEWEST_CHUNKS)
    if len(settled.grids) > 1:
        return min(spread, 8)
    if not (vectorized and settled.shared and isinstance(source, ArraySource)):
        return min(spread, 256)
    if settled.varied:
        return 8192  # Each γ or refocusing angle in a chunk costs as much as some tens of items.
    if isinstance(settled.plan.weight, WeightRule):
        return min(max(spread, 256), 1024)
    return min(max(spread, 1024), 4096)
