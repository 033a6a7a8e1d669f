"""A measurement as a table in long form, which the table reader takes back."""

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Table
from ..._data.measurement import Measurement
from .csv import heading
from .result import long_form


def measurement_table(measurement: Measurement) -> Table:
    """A row for each point. Each axis's heading names its kernel."""
    if measurement.series_shape or any(axis.unit not in ("s", "s/m²") for axis in measurement.axes):
        raise InputError("A table holds one decay or map, and no series or scan. Write a .zarr.")
    axes = [
        (heading(f"{a.kernel or ''} {'time' if a.unit == 's' else 'b'}".strip(), a.unit), a.values)
        for a in measurement.axes
    ]
    signal = measurement.signal
    columns = {"signal": signal}
    if np.iscomplexobj(signal):
        columns = {"real": signal.real, "imaginary": signal.imag}
    if measurement.variance is not None:
        sigma = np.sqrt(measurement.variance) * (measurement.noise or 1.0)
        columns["sigma"] = np.broadcast_to(sigma, signal.shape)
    return long_form(axes, columns)
