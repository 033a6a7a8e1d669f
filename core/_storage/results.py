"""A result as a zarr group."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import checksum
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .atomic import recover, written_aside
from .groups import get, get_named, opened_group
from .measurements import get_axes, get_measurement, put_axes, put_measurement
from .new_group import new_group, put, put_named

if TYPE_CHECKING:
    import zarr

_GRID_ATTRIBUTES = ("unit", "kernel", "parameters", "visible")


def save(result: PlainResult, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    attributes = {
        "summary": result.summary,
        "pipeline": result.pipeline.to_dict(),
        "versions": result.versions,
        "checksum": checksum(result.measurement),
    }
    with written_aside(path, overwrite) as draft, new_group(draft, "result", attributes) as group:
        dimensions = put_grids(group, result.dimensions)
        put(group, result.summary["unknown"], result.distribution, dimensions)
        put_measurement(group, result.measurement)
        axes = put_axes(group, "data_axis", result.data_axes)
        fitted = [f"data_dim{k}" for k in range(result.data.ndim)]
        if result.data.shape[-len(axes) :] == tuple(len(a.values) for a in result.data_axes):
            fitted[-len(axes) :] = axes
        put(group, "data", result.data, fitted, axes=len(axes))
        put(group, "residual", result.residual, fitted)
        _put_columns(group, "curve", result.weight_curve, "trial")
        _put_columns(group, "history", result.history, "iteration")
        put_named(group, "extra", result.arrays, {result.distribution.shape: dimensions})


def load(path: str | os.PathLike[str]) -> PlainResult:
    """Open a stored result, whole."""
    recover(Path(path))
    with opened_group(Path(path), "result") as group:
        attributes: Any = group.attrs
        solution: Any = group[attributes["summary"]["unknown"]]
        data: Any = group["data"]
        return PlainResult(
            distribution=get(group, solution.basename),
            dimensions=get_grids(group, solution.metadata.dimension_names),
            summary=attributes["summary"],
            measurement=get_measurement(group),
            data=get(group, "data"),
            data_axes=get_axes(group, "data_axis", data.attrs["axes"]),
            residual=get(group, "residual"),
            pipeline=PlainPipeline._from_store(attributes["pipeline"]),
            weight_curve=get_named(group, "curve"),
            history=get_named(group, "history"),
            arrays=get_named(group, "extra"),
            versions=attributes["versions"],
        )


def put_grids(group: zarr.Group, grids: Sequence[Grid]) -> list[str]:
    """Store grids as coordinates, and return their names."""
    for grid in grids:
        described = {key: getattr(grid, key) for key in _GRID_ATTRIBUTES}
        put(group, grid.name, grid.values, [grid.name], **described)
    return [grid.name for grid in grids]


def get_grids(group: zarr.Group, names: Sequence[str]) -> tuple[Grid, ...]:
    grids = []
    for name in names:
        stored = group[name].attrs
        described: Any = {key: stored[key] for key in _GRID_ATTRIBUTES}
        described["visible"] = described["visible"] and tuple(described["visible"])
        grids.append(Grid(name, get(group, name), **described))
    return tuple(grids)


def _put_columns(group: zarr.Group, prefix: str, columns: Mapping[str, Array], row: str) -> None:
    put_named(group, prefix, columns, {column.shape: [row] for column in columns.values()})
