"""A series as a table, NIfTI maps, a MATLAB file or a figure."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, import_extra
from .._storage.atomic import check_target, written_aside
from .._storage.tables import write_table
from .layout import Status, indices
from .series import Series, arrays_of, attributes_of, chunks_of

_NIFTI = (".nii", ".nii.gz")
_FORMATS = (".csv", *_NIFTI, ".mat", ".png", ".svg", ".pdf")
_UNMAPPED = (
    "label",
    "position",
    "message",
    "converged",
    "objective",
    "iterations",
    "gap",
    "distance",
)


def check_export(path: Path, overwrite: bool) -> str:
    """The format that the name asks for, unless the export is bound to fail."""
    for ending in _FORMATS:
        if path.name.lower().endswith(ending):
            if ending in _NIFTI:
                import_extra("nibabel", "formats")
                check_target(_map_file(path, "total", ending), overwrite)
            return ending
    raise InputError(f"A series cannot be saved as {path}. End the name in {', '.join(_FORMATS)}.")


def export_series(series: Series, path: Path, overwrite: bool) -> list[Path]:
    ending = check_export(path, overwrite)
    if ending in _NIFTI:
        return _write_maps(series, path, ending, overwrite)
    if ending == ".csv":
        _write_csv(series, path, overwrite)
        return [path]
    with written_aside(path, overwrite) as draft:
        if ending == ".mat":
            _write_mat(series, draft)
        else:
            from .._plots.series import series_figure
            from .._plots.style import save_figure

            save_figure(series_figure(series), draft, ending[1:])
    return [path]


def _write_csv(series: Series, path: Path, overwrite: bool) -> None:
    """A row for each item inside the mask, with its distribution if that has one axis."""
    names = [name for name in series.columns if name not in ("distribution", "converged")]
    with arrays_of(series) as arrays:
        header = [*arrays["status"].metadata.dimension_names]
        header += [_heading(name, arrays[name].attrs) for name in names]
    wide = "distribution" in series.columns and len(series.dimensions) == 1
    if wide:
        grid = series.dimensions[0]
        header += [f"{grid.name} {value:.6g} {grid.unit}".rstrip() for value in grid.values]
    words = np.array([status.name.lower() for status in Status])

    def rows() -> Iterator[list[Any]]:
        for box, chunk in chunks_of(series, [*names, "distribution"] if wide else names):
            inside = (chunk["status"] != Status.SKIPPED) | (chunk["message"] != "")
            chunk["status"] = words[chunk["status"]]
            chunk["message"] = np.strings.replace(chunk["message"], "\n", " ")
            parts = [*indices(box).T, *(chunk[name] for name in names)]
            parts += list(chunk["distribution"].T) if wide else []
            yield from map(list, zip(*(part[inside].tolist() for part in parts), strict=True))

    write_table(path, header, rows(), overwrite)


def _heading(name: str, attributes: Any) -> str:
    if "region" in attributes:
        return f"{name} ({attributes['region']})"
    name = attributes.get("long_name") or name
    return f"{name} ({attributes['unit']})" if attributes.get("unit") else name


def _write_maps(series: Series, path: Path, ending: str, overwrite: bool) -> list[Path]:
    """NAME_total.nii and so on, in the space of the input."""
    if len(series.shape) > 3:
        raise InputError(
            f"NIfTI maps have up to three dimensions, and this series has {len(series.shape)}. "
            "Export a .csv or a .mat."
        )
    nibabel = import_extra("nibabel", "formats")
    shape = series.shape + (1,) * (3 - len(series.shape))
    files = {n: _map_file(path, n, ending) for n in series.columns if n not in _UNMAPPED}
    for file in files.values():
        check_target(file, overwrite)
    affine = np.array(attributes_of(series)["affine"] or np.eye(4))
    kind = nibabel.Nifti1Image if max(shape) < 2**15 else nibabel.Nifti2Image
    for name, file in files.items():
        bins = tuple(map(len, series.grids)) if name == "distribution" else ()
        values = np.empty(series.shape + bins, np.uint8 if name == "status" else np.float32)
        for box, chunk in chunks_of(series, [name]):
            values[box] = chunk[name].reshape(values[box].shape)
        image = kind(values.reshape(shape + bins), affine)
        image.header.set_xyzt_units("mm")
        image.header["descrip"] = _heading(name, attributes_of(series, name)).encode()[:79]
        with written_aside(file, overwrite) as draft:
            image.to_filename(draft)
    return list(files.values())


def _map_file(path: Path, column: str, ending: str) -> Path:
    return path.with_name(f"{path.name[: -len(ending)]}_{column}{ending}")


def _write_mat(series: Series, draft: Path) -> None:
    import scipy.io

    arrays = {name: series[name] for name in series.columns}
    arrays |= {name: a.astype(object) for name, a in arrays.items() if a.dtype.kind == "T"}
    with draft.open("wb") as file:
        grids = {grid.name: grid.values for grid in series.dimensions}
        scipy.io.savemat(file, arrays | grids, do_compression=True, oned_as="column")
