"""An image's magnitude, as a volume and as a sheet of greys."""

import numpy as np

from .._base.types import Array
from .._base.units import to_si
from .._data.result import PlainResult
from .nifti import Volume

# A PNG is enlarged by a whole factor to about this many pixels, so that viewers do not blur it.
_PNG_WIDTH = 1024


def image_volume(result: PlainResult) -> Volume:
    """x, y and z are the scan's own axes, in millimetres where the field of view is known."""
    affine = np.eye(4)
    for k, grid in enumerate(result.dimensions[:3]):
        values = grid.values / (to_si("mm", "m") if grid.unit == "m" else 1.0)
        affine[k, k], affine[k, 3] = np.diff(values).mean() if len(values) > 1 else 1.0, values[0]
    unit = "mm" if result.dimensions[0].unit == "m" else "unknown"
    return Volume(np.atleast_3d(np.abs(result.image)).astype(np.float32), affine, unit)


def image_pixels(result: PlainResult) -> Array:
    """Every slice on one grey scale, tiled from the top left, with y up."""
    from .._plots.images import mosaic

    sheet = mosaic(result.image)
    factor = max(1, _PNG_WIDTH // max(sheet.shape))
    return sheet.repeat(factor, axis=0).repeat(factor, axis=1)
