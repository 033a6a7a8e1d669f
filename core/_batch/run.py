"""Runs a batch from end to end."""

import contextlib
import dataclasses
import hashlib
import math
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.background import in_background
from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress
from .._base.threads import single_thread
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
from .._storage.layout import Layout, extent, item_name
from .._storage.series import PlainSeries, load_series
from .._storage.targets import check_distinct
from .checkpoint import Workplace, begun, check_same, request_of, store_beside, workplace
from .choices import Settled, settle
from .columns import columns_for
from .inputs import open_source
from .inverter import Job, quantities_for
from .masks import read_mask
from .sample import draw_sample
from .sources import ArraySource, Source
from .summary import Tally
from .workers import available_cores, on_cluster, on_processes

# Numbers in one chunk's data or distributions: by default, and at the very most.
_CHUNK_VALUES, _MOST_CHUNK_VALUES = 1_000_000, 200_000_000
_FEWEST_CHUNKS = 16


@dataclass(frozen=True, kw_only=True)
class Batch:
    """A pipeline, and how it is to be spread over a series. See `unspin.batch`."""

    pipeline: PlainPipeline
    output: Path
    mask: Any = None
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
            job, layout, attributes, plan, quantities = self._begin(
                place, source, pipeline, registry
            )
            writer = series_writer.Writer(place.store.path, layout, job.columns, flusher)
            pending = writer.pending() if place.resumed else list(range(len(layout)))
            if pending or not attributes.get("complete"):
                tally = self._fill(writer, pending, source, job)
                found = tally.summary(quantities, job.grids, plan.analysis, source.warnings)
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
        files = [file for file in (self.mask, *self.plugins) if isinstance(file, str | os.PathLike)]
        inputs = [*self.pipeline.input, *self.pipeline.axis_files, *files]
        check_distinct([self.output, store_beside(self.output)], inputs)

    def _begin(
        self, place: Workplace, source: Source, pipeline: PlainPipeline, registry: Registry
    ) -> tuple[Job, Layout, dict[str, Any], Plan, list[Quantity]]:
        """Make the store, or take the choices that were made for it."""
        path, resumed = place.store.path, place.resumed
        switches = {"per_item": self.per_item, "summaries_only": self.summaries_only}
        with naming(source.name):
            whole, sample = in_background(source.checksum), draw_sample(source)
        # The sample covers what was read from other files than those named, such as echo times.
        sums = "".join([whole(), *map(checksum, sample)])
        attributes: dict[str, Any] = {
            "request": request_of(pipeline, self.plugins, source.mask, **switches),
            "checksum": f"sha256:{hashlib.sha256(sums.encode()).hexdigest()}",
        }
        if resumed:
            stored, chunk = begun(path)
            check_same(path, stored, attributes)
            pipeline = PlainPipeline._from_store(stored["pipeline"])
        with naming(source.name), single_thread():
            settled = settle(pipeline, sample, registry, self.per_item, self.progress)
            quantities = quantities_for(settled.plan, settled.typical)
        plan = settled.plan
        attributes["versions"] = versions(registry, plan.plugins)
        columns = columns_for(quantities, () if self.summaries_only else settled.grids)
        if resumed:
            check_same(path, stored, attributes)
            layout, attributes = Layout(source.shape, chunk), stored
            # A store that an earlier release began has fewer columns.
            columns = [column for column in columns if column.name in stored["columns"]]
        else:
            layout = self._layout(source, settled, sample[0])
            attributes |= place.attributes | {"asked": self.asked}
            attributes["pipeline"] = plan.pipeline.to_dict()
            attributes["described"] = {
                "input": source.name or None,
                "unknown": plan.model.unknown,
                "solver": plan.solver.name,
                "factorization": plan.pipeline.factorization,
                "weight_rule": settled.weight_rule,
                "per_item": self.per_item,
                "notes": settled.notes,
                "noise_model": settled.noise_model,
            }
            series_writer.create(
                place.store,
                source.metadata,
                source.positions,
                layout,
                settled.grids,
                columns,
                attributes,
            )
        job = Job(
            pipeline=dataclasses.replace(plan.pipeline, input=()),
            reference=sample[0],
            grids=settled.grids,
            shared=settled.shared,
            columns=tuple(columns),
            chunk=layout.chunk,
            versions=attributes["versions"]["plugins"],
        )
        return job, layout, attributes, plan, quantities

    def _layout(self, source: Source, settled: Settled, item: Measurement) -> Layout:
        """Chunks are worth from a twentieth of a second to several, whoever is to work on them."""
        count = math.prod(source.shape)
        size = max(item.signal.size, math.prod(len(grid.values) for grid in settled.grids))
        if self.chunk and min(self.chunk, count) * size > _MOST_CHUNK_VALUES:
            raise InputError(
                f"A chunk of {self.chunk:,} items is too large for memory. Give "
                f"`chunk={max(1, _MOST_CHUNK_VALUES // size)}` or less."
            )
        vectorized = type(settled.plan.solver).solve_many is not Solver.solve_many
        spread = math.ceil(count / _FEWEST_CHUNKS)
        if len(item.axes) > 1:
            most = min(spread, 8)
        elif vectorized and settled.varied and isinstance(source, ArraySource):
            most = 8192  # Each refocusing angle in a chunk costs as much as some tens of items.
        elif vectorized and settled.shared and isinstance(settled.plan.weight, WeightRule):
            most = (
                min(max(spread, 256), 1024) if isinstance(source, ArraySource) else min(spread, 256)
            )
        elif vectorized and settled.shared and isinstance(source, ArraySource):
            most = min(max(spread, 1024), 4096)
        else:
            most = min(spread, 256)
        most = self.chunk or max(1, min(most, _CHUNK_VALUES // size))
        return Layout.with_items(source.shape, most, source.order)

    def _fill(
        self, writer: series_writer.Writer, pending: list[int], source: Source, job: Job
    ) -> Tally:
        layout = writer.layout
        inside = math.prod(layout.shape) if source.mask is None else int(source.mask.sum())
        labels = source.metadata.get("series_labels")
        tally = Tally(writer, inside, labels)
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
