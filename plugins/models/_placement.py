"""Where the voxels of an image lie, and the field there."""

import numpy as np

from unspin.operators import FieldMap
from unspin.sdk import Array, Grid, InputError, Measurement

from ._scan import gap_notes, positive, receiver


def image_grids(shape: tuple[int, ...], fov: Array | None, encoded: int) -> list[Grid]:
    grids = []
    for axis, count in enumerate(shape):
        index = np.arange(count, dtype=float)
        if fov is None or axis >= len(fov):
            grids.append(Grid("xyz"[axis], index, "pixel"))
        else:
            centre = count // 2 if axis < encoded else (count - 1) / 2
            grids.append(Grid("xyz"[axis], (index - centre) * fov[axis] / count, "m"))
    return grids


def placement(
    measurement: Measurement, shape: tuple[int, ...], fov: Array | None
) -> dict[str, Array]:
    """`voxel`, the known widths of one, and the file's `orientation` if they are all known."""
    if fov is None:
        return {}
    arrays = {"voxel": fov / (*shape, 1)[: len(fov)]}
    if (orientation := measurement.arrays.get("orientation")) is None or len(fov) < len(shape):
        return arrays
    if orientation.shape != (4, 4) or not np.isfinite(orientation).all():
        raise InputError(f"`orientation` has shape {orientation.shape}. Give a 4 × 4 affine.")
    return arrays | {"orientation": orientation}


def given_field(
    measurement: Measurement, grids: list[Grid], notes: list[str], bounded: bool
) -> Array | None:
    """The measurement's map at each voxel, as an offset. A 2D map serves every slice.

    If it is `bounded`, it is extrapolated only a little beyond the range that was measured.
    """
    if "field_hz" not in measurement.arrays:
        return None
    values, shape = measurement.arrays["field_hz"], tuple(len(grid.values) for grid in grids)
    extent = positive(measurement, "field_extent", 3)
    if extent is None and values.shape not in (shape, shape[:2]):
        raise InputError(
            f"The field map has shape {values.shape}, but the image has {shape}. Give a value for "
            "each pixel, or the map's spacing with `field_step`."
        )
    if extent is None:
        field = FieldMap.from_array(values, 1.0)
        sampled = field.sample(values.shape, 1.0)
    else:
        if any(grid.unit != "m" for grid in grids[: values.ndim]):
            raise InputError(
                f"To place a {values.ndim}D field map, the field of view must be known along each "
                "dimension. Give it, as in `fov=192mm,192mm,120mm`, or use `field_slice`."
            )
        field = FieldMap.from_array(values, extent)
        places = [*(grid.values for grid in grids), np.zeros(1)][: values.ndim]
        sampled = field(*np.ix_(*places))
    frequency, absolute = receiver(measurement, values, float(field(*[0.0] * values.ndim)))
    if bounded:
        low, high = np.nanmin(values), np.nanmax(values)
        sampled = np.clip(sampled, low - 0.1 * (high - low), high + 0.1 * (high - low))
    notes += gap_notes(values)
    if absolute:
        notes.append(f"Took the receiver's frequency as {frequency / 1e6:.6g} MHz.")
    volume = np.broadcast_to(sampled.reshape(*shape[:2], -1), (*shape, 1)[:3])
    return volume.reshape(shape) - frequency
