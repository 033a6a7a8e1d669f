"""A series as a table, as maps and as arrays."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._base.errors import InputError, unknown
from ..._base.types import Table
from ..._data.quantity import ENDS
from ..._data.summary import quantities_in
from ..._plugins.exporter import Volume
from ..._storage.layout import Status, indices
from ..._storage.series import PlainSeries, arrays_of, attributes_of, chunks_of
from ..maps import is_fit, named_maps

_LARGEST_MAT = 2**30
_LAST, _WORDS = ("verdict", "offset"), "flag_meanings"


def maps(series: PlainSeries, asked: Sequence[str]) -> dict[str, Callable[[], Volume]]:
    return {f"_{name}": partial(_map, series, n) for name, n in named_maps(series, asked).items()}


def table_maker(series: PlainSeries, name: str | None) -> Callable[[], Table]:
    tables = {"labels": labels_table} if "labels" in series.summary else {}
    tables |= {"items": items_table, "quantities": quantities_table}
    if name and name not in tables:
        raise unknown("table of this series", name, tables)
    return partial(tables[name or next(iter(tables))], series)


def labels_table(series: PlainSeries) -> Table:
    """A row for each region, in SI units."""
    rows = [
        {**row, "message": row["message"].replace("\n", " ")} for row in series.summary["labels"]
    ]
    return list(rows[0]), [list(row.values()) for row in rows]


def quantities_table(series: PlainSeries) -> Table:
    """Of each item, only its name, its verdict, and each quantity beside its interval."""
    shown = [one.name for one in quantities_in(series.summary) if one.group != "residual"]
    names = ["label", "position", "verdict", *(n + end for n in shown for end in ("", *ENDS))]
    header, rows = items_table(series, bins=False)
    with arrays_of(series) as arrays:
        own = [_heading(n, arrays[n].attrs) for n in (*names, "message") if n in series.columns]
    places = [*range(len(series.shape)), *map(header.index, own)]
    return [header[k] for k in places], ([row[k] for k in places] for row in map(list, rows))


def items_table(series: PlainSeries, bins: bool = True) -> Table:
    """A row for each item inside the mask, with its distribution if that has one axis."""
    names = [name for name in series.columns if name not in ("distribution", "converged")]
    with arrays_of(series) as arrays:
        attributes = {name: dict(arrays[name].attrs) for name in names}
        header = [*arrays["status"].metadata.dimension_names]
    fitted = ("offset", *(f"{g.name}_{key}" for g in series.dimensions for key in g.parameters))
    # These come last, so that scripts find the others in the places that they have always had.
    late = [
        n for n in names if "term" in attributes[n] or (n.endswith(ENDS) and n.startswith(fitted))
    ]
    last = [n for n in names if n not in late and (n in _LAST or n.endswith(ENDS))] + late
    last = [] if is_fit(series) else last
    first = [name for name in names if name not in last]
    header += [_heading(name, attributes[name]) for name in first]
    wide = bins and "distribution" in series.columns and len(series.dimensions) == 1
    if wide:
        grid = series.dimensions[0]
        header += [f"{grid.name} {value:.6g} {grid.unit}".rstrip() for value in grid.values]
    header += [_heading(name, attributes[name]) for name in last]
    words = {n: np.array(a[_WORDS].split()) for n, a in attributes.items() if _WORDS in a}

    def rows() -> Iterator[list[Any]]:
        for box, chunk in chunks_of(series, [*names, "distribution"] if wide else names):
            inside = (chunk["status"] != Status.SKIPPED) | (chunk["message"] != "")
            chunk |= {name: words[name][chunk[name]] for name in words}
            chunk["message"] = np.strings.replace(chunk["message"], "\n", " ")
            parts = [*indices(box).T, *(chunk[name] for name in first)]
            parts += list(chunk["distribution"].T) if wide else []
            parts += [chunk[name] for name in last]
            yield from map(list, zip(*(part[inside].tolist() for part in parts), strict=True))

    return header, rows()


def _heading(name: str, attributes: Any) -> str:
    if "region" in attributes:
        return f"{name} ({attributes['region']})"
    name = attributes.get("long_name") or name
    return f"{name} ({attributes['unit']})" if attributes.get("unit") else name


def _map(series: PlainSeries, name: str) -> Volume:
    """One column, in the space of the input."""
    if len(series.shape) > 3:
        raise InputError(
            f"NIfTI maps have up to three dimensions, and this series has {len(series.shape)}. "
            "Export a .csv or a .mat."
        )
    own = attributes_of(series, name)
    bins = tuple(map(len, series.grids)) if name == "distribution" else ()
    values = np.empty(series.shape + bins, np.uint8 if _WORDS in own else np.float32)
    for box, chunk in chunks_of(series, [name]):
        values[box] = chunk[name].reshape(values[box].shape)
    stored = attributes_of(series)
    return Volume(
        values.reshape(series.shape + (1,) * (3 - len(series.shape)) + bins),
        np.array(stored["affine"] or np.eye(4)),
        forms=stored.get("nifti"),
        description=_heading(name, own),
    )


def variables(series: PlainSeries) -> dict[str, Any]:
    with arrays_of(series) as stored:
        size = sum(array.size * array.dtype.itemsize for array in stored.values())
    if size > _LARGEST_MAT:
        raise InputError(
            f"The series holds {size / 2**30:,.1f} GiB, and the limit for a .mat is "
            f"{_LARGEST_MAT // 2**30} GiB. Export a .csv or NIfTI maps, or read the store itself."
        )
    arrays = {name: series[name] for name in series.columns}
    arrays |= {name: a.astype(object) for name, a in arrays.items() if a.dtype.kind == "T"}
    return arrays | {grid.name: grid.values for grid in series.dimensions}
