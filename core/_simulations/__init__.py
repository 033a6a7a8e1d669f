"""Simulated measurements whose true answer is known."""

from collections.abc import Callable

import numpy as np

from .._errors import InputError, unknown
from .._measurement import Measurement
from . import relaxation

PROBLEMS: dict[str, Callable[[np.random.Generator], Measurement]] = {
    "t2": relaxation.two_pools,
    "t1t2": relaxation.sandstone,
    "t1dt2": relaxation.oil_and_water,
    "large": relaxation.large,
    "A": relaxation.spectrum_a,
    "B": relaxation.spectrum_b,
    "2pks": relaxation.two_peaks,
    "3pks": relaxation.three_peaks,
}


def simulate(name: str, *, seed: int = 0) -> Measurement:
    """A test problem by name. Its true distribution or image is `arrays["truth"]`."""
    if name not in PROBLEMS:
        raise unknown("test problem", name, PROBLEMS)
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")
    return PROBLEMS[name](np.random.default_rng(seed)).changed(source=f"simulated {name}")
