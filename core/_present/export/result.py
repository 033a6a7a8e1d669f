"""A result as tables and arrays of numbers in SI units."""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._base.errors import InputError, unknown
from ..._base.types import Array, Table
from ..._data.grids import Grid
from ..._data.result import PlainResult
from .csv import heading

_MOMENTS = ("amplitude", "fraction", "volume", "log_mean", "mode", "width", "t1_t2")
_KEPT = ("spread", "instrument")


def table_maker(result: PlainResult, name: str | None) -> Callable[[], Table]:
    makers = {"distribution": _distribution, "matrix": _matrix, "marginals": _marginals}
    makers |= {"peaks": _peaks, "fit": _fit, "summary": _summary}
    if name and name not in makers:
        raise unknown("table", name, makers)
    if name == "matrix" and result.distribution.ndim != 2:
        raise InputError("Only a result with two axes is a matrix. Use `table=distribution`.")
    return partial(makers[name or "distribution"], result)


def variables(result: PlainResult) -> dict[str, Any]:
    return {
        result.summary["unknown"]: result.distribution,
        **{f"grid{k}": values for k, values in enumerate(result.grids)},
        **{f"axis{k}": axis.values for k, axis in enumerate(result.data_axes)},
        "names": np.array([grid.name for grid in result.dimensions], object),
        "units": np.array([grid.unit for grid in result.dimensions], object),
        "data": result.data,
        "residual": result.residual,
        "summary": json.dumps(result.summary),
        **{k: v for k, v in result.arrays.items() if k in _KEPT or "_interval_" in k},
    }


def _distribution(result: PlainResult) -> Table:
    """A row for each bin."""
    columns = _real_columns("amplitude", result.distribution)
    if result.distribution.ndim == 1 and result.summary["unknown"] != "image":
        columns |= _curves(result, 0)
    elif "spread" in result.arrays:
        columns["sd"] = result.arrays["spread"]
    if pores := result.summary.get("pores"):
        names, times = (
            [g.name for g in result.dimensions],
            np.meshgrid(*result.grids, indexing="ij"),
        )
        columns["pore_radius (m)"] = pores["radius_per_second"] * times[names.index(pores["axis"])]
    return long_form([(heading(g.name, g.unit), g.values) for g in result.dimensions], columns)


def _matrix(result: PlainResult) -> Table:
    rows, columns = result.dimensions
    x = np.abs(result.image) if np.iscomplexobj(result.image) else result.distribution
    corner = f"{heading(rows.name, rows.unit)} \\ {heading(columns.name, columns.unit)}"
    return [corner, *columns.values.tolist()], np.c_[rows.values, x].tolist()


def _marginals(result: PlainResult) -> Table:
    curves = [_curves(result, axis) for axis in range(len(result.dimensions))]
    rows = (
        [heading(grid.name, grid.unit), *values]
        for grid, columns in zip(result.dimensions, curves, strict=True)
        for values in zip(grid.values, *columns.values(), strict=True)
    )
    return ["axis", "value", *curves[0]], rows


def _peaks(result: PlainResult) -> Table:
    summary, grids = result.summary, result.dimensions
    parts = [*summary["peaks"], *summary["regions"]]
    if summary["uncertainty"] and summary["uncertainty"]["total"]:
        parts.append(summary["uncertainty"]["total"])
    rows = [{"name": part["name"], **_part_columns(part, grids)} for part in parts]
    header = list(dict.fromkeys(["name", *(key for row in rows for key in row)]))
    return header, [[row.get(key) for key in header] for row in rows]


def _fit(result: PlainResult) -> Table:
    data, residual = result.data, result.residual
    axes = [(heading(f"axis{k}", a.unit), a.values) for k, a in enumerate(result.data_axes)]
    if data.shape != tuple(len(values) for _, values in axes):
        axes = [(f"index{k}", np.arange(size)) for k, size in enumerate(data.shape)]
    columns = _real_columns("data", data) | _real_columns("fit", data - residual)
    return long_form(axes, columns | _real_columns("residual", residual))


def _summary(result: PlainResult) -> Table:
    own = {key: v for key, v in result.summary.items() if key not in ("peaks", "regions")}
    return ["key", "value"], _flat(own | {"metadata": result.measurement.metadata})


def _curves(result: PlainResult, axis: int) -> dict[str, Array]:
    columns = {"amplitude": result.marginals[axis], "cumulative": result.cumulative[axis]}
    for column, stored in (("amplitude", "marginal"), ("cumulative", "cumulative")):
        for kind, prefix in (("band", column), ("interval", f"{column}_interval")):
            band = result.arrays.get(f"{stored}_{kind}_{result.dimensions[axis].name}")
            if band is not None:
                columns |= {f"{prefix}_low": band[0], f"{prefix}_high": band[1]}
    return columns


def _part_columns(part: Mapping[str, Any], grids: Sequence[Grid]) -> dict[str, Any]:
    sources = {"": part} | {f"_{key}": v for key, v in (part.get("repeatability") or {}).items()}
    columns = {}
    for key, (suffix, moments) in itertools.product(_MOMENTS, sources.items()):
        if isinstance(moments[key], list):
            for grid, value in zip(grids, moments[key], strict=True):
                unit = "decades" if key == "width" else grid.unit
                columns[heading(f"{grid.name}_{key}{suffix}", unit)] = value
        else:
            columns[key + suffix] = moments[key]
    for key, ends in (part.get("bounds") or {}).items():
        columns |= dict(zip((f"{key}_least", f"{key}_greatest"), ends or (), strict=False))
    for key, ends in (part.get("interval") or {}).items():
        named = [(f"{g.name}_{key}", g.unit) for g in grids] if key == "log_mean" else [(key, "")]
        for (name, unit), pair in zip(named, ends if key == "log_mean" else [ends], strict=True):
            for end, value in zip(("low", "high"), pair or (), strict=False):
                columns[heading(f"{name}_interval_{end}", unit)] = value
    return columns | {key: part[key] for key in ("supported", "at_edge") if key in part}


def _real_columns(name: str, values: Array) -> dict[str, Array]:
    if not np.iscomplexobj(values):
        return {name: values}
    return {f"{name}_real": values.real, f"{name}_imaginary": values.imag}


def long_form(axes: Sequence[tuple[str, Array]], columns: Mapping[str, Array]) -> Table:
    places = itertools.product(*(values.tolist() for _, values in axes))
    values = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
    return [*(name for name, _ in axes), *columns], map(tuple.__add__, places, values)


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list | tuple):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _flat(item, f"{key}.{name}" if key else str(name))
    else:
        yield key, value
