"""The variables of a MATLAB file, of version 5 to 7.3."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, import_extra

from .._files import MAX_BINARY_BYTES, check_count, check_size, first_bytes
from ._mat_elements import check_elements


def load_mat(path: Path) -> dict[str, Array]:
    """Arrays, scalars and texts, without dimensions of length 1; fields as `structure.field`."""
    check_size(path)
    load = _load_hdf5 if first_bytes(path, 10) == b"MATLAB 7.3" else _load
    try:
        return load(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy and HDF5 have no one error for a damaged file.
        raise InputError(f"This is no readable .mat ({error}). Save it again.") from None


def _load(path: Path) -> dict[str, Array]:
    import scipy.io

    check_elements(path.read_bytes())
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it could not read.
        # It names every MATLAB object "None"; none of them is used.
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"')
        return dict(_flattened(scipy.io.loadmat(path, simplify_cells=True)))


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in fields.items():
        if name.startswith("__"):
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.generic | str | int | float | complex):
            yield prefix + name, np.asarray(value)


def _load_hdf5(path: Path) -> dict[str, Array]:
    h5py = import_extra("h5py", "formats")
    arrays: dict[str, Array] = {}

    def take(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#"):
            return
        if item.dtype.kind == "O" or "MATLAB_empty" in item.attrs:
            return
        check_count(item.size + sum(array.size for array in arrays.values()), "values")
        held = sum(array.nbytes for array in arrays.values())
        check_count(item.nbytes + held, "bytes when unpacked", MAX_BINARY_BYTES)
        values = item[()]
        # MATLAB stores columns first, and complex numbers as pairs.
        values = values["real"] + 1j * values["imag"] if values.dtype.names else values
        kind = item.attrs.get("MATLAB_class")
        if kind == b"char":
            values = np.array(values.astype("<u2").tobytes().decode("utf-16-le", "replace"))
        values = values.astype(bool) if kind == b"logical" else values
        arrays[name.replace("/", ".")] = values.T.squeeze()

    with h5py.File(path, "r") as file:
        file.visititems(take)
    return arrays
