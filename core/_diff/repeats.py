"""Inverts every repeat of both samples alike: on one grid, and with the same instrument's terms."""

import dataclasses
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._analysis.intervals import is_signed, lacks_intervals
from .._analysis.settings import is_distribution
from .._analysis.solved import Solved
from .._base.errors import InputError
from .._base.naming import naming
from .._base.progress import Progress, staged
from .._base.types import Array
from .._data.grids import grid_request
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .._instrument.request import AUTO
from .._pipeline.items import single
from .._pipeline.plan import Plan
from .._pipeline.run import assemble, planned, solve_plan
from .._pipeline.summary import stack_of_one
from .._plugins.registry import Registry

MOST_REPEATS = 200


@dataclass(frozen=True, eq=False)
class Repeat:
    plan: Plan
    solved: Solved
    result: PlainResult


def repeats_in(measurements: Sequence[Measurement], name: str) -> list[Measurement]:
    """Each item of a series is a repeat. One without a source is called by the sample's `name`."""
    count = sum(math.prod(one.series_shape) for one in measurements)
    if not 0 < count <= MOST_REPEATS:
        raise InputError(f"{name} has {count:,} measurements. Give from 1 to {MOST_REPEATS}.")
    found: list[Measurement] = []
    for whole in measurements:
        for index in np.ndindex(whole.series_shape):
            item, source = ",".join(map(str, index)), whole.source
            source = f"{source or name}, item {item}" if item else source
            source = source or (f"{name}, repeat {len(found) + 1}" if count > 1 else name)
            with naming(source):
                found.append(single(whole, item, needed=True).changed(source=source))
    return found


def invert_alike(
    pipeline: PlainPipeline,
    measurements: Sequence[Measurement],
    registry: Registry,
    progress: Progress,
) -> list[Repeat]:
    """A term that is fitted to one and just missed in another would pass for a difference."""
    plans = [planned(pipeline, one, registry)[0] for one in measurements]
    for plan, one in zip(plans, measurements, strict=True):
        _check_axes(plan, one, plans[0], measurements[0])

    def each(plans: Sequence[Plan], progress: Progress) -> list[Repeat]:
        return [
            _inverted(plan, one, staged(progress, f"Measurement {k} of {len(plans)}"))
            for k, (plan, one) in enumerate(zip(plans, measurements, strict=True), 1)
        ]

    first = each(plans, progress)
    grids = [_spanning(own) for own in zip(*(one.result.grids for one in first), strict=True)]
    terms = [{term["name"] for term in one.result.summary["terms"]} for one in first]
    uneven = set.union(*terms) - set.intersection(*terms)
    asked = plans[0].pipeline.terms or AUTO
    if not uneven and all(all(map(np.array_equal, one.result.grids, grids)) for one in first):
        return first
    if uneven and (asked == AUTO or asked[0] in "+-"):
        asked = ",".join([asked, *(f"+{name}" for name in sorted(set.union(*terms)))])
    alike = dataclasses.replace(pipeline, grids=[grid_request(g) for g in grids], terms=asked)
    plans = [planned(alike, one, registry)[0] for one in measurements]
    return each(plans, staged(progress, "With the same grid and terms"))


def _check_axes(plan: Plan, own: Measurement, first: Plan, other: Measurement) -> None:
    ours, theirs = ([kernel.quantity for kernel in p.setup.kernels] for p in (plan, first))
    if not 1 <= len(ours) <= 2:
        raise InputError(f"{own.source} is no decay or map of two axes. Only those are compared.")
    if ours != theirs:
        raise InputError(
            f"{other.source} measures {'–'.join(theirs)}, and {own.source} {'–'.join(ours)}. Give "
            "two measurements of one kind."
        )


def _inverted(plan: Plan, measurement: Measurement, progress: Progress) -> Repeat:
    began = time.perf_counter()
    with naming(measurement.source):
        plan, processed, problem, outcome = solve_plan(plan, measurement, progress)
        solved = stack_of_one(plan, processed, problem, outcome)
        lacking = lacks_intervals(solved) if is_distribution(solved.grids) else "it is an image"
        if lacking or is_signed(solved.x)[0]:
            cause = lacking or "the solver allows amplitudes below 0"
            raise InputError(f"A change would have no interval, since {cause}. Use the defaults.")
        result = assemble(plan, measurement, processed, problem, outcome, began, progress)
        if not result.summary["interval"]:
            raise InputError("There is no signal to compare. Check it with `unspin invert`.")
    return Repeat(plan, solved, result)


def _spanning(grids: Sequence[Array]) -> Array:
    """The bins that all have; or else as many as the longest has, over the range of all."""
    if all(np.array_equal(grid, grids[0]) for grid in grids):
        return grids[0]
    low, high = min(grid[0] for grid in grids), max(grid[-1] for grid in grids)
    return np.geomspace(low, high, max(map(len, grids)))
