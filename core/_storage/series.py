"""A finished batch, read from its store on demand."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, unknown
from .._base.types import Array
from .._data.grids import Grid
from .._data.pipeline import PlainPipeline
from .groups import complete, get, opened_group, stored_kind
from .layout import Box, Layout
from .results import get_grids

FINISHED, PARTIAL = SERIES_KINDS = ("series", "partial series")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlainSeries:
    """The fields of `unspin.Series`, which describes them."""

    path: Path
    summary: dict[str, Any]
    pipeline: PlainPipeline
    dimensions: tuple[Grid, ...]
    columns: tuple[str, ...]
    versions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.summary["shape"])

    @property
    def grids(self) -> tuple[Array, ...]:
        return tuple(dimension.values for dimension in self.dimensions)

    @cached_property
    def distribution(self) -> Array:
        """All distributions, in memory. For more than fits there, use `xarray.open_zarr`."""
        if "distribution" not in self.columns:
            raise InputError(f"{self.path} holds summaries only. Run the batch again to keep more.")
        return self["distribution"]

    def __getitem__(self, column: str) -> Array:
        if column not in self.columns:
            raise unknown("column", column, self.columns)
        with opened_group(self.path, FINISHED) as group:
            return get(group, column)

    def __repr__(self) -> str:
        bins = " × ".join(f"{d.name} ({len(d.values)})" for d in self.dimensions) or "fits"
        converged = self.summary["status"]["converged"]
        return (
            f"<Series: {' × '.join(map(str, self.shape))} items of {bins}, {converged} converged>"
        )


def load_series(path: str | os.PathLike[str]) -> PlainSeries:
    path = Path(path)
    if stored_kind(path) == PARTIAL:
        with opened_group(path, PARTIAL) as group:
            status: Any = group["status"]
            done = f"{status.nchunks_initialized:,} of {status.nchunks:,} chunks are done"
        raise InputError(
            f"{path} holds an unfinished batch: {done}. Wait for it, or if it was stopped, run the "
            "same command with `resume`."
        )
    with opened_group(path, FINISHED) as group:
        attributes: Any = group.attrs
        return PlainSeries(
            path=path,
            summary=attributes["summary"],
            pipeline=PlainPipeline._from_store(attributes["pipeline"]),
            dimensions=get_grids(group, attributes["grids"]),
            columns=(*(n for n in ("label", "position") if n in group), *attributes["columns"]),
            versions=attributes["versions"],
        )


@contextlib.contextmanager
def arrays_of(series: PlainSeries) -> Iterator[dict[str, Any]]:
    """The columns as zarr arrays, once it is clear that none has lost a chunk."""
    with opened_group(series.path, FINISHED) as group:
        yield {name: complete(group, name) for name in series.columns}


def chunks_of(series: PlainSeries, names: Sequence[str]) -> Iterator[tuple[Box, dict[str, Array]]]:
    """Each chunk's box, and the named columns with a row for each of its items."""
    with arrays_of(series) as arrays:
        layout = Layout(series.shape, arrays["status"].chunks)
        for box in map(layout.box, range(len(layout))):
            parts = {name: np.asarray(arrays[name][box]) for name in names}
            yield box, {n: part.reshape(-1, *part.shape[len(box) :]) for n, part in parts.items()}


def attributes_of(series: PlainSeries, column: str = "") -> dict[str, Any]:
    """The attributes of a column, or of the whole store."""
    with opened_group(series.path, FINISHED) as group:
        return dict((group[column] if column else group).attrs)
