"""Which items of a series are to be solved, and the regions that they belong to."""

import contextlib
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base.errors import InputError, import_extra
from .._base.types import Array
from .._base.units import to_si
from .sources import Source

# The low three bits of a NIfTI's xyzt_units.
_LENGTHS = {1: "m", 3: "um"}
_MOST_LABELS = 5_000


def read_mask(mask: Any, source: Source) -> Array:
    """True for the items to solve: those above 0."""
    name, values = _read(mask, "The mask", source)
    if not (inside := values > 0).any():
        raise InputError(f"{name} leaves no item. Mark those to invert with 1.")
    return inside


def read_labels(labels: Any, source: Source) -> Array:
    """The number of each item's region, or 0."""
    name, values = _read(labels, "The label map", source)
    values = np.where(np.isnan(values), 0, values)
    if not values.any() or values.min() < 0 or values.max() >= 2**31 or (values % 1).any():
        raise InputError(
            f"{name} holds values from {values.min():g} to {values.max():g}. Mark each region with "
            "a whole number from 1, and the rest with 0; resample labels by nearest neighbour."
        )
    if (count := len(np.unique(values[values > 0]))) > _MOST_LABELS:
        raise InputError(
            f"{name} holds {count:,} regions, and the limit is {_MOST_LABELS:,}. Check that it "
            "holds labels, and is no image."
        )
    return values.astype(np.int32)


def _read(mask: Any, name: str, source: Source) -> tuple[str, Array]:
    """What to call it, and the values of an array, a .npy, .npz or .mat, or a NIfTI."""
    if isinstance(mask, str | os.PathLike):
        name = f"{name} {mask}"
        try:
            load = {".npy": _from_numpy, ".npz": _from_numpy, ".mat": _from_matlab}
            mask = load.get(Path(mask).suffix.lower(), _from_nifti)(Path(mask), name, source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # nibabel's own errors derive from nothing narrower.
            raise InputError(
                f"{name} cannot be read ({error}). Give a NIfTI or a .npy file."
            ) from error
    values = np.asarray(mask)
    _check_fits(values.shape, values.dtype, name, source)
    return name, values.reshape(source.shape)


def _check_fits(shape: tuple[int, ...], dtype: np.dtype[Any], name: str, source: Source) -> None:
    """Files are checked by their headers, so that one of the wrong size is never loaded."""
    own, wanted = ([length for length in s if length != 1] for s in (shape, source.shape))
    if dtype.kind not in "biuf" or own != wanted:
        raise InputError(
            f"{name} holds {dtype} values in the shape {shape}, and the series has the shape "
            f"{source.shape}. Give a number for each item: above 0 to take it, 0 to skip it."
        )


def _from_numpy(path: Path, name: str, source: Source) -> Array:
    npy = np.lib.format
    with contextlib.ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(path.open("rb"))
        if path.suffix.lower() == ".npz":
            archive = zipfile.ZipFile(file)
            members = archive.namelist()
            file = archive.open(members[0] if len(members) == 1 else "mask.npy")
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
        _check_fits(shape, dtype, name, source)
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _from_matlab(path: Path, name: str, source: Source) -> Array:
    import scipy.io

    found = scipy.io.whosmat(path)
    found = [entry for entry in found if entry[0].lower() == "mask"] or found
    if len(found) != 1:
        raise InputError(f"{name} holds {len(found)} variables. Name the one to use 'mask'.")
    variable, shape, kind = found[0]
    _check_fits(shape, np.dtype(object if kind in ("cell", "struct") else float), name, source)
    return scipy.io.loadmat(path, variable_names=[variable])[variable]


def _from_nifti(path: Path, name: str, source: Source) -> Array:
    """One whose axes are those of the image, but turned or reversed, is turned back."""
    nibabel = import_extra("nibabel", "formats")
    image = nibabel.load(path)
    if (
        "affine" in source.metadata
        and sorted(image.shape) == sorted(source.shape)
        and image.ndim == 3
    ):
        turns = map(nibabel.io_orientation, (image.affine, np.array(source.metadata["affine"])))
        image = image.as_reoriented(nibabel.orientations.ornt_transform(*turns))
    _check_fits(image.shape, image.get_data_dtype(), name, source)
    affine, length = np.array(image.affine), int(image.header.get("xyzt_units", 0)) & 7
    affine[:3] *= to_si(_LENGTHS.get(length, "mm"), "m") / to_si("mm", "m")
    expected = np.asarray(source.metadata.get("affine", affine))
    # Programs differ on how thick a single slice is.
    spanned = [k for k in range(3) if image.shape[k : k + 1] != (1,)]
    size = np.abs(expected[:3, :3]).max()
    if np.abs(affine - expected)[:, [*spanned, 3]].max() > 0.01 * size:
        raise InputError(
            f"{name} lies elsewhere in space than {source.name}: their affines differ. Resample "
            "it onto the image."
        )
    return np.asarray(image.dataobj)
