from pathlib import Path

import numpy as np

from unspin.sdk import Contents, Exporter, import_extra


class Nifti(Exporter):
    """An image, or a map of each quantity of a series, in the space of the input."""

    name = "nifti"
    endings = (".nii", ".nii.gz")
    needs = "volumes"

    def check(self) -> None:
        import_extra("nibabel", "formats")

    def write(self, contents: Contents, path: Path) -> None:
        nibabel = import_extra("nibabel", "formats")
        (volume,) = (make() for make in contents.volumes.values())
        kind = nibabel.Nifti1Image if max(volume.values.shape) < 2**15 else nibabel.Nifti2Image
        image = kind(volume.values, volume.affine)
        if volume.forms is not None:
            for name, put in (("qform", image.set_qform), ("sform", image.set_sform)):
                form = volume.forms.get(name, {"affine": volume.affine, "code": 0})
                put(np.array(form["affine"]), form["code"])
        image.header.set_xyzt_units(volume.unit)
        image.header["descrip"] = volume.description.encode()[:79]
        image.to_filename(path)
