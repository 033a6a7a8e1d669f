"""A measurement as an .npz archive."""

import os
from typing import Any

import numpy as np

from .._data.measurement import Measurement
from .atomic import written_aside


def save_archive(
    measurement: Measurement, path: str | os.PathLike[str], overwrite: bool = False
) -> None:
    arrays: dict[str, Any] = {
        **measurement.arrays,
        "signal": measurement.signal,
        "kernels": [axis.kernel or "" for axis in measurement.axes],
        "units": [axis.unit for axis in measurement.axes],
        "model": measurement.model,
        "noise": measurement.noise,
        "variance": measurement.variance,
    }
    for k, axis in enumerate(measurement.axes):
        arrays |= {f"axis{k}": axis.values, f"grid{k}": axis.grid}
    with written_aside(path, overwrite) as draft, draft.open("wb") as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})
