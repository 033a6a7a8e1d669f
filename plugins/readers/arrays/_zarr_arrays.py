"""The arrays of a zarr store that another program wrote, as the CF conventions unpack them."""

import base64
import math
import os
import re
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, Diagnostic, InputError

from .._files import check_count

_MOST_CHUNKS = 5_000_000
_METADATA_FILES = {"zarr.json", ".zarray", ".zattrs", ".zmetadata"}


class Unpacked:
    """A zarr array in `folder`, unread. Its parts come scaled, and with NaN for missing values."""

    def __init__(self, array: Any, folder: Path) -> None:
        self.shape, self.chunks, self.dtype = array.shape, array.chunks, array.dtype
        self.unit = str(array.attrs.get("units") or array.attrs.get("unit") or "")
        self._array, self._folder = array, folder
        names = getattr(array.metadata, "dimension_names", None)
        self.dimension_names = list(names or array.attrs.get("_ARRAY_DIMENSIONS") or ())
        self._files = array.shards or array.chunks
        check_count(math.prod(self._files), f"values in a chunk of {folder.name}")
        self._scale = self._number("scale_factor", 1.0)
        self._offset = self._number("add_offset", 0.0)
        missing = [_decoded(array.attrs.get(key)) for key in ("_FillValue", "missing_value")]
        # In zarr's format 2, xarray keeps _FillValue as the array's own.
        missing += [array.fill_value] * ("_ARRAY_DIMENSIONS" in array.attrs)
        self._missing = [v for v in missing if isinstance(v, Number) and v == v]

    def __getitem__(self, box: Any) -> Array:
        values = np.asarray(self._array[box])
        if values.dtype.kind not in "iufc":
            return values
        # A mark such as -999.9 is compared at the precision at which it was stored.
        marks = np.array(self._missing, None if values.dtype.kind in "iu" else values.dtype)
        if self._missing and (absent := np.isin(values, marks)).any():
            values = np.where(absent, np.nan, values)
        return (
            values if (self._scale, self._offset) == (1, 0) else values * self._scale + self._offset
        )

    def whole(self) -> Array:
        check_count(math.prod(self.shape), f"values in {self._folder.name}")
        return self[...]

    def gaps(self) -> str:
        """A sentence on the chunks that have no file, if there are any."""
        sides = zip(self.shape, self._files, strict=True)
        expected = math.prod(math.ceil(length / side) for length, side in sides)
        check_count(expected, f"chunks in {self._folder.name}", _MOST_CHUNKS)
        found = sum(len(set(files) - _METADATA_FILES) for _, _, files in os.walk(self._folder))
        if found >= expected:
            return ""
        return Diagnostic(
            "missing-chunks",
            f"{expected - found:,} of the {expected:,} chunks of {self._folder.name} are missing, "
            f"and read as {self._array.fill_value}. zarr leaves out a chunk that holds only that "
            "value; if these held data, copy the store again.",
        )

    def _number(self, key: str, default: float) -> float:
        value = self._array.attrs.get(key, default)
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"The {key} of {self._folder.name} is no number. Correct it.")
        return float(value)


def _decoded(mark: Any) -> Any:
    """In zarr's format 3, xarray writes a float in base64, and a complex number as two of those."""
    if isinstance(mark, list) and len(mark) == 2 and all(isinstance(part, str) for part in mark):
        return complex(*map(_decoded, mark))
    if isinstance(mark, str) and re.fullmatch(r"[A-Za-z0-9+/]{11}=", mark):
        return np.frombuffer(base64.b64decode(mark), "<f8").item()
    return mark


def open_arrays(path: Path, alone: str) -> tuple[dict[str, Unpacked], dict[str, Any]]:
    """The arrays of a group, or a lone array under the name `alone`; and the attributes."""
    import zarr

    # zarr would take a bare path for a URL, and cut it at a `#`, `?`, `;` or `::`.
    node: Any = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
    if not isinstance(node, zarr.Group):
        return {alone: Unpacked(node, path)}, dict(node.attrs)
    return {name: Unpacked(array, path / name) for name, array in node.arrays()}, dict(node.attrs)
