"""Named arrays from the files that NumPy, MATLAB and zarr write."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError

from .._files import check_count
from .._numpy_files import load_npy, load_npz
from ._mat_files import load_mat
from ._zarr_arrays import open_arrays


def load_arrays(path: Path) -> dict[str, Array]:
    """The numbers and texts in an .npz, .npy, .mat or zarr store, by name. Nothing is unpickled."""
    load = _zarr if path.is_dir() else _LOADERS.get(path.suffix.lower())
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if load is None:
        raise InputError(f"{path} is not an .npz, .npy, .mat or zarr store. Save it as one.")
    try:
        arrays = {name: np.asarray(values) for name, values in load(path).items()}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"{path} cannot be read ({error}). Save or copy it again.") from error
    return {name: array for name, array in arrays.items() if array.dtype.kind in "biufcU"}


def pick(arrays: dict[str, Array], name: str | None, what: str, flag: str) -> str:
    """The name given, or else that of the only array with two or more dimensions."""
    found = [key for key, a in arrays.items() if a.dtype.kind != "U" and a.squeeze().ndim > 1]
    if name is None and len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"It holds no array of two or more dimensions. Give a {what} as one.")
    if name not in found:
        cause = f"It has no {what} called '{name}'" if name else f"The {what} could be any array"
        raise InputError(f"{cause}. Name one with {flag}: {', '.join(found)}.")
    return str(name)


def _mat(path: Path) -> dict[str, Array]:
    """A structure's fields go by their own names, unless something else has that name too."""
    arrays = load_mat(path)
    short = [name.rpartition(".")[2] for name in arrays]
    pairs = zip(short, arrays.items(), strict=True)
    return {own if short.count(own) == 1 else name: values for own, (name, values) in pairs}


def _zarr(path: Path) -> dict[str, Any]:
    stored, attributes = open_arrays(path, path.stem)
    check_count(sum(math.prod(array.shape) for array in stored.values()), "values")
    described = {k: v for k, v in attributes.items() if isinstance(v, str | int | float | list)}
    return described | {name: array.whole() for name, array in stored.items()}


_LOADERS = {".npz": load_npz, ".npy": lambda path: {path.stem: load_npy(path)}, ".mat": _mat}
