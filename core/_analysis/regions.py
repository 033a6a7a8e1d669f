"""Parts of a grid that the user names: ranges, ratio bands, polygons and cut-offs."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.errors import InputError, unknown
from .._base.types import Array
from .._base.units import format_quantity, to_si
from .._data.diagnostic import Diagnostic
from .._data.grids import Grid

_NAME = re.compile(r"\s*([^\W\d][^:=<>()]*|[^:]+(?=:\s)):(.*)", re.DOTALL)
_JOIN = re.compile(r"[,&](?![^()]*\))")
_POLYGON = re.compile(r"polygon\s*\((.*)\)", re.IGNORECASE)
_CONDITION = re.compile(r"(?:([^=<>]+?)\s*(<=?|>=?|=))?\s*([^=<>]+)")
_FORMS = "Write it like T2=1ms:10ms, T2<3ms, T1/T2=1:3 or polygon(1ms 1ms; 1s 1ms; 1s 1s)."
# A bin that lies on a limit must fall on the same side of it in every unit of time.
_NUDGE = 1 + 1e-9
_FAR = 4.0
# Where a polygon is sampled in each bin, along each axis, in widths of the bin.
_SAMPLES = (np.arange(6) - 2.5) / 6


@dataclass(frozen=True, eq=False)
class Region:
    """`mask` has the grid's shape, and marks the bins whose centres lie inside.

    `split` is the share of each bin that lies inside, where borders pass through bins.
    """

    name: str
    mask: Array
    split: Array | None = None

    @cached_property
    def shares(self) -> Array:
        return self.mask.astype(float) if self.split is None else self.split


def everything(grids: Sequence[Grid]) -> Region:
    return Region("Total", np.ones([len(grid.values) for grid in grids], bool))


def parse_region(text: str, grids: Sequence[Grid]) -> Region:
    """Read `[NAME:] CONDITION[, CONDITION]...`, where all the conditions must hold."""
    name, body = text.strip(), text
    named = _NAME.fullmatch(text)
    if named and named[1].strip().lower() in _quantities(grids):
        body = f"{named[1]}={named[2]}"
    elif named:
        name, body = named[1].strip(), named[2]
    conditions = [part.strip() for part in _JOIN.split(body)]
    bare = [part for part in conditions if not re.search(r"[=<>(]", part)]
    mask, split = everything(grids).mask, np.ones(1)
    try:
        if len(bare) > 1 and len(bare) != len(grids):
            raise InputError(f"{len(bare)} ranges were given for {len(grids)} axes. {_FORMS}")
        axes = iter(range(len(grids)) if len(bare) > 1 else [default_axis(grids)])
        for condition in conditions:
            prefix = f"{grids[next(axes)].name}=" if condition in bare else ""
            inside, share = _holds(prefix + condition, grids)
            mask, split = mask & inside, split * share
        if not mask.any():
            raise InputError(f"It holds no bin of the grid ({_extent(grids)}). Check its units.")
    except InputError as error:
        raise InputError(f"Region '{text}': {error}") from None
    return Region(name, mask, split * np.ones(mask.shape))


def parse_cutoffs(texts: Sequence[str], grids: Sequence[Grid]) -> dict[int, list[float]]:
    """Read each `[AXIS=]VALUE`; give the values in rising order, by the number of their axis."""
    found: dict[int, set[float]] = {}
    for text in (part for listed in texts for part in listed.split(",")):
        name, _, value = text.rpartition("=")
        try:
            axis = _axis_named(name, grids) if name else default_axis(grids)
            found.setdefault(axis, set()).add(_positive(value, grids[axis].unit))
        except InputError as error:
            raise InputError(f"Cut-off '{text}': {error}") from None
    return {axis: sorted(values) for axis, values in sorted(found.items())}


def between_cutoffs(cutoffs: dict[int, list[float]], grids: Sequence[Grid]) -> list[Region]:
    """The regions into which the cut-offs divide each axis."""
    regions = []
    for axis, values in cutoffs.items():
        grid = grids[axis]
        for low, high in itertools.pairwise([0.0, *values, math.inf]):
            start, end = (format_quantity(limit, grid.unit) for limit in (low, high))
            name = f"{start} ≤ {grid.name} < {end}" if low else f"{grid.name} < {end}"
            name = name if high < math.inf else f"{grid.name} ≥ {start}"
            parts = _within(_along(grids, axis), _widths(grids, axis), low, high)
            shape = [len(grid.values) for grid in grids]
            regions.append(Region(name, *(np.broadcast_to(part, shape) for part in parts)))
    return regions


def far_cutoffs(cutoffs: dict[int, list[float]], grids: Sequence[Grid]) -> list[Diagnostic]:
    """A doubt for each cut-off that lies so far out of sight that its unit has likely slipped."""
    return [
        Diagnostic(
            "odd-scale",
            f"The cut-off at {grid.name} {format_quantity(value, grid.unit)} lies far outside the "
            f"{' to '.join(format_quantity(end, grid.unit) for end in grid.visible)} that the "
            f"measurement can see. A bare number is in {grid.unit}; write its unit, as in 33ms.",
        )
        for grid, values in ((grids[axis], values) for axis, values in cutoffs.items())
        for value in values
        if grid.visible and not grid.visible[0] / _FAR <= value <= grid.visible[1] * _FAR
    ]


def default_axis(grids: Sequence[Grid]) -> int:
    """The axis meant where none is named: T2 if there is one, or else the last."""
    transverse = [k for k, grid in enumerate(grids) if grid.name.startswith("T2")]
    return transverse[-1] if transverse else len(grids) - 1


def _holds(condition: str, grids: Sequence[Grid]) -> tuple[Array, Array]:
    """Whether it holds at each bin's centre, and in what share of the bin."""
    if polygon := _POLYGON.fullmatch(condition):
        return _in_polygon(polygon[1], grids)
    match = _CONDITION.fullmatch(condition)
    if not match or not match[1]:
        raise InputError(f"Cannot read it. {_FORMS}")
    quantity, relation, limits = match.groups()
    over, _, under = quantity.partition("/")
    axis = _axis_named(over, grids)
    values, widths, unit = _along(grids, axis), _widths(grids, axis), grids[axis].unit
    if under:
        other = _axis_named(under, grids)
        values, unit = values / _along(grids, other), ""
        widths = np.hypot(widths, _widths(grids, other))
    ends = {"<": f":{limits}", ">": f"{limits}:", "=": limits}[relation[0]].split(":")
    if len(ends) != 2:
        raise InputError(f"A range is LOW:HIGH, and either may be left out. {_FORMS}")
    low = to_si(ends[0], unit) if ends[0].strip() else 0.0
    high = to_si(ends[1], unit) if ends[1].strip() else math.inf
    if not 0 <= low < high:
        raise InputError("A range needs 0 ≤ LOW < HIGH.")
    return _within(values, widths, low, high)


