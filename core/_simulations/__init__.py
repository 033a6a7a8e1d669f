"""Simulated measurements whose true answer is known."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.errors import InputError, unknown
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.reading import read_input
from .._plugins.registry import Registry
from ..operators import FieldMap
from . import relaxation
from .cartesian import cartesian
from .halbach import halbach
from .spiral import spiral

PROBLEMS: dict[str, Callable[[np.random.Generator], Measurement]] = {
    "t2": relaxation.two_pools,
    "t1t2": relaxation.sandstone,
    "t1dt2": relaxation.oil_and_water,
    "large": relaxation.large,
    "A": relaxation.spectrum_a,
    "B": relaxation.spectrum_b,
    "2pks": relaxation.two_peaks,
    "3pks": relaxation.three_peaks,
    "halbach": halbach,
    "cartesian": cartesian,
    "spiral": spiral,
}
_ALIASES = {"mri": "halbach"}


def simulate(name: str, *, seed: int = 0, field: FieldMap | None = None) -> Measurement:
    """A test problem by name. Its true distribution or image is `arrays["truth"]`.

    For `halbach`, a 2D `field` takes the place of the analytic one.
    """
    name = _ALIASES.get(name, name)
    if name not in PROBLEMS:
        raise unknown("test problem", name, PROBLEMS)
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")
    if field and name != "halbach":
        raise InputError(f"The problem '{name}' takes no field. Leave it out, or simulate halbach.")
    random = np.random.default_rng(seed)
    made = halbach(random, field) if field else PROBLEMS[name](random)
    return made.changed(source=f"simulated {name}")


def measured_field(path: str, options: Mapping[str, Any]) -> FieldMap:
    """The 2D field in a file; of a 3D map, the middle slice unless `options` name another."""
    own = {f"reader.{key}": value for key, value in options.items()}
    pipeline = PlainPipeline(input=[str(path)], reader="field-map", options=own)
    stored = read_input(pipeline, Registry())[0].arrays
    values = stored["field_hz"]
    plane = values[..., values.shape[2] // 2] if values.ndim == 3 else values
    return FieldMap.from_array(plane, stored["field_extent"][:2])
