"""Whether residuals look like noise, in plain words."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from .._base.types import Array
from .._base.units import format_quantity
from .._data.diagnostic import Diagnostic, prefixed
from .._data.measurement import Axis
from .directions import Scatter, by_value

#: What is wrong with a residual, in a sentence, by the number of its item.
Sentences = dict[int, str]

_POOR_FIT = 1.3
# Below this share of the signal, a residual is the solver's tolerance and not the model's fault.
_ROUNDING = 2e-5
#: The share of the signal that the spacing of default bins leaves of a single exponential.
SPACING = 3e-4
# Data without noise are held to that.
_NO_NOISE = 1e-6
_BLOCKS = 24
# For a train of up to so many points, a matrix product is the quicker way to sum its blocks.
_SHORT_TRAIN = 128
# A well-chosen weight leaves this many times the misfit of noise along the directions that show.
_SMOOTHING = 1.5
_FALSE_ALARMS = 2e-3


@dataclass(frozen=True, eq=False)
class Residual:
    """Whitened data and residuals, with a first dimension of items, and the `stated` noise."""

    data: Array
    values: Array
    scatter: Scatter
    stated: Array

    @functools.cached_property
    def noise(self) -> Array:
        """What the residual should equal: the stated noise, or else the measured."""
        return np.where(np.isnan(self.stated), self.scatter.noise, self.stated)


@dataclass(frozen=True)
class Symptoms:
    """What is wrong with each item's residual. `first` says that it is the first point."""

    size: Sentences
    structure: Sentences | None
    first: dict[int, Diagnostic]

    @property
    def checks(self) -> dict[str, Sentences]:
        return {"residual_size": self.size} | (
            {} if self.structure is None else {"residual_structure": self.structure}
        )

    @property
    def told(self) -> Sentences:
        """The plainest symptom of each item that has any."""
        return (self.structure or {}) | self.size

    def explained(self, cause: Diagnostic) -> list[tuple[int, Diagnostic]]:
        """Each symptom with this cause, unless it is the first point."""
        told = self.told.items()
        return [(row, prefixed(f"{text} ", self.first.get(row, cause))) for row, text in told]


def symptoms(residual: Residual, axes: Sequence[Axis]) -> Symptoms:
    """Structure is sought along `axes`, if there are any."""
    found = Symptoms(_size(residual), None, {})
    if axes and residual.values.shape[1:] == tuple(len(axis.values) for axis in axes):
        found = Symptoms(found.size, *_structure(residual, axes))
    rows = np.array(list(found.told), int)
    if len(rows):
        sizes = np.abs(residual.data[rows]).reshape(len(rows), -1).max(axis=1)
        exact = residual.noise[rows] <= _NO_NOISE * sizes
        slight = residual.scatter.rms[rows] <= np.where(exact, SPACING, _ROUNDING) * sizes
        for row in rows[slight].tolist():
            found.first.pop(row, None)
            for sentences in found.checks.values():
                sentences.pop(row, None)
    return found


def _size(residual: Residual) -> Sentences:
    """The margin grows for few points, whose noise and residual are both uncertain."""
    scatter, noise, points = residual.scatter, residual.noise, residual.values[0].size
    least = max(_POOR_FIT, 1 + 4 / math.sqrt(points))
    rows = np.flatnonzero((scatter.rms > least * noise) & (scatter.rms > 0))

    def margin(count: Array) -> Array:
        left = np.maximum(points - count, 1)
        ratio = _SMOOTHING * scipy.special.fdtri(np.maximum(count, 1), left, 1 - _FALSE_ALARMS)
        return np.sqrt((left + count * ratio) / points)

    measured = np.isnan(residual.stated[rows])
    rows = rows[
        ~measured | (scatter.rms[rows] > by_value(margin, scatter.count[rows]) * noise[rows])
    ]
    return {
        row: f"The residual ({format_quantity(rms)}) is {rms / level:.1f} times the noise "
        f"({format_quantity(level)})."
        for row, rms, level in zip(
            rows.tolist(), scatter.rms[rows].tolist(), noise[rows].tolist(), strict=True
        )
        if level > 0
    }


def _structure(residual: Residual, axes: Sequence[Axis]) -> tuple[Sentences, dict[int, Diagnostic]]:
    """Sums the residual over stretches of the longest axis, which grow as a decay slows.

    For white noise each sum, over its standard deviation, is a standard normal z. The limits leave
    room for the bias of a well-chosen weight, and for noise that a filter has correlated a little.
    """
    items, *shape = residual.values.shape
    if max(shape) < 8:
        return {}, {}
    longest = int(np.argmax(shape))
    axis = axes[longest]
    trains = np.moveaxis(residual.values.real, longest + 1, -1).reshape(items, -1, shape[longest])
    times = axis.values
    if np.any(times[1:] < times[:-1]):
        order = np.argsort(times, kind="stable")
        times, trains = times[order], trains[..., order]
    edges, rows = _block_edges(len(times)), trains.shape[1]
    if len(times) <= _SHORT_TRAIN:
        members = np.diff(np.arange(len(times))[:, None] < edges).astype(float)
        sums = (trains.reshape(-1, len(times)) @ members).reshape(items, rows, -1)
    else:
        sums = np.add.reduceat(trains, edges[:-1], axis=2)
    by_block = np.einsum("nrb,nrb->nb", sums, sums) / np.diff(edges)
    # A noise level that is stated too low is no structure.
    variance = np.maximum(residual.noise, residual.scatter.rms) ** 2
    failing = by_block @ np.ones(len(edges) - 1) > (2.5 * sums[0].size + 25) * variance
    failing[np.nonzero(by_block > (2.5 * rows + 30) * variance[:, None])[0]] = True

    structure, first = {}, {}
    for row in np.flatnonzero(failing & (residual.noise > 0)).tolist():
        worst = int(by_block[row].argmax())
        start, end = (
            format_quantity(times[k], axis.unit) for k in (edges[worst], edges[worst + 1] - 1)
        )
        excess = math.sqrt(by_block[row, worst] / rows) / residual.noise[row]
        where = f"at {start}" if start == end else f"from {start} to {end}"
        structure[row] = (
            f"The residual has structure, most of all {where}, where it is {excess:.0f} times "
            "what noise would leave."
        )
        if worst == 0 and by_block[row, 0] > 0.4 * by_block[row].sum():
            side = "below" if sums[row, :, 0] @ np.abs(sums[row, :, 0]) < 0 else "above"
            number = max(math.ceil(times[0] / max(times[1] - times[0], times[0] / 8) - 0.1), 1)
            first[row] = Diagnostic(
                "bad-start",
                f"The first point, at {start}, lies well {side} the fit, and a bad first point "
                "distorts the fastest components. In an echo train, drop it with "
                f"`drop-echoes.count={number}`.",
            )
    return structure, first


@functools.lru_cache(maxsize=8)
def _block_edges(length: int) -> Array:
    return np.unique(np.geomspace(1, length + 1, _BLOCKS + 1).round().astype(int)) - 1
