"""Volumes as NIfTI files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.errors import import_extra
from ..._base.types import Array
from ..._storage.atomic import written_aside


@dataclass(frozen=True, eq=False)
class Volume:
    """`affine` takes the first three indices of `values` to positions in `unit`.

    `forms` holds the `affine` and `code` of the "qform" and "sform" that an input came with.
    """

    values: Array
    affine: Array
    unit: str = "mm"
    description: str = ""
    forms: Mapping[str, Any] | None = None


def write_nifti(volume: Volume, path: Path, overwrite: bool) -> None:
    nibabel = import_extra("nibabel", "formats")
    kind = nibabel.Nifti1Image if max(volume.values.shape) < 2**15 else nibabel.Nifti2Image
    image = kind(volume.values, volume.affine)
    if volume.forms is not None:
        for name, put in (("qform", image.set_qform), ("sform", image.set_sform)):
            form = volume.forms.get(name, {"affine": volume.affine, "code": 0})
            put(np.array(form["affine"]), form["code"])
    image.header.set_xyzt_units(volume.unit)
    image.header["descrip"] = volume.description.encode()[:79]
    with written_aside(path, overwrite) as draft:
        image.to_filename(draft)
