"""Named arrays from the files that NumPy, MATLAB and zarr write."""

from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, import_extra

from ._arrays import load_npy, load_npz

_MOST_BYTES = 2**31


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


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise InputError(f"It holds {size / 1e9:.1f} GB, and the limit is 2 GB. Save a part of it.")


def _mat(path: Path) -> dict[str, Any]:
    import scipy.io

    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] < 2:
            return _flattened(scipy.io.loadmat(file, simplify_cells=True))
    h5py = import_extra("h5py", "formats")
    with h5py.File(path, "r") as file:
        stored = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        _check_size(sum(item.nbytes for item in stored.values()))
        return {name: _from_hdf5(item) for name, item in stored.items()}


def _flattened(variables: dict[str, Any]) -> dict[str, Any]:
    """The fields of a struct go by their own names, unless a variable has that name."""
    structs = [_flattened(value) for value in variables.values() if isinstance(value, dict)]
    own = {k: v for k, v in variables.items() if k[0] != "_" and not isinstance(v, dict | list)}
    return {name: value for level in (*structs, own) for name, value in level.items()}


def _from_hdf5(item: Any) -> Any:
    """MATLAB 7.3 stores arrays transposed, complex numbers as pairs, and text as codes."""
    values = np.squeeze(item[()]).T
    if item.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, values.ravel()))
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _zarr(path: Path) -> dict[str, Any]:
    import zarr

    node: Any = zarr.open(str(path), mode="r")
    stored = dict(node.arrays()) if isinstance(node, zarr.Group) else {path.stem: node}
    _check_size(sum(array.nbytes for array in stored.values()))
    described = {k: v for k, v in node.attrs.items() if isinstance(v, str | int | float | list)}
    return described | {name: array[...] for name, array in stored.items()}


_LOADERS = {".npz": load_npz, ".npy": lambda path: {path.stem: load_npy(path)}, ".mat": _mat}
