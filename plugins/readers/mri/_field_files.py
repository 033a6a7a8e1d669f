"""Field maps in files: arrays, and tables of a probe's readings."""

import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from unspin.operators import FieldMap
from unspin.sdk import Array, InputError, Reader, import_extra, option, to_si

from .._files import Remarks, check_count
from .._text._table import read_table
from ..arrays._array_files import load_arrays, pick

_PROBE_SAMPLES = 33
_FIELD_COLUMNS = ("bmod", "|b|", "b", "b0", "field")
_LENGTHS = ("um", "µm", "μm", "in", "mm", "cm", "m")
_LENGTH = re.compile(rf"(?:d?[xyz])?[\s(\[/_]*({'|'.join(_LENGTHS)})[)\]]?")


class FieldReader(Reader):
    """A reader that can be told about a field map."""

    field_variable: str | None = option(None, "the field map's name, in a file of several arrays")
    field_unit: str | None = option(None, "the field map's unit: T, mT, gauss, Hz or rad/s")
    field_step: float | None = option(
        None, "the field map's spacing, or the unit of a probe's positions", unit="m", above=0
    )
    field_slice: int | None = option(None, "the slice to take of a 3D field map", minimum=0)

    field_flip: tuple[str, ...] = option(
        (), "axes along which to mirror the field map, and its sign", choices=(*"xyz", "sign")
    )

    def load_field(self, path: Path) -> tuple[Array, Array | None]:
        """The map in a file: Hz with NaN in its gaps, and its widths in metres if they are known.

        A probe's readings are fitted, and sampled over the box that holds them.
        """
        if not path.exists():
            raise InputError(f"The field map {path} does not exist. Check the path.")
        try:
            if path.suffix.lower() in (".csv", ".tsv", ".txt"):
                return self.sliced(*_from_probe(path, lambda: self._unit(None), self.field_step))
            is_nifti = path.name.lower().endswith((".nii", ".nii.gz"))
            arrays = _nifti(path) if is_nifti else load_arrays(path)
            name = pick(arrays, self.field_variable, "field map", "`field_variable`")
            return self.field_of(arrays[name], arrays.get("field_unit"), arrays.get("field_step"))
        except ValueError as error:
            named = str(path) in str(error)
            raise InputError(str(error) if named else f"{path}: {error}") from None

    def field_of(self, values: Array, unit: Any, step: Any) -> tuple[Array, Array | None]:
        """As `load_field`, for an array whose file states this unit and step, or None."""
        field = FieldMap.in_hertz(np.squeeze(values), self._unit(unit))
        step = self.field_step or step
        return self.sliced(field, None if step is None else np.ravel(step) * field.shape)

    def sliced(self, field: Array, extent: Array | None) -> tuple[Array, Array | None]:
        axes = (k for k, name in enumerate("xyz"[: field.ndim]) if name in self.field_flip)
        field = np.flip(field, tuple(axes))
        field = -field if "sign" in self.field_flip else field
        if self.field_slice is None:
            return field, extent
        if field.ndim != 3 or self.field_slice >= field.shape[2]:
            raise InputError(
                f"The field map has shape {field.shape}, and no slice {self.field_slice}. Count "
                "`field_slice` from 0 along its third dimension."
            )
        return field[..., self.field_slice], None if extent is None else extent[:2]

    def _unit(self, stated: Any) -> str:
        if self.field_unit is None and stated is None:
            raise InputError(
                "The field's unit is not known. Give `field_unit` as T, mT, gauss or Hz."
            )
        return self.field_unit or str(np.squeeze(stated))


def _nifti(path: Path) -> dict[str, Array]:
    """Its voxels are taken as the image's own, in their order, and zeros as masked out."""
    nibabel = import_extra("nibabel", "formats")
    try:
        image = nibabel.load(path)
        check_count(int(np.prod(image.shape)), "values")
        values = image.get_fdata()
        return {"field": np.where(values == 0, np.nan, values)}
    except (nibabel.filebasedimages.ImageFileError, OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read ({error}). Save or copy it again.") from None


def _from_probe(path: Path, unit: Callable[[], str], step: float | None) -> tuple[Array, Array]:
    """The `unit` is asked for last, since no unit would mend a table that lacks a column."""
    columns, length = _columns(path)
    moves = "dx" in columns
    names = [name for name in (("dx", "dy", "dz") if moves else "xyz") if name in columns]
    readings = next((columns[name] for name in _FIELD_COLUMNS if name in columns), None)
    if readings is None and {"bx", "by", "bz"} <= columns.keys():
        readings = np.linalg.norm([columns[name] for name in ("bx", "by", "bz")], axis=0)
    if len(names) < 2 or readings is None:
        lacking = "positions" if len(names) < 2 else "readings of the field"
        raise InputError(
            f"It holds no {lacking}: its columns are {', '.join(columns)}. A probe's table needs "
            "x, y and perhaps z (or the moves dx, dy, dz), and B (or Bx, By, Bz)."
        )
    points = (step or length) * np.stack([columns[name] for name in names], 1)
    points = np.cumsum(points, axis=0) if moves else points
    widths = np.ptp(points, axis=0)
    points = points - points.min(axis=0) - widths / 2
    if len(widths) == 3 and not widths[2]:
        points, widths = points[:, :2], widths[:2]
    if not widths.all():
        raise InputError("The probe did not move along both x and y. Give a map of a plane.")
    widths = widths * _PROBE_SAMPLES / (_PROBE_SAMPLES - 1)
    field = FieldMap.from_points(points, readings, unit())
    return field.sample((_PROBE_SAMPLES,) * len(widths), widths), widths


def _columns(path: Path) -> tuple[dict[str, Array], float]:
    """The columns by lower-case name, and the unit of length that the heading gives."""
    table = read_table(path, Remarks())
    values = table.values.real.T
    # A row of units may stand between the names and the numbers.
    above = [re.findall(r"[^\s,;|\"]+", line) for line in table.title.lower().splitlines()[-2:]]
    headings = [heading.text.lower() for heading in table.headings]
    rows = [row for row in (headings, *above) if len(row) == len(values) and any(row)]
    bare = [[re.sub(r"\s*(\(.*?\)|\[.*?\]|[/_]\w+)", "", cell) for cell in row] for row in rows]
    usual = {3: ["x", "y", "b"], 4: ["x", "y", "z", "b"]}.get(len(values), ["unnamed"])
    names = next((row for row in bare if {"x", "dx"} & set(row)), bare[0] if bare else usual)
    # Only a position's own heading, or the cell below it, gives its unit. A title does not.
    places = [k for k, name in enumerate(names) if name in ("x", "y", "z", "dx", "dy", "dz")]
    cells = [row[k] for row in [headings, *above[-1:]] if row in rows for k in places]
    stated = {found[1] for cell in cells if (found := _LENGTH.fullmatch(cell))}
    if len(stated) > 1:
        raise InputError("Its heading names several units of length. Give positions in one.")
    return dict(zip(names, values, strict=False)), to_si(stated.pop() if stated else "mm", "m")
