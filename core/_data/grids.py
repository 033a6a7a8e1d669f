"""The bins of a solution, and the ways to ask for them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._base.units import to_si
from .measurement import numeric_array

MAX_AXIS_BINS = 4096
GridRequest = str | Sequence[float] | Array


@dataclass(frozen=True, eq=False)
class Grid:
    """One dimension of a solution: relaxation times, diffusion coefficients or positions.

    `kernel` names the kernel along it, and `parameters` holds that kernel's values, such as γ.
    `visible` is the range of `values` that the measurement can tell apart.
    """

    name: str
    values: Array
    unit: str = ""
    _: KW_ONLY
    kernel: str | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    visible: tuple[float, float] | None = None


def grid_values(request: GridRequest, unit: str) -> Array:
    """The bins for `LOW:HIGH:COUNT[:log|lin]`, or for a list of values."""
    values = _parse(request, unit) if isinstance(request, str) else numeric_array(request, "A grid")
    if values.ndim != 1 or np.iscomplexobj(values):
        raise InputError("Each grid is a list of real numbers. Give one list for each axis.")
    _check_count(len(values))
    if values.min() <= 0 or np.any(np.diff(values) <= 0):
        raise InputError("A grid must be positive and increasing. Sort it, and start above 0.")
    return values


def grid_request(values: Array) -> str | tuple[float, ...]:
    """The shortest request that gives back exactly these bins."""
    text = f"{float(values[0])!r}:{float(values[-1])!r}:{len(values)}"
    for spacing, suffix in ((np.geomspace, ""), (np.linspace, ":lin")):
        if len(values) > 1 and np.array_equal(spacing(values[0], values[-1], len(values)), values):
            return text + suffix
    return tuple(values.tolist())


def _parse(text: str, unit: str) -> Array:
    parts = text.split(":")
    spacing = parts.pop() if len(parts) == 4 else "log"
    if len(parts) != 3 or spacing not in ("log", "lin", "linear") or not parts[2].isdecimal():
        raise InputError(
            f"Cannot read the grid '{text}'. Write LOW:HIGH:COUNT, such as 1ms:10s:100, and add "
            ":lin for even spacing."
        )
    low, high, count = to_si(parts[0], unit), to_si(parts[1], unit), int(parts[2])
    if not 0 < low < high < np.inf or count < 2:
        raise InputError(f"The grid '{text}' needs 0 < LOW < HIGH and at least 2 points.")
    _check_count(count)
    return np.geomspace(low, high, count) if spacing == "log" else np.linspace(low, high, count)


def _check_count(count: int) -> None:
    if count > MAX_AXIS_BINS:
        raise InputError(
            f"A grid of {count:,} points is too large for memory; the limit is {MAX_AXIS_BINS:,} "
            "an axis. Use fewer: 100 to 200 resolve all that a decay can show."
        )


def marginal(distribution: Array, axis: int, items: bool = False) -> Array:
    """The sum over every other axis. With `items`, the first dimension counts those and stays."""
    others = tuple(k for k in range(items, distribution.ndim) if k != axis + items)
    return distribution.real.sum(axis=others) if others else distribution.real
