"""The options of the analysis, set as `analysis.NAME`."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from .._base.errors import InputError
from .._base.options import Configurable, option
from .._data.grids import Grid
from .regions import Region, between_cutoffs, default_axis, parse_cutoffs, parse_region

#: The customary values for each rock: the T2 that divides bound from free fluid, and SDR's factor.
_ROCKS = {
    "sandstone": {"bound_cutoff": 0.033, "sdr_a": 4.0},
    "carbonate": {"bound_cutoff": 0.092, "sdr_a": 0.1},
}
_ANY_ROCK = {"clay_cutoff": 0.003, "sdr_m": 4.0, "sdr_n": 2.0}
_ANY_ROCK |= {"coates_c": 10.0, "coates_m": 4.0, "coates_n": 2.0}
# Water that is not confined at all has a T2 of about this many seconds.
_LONGEST_CUTOFF = 3.0
#: Surface ÷ volume, times the radius. A slit's radius is half its width.
_PORE_SHAPES = {"sphere": 3.0, "cylinder": 2.0, "slit": 1.0}
# In m/s. Rocks have from about 1 to 100 µm/s.
_MOST_RELAXIVITY = 0.01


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
    rock: str | None = option(None, "the kind of rock, for its petrophysics", choices=tuple(_ROCKS))
    bulk_volume: float | None = option(
        None, "the sample's volume, pores included; the file's unless set", unit="ml", above=0
    )
    bound_cutoff: float | None = option(
        None, "T2 below which fluid is bound; 33ms, or 92ms in carbonate", unit="s", above=0
    )
    clay_cutoff: float | None = option(
        None, "T2 below which fluid is bound in clay; 3ms", unit="s", above=0
    )
    sdr_a: float | None = option(None, "a in SDR's a φ^m T2^n; 4, or 0.1 in carbonate", above=0)
    sdr_m: float | None = option(None, "SDR's power of the porosity; 4", minimum=0, maximum=20)
    sdr_n: float | None = option(None, "SDR's power of T2 in ms; 2", minimum=0, maximum=20)
    coates_c: float | None = option(None, "C in Coates's (φ%/C)^m (free/bound)^n; 10", above=0)
    coates_m: float | None = option(None, "Coates's power of φ%/C; 4", minimum=0, maximum=20)
    coates_n: float | None = option(None, "Coates's power of free/bound; 2", minimum=0, maximum=20)
    relaxivity: float | None = option(
        None, "the surface relaxivity, for pore sizes", unit="m/s", above=0
    )
    pore_shape: str = option("sphere", "what pore sizes assume", choices=tuple(_PORE_SHAPES))

    def pore_scale(self, grids: Sequence[Grid]) -> tuple[int, float] | None:
        """The axis that a relaxivity turns into pore radii, and the radius for each second."""
        if not self.relaxivity:
            return None
        if self.relaxivity > _MOST_RELAXIVITY:
            raise InputError(
                f"A relaxivity of {self.relaxivity:g} m/s is beyond any surface's. A bare number "
                "is in m/s; write its unit, as in 10um/s."
            )
        times = [k for k, grid in enumerate(grids) if grid.unit == "s"]
        if not is_distribution(grids) or not times:
            raise InputError("Pore sizes need an axis of T1 or T2. Drop `analysis.relaxivity`.")
        axis = times[default_axis([grids[k] for k in times])]
        return axis, _PORE_SHAPES[self.pore_shape] * self.relaxivity

    @property
    def rock_constants(self) -> dict[str, float]:
        """The cut-offs and coefficients in force; none without a kind of rock."""
        usual = _ROCKS[self.rock] | _ANY_ROCK if self.rock else {}
        own = {name: getattr(self, name) for name in usual}
        return {name: usual[name] if value is None else value for name, value in own.items()}

    def regions_on(self, grids: Sequence[Grid]) -> list[Region]:
        """The regions asked for. Call it before solving, to have mistakes in them refused early.

        Those of a rock come last: clay-bound, bound and free fluid.
        """
        self.pore_scale(grids)
        of_rock = self._rock_regions(grids)
        if not self.regions and not self.cutoffs:
            return of_rock
        if not is_distribution(grids):
            raise InputError("Regions and cut-offs need relaxation or diffusion axes. Drop them.")
        return [
            *between_cutoffs(parse_cutoffs(self.cutoffs, grids), grids),
            *(parse_region(text, grids) for text in self.regions),
            *of_rock,
        ]

    def _rock_regions(self, grids: Sequence[Grid]) -> list[Region]:
        if self.bulk_volume and not is_distribution(grids):
            raise InputError(
                "A porosity needs relaxation or diffusion axes. Drop `analysis.bulk_volume`."
            )
        if not self.rock:
            for name in (*_ROCKS["sandstone"], *_ANY_ROCK):
                if getattr(self, name) is not None:
                    raise InputError(
                        f"'{name}' is for a rock. Give `analysis.rock`: {' or '.join(_ROCKS)}."
                    )
            return []
        axis, constants = default_axis(grids), self.rock_constants
        if not is_distribution(grids) or not grids[axis].name.startswith("T2"):
            raise InputError(
                "The cut-offs of a rock are values of T2, and this has no T2 axis. Drop "
                "`analysis.rock`; `analysis.bulk_volume` alone gives the porosity, and "
                "`analysis.cutoffs` divides any axis."
            )
        clay, bound = constants["clay_cutoff"], constants["bound_cutoff"]
        if not clay <= bound < _LONGEST_CUTOFF:
            raise InputError(
                f"A rock needs clay_cutoff ≤ bound_cutoff < {_LONGEST_CUTOFF:g} s, and they are "
                f"{clay:g} s and {bound:g} s. A bare number is in s; write its unit, as in 33ms."
            )
        parts = between_cutoffs({axis: [clay]}, grids)[:1] + between_cutoffs({axis: [bound]}, grids)
        return [
            dataclasses.replace(part, name=f"{name} ({part.name})")
            for name, part in zip(("Clay-bound", "Bound", "Free"), parts, strict=True)
        ]


def calibration_of(settings: Analysis, metadata: Mapping[str, Any]) -> float | None:
    """The user's calibration, or else the file's if that is a positive number."""
    return positive(settings.calibration or metadata.get("calibration"))


def positive(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else None


def is_distribution(grids: Sequence[Grid]) -> bool:
    """Whether every axis holds relaxation times or the like, as opposed to positions."""
    return all(grid.kernel is not None and grid.values.min() > 0 for grid in grids)
