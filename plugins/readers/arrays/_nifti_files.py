"""NIfTI files: their headers, their place in space, and their voxels, which stay on disk."""

import gzip
import math
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Array, InputError, import_extra, to_si

from .._files import Remarks

# The lengths that the low three bits of xyzt_units stand for; 0 says nothing.
_LENGTHS = {0: "mm", 1: "m", 2: "mm", 3: "um"}
_BEST_COMPRESSION = 1032  # No stream of gzip shrinks by more.
_BLOCK = 2**20


def stem(path: Path) -> str:
    return path.name[: max(path.name.lower().rfind(".nii"), 0)]


def open_header(path: Path) -> Any:
    """The image, of which only the header has been read."""
    nibabel = import_extra("nibabel", "formats")
    try:
        image = nibabel.load(path, mmap=False)
        if _size(image) > path.stat().st_size * (_BEST_COMPRESSION if _is_packed(path) else 1):
            raise ValueError("it is cut short")
    except MemoryError:
        raise
    except Exception as error:  # nibabel's own errors derive from nothing narrower.
        raise _unreadable(path, error) from None
    if image.dataobj.dtype.kind not in "iufc":
        raise InputError(f"{path.name} holds {image.dataobj.dtype} values. Give numbers.")
    return image


def space_of(image: Any, remarks: Remarks) -> dict[str, Any]:
    """The `affine` in mm, and as `nifti` the two forms that the header gives, with their codes."""
    header, code = image.header, int(image.header["xyzt_units"]) & 7
    if code not in _LENGTHS:
        remarks.notes.append("Its xyzt_units names no unit of length, so positions are in mm.")
    scale = np.ones((4, 1))
    scale[:3] = to_si(_LENGTHS.get(code, "mm"), "m") / to_si("mm", "m")
    forms = {}
    for name in ("qform", "sform"):
        try:
            affine, form_code = getattr(header, f"get_{name}")(coded=True)
        except Exception:  # A form that is no rotation, and that the affine does not rest on.
            affine = None
        if affine is not None and np.isfinite(affine).all():
            forms[name] = {"affine": (scale * affine).tolist(), "code": int(form_code)}
    return {"affine": (scale * image.affine).tolist(), "nifti": forms}


def voxels_of(images: Sequence[Any]) -> list[Any]:
    """gzip cannot be read from the middle, so compressed images are unpacked once, to disk."""
    needed = sum(_size(image) for image in images if _is_packed(Path(image.get_filename())))
    if needed > (free := shutil.disk_usage(tempfile.gettempdir()).free):
        raise InputError(
            f"It takes {needed / 2**30:,.1f} GiB unpacked, and the temporary folder has "
            f"{free / 2**30:,.1f} GiB free. Set TMPDIR to a folder with more room."
        )
    return [_unpacked(image) for image in images]


class Joined:
    """Volumes of one shape as one array, with the volumes last."""

    order = "F"

    def __init__(self, volumes: Sequence[Any]) -> None:
        self.shape, self._volumes = (*volumes[0].shape, len(volumes)), volumes

    def __getitem__(self, box: tuple[slice, ...]) -> Array:
        *where, last = (*box, *[slice(None)] * len(self.shape))[: len(self.shape)]
        return np.stack([volume[tuple(where)] for volume in self._volumes[last]], axis=-1)


def _unpacked(image: Any) -> Any:
    path = Path(image.get_filename())
    if not _is_packed(path):
        return image.dataobj
    unpacked = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the voxels.
    try:
        with gzip.open(path) as packed:
            while (left := _size(image) - unpacked.tell()) > 0:
                if not unpacked.write(packed.read(min(left, _BLOCK))):
                    raise ValueError("it is cut short")
            packed.read(_BLOCK)  # Reaching the end checks the CRC.
        holder = import_extra("nibabel", "formats").FileHolder(fileobj=unpacked)
        voxels = type(image).from_file_map({"image": holder}, mmap=False).dataobj
    except Exception as error:
        unpacked.close()
        raise _unreadable(path, error) from None
    weakref.finalize(voxels, unpacked.close)
    return voxels


def _size(image: Any) -> int:
    voxels = image.dataobj
    return int(voxels.offset + math.prod(voxels.shape) * voxels.dtype.itemsize)


def _is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path.name} cannot be read as NIfTI ({error}). Copy or save it again.")
