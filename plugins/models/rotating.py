import math

import numpy as np

from unspin.operators import FieldMap, RotatingField
from unspin.sdk import (
    Array,
    Diagnostic,
    Grid,
    InputError,
    Measurement,
    Model,
    Problem,
    Setup,
    option,
)

from ._scan import (
    aliasing,
    as_input_errors,
    field_of_view,
    gap_notes,
    given_penalty,
    positive,
    receiver,
)
from ._scan_noise import rotation_noise

_PIXELS = 64


class Rotating(Model):
    """MRI without gradient coils: an inhomogeneous field, turned to each of some angles."""

    name = "rotating"
    unknown = "image"
    default_solvers = ("gcgls", "gcgme", "proximal")
    default_weight = "discrepancy"

    pixels: int | None = option(
        None, f"along each side; else as the file says, or {_PIXELS}", minimum=2, maximum=1024
    )
    nodes: int | None = option(
        None, "along a pixel's side: 1 for its centre, unset to integrate", minimum=1, maximum=8
    )
    weighting: bool = option(True, "weight the signal by ω², where the absolute field is known")
    t2: float | None = option(None, "the signal's decay time, if it matters", unit="s", above=0)
    noise: float | None = option(None, "standard deviation of the real part, if known", above=0)

    def build(self, measurement: Measurement, setup: Setup) -> Problem:
        signal, arrays = measurement.signal, measurement.arrays
        if [axis.unit for axis in measurement.axes] != ["rad", "s"] or signal.ndim != 2:
            raise InputError(
                f"The signal has shape {signal.shape}. A rotating field needs one scan, with a row "
                "for each angle (rad) and a column for each time (s)."
            )
        if "field_hz" not in arrays:
            raise InputError(
                "A rotating field needs a map. Give `reader.field=FILE` or `reader.field=halbach`."
            )
        if (fov := field_of_view(measurement)) is None:
            raise InputError("The field of view is not known. Give it, as in `fov=14cm`.")
        fov, shape = fov[:2], self._shape(measurement)
        gain = positive(measurement, "gain")
        sensitivity = arrays.get("sensitivity", 1.0) * (
            1.0 if gain is None else gain[0] / math.prod(shape)
        )
        with as_input_errors():
            values, extent, notes = _plane(measurement, fov, shape)
            field = FieldMap.from_array(values, extent)
            frequency, absolute = receiver(measurement, values, float(field(0.0, 0.0)))
            operator = RotatingField(
                field,
                measurement.axes[0].values,
                measurement.axes[1].values,
                shape,
                fov,
                frequency=frequency,
                weighting=self.weighting and absolute,
                sensitivity=sensitivity,
                t2=self.t2 or arrays.get("t2"),
                nodes=self.nodes,
                warn=False,
            )
        if absolute:
            notes.append(f"Took the receiver's frequency as {frequency / 1e6:.6g} MHz.")
        if operator.nodes > 1:
            notes.append(f"Integrated over each pixel with {operator.nodes}² nodes.")
        noise = self.noise or measurement.noise
        white = signal if measurement.variance is None else signal / np.sqrt(measurement.variance)
        if noise is None and (noise := rotation_noise(white)):
            notes.append(f"Estimated the noise, {noise:.3g}, from the flat part of the spectrum.")
        warnings = aliasing(operator.warning)
        if extent.min() < 0.9 * fov.max():
            message = (
                f"The field map is {extent.min() * 1e3:.0f} mm wide and the image "
                f"{fov.max() * 1e3:.0f} mm, so the field near its edges is extrapolated. Check "
                "`fov` and `field_step`."
            )
            warnings += (Diagnostic("small-field-map", message),)
        return Problem(
            operator,
            signal,
            tuple(
                Grid(name, (np.arange(n) - (n - 1) / 2) * width / n, "m")
                for name, n, width in zip("xy", shape, fov, strict=True)
            ),
            covariance=measurement.variance,
            noise=noise,
            arrays={"field_hz": field.sample(shape, fov) - frequency} | given_penalty(measurement),
            notes=tuple(notes),
            warnings=warnings,
        )

    def _shape(self, measurement: Measurement) -> tuple[int, ...]:
        stated = positive(measurement, "pixels", 2)
        if self.pixels:
            return self.pixels, self.pixels
        if stated is not None:
            return math.ceil(stated[0]), math.ceil(stated[-1])
        maps = [np.shape(measurement.arrays.get(name, 0)) for name in ("sensitivity", "t2")]
        return next((shape for shape in maps if len(shape) == 2), (_PIXELS, _PIXELS))


def _plane(
    measurement: Measurement, fov: Array, shape: tuple[int, ...]
) -> tuple[Array, Array, list[str]]:
    """The 2D map, its widths, and what was assumed about it."""
    values, notes = measurement.arrays["field_hz"], []
    extent = positive(measurement, "field_extent", 3)
    if values.ndim == 3:
        middle = values.shape[2] // 2
        values = values[..., middle]
        notes.append(f"Took the field map's middle slice, {middle}; see `field_slice`.")
    if values.ndim != 2 or (extent is None and values.shape != shape):
        raise InputError(
            f"The field map has shape {values.shape}, but the image has {shape}. Give a 2D map "
            "with a value for each pixel, or its spacing with `field_step`."
        )
    return values, fov if extent is None else extent[:2], notes + gap_notes(values)
