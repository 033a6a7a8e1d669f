"""The conventions that every store follows: kind, format version and named dimensions."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .disk import present

# zarr takes a quarter of a second to import, and many runs open no store.
if TYPE_CHECKING:
    import zarr

FORMAT_VERSION = 1


def stored_kind(path: Path) -> str | None:
    """What unspin stored at `path`, such as "result" or "measurement"; None if nothing."""
    try:
        kind = json.loads((path / "zarr.json").read_bytes())["attributes"]["unspin"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return kind if isinstance(kind, str) else None


def local_store(path: Path, read_only: bool = False) -> zarr.storage.LocalStore:
    """zarr would take a bare path for a URL, and cut it at a `#`, `?`, `;` or `::`."""
    import zarr.storage

    return zarr.storage.LocalStore(path, read_only=read_only)


@contextlib.contextmanager
def opened_group(path: Path, *kinds: str) -> Iterator[zarr.Group]:
    """Open a store of one of these kinds. Damage found while it is open is reported as such."""
    import zarr

    kind = stored_kind(path)
    if kind not in kinds:
        found = f"holds a {kind}" if kind else "is not one" if present(path) else "does not exist"
        raise InputError(f"A {kinds[0]} stored by unspin is needed, but {path} {found}.")
    try:
        group = zarr.open_group(local_store(path, read_only=True), mode="r")
        version: Any = group.attrs["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this unspin reads up to "
                f"{FORMAT_VERSION}. Upgrade unspin."
            )
        yield group
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, OSError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy it again from its source."
        ) from error


def get(group: zarr.Group, name: str) -> Array:
    return np.asarray(complete(group, name)[...])


def complete(group: zarr.Group, name: str) -> Any:
    """The zarr array, unread. zarr would fill a lost chunk with zeros, so those are counted."""
    array: Any = group[name]
    if array.size and array.nchunks_initialized < array.nchunks and not _saved_by_xarray(group):
        raise ValueError(f"part of '{name}' is missing")
    return array


def _saved_by_xarray(group: zarr.Group) -> bool:
    """It marks arrays of floats, and leaves out each chunk that holds only the fill value."""
    return any("_FillValue" in array.attrs for array in group.array_values())


def get_named(group: zarr.Group, prefix: str) -> dict[str, Array]:
    arrays = sorted(group.arrays(), key=lambda pair: pair[0])
    return {str(a.attrs["key"]): get(group, n) for n, a in arrays if a.attrs.get("role") == prefix}
