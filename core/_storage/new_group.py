"""Writes a zarr group of format 3, as zarr itself would.

That takes a few plain files. zarr takes longer to import than an inversion takes, and some
milliseconds for each array, so it is left to do the reading and whatever is unusual.
"""

import contextlib
import itertools
import json
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.json import plain
from .._base.types import Array
from .groups import FORMAT_VERSION

_CHUNK_BYTES = 2**21
_DEFAULT_ZSTD: Mapping[str, Any] = {"level": 0, "checksum": False}


class NewGroup:
    """A group in the making. Text has the dtype `object`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.arrays: dict[str, dict[str, Any]] = {}
        self.by_zarr = False

    def put(
        self, name: str, values: Array, dimensions: Sequence[str], /, **attributes: Any
    ) -> None:
        import numcodecs

        values = np.asarray(values)
        if values.dtype.kind not in "biufcO" or values.dtype.char in "gG" or not _is_plain(name):
            return self._put_by_zarr(name, values, dimensions, attributes)
        values = values.astype(values.dtype.newbyteorder("<"), copy=False)
        chunk, fill = _chunk(values), "" if values.dtype == object else values.dtype.type(0).item()
        self.declare(name, values.shape, chunk, values.dtype, fill, dimensions, attributes)
        counts = (-(-size // side) for size, side in zip(values.shape, chunk, strict=True))
        for place in itertools.product(*map(range, counts)):
            box: Any = (*(slice(k * n, k * n + n) for k, n in zip(place, chunk, strict=True)), ...)
            part, whole = values[box], np.full(chunk, fill, values.dtype)
            filled: Any = (*map(slice, part.shape), ...)
            whole[filled] = part
            raw = numcodecs.VLenUTF8().encode(whole) if whole.dtype == object else whole.tobytes()
            file = self.path.joinpath(name, "c", *map(str, place))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(numcodecs.Zstd(**_DEFAULT_ZSTD).encode(raw))

    def declare(
        self,
        name: str,
        shape: Sequence[int],
        chunk: Sequence[int],
        dtype: np.dtype[Any],
        fill: Any,
        dimensions: Sequence[str],
        attributes: Mapping[str, Any],
        zstd: Mapping[str, Any] = _DEFAULT_ZSTD,
    ) -> None:
        """An array without any of its chunks."""
        packing: dict[str, Any] = {"name": "bytes"}
        if dtype.kind == "O":
            packing = {"name": "vlen-utf8", "configuration": {}}
        elif dtype.itemsize > 1:
            packing["configuration"] = {"endian": "little"}
        fill = [fill.real, fill.imag] if isinstance(fill, complex) else fill
        self.arrays[name] = described = {
            "shape": list(map(int, shape)),
            "data_type": "string" if dtype.kind == "O" else dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [*map(int, chunk)]}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if isinstance(fill, float) and math.isnan(fill) else fill,
            "codecs": [packing, {"name": "zstd", "configuration": dict(zstd)}],
            "attributes": plain(attributes),
            "dimension_names": list(dimensions),
            "zarr_format": 3,
            "node_type": "array",
            "storage_transformers": [],
        }
        (self.path / name).mkdir(parents=True)
        _write_json(self.path / name, described)

    def _put_by_zarr(
        self, name: str, values: Array, dimensions: Sequence[str], attributes: Mapping[str, Any]
    ) -> None:
        import zarr

        self.by_zarr = True
        zarr.open_group(str(self.path)).create_array(
            name,
            shape=values.shape,
            dtype=values.dtype,
            dimension_names=tuple(dimensions),
            attributes=plain(attributes),
            config={"write_empty_chunks": True},
        )[...] = values


@contextlib.contextmanager
def new_group(path: Path, kind: str, attributes: Mapping[str, Any]) -> Iterator[NewGroup]:
    """Create a group, and on leaving gather its metadata in one place, as xarray expects."""
    marks = {"unspin": kind, "format_version": FORMAT_VERSION}
    root = {"attributes": marks | plain(attributes), "zarr_format": 3, "node_type": "group"}
    path.mkdir(parents=True, exist_ok=True)
    _write_json(path, root)
    yield (group := NewGroup(path))
    if group.by_zarr:
        import zarr

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(str(path))
    else:
        arrays = {name: group.arrays[name] for name in sorted(group.arrays, key=str.casefold)}
        gathered = {"kind": "inline", "must_understand": False, "metadata": arrays}
        _write_json(path, root | {"consolidated_metadata": gathered})


def put_named(
    group: NewGroup, prefix: str, arrays: Mapping[str, Array], known: Mapping[Any, Sequence[str]]
) -> None:
    """Store arrays as `PREFIX_NAME`. `known` gives the dimensions of some shapes."""
    for name, values in arrays.items():
        full, shape = f"{prefix}_{name}".replace("/", "_"), np.shape(values)
        own = [f"dim{k}_{full}" for k in range(len(shape))]
        group.put(full, values, known.get(shape, own), role=prefix, key=name)


def _is_plain(name: str) -> bool:
    """Whether the name is that of one folder."""
    return bool(name.strip(".")) and not set(name) & {"/", "\\"}


def _chunk(values: Array) -> list[int]:
    """Whole rows, as far as they fit."""
    chunk, room = [], max(_CHUNK_BYTES // values.itemsize, 1)
    for size in reversed(values.shape):
        pieces = max(-(-size // room), 1)
        chunk.append(max(-(-size // pieces), 1))
        room = max(room // chunk[-1], 1)
    return chunk[::-1]


def _write_json(folder: Path, described: Mapping[str, Any]) -> None:
    (folder / "zarr.json").write_text(json.dumps(described, indent=2), encoding="ascii")
