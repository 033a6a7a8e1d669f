"""The quantities of a stack: those that every result has, and those that plugins derive."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.quantity import ENDS, Quantity
from .._data.summary import of_axis, of_region
from .._plugins.quantity import DerivedQuantity, Distributions
from .moments import log_mean
from .regions import Region
from .settings import Analysis, is_distribution
from .solved import Solved

# The columns of a series that hold no quantity.
_RESERVED = {"label", "position", "status", "weight", "objective", "gap", "distance", "iterations"}
_RESERVED |= {"converged", "verdict", "message", "distribution", "item", "x", "y", "z"}


def measured(
    solved: Solved, settings: Analysis, regions: Sequence[Region], ends: Mapping[str, Array]
) -> Iterator[Quantity]:
    """`ends` holds intervals by the names of their quantities."""
    x, unknown = solved.x.reshape(len(solved), -1), np.full((len(solved), 2), np.nan)
    sums = np.abs(x).sum(axis=1) if np.iscomplexobj(x) else solved.marginals[0].sum(axis=1)
    yield (total := Quantity("total", sums, ends.get("total", unknown)))
    calibration = np.asarray(settings.calibration or solved.stated("calibration"))
    if is_distribution(solved.grids) and not np.isnan(calibration).all():
        yield total.mapped(lambda values: values * calibration, "volume")
    if solved.problem.offset:
        offsets = solved.problem.offset_at(solved.x, solved.signals)
        yield Quantity("offset", offsets.real, ends.get("offset"))
    for grid, amplitudes in zip(solved.grids, solved.marginals, strict=True):
        if is_distribution([grid]):
            name, means = f"{grid.name}_log_mean", log_mean(grid.values, amplitudes.real)
            modes = np.where(sums != 0, grid.values[amplitudes.real.argmax(axis=1)], np.nan)
            yield of_axis(grid.name, "log_mean", means, ends.get(name, unknown), unit=grid.unit)
            yield of_axis(grid.name, "mode", modes, unit=grid.unit)
        for key, value in grid.parameters.items():
            yield of_axis(grid.name, key, np.full(len(x), value), ends.get(f"{grid.name}_{key}"))
    for k, region in enumerate(regions, 1):
        amplitude = x.real @ region.shares.ravel()
        fraction = amplitude / np.where(sums > 0, sums, np.nan)
        for key, values in (("amplitude", amplitude), ("fraction", fraction)):
            yield of_region(k, region.name, key, values, ends.get(f"region{k}_{key}", unknown))


def derived(plugins: Sequence[DerivedQuantity], found: Distributions) -> list[Quantity]:
    """A plugin that fails is reported, and stops neither the others nor the result."""
    earlier: list[Quantity] = []
    for plugin in plugins:
        try:
            with np.errstate(all="ignore"):
                own = list(plugin.derive(found))
            checked([*earlier, *own], found)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = f"The quantity '{plugin.name}' is left out ({type(error).__name__}: {error})."
            notice = Diagnostic("plugin-left-out", f"{cause} Mend or remove it.", "notice")
            found.diagnostics.extend((row, notice) for row in range(len(found.x)))
            continue
        earlier += (dataclasses.replace(one, group="derived", owner=plugin.name) for one in own)
    return earlier


def checked(quantities: Sequence[Quantity], found: Distributions) -> None:
    """Raise `ValueError` unless each is fit to be a column."""
    taken, items = {*_RESERVED, *found.quantities, *(g.name for g in found.grids)}, len(found.x)
    for one in quantities:
        if not re.fullmatch(r"[A-Za-z]\w*", one.name, re.ASCII) or one.name.endswith(ENDS):
            raise ValueError(f"'{one.name}' is no identifier, or ends as an interval's columns do")
        if one.name in taken:
            raise ValueError(f"the name '{one.name}' is taken")
        if any(len(values) != items for values in one.columns.values()):
            raise ValueError(f"'{one.name}' lacks a value or two ends for each of {items} item(s)")
        taken.add(one.name)
