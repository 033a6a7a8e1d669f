"""Results, series and fits as pandas and xarray objects. Both libraries are optional."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.errors import import_extra
from ..._base.types import Array, Table
from ..._data.comparison import PlainComparison
from ..._data.difference import PlainDifference
from ..._data.fit import PlainFit, PlainFitSeries
from ..._data.measurement import Axis
from ..._data.result import PlainResult
from ..._storage.series import PlainSeries, arrays_of
from .comparison import runs_table


def data_frame(table: Callable[[], Table] | None) -> Any:
    assert table
    header, rows = table()
    frame = import_extra("pandas", "notebook").DataFrame(
        [list(row) for row in rows], columns=header
    )
    return frame.infer_objects()


def dataset_of(subject: Any) -> Any:
    match subject:
        case PlainResult():
            return _of_result(subject)
        case PlainSeries():
            with arrays_of(subject):
                return import_extra("xarray", "notebook").open_zarr(subject.path, chunks=None)
        case PlainDifference():
            return _of_difference(subject)
        case PlainComparison():
            return data_frame(lambda: runs_table(subject)).rename_axis("run").to_xarray()
    fits = subject.items if isinstance(subject, PlainFitSeries) else [subject]
    return _of_fits(fits, subject.summary)


def _of_result(result: PlainResult) -> Any:
    """The distribution or image on its grids, with the bands; and the data on their axes."""
    names, summary = [grid.name for grid in result.dimensions], result.summary
    variables = {summary["unknown"]: (names, result.distribution)}
    coordinates: dict[str, Any] = {
        grid.name: (grid.name, grid.values, {"units": grid.unit}) for grid in result.dimensions
    }
    for name in names:
        for curve in ("marginal", "cumulative"):
            if (band := result.arrays.get(f"{curve}_interval_{name}")) is not None:
                variables[f"{curve}_interval_{name}"] = (["end", name], band)
                coordinates["end"] = ["low", "high"]
    fitted, along = _fitted(result.data, result.residual, result.data_axes)
    return _dataset(variables | fitted, coordinates | along, summary)


def _of_difference(found: PlainDifference) -> Any:
    """Both distributions, and the change along each axis with its band."""
    grids = found.dimensions
    variables: dict[str, Any] = {
        "distribution": (["sample", *(grid.name for grid in grids)], np.array(found.distributions))
    }
    for name, curves in found.changes.items():
        variables[f"change_{name}"] = ([name], curves[0])
        variables[f"change_interval_{name}"] = (["end", name], curves[1:])
    along = {grid.name: (grid.name, grid.values, {"units": grid.unit}) for grid in grids}
    return _dataset(
        variables, {**along, "sample": ["A", "B"], "end": ["low", "high"]}, found.summary
    )


def _of_fits(fits: Sequence[PlainFit], summary: Mapping[str, Any]) -> Any:
    """The components along `component`, and the data on their axes; for a series, along `item`."""
    each = []
    for fit in fits:
        rows = fit.summary["components"]
        columns = {
            k: [row[k] for row in rows] for k in ("amplitude", "amplitude_error", "fraction")
        }
        variables: dict[str, Any] = {
            k: ("component", np.array(v, float)) for k, v in columns.items()
        }
        for k, axis in enumerate(fit.summary["axes"]):
            for end in ("", "_error"):
                values = np.array([row[f"value{end}"][k] for row in rows], float)
                variables[axis["name"] + end] = ("component", values, {"units": axis["unit"]})
        fitted, along = _fitted(fit.data, fit.residual, fit.data_axes)
        numbers = {"component": np.arange(1, len(rows) + 1)}
        each.append(_dataset(variables | fitted, along | numbers, summary))
    if "label" not in fits[0].summary:
        return each[0]
    whole = import_extra("xarray", "notebook").concat(each, "item", join="outer")
    whole = whole.assign_coords(item=[fit.summary["label"] for fit in fits])
    if position := summary.get("position"):
        places = [fit.summary["position"] for fit in fits]
        whole = whole.assign_coords(position=("item", places, {"units": position["unit"]}))
    return whole


def _fitted(
    data: Array, residual: Array, axes: Sequence[Axis]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The variables, and their coordinates where the data lie on the axes."""
    names, coordinates = [f"axis{k}" for k in range(data.ndim)], {}
    if data.shape == tuple(len(axis.values) for axis in axes):
        for name, axis in zip(names, axes, strict=True):
            kernel = {"kernel": axis.kernel} if axis.kernel else {}
            coordinates[name] = (name, axis.values, {"units": axis.unit, **kernel})
    arrays = {"data": data, "fit": data - residual, "residual": residual}
    return {name: (names, values) for name, values in arrays.items()}, coordinates


def _dataset(variables: Any, coordinates: Any, summary: Mapping[str, Any]) -> Any:
    """The summary's single numbers and words are its attributes."""
    attributes = {k: v for k, v in summary.items() if isinstance(v, str | int | float)}
    return import_extra("xarray", "notebook").Dataset(variables, coordinates, attributes)
