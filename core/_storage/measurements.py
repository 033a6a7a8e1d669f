"""A measurement inside a zarr group."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._data.diagnostic import Diagnostic, diagnostic_of
from .._data.measurement import Axis, Measurement, checksum
from .atomic import recover, written_aside
from .groups import get, get_named, opened_group
from .new_group import new_group, put, put_named

if TYPE_CHECKING:
    import zarr


def save_measurement(
    measurement: Measurement, path: str | os.PathLike[str], overwrite: bool = False
) -> None:
    with (
        written_aside(path, overwrite) as draft,
        new_group(draft, "measurement", {"checksum": checksum(measurement)}) as group,
    ):
        put_measurement(group, measurement)


def load_measurement(path: str | os.PathLike[str]) -> Measurement:
    """The measurement of a converted file, or the one that a result was made from."""
    recover(Path(path))
    with opened_group(Path(path), "measurement", "result") as group:
        return get_measurement(group)


def put_measurement(group: zarr.Group, measurement: Measurement) -> None:
    series = [f"series{k}" for k in range(len(measurement.series_shape))]
    dimensions = [*series, *put_axes(group, "axis", measurement.axes)]
    described = ("noise", "model", "metadata", "notes", "warnings", "source")
    attributes = {name: getattr(measurement, name) for name in described}
    attributes["diagnostics"] = [
        warning.to_dict() for warning in measurement.warnings if isinstance(warning, Diagnostic)
    ]
    put(group, "signal", measurement.signal, dimensions, axes=len(measurement.axes), **attributes)
    known = {measurement.signal.shape: dimensions}
    put_named(group, "input", measurement.arrays, known)
    if measurement.variance is not None:
        put_named(group, "noise", {"variance": measurement.variance}, known)


def get_measurement(group: zarr.Group) -> Measurement:
    attributes: Any = group["signal"].attrs
    typed = {str(found): found for found in map(diagnostic_of, attributes.get("diagnostics", ()))}
    return Measurement(
        get(group, "signal"),
        get_axes(group, "axis", attributes["axes"]),
        noise=attributes["noise"],
        variance=get_named(group, "noise").get("variance"),
        model=attributes["model"],
        arrays=get_named(group, "input"),
        metadata=attributes["metadata"],
        notes=tuple(attributes["notes"]),
        warnings=tuple(typed.get(warning, warning) for warning in attributes["warnings"]),
        source=attributes["source"],
    )


def put_axes(group: zarr.Group, prefix: str, axes: Sequence[Axis]) -> list[str]:
    """Store axes as the coordinates PREFIX0, PREFIX1, …, and return those names."""
    names = [f"{prefix}{k}" for k in range(len(axes))]
    for name, axis in zip(names, axes, strict=True):
        put(group, name, axis.values, [name], unit=axis.unit, kernel=axis.kernel)
        if axis.grid is not None:
            put(group, f"{name}_grid", axis.grid, [f"{name}_grid"])
    return names


def get_axes(group: zarr.Group, prefix: str, count: int) -> tuple[Axis, ...]:
    axes = []
    for name in (f"{prefix}{k}" for k in range(count)):
        attributes: Any = group[name].attrs
        grid = get(group, f"{name}_grid") if f"{name}_grid" in group else None
        axes.append(
            Axis(get(group, name), attributes["kernel"], unit=attributes["unit"], grid=grid)
        )
    return tuple(axes)
