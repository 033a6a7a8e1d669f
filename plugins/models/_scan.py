"""What the MRI models read from a measurement's arrays, checked."""

import contextlib
from collections.abc import Iterator

import numpy as np

from unspin.sdk import Array, Diagnostic, InputError, Measurement

# A field that is everywhere above this frequency, and above its own spread, is no mere offset.
_LEAST_ABSOLUTE = 20e3


@contextlib.contextmanager
def as_input_errors() -> Iterator[None]:
    """Operators know nothing of the framework, and raise a plain `ValueError` for bad input."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


def positive(measurement: Measurement, name: str, most: int = 1) -> Array | None:
    """The array `name`, as up to `most` positive numbers; None if there is none."""
    if name not in measurement.arrays:
        return None
    values = np.ravel(measurement.arrays[name])
    if np.iscomplexobj(values) or not 0 < len(values) <= most or not np.isfinite(values).all():
        raise InputError(f"'{name}' has shape {values.shape}. Give up to {most} finite number(s).")
    if values.min() <= 0:
        raise InputError(f"'{name}' is {values.min():g}. Give a value above 0, in SI units.")
    return values.astype(float)


def field_of_view(measurement: Measurement) -> Array | None:
    """The widths along x and y, and along z if that is known."""
    widths = positive(measurement, "fov", 3)
    if widths is not None and widths.max() > 5:
        raise InputError(
            f"The field of view is {widths.max():g} m. Give metres, or a unit, as in `fov=192mm`."
        )
    return widths if widths is None or len(widths) > 1 else np.repeat(widths, 2)


def receiver(measurement: Measurement, field: Array, centre: float) -> tuple[float, bool]:
    """The frequency to take off the field, and whether the field is absolute or an offset."""
    absolute = bool(np.nanmin(field) > max(_LEAST_ABSOLUTE, np.nanmax(field) - np.nanmin(field)))
    if "frequency" in measurement.arrays:
        stated = (
            positive(measurement, "frequency") if measurement.arrays["frequency"].any() else None
        )
        frequency = 0.0 if stated is None else float(stated[0])
        # A Larmor frequency beside a map of offsets only says what they are offsets from.
        return (frequency if absolute or frequency < _LEAST_ABSOLUTE else 0.0), absolute
    return (centre if absolute else 0.0), absolute


def gap_notes(field: Array) -> list[str]:
    share = float(np.mean(~np.isfinite(field)))
    return [f"Filled the field map's gaps, {share:.0%} of it, from a cubic fit."] if share else []


def dwell_for(measurement: Measurement, field: Array | None) -> float | None:
    """The time between samples, which must be known if there is a field."""
    dwell = positive(measurement, "dwell")
    if field is not None and dwell is None:
        raise InputError("B0 needs the time between samples. Give it, as in `dwell=50us`.")
    return None if dwell is None else float(dwell[0])


def aliasing(warning: str) -> tuple[Diagnostic, ...]:
    """An operator's `warning` of a field beyond the sampled band, if it has one."""
    return (Diagnostic("aliasing", warning),) if warning else ()


def given_penalty(measurement: Measurement) -> dict[str, Array]:
    return {name: a for name, a in measurement.arrays.items() if name == "regularization"}
