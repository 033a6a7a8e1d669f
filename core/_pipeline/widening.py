"""A longer grid, where the default one ends before a slow component does."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from .._analysis.checks import piled_up
from .._base.types import Array
from .._data.grids import grid_request, marginal
from .._data.measurement import Measurement
from .plan import Plan, make_plan

# The share of the amplitude at the upper edge that calls for it, and how far the grid then goes on.
_PILED, _FURTHER = 0.25, (2.0, 5.0, 20.0)
_MOST_GROWTH = 1.5


def pressed_axes(plan: Plan, x: Array) -> list[int]:
    """The axes whose grid was left to unspin, and has much of x against its upper end."""
    return [axis for axis in plan.open_grids if piled_up(marginal(x, axis)[None, ::-1])[0] > _PILED]


def widened(plan: Plan, measurement: Measurement, x: Array) -> Iterator[Plan]:
    """Plans whose grids go ever further on the axes that need it, with bins as close as before."""
    grids, axes = list(plan.setup.grids), pressed_axes(plan, x)
    for further in _FURTHER if axes else ():
        for axis in axes:
            own = plan.setup.grids[axis]
            growth = min(math.log(further * own[-1] / own[0], own[-1] / own[0]), _MOST_GROWTH)
            grids[axis] = np.geomspace(own[0], further * own[-1], math.ceil(len(own) * growth))
        pipeline = dataclasses.replace(plan.pipeline, grids=[grid_request(grid) for grid in grids])
        wider = make_plan(pipeline, measurement, plan.registry)
        yield dataclasses.replace(wider, open_grids=plan.open_grids, stored_start=plan.stored_start)
