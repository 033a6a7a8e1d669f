import gzip
import json
import math
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from unspin.sdk import Hints, InputError, Measurement, import_extra, to_si

from .._axes import DecayReader, Ticks, read_ticks, seconds
from .._files import Remarks, check_count
from ._lazy import described

_ENDINGS = (".nii", ".nii.gz")
# The keys of a BIDS sidecar, whose times are in seconds.
_TIMES = {"EchoTime": "t2", "EchoTimes": "t2", "InversionTime": "ir"}
_LENGTHS = {"meter": "m", "micron": "um"}


class Nifti(DecayReader):
    """4D NIfTI image, a decay in each voxel; times from --axis, a BIDS .json or a .bval."""

    name = "nifti"

    @classmethod
    def detect(cls, path: Path, hints: Hints) -> float:
        return 0.9 if path.name.lower().endswith(_ENDINGS) and path.is_file() else 0.0

    def read(self, path: Path, hints: Hints) -> Measurement:
        typical, voxels = self.read_lazily(path, hints)
        check_count(math.prod(voxels.shape), "values")
        return typical.changed(signal=np.asarray(voxels))

    def read_lazily(self, path: Path, hints: Hints) -> tuple[Measurement, Any]:
        image, remarks = _open(path), Remarks()
        voxels = image.dataobj
        if voxels.ndim != 4 or voxels.shape[3] < 2 or voxels.dtype.kind not in "iufc":
            raise InputError(
                f"It holds {voxels.dtype} values in the shape {voxels.shape}. Give a 4D image with "
                "the echoes last; join single echoes with `fslmerge -t` or nibabel.concat_images."
            )
        ticks = self.given_ticks(hints, remarks) or [_beside(path, remarks)]
        if [len(axis.values) for axis in ticks] != [voxels.shape[3]]:
            raise InputError(
                f"It has {voxels.shape[3]} volumes, but {sum(len(a.values) for a in ticks)} times "
                "or b values were found. Give one --axis file, with a value for each volume."
            )
        affine = image.affine.copy()
        length = _LENGTHS.get(image.header.get_xyzt_units()[0], "mm")
        affine[:3] *= to_si(length, "m") / to_si("mm", "m")
        typical = described(self, voxels, ticks, hints, remarks)
        return typical.changed(metadata={"affine": affine.tolist()}), voxels


def _open(path: Path) -> Any:
    """gzip cannot be read from the middle, so a compressed image is unpacked once, to disk."""
    nibabel = import_extra("nibabel", "formats")
    try:
        image, size = nibabel.load(path, mmap=False), path.stat().st_size
        if path.suffix.lower() == ".gz":
            unpacked = tempfile.TemporaryFile()  # noqa: SIM115  It lives as long as the voxels.
            with gzip.open(path) as packed:
                shutil.copyfileobj(packed, unpacked)
            size, holder = unpacked.tell(), nibabel.FileHolder(fileobj=unpacked)
            image = type(image).from_file_map({"image": holder}, mmap=False)
            weakref.finalize(image.dataobj, unpacked.close)
        voxels = image.dataobj
        if voxels.offset + math.prod(voxels.shape) * voxels.dtype.itemsize > size:
            raise ValueError("it is cut short")
    except MemoryError:
        raise
    except Exception as error:  # nibabel's own errors derive from nothing narrower.
        raise InputError(f"It cannot be read as NIfTI ({error}). Copy or save it again.") from None
    return image


def _beside(path: Path, remarks: Remarks) -> Ticks:
    """The axis that a file of the same name gives."""
    stem = path.name[: path.name.lower().rindex(".nii")]
    b_values, sidecar = path.with_name(f"{stem}.bval"), path.with_name(f"{stem}.json")
    if b_values.is_file():
        remarks.notes.append(f"Took the b values from {b_values.name}, in s/mm².")
        return read_ticks(b_values, remarks).but(role="b", scale=1e6, kernel="diffusion")
    try:
        fields = json.loads(sidecar.read_bytes()) if sidecar.is_file() else {}
        for key, kernel in _TIMES.items():
            if isinstance(fields.get(key), list):
                remarks.notes.append(f"Took the times from {key} in {sidecar.name}, in seconds.")
                return seconds(np.array(fields[key], float), kernel)
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{sidecar.name} is no sidecar ({error}). Mend it, or give --axis."
        ) from None
    raise InputError(
        "A NIfTI does not hold its echo times. List them in a text file, and give --axis FILE "
        f"--time-unit ms --kernel t2; or list them as EchoTime, in seconds, in {sidecar.name}."
    )
