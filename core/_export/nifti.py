"""Volumes as NIfTI files."""

from dataclasses import dataclass
from pathlib import Path

from .._base.errors import import_extra
from .._base.types import Array
from .._storage.atomic import written_aside


@dataclass(frozen=True, eq=False)
class Volume:
    """`affine` takes the first three indices of `values` to positions in `unit`."""

    values: Array
    affine: Array
    unit: str = "mm"
    description: str = ""


def write_nifti(volume: Volume, path: Path, overwrite: bool) -> None:
    nibabel = import_extra("nibabel", "formats")
    kind = nibabel.Nifti1Image if max(volume.values.shape) < 2**15 else nibabel.Nifti2Image
    image = kind(volume.values, volume.affine)
    image.header.set_xyzt_units(volume.unit)
    image.header["descrip"] = volume.description.encode()[:79]
    with written_aside(path, overwrite) as draft:
        image.to_filename(draft)