def _in_polygon(text: str, grids: Sequence[Grid]) -> tuple[Array, Array]:
    """By the even–odd rule, with edges that are straight on log axes."""
    if len(grids) != 2:
        raise InputError("A polygon needs a map with two axes. Give ranges.")
    corners = [re.split(r"[\s,]+", corner.strip()) for corner in text.split(";") if corner.strip()]
    if len(corners) < 3 or any(len(corner) != 2 for corner in corners):
        raise InputError(
            f"A polygon needs three or more corners, each '{grids[0].name} {grids[1].name}', as in "
            "polygon(1ms 1ms; 1s 1ms; 1s 1s)."
        )
    points = np.log(
        [[_positive(v, g.unit) for v, g in zip(corner, grids, strict=True)] for corner in corners]
    )
    u, v = (np.log(_along(grids, axis) * _NUDGE ** (axis + 1)) for axis in (0, 1))
    across, along = (_widths(grids, axis) for axis in (0, 1))
    samples = (_encloses(points, u + a * across, v + b * along) for a in _SAMPLES for b in _SAMPLES)
    return _encloses(points, u, v), np.mean(list(samples), axis=0)


def _encloses(points: Array, u: Array, v: Array) -> Array:
    inside = np.zeros((u.size, v.size), bool)
    for (u0, v0), (u1, v1) in zip(points, np.roll(points, 1, axis=0), strict=True):
        if v0 != v1:
            inside ^= ((v0 > v) != (v1 > v)) & (u < u0 + (u1 - u0) * (v - v0) / (v1 - v0))
    return inside


def _within(values: Array, widths: Array, low: float, high: float) -> tuple[Array, Array]:
    """A bin's amplitude is taken as spread evenly over its width, on a log axis."""
    with np.errstate(divide="ignore"):
        start, end = (np.clip(np.log(v / values) / widths + 0.5, 0, 1) for v in (low, high))
    return (low <= values * _NUDGE) & (values * _NUDGE < high), end - start


def log_widths(values: Array) -> Array:
    """The width of each bin, in the natural logarithm."""
    return np.gradient(np.log(values)) if len(values) > 1 else np.full(1, _NUDGE - 1)


def _widths(grids: Sequence[Grid], axis: int) -> Array:
    return log_widths(grids[axis].values).reshape(_along(grids, axis).shape)


def _positive(text: str, unit: str) -> float:
    value = to_si(text, unit)
    if not 0 < value < math.inf:
        raise InputError(f"'{text}' is not above 0. Give a value on the grid.")
    return value


def _along(grids: Sequence[Grid], axis: int) -> Array:
    return grids[axis].values.reshape([-1 if k == axis else 1 for k in range(len(grids))])


def _quantities(grids: Sequence[Grid]) -> set[str]:
    names = [grid.name.lower() for grid in grids]
    return {*names, *(f"{over}/{under}" for over, under in itertools.permutations(names, 2))}


def _axis_named(name: str, grids: Sequence[Grid]) -> int:
    for axis, grid in enumerate(grids):
        if grid.name.lower() == name.strip().lower():
            return axis
    raise unknown("axis", name.strip(), (grid.name for grid in grids))


def _extent(grids: Sequence[Grid]) -> str:
    return ", ".join(
        f"{g.name} {format_quantity(g.values[0], g.unit)} to "
        f"{format_quantity(g.values[-1], g.unit)}"
        for g in grids
    )
