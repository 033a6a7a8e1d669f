"""A core that was measured saturated (A), and again after it was drained (B)."""

from collections.abc import Sequence

import numpy as np

from .._analysis.regions import default_axis, log_widths
from .._analysis.settings import Analysis
from .._base.errors import InputError
from .._base.types import Array
from .._data.quantity import Quantity, quantity_of
from .._data.result import PlainResult


def drainage_quantities(
    saturated: Sequence[PlainResult], remaining: Quantity, settings: Analysis
) -> list[Quantity]:
    """`remaining` is the drained total over the saturated one.

    The cut-off is the T2 below which the saturated core holds that share of its fluid.
    """
    share = _with_ends(remaining)
    if share[0] >= 1:
        raise InputError(
            f"B holds {share[0]:.1%} of the signal of A, so it has not been drained. With "
            "`analysis.rock`, give the saturated core first and the drained one second."
        )
    share, axis = np.minimum(share, 1.0), default_axis(saturated[0].dimensions)
    grid = saturated[0].dimensions[axis]
    running, low, high = np.mean(
        [
            np.vstack([one.cumulative[axis], one.arrays[f"cumulative_interval_{grid.name}"]])
            / one.cumulative[axis][-1]
            for one in saturated
        ],
        axis=0,
    )
    widths = log_widths(grid.values)
    edges = np.r_[np.log(grid.values[0]) - widths[0] / 2, np.log(grid.values) + widths / 2]
    # The highest running sum reaches the least share first, and the lowest the greatest share last.
    rising = running, np.maximum.accumulate(high), np.minimum.accumulate(low[::-1])[::-1]
    cutoff = np.exp(
        [np.interp(s, np.r_[0.0, c], edges) for s, c in zip(share, rising, strict=True)]
    )

    entries = [one.summary["quantities"].get("porosity") for one in saturated]
    porosity, lacking = np.full(3, np.nan), (entries[0] or {}).get("missing", "")
    if all(entries):
        porosity = np.mean([_with_ends(quantity_of("porosity", one)) for one in entries], axis=0)
    c, m, n = (settings.rock_constants[f"coates_{key}"] for key in "cmn")
    coates = (100 * porosity / c) ** m * (1 / share[[0, 2, 1]] - 1) ** n
    found = {
        "irreducible": (share, "%", "irreducible saturation", "of the pore volume"),
        "cutoff": (cutoff, "s", "calibrated cut-off", ""),
        "porosity": (porosity, "%", "porosity", ""),
        "coates": (coates, "mD", "Coates permeability", "at that cut-off"),
    }
    return [
        Quantity(
            name,
            values[0],
            values[1:],
            unit=unit,
            label=label,
            meaning=meaning,
            missing=lacking if np.isnan(values[0]) else "",
            group="derived",
            owner="rock",
        )
        for name, (values, unit, label, meaning) in found.items()
    ]


def _with_ends(one: Quantity) -> Array:
    return np.array([one.value, *(one.interval or (None, None))], float)
