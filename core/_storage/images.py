"""An image's magnitude, as NIfTI and PNG."""

from pathlib import Path

import numpy as np

from .._errors import InputError, import_extra
from .._result import Result
from .atomic import written_aside

# A PNG is enlarged by a whole factor to about this many pixels, so that viewers do not blur it.
_PNG_WIDTH = 1024


def check_image_paths(nifti: Path | None, png: Path | None) -> None:
    """Refuse, before any work, a name of the wrong kind or a format that cannot be written."""
    for path, endings in ((nifti, (".nii", ".nii.gz")), (png, (".png",))):
        if path and not path.name.endswith(endings):
            raise InputError(f"{path} names another format. End it with {' or '.join(endings)}.")
    if nifti:
        import_extra("nibabel", "formats")


def write_nifti(result: Result, path: Path, overwrite: bool = False) -> None:
    """x, y and z are the scan's own axes, in millimetres where the field of view is known."""
    nibabel = import_extra("nibabel", "formats")
    affine = np.eye(4)
    for k, grid in enumerate(result.dimensions[:3]):
        values = grid.values * (1e3 if grid.unit == "m" else 1.0)
        affine[k, k], affine[k, 3] = np.diff(values).mean() if len(values) > 1 else 1.0, values[0]
    image = nibabel.Nifti1Image(np.atleast_3d(np.abs(result.image)).astype(np.float32), affine)
    image.header.set_xyzt_units("mm" if result.dimensions[0].unit == "m" else "unknown")
    with written_aside(path, overwrite) as draft:
        nibabel.save(image, draft)


def write_png(result: Result, path: Path, overwrite: bool = False) -> None:
    """Every slice on one grey scale, tiled from the top left, with y up."""
    from matplotlib.image import imsave

    from .._plots.images import mosaic

    sheet = mosaic(result.image)
    factor = max(1, _PNG_WIDTH // max(sheet.shape))
    sheet = sheet.repeat(factor, axis=0).repeat(factor, axis=1)
    with written_aside(path, overwrite) as draft:
        imsave(draft, np.dstack([sheet] * 3), format="png", origin="upper")
