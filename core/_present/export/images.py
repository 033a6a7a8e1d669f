"""An image's magnitude, as a volume and as a sheet of greys."""

from pathlib import Path

import numpy as np

from ..._base.errors import InputError
from ..._base.units import to_si
from ..._data.result import PlainResult
from ..._plugins.exporter import Volume

# A PNG is enlarged by a whole factor to about this many pixels, so that viewers do not blur it.
_PNG_WIDTH = 1024


def image_volume(result: PlainResult) -> Volume:
    """In the patient's axes if the file gave them, else the scan's own; in millimetres if known.

    Contrasts make a fourth dimension.
    """
    grids = [grid for grid in result.dimensions if grid.unit][:3] or result.dimensions[:3]
    millimetre, affine = to_si("mm", "m"), np.eye(4)
    for k, width in enumerate(result.arrays.get("voxel", ())):
        affine[k, k] = width / millimetre
    for k, grid in enumerate(grids):
        values = grid.values / (millimetre if grid.unit == "m" else 1.0)
        affine[k, 3] = values[0]
        if len(values) > 1:
            affine[k, k] = np.diff(values).mean()
    if "orientation" in result.arrays:
        orientation = result.arrays["orientation"].astype(float)
        orientation[:3, 3] /= millimetre
        affine = orientation @ affine
    shape = result.image.shape
    volume = np.abs(result.image).reshape(*(*shape[: len(grids)], 1, 1)[:3], *shape[len(grids) :])
    return Volume(volume.astype(np.float32), affine, "mm" if grids[0].unit == "m" else "unknown")


def save_pixels(result: PlainResult, path: Path) -> None:
    """Every slice on one grey scale, tiled from the top left, with y up."""
    from matplotlib.image import imsave

    from ..plots.images import mosaic

    if path.suffix.lower() != ".png":
        raise InputError(f"Pixels cannot be saved as {path.name}. End the name in .png.")
    sheet = mosaic(result)
    factor = max(1, _PNG_WIDTH // max(sheet.shape))
    greys = sheet.repeat(factor, axis=0).repeat(factor, axis=1)
    imsave(path, greys[..., None].repeat(3, axis=2), format="png", origin="upper")
