"""The options of the analysis, set as `analysis.NAME`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._base.errors import InputError
from .._base.options import Configurable, option
from .._data.grids import Grid
from .regions import Region, between_cutoffs, parse_cutoffs, parse_region


class Analysis(Configurable):
    """What to work out from a distribution."""

    regions: tuple[str, ...] = option(
        (), "parts to measure, such as T2=1ms:10ms or T1/T2>3", split=False
    )
    cutoffs: tuple[str, ...] = option((), "values that divide an axis, such as 3ms or T1=0.1s")
    calibration: float | None = option(
        None, "volume per unit of amplitude; the file's unless set", above=0
    )
    smallest_peak: float = option(0.01, "least share of the total in a peak", above=0, maximum=1)
    uncertainty: bool = option(False, "work out repeatability and data bounds")
    confidence: float = option(0.95, "level of intervals and bounds", minimum=0.5, maximum=0.9999)
    samples: int = option(100, "number of bootstrap samples", minimum=2, maximum=10_000)
    seed: int = option(0, "seed of the bootstrap", minimum=0)

    def regions_on(self, grids: Sequence[Grid]) -> list[Region]:
        """The regions asked for. Call it before solving, to have mistakes in them refused early."""
        if not self.regions and not self.cutoffs:
            return []
        if not is_distribution(grids):
            raise InputError("Regions and cut-offs need relaxation or diffusion axes. Drop them.")
        return [
            *between_cutoffs(parse_cutoffs(self.cutoffs, grids), grids),
            *(parse_region(text, grids) for text in self.regions),
        ]


def calibration_of(settings: Analysis, metadata: Mapping[str, Any]) -> float | None:
    """The user's calibration, or else the file's if that is a positive number."""
    value = settings.calibration or metadata.get("calibration")
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else None


def is_distribution(grids: Sequence[Grid]) -> bool:
    """Whether every axis holds relaxation times or the like, as opposed to positions."""
    return all(grid.kernel is not None and grid.values.min() > 0 for grid in grids)
