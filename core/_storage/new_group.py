"""Writes a zarr group, with a checksum on every chunk."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.interrupts import uninterrupted
from .._base.json import plain
from .._base.types import Array
from .groups import FORMAT_VERSION, local_store

if TYPE_CHECKING:
    import zarr


@contextlib.contextmanager
def new_group(path: Path, kind: str, attributes: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """Create a group, and on leaving gather its metadata in one place, as xarray expects."""
    import zarr

    marks = {"unspin": kind, "format_version": FORMAT_VERSION}
    # zarr writes in a thread of its own, which would go on in a draft that Ctrl-C had removed.
    with uninterrupted():
        group = zarr.create_group(
            local_store(path), zarr_format=3, attributes=marks | plain(attributes)
        )
        yield group
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(group.store)


def put(
    group: zarr.Group, name: str, values: Array, dimensions: Sequence[str], /, **attributes: Any
) -> None:
    """Store an array. Text has the dtype `object`."""
    values = np.asarray(values)
    declare(group, name, values.shape, values.dtype, dimensions, attributes)[...] = values


def declare(
    group: zarr.Group,
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    dimensions: Sequence[str],
    attributes: Mapping[str, Any],
    **settings: Any,
) -> zarr.Array:
    """An array without any of its chunks. `settings` are further keywords of `create_array`."""
    import zarr
    from zarr.codecs import Crc32cCodec, ZstdCodec

    settings.setdefault("compressors", [ZstdCodec(), Crc32cCodec()])
    # To add an array to a group, zarr makes a hard link, which memory sticks and some shares lack.
    # An array that is the root of its own folder needs none.
    store: Any = group.store
    nested = "/" in name or "\\" in name or not name.strip(".")
    return zarr.create_array(
        store if nested else local_store(store.root / name),
        name=name if nested else None,
        zarr_format=3,
        shape=shape,
        dtype=str if dtype.kind == "O" else dtype,
        dimension_names=tuple(dimensions),
        attributes=plain(attributes),
        # A chunk of zeros is written too, so that one that is missing is known to be lost.
        config={"write_empty_chunks": True},
        **settings,
    )


def put_named(
    group: zarr.Group, prefix: str, arrays: Mapping[str, Array], known: Mapping[Any, Sequence[str]]
) -> None:
    """Store arrays as `PREFIX_NAME`. `known` gives the dimensions of some shapes."""
    for name, values in arrays.items():
        full, shape = f"{prefix}_{name}".replace("/", "_"), np.shape(values)
        own = [f"dim{k}_{full}" for k in range(len(shape))]
        put(group, full, values, known.get(shape, own), role=prefix, key=name)
