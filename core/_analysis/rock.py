"""Porosity, bound and free fluid, and permeability, from the figures of a distribution.

    SDR:    k = a φ^m T2^n                    with T2 the log mean in ms
    Coates: k = (100 φ / C)^m (free / bound)^n

Each grows with every figure that it depends on, so the ends of its interval come from their ends.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._base.units import format_quantity, to_si
from .._data.grids import Grid
from .regions import default_axis
from .settings import Analysis, bulk_volume_of, calibration_of

_SHARE = "fraction of the bulk volume"
UNITS = dict.fromkeys(("porosity", "clay", "bound", "free"), _SHARE) | {"sdr": "mD", "coates": "mD"}
_ENDS = ("", "_low", "_high")


def rock_names(settings: Analysis) -> list[str]:
    """The figures that are asked for."""
    return list(UNITS) if settings.rock else ["porosity"] if settings.bulk_volume else []


def check_calibration(settings: Analysis, metadata: Mapping[str, Any]) -> None:
    if settings.bulk_volume and not calibration_of(settings, metadata):
        raise InputError(
            "A porosity needs the volume of the fluid, and the input has no calibration. Give "
            "--calibration, in ml for a unit of amplitude."
        )


def rock_columns(
    settings: Analysis, grids: Sequence[Grid], columns: Mapping[str, Array], scale: Array | float
) -> dict[str, Array]:
    """Figures and ends, from a series' `columns`; `scale` is the porosity of a total of 1."""
    constants = settings.rock_constants
    found: dict[str, Array] = {}
    last = sum(name.startswith("region") and name.endswith("_amplitude") for name in columns)
    for end in (end for end in _ENDS if f"total{end}" in columns):
        figures = {"porosity": (porosity := columns[f"total{end}"] * scale)}
        if constants:
            for k, name in enumerate(("clay", "bound", "free"), last - 2):
                figures[name] = columns[f"region{k}_amplitude{end}"] * scale
            mean = columns[f"{grids[default_axis(grids)].name}_log_mean{end}"] / to_si("ms", "s")
            free = columns[f"region{last}_fraction{end}"]
            bound = columns[f"region{last - 1}_fraction"] if not end else 1 - free
            a, m, n = (constants[f"sdr_{key}"] for key in "amn")
            c, p, q = (constants[f"coates_{key}"] for key in "cmn")
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                figures["sdr"] = a * porosity**m * mean**n
                coates = (100 * porosity / c) ** p * (free / bound) ** q
            figures["coates"] = np.where(np.isfinite(coates), coates, np.nan)
        found |= {name + end: values for name, values in figures.items()}
    return found


def overfull(settings: Analysis, porosity: float, bulk: float) -> str:
    """The error for a porosity over 100%."""
    cause = "Check --bulk-volume, and that the calibration is in ml for a unit of amplitude."
    if not settings.bulk_volume:
        cause = "That is the file's own, and may be a leftover. Give the true one: --bulk-volume."
    return (
        f"The porosity would be {porosity:,.1%}, which is over 100%: there are "
        f"{format_quantity(porosity * bulk, 'ml')} of fluid in a bulk volume of "
        f"{format_quantity(bulk, 'ml')}. {cause}"
    )


def rock_summary(
    kind: str | None, constants: Mapping[str, float], figures: Mapping[str, Any]
) -> dict[str, Any]:
    """The summary's `rock`. `figures` go by the names of a series' columns."""

    def ends(name: str) -> list[float] | None:
        low, high = (figures.get(name + end, np.nan) for end in _ENDS[1:])
        return None if np.isnan(low) else [low, high]

    return {
        "kind": kind,
        **{name: figures.get(name) for name in ("bulk_volume", *UNITS)},
        "interval": {name: ends(name) for name in UNITS},
        "units": {"bulk_volume": "ml", **UNITS},
        "constants": constants,
    }


def rock_of_one(
    settings: Analysis,
    grids: Sequence[Grid],
    columns: Mapping[str, Array],
    metadata: Mapping[str, Any],
) -> dict[str, Any] | None:
    """The summary's `rock` for a stack of one."""
    if not rock_names(settings):
        return None
    check_calibration(settings, metadata)
    bulk = bulk_volume_of(settings, metadata) or np.nan
    scale = (calibration_of(settings, metadata) or np.nan) / bulk
    found = rock_columns(settings, grids, columns, scale)
    figures = {name: float(values[0]) for name, values in found.items()} | {"bulk_volume": bulk}
    if figures["porosity"] > 1:
        raise InputError(overfull(settings, figures["porosity"], bulk))
    return rock_summary(settings.rock, settings.rock_constants, figures)
