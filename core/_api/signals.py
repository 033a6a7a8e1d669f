"""The forms in which Python may give a signal: a measurement, an array, or an xarray."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import PathLike
from .._base.units import to_si
from .._data.measurement import Axis, Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.amplitudes import without_background
from .._pipeline.reading import read_input
from .._plugins.experiment import Kernel
from .._plugins.registry import Registry


def is_labelled(signal: Any) -> bool:
    """Whether it is an `xarray.DataArray`, told without importing xarray."""
    return all(hasattr(signal, name) for name in ("dims", "coords", "attrs", "dtype"))


def measurement_of(
    signal: Any, axes: Sequence[ArrayLike] | None, kernels: Sequence[str], registry: Registry
) -> Measurement:
    if isinstance(signal, Measurement):
        if axes is not None:
            raise InputError("A measurement has its own axes. Leave out `axes`.")
        return signal
    if isinstance(signal, str | os.PathLike):
        raise InputError("This takes data, not a path. Call it with read(path).")
    if axes is not None:
        return Measurement(signal, axes_of(axes, kernels, registry))
    if not is_labelled(signal):
        raise InputError(
            "An array needs its times. Give axes=[...], one for each dimension, or "
            "Measurement(signal, [Axis(times, 't2')])."
        )
    return _labelled(signal, kernels, registry)


def less_background(
    measurement: Measurement, background: Measurement | PathLike | None, registry: Registry
) -> Measurement:
    if background is None:
        return measurement
    if not isinstance(background, Measurement):
        kernels = [axis.kernel for axis in measurement.axes if axis.kernel]
        own = PlainPipeline(input=[os.fspath(background)], kernels=kernels)
        background = read_input(own, registry)[0]
    return without_background(measurement, background)


def axes_of(axes: Any, kernels: Sequence[str], registry: Registry) -> tuple[Axis, ...]:
    """One list of numbers is taken as one axis."""
    parts = list(axes) if np.iterable(axes) else [axes]
    lists: Any = [parts] if parts and np.isscalar(parts[0]) else parts
    units = [registry.get(Kernel, name).axis_unit for name in kernels]
    units += ["s"] * len(lists)
    pairs = zip(lists, units, strict=False)
    return tuple(a if isinstance(a, Axis) else Axis(a, unit=unit) for a, unit in pairs)


def _labelled(array: Any, kernels: Sequence[str], registry: Registry) -> Measurement:
    """Dimensions whose coordinates are times or b values are axes, and the others a series."""
    found = {dim: axis for dim in array.dims if (axis := _axis(array, dim, registry))}
    names = list(found)[-len(kernels) :]
    if len(names) < max(len(kernels), 1):
        lacking = next((dim for dim in reversed(array.dims) if dim not in found), None)
        raise InputError(
            f"The DataArray has {len(found)} coordinate(s) of times or b values. Give each axis "
            f"one with its unit, as in array[{lacking!r}].attrs['units'] = 'ms'."
        )
    series = [dim for dim in array.dims if dim not in names]
    described: dict[str, Any] = {}
    if len(series) == 1 and series[0] in array.coords:
        along = array[series[0]]
        labels = [str(value) for value in along.values]
        unit = along.attrs.get("units", along.attrs.get("unit", ""))
        described["metadata"] = {
            "series_name": str(series[0]),
            "series_labels": labels,
            "series_unit": str(unit),
        }
        if along.dtype.kind in "iuf":
            described["arrays"] = {"series_values": along.values.astype(float)}
    values = array.transpose(*series, *names).values
    source = "" if array.name is None else str(array.name)
    return Measurement(values, tuple(found[dim] for dim in names), source=source, **described)


def _axis(array: Any, dim: Any, registry: Registry) -> Axis | None:
    """The kernel is the coordinate's attribute `kernel`, or its name if that is a kernel's."""
    if dim not in array.coords:
        return None
    along = array[dim]
    own = str(dim).lower()
    kernel = along.attrs.get("kernel", own if own in registry.of_kind(Kernel) else None)
    if along.dtype.kind == "m":
        return Axis(along.values / np.timedelta64(1, "s"), kernel)
    unit = along.attrs.get("units", along.attrs.get("unit"))
    for si in ("s", "s/m²") if unit else ():
        try:
            return Axis(along.values * to_si(str(unit), si), kernel, unit=si)
        except InputError:
            continue
    if kernel and not unit:
        raise InputError(f"The coordinate '{dim}' has no unit. Set its attribute 'units', as 'ms'.")
    return None
