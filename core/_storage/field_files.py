"""Field maps in files: arrays, and tables of a probe's readings."""

import re
from pathlib import Path

import numpy as np

from .._errors import InputError, unknown
from .._types import Array
from ..operators import FieldMap
from ..operators._field_map import in_hertz
from .array_files import load_arrays

_PROBE_SAMPLES = 33
_FIELD_COLUMNS = ("bmod", "|b|", "b", "b0", "field")
_LENGTHS = {"mm": 1e-3, "cm": 1e-2, "m": 1.0}


def load_field(source: str, unit: str | None, step: float | None) -> tuple[Array, Array | None]:
    """The map in `FILE` or `FILE:VARIABLE`: Hz with NaN in its gaps, and its widths in metres.

    `step` is the spacing of an array, without which the widths are None; or the unit of a probe's
    positions, which are otherwise in the unit that their heading names, or in millimetres. A
    probe's readings are fitted, and sampled over the box that holds them.
    """
    name, _, variable = source.rpartition(":")
    path, variable = (Path(name), variable) if name and Path(name).exists() else (Path(source), "")
    if unit is None:
        raise InputError(f"The unit of {path} is not known. Give --field-unit T, mT, gauss or Hz.")
    try:
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            return _from_probe(path, unit, step)
        field = in_hertz(_chosen(load_arrays(path), variable, path), unit)
    except ValueError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    return field, None if step is None else step * np.array(field.shape)


def _chosen(arrays: dict[str, Array], variable: str, path: Path) -> Array:
    if variable:
        if variable not in arrays:
            raise unknown("variable", variable, arrays)
        return arrays[variable]
    maps = [name for name, array in arrays.items() if array.ndim in (2, 3)]
    if not maps:
        raise InputError("It holds no 2D or 3D array. Give a field map of that shape.")
    if len(maps) > 1:
        raise InputError(f"It holds {', '.join(maps)}. Name one, as in {path}:{maps[0]}.")
    return arrays[maps[0]]


def _from_probe(path: Path, unit: str, step: float | None) -> tuple[Array, Array]:
    columns, length = _columns(path)
    moves = "dx" in columns
    names = [name for name in (("dx", "dy", "dz") if moves else "xyz") if name in columns]
    readings = next((columns[name] for name in _FIELD_COLUMNS if name in columns), None)
    if readings is None and {"bx", "by", "bz"} <= columns.keys():
        readings = np.linalg.norm([columns[name] for name in ("bx", "by", "bz")], axis=0)
    if len(names) < 2 or readings is None:
        raise InputError(
            f"Its columns are {', '.join(columns)}. A probe's table needs x, y and perhaps z (or "
            "the moves dx, dy, dz), and B (or Bx, By, Bz)."
        )
    points = (step or length) * np.stack([columns[name] for name in names], 1)
    points = np.cumsum(points, axis=0) if moves else points
    if not np.isfinite(points).all():
        raise InputError("A position is missing. Give one for each reading.")
    widths = np.ptp(points, axis=0)
    points = points - points.min(axis=0) - widths / 2
    if len(widths) == 3 and not widths[2]:
        points, widths = points[:, :2], widths[:2]
    if not widths.all():
        raise InputError("The probe did not move along both x and y. Give a map of a plane.")
    widths = widths * _PROBE_SAMPLES / (_PROBE_SAMPLES - 1)
    field = FieldMap.from_points(points, readings, unit)
    return field.sample((_PROBE_SAMPLES,) * len(widths), widths), widths


def _columns(path: Path) -> tuple[dict[str, Array], float]:
    """The columns by lower-case name, and the unit of length that the heading gives."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    if len(lines) < 2:
        raise InputError("It holds no table. Give a row for each reading of the probe.")
    separator = next((mark for mark in ";\t," if mark in lines[-1]), None)
    heading = lines.pop(0).lower() if re.search(r"[xy]", lines[0], re.IGNORECASE) else ""
    rows = [line.rstrip(f"{separator or ''} ").split(separator) for line in lines]
    if len({len(row) for row in rows}) > 1:
        raise InputError("Its rows differ in length. Give the same columns in each.")
    table = np.array([[cell.strip().replace(",", ".") or "nan" for cell in row] for row in rows])
    stated = re.search(r"x\s*[(\[/_]\s*(mm|cm|m)\b", heading)
    bare = re.sub(r"\s*(\(.*?\)|\[.*?\]|[/_]\w+)|\"", "", heading)
    names = [name.strip() for name in bare.split(separator)] if heading else []
    names = names or {3: ["x", "y", "b"], 4: ["x", "y", "z", "b"]}.get(len(rows[0]), ["unnamed"])
    try:
        columns = dict(zip(names, table.astype(float).T, strict=False))
    except ValueError:
        raise InputError("It holds text among its numbers. Keep one row of headings.") from None
    return columns, _LENGTHS[stated[1] if stated else "mm"]
