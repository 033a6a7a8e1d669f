"""Whether a residual looks like noise, in plain words."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._base.units import format_quantity
from .._data.measurement import Axis
from .._data.problem import Problem

_POOR_FIT = 1.3
# Below this share of the signal, a residual is the solver's tolerance and not the model's fault.
_ROUNDING = 2e-5
# Data without noise are held to what the spacing of bins leaves of a single exponential.
_NO_NOISE, _SPACING = 1e-6, 3e-4
_BLOCKS = 24


@dataclass(frozen=True)
class Residual:
    """A whitened residual in the data's shape, its RMS, and the noise that it should equal."""

    values: Array
    rms: float
    noise: float


def residual_checks(
    residual: Residual, problem: Problem, axes: Sequence[Axis], other_cause: str
) -> dict[str, list[str]]:
    """The warnings of each check that applies. Structure is sought along `axes`, if any."""
    texts = {"residual_size": _size_warning(residual, other_cause)}
    if axes and residual.values.shape == tuple(len(axis.values) for axis in axes):
        texts["residual_structure"] = _structure_warning(residual, axes)
    if any(texts.values()) and _is_negligible(residual, problem):
        return {name: [] for name in texts}
    return {name: [text] if text else [] for name, text in texts.items()}


def _is_negligible(residual: Residual, problem: Problem) -> bool:
    size = np.abs(problem.whitened.data).max()
    exact = (problem.noise or 0.0) <= _NO_NOISE * size
    return bool(residual.rms <= (_SPACING if exact else _ROUNDING) * size)


def _size_warning(residual: Residual, cause: str) -> str:
    """The margin grows for few points, whose noise and residual are both uncertain."""
    rms, noise = residual.rms, residual.noise
    if noise <= 0 or rms <= noise * max(_POOR_FIT, 1 + 4 / math.sqrt(residual.values.size)):
        return ""
    return (
        f"The residual ({format_quantity(rms)}) is {rms / noise:.1f} times the noise "
        f"({format_quantity(noise)}): the model misses part of the data, or {cause}. Look at the "
        "residual before trusting small components."
    )


def _structure_warning(residual: Residual, axes: Sequence[Axis]) -> str:
    """Sums the residual over stretches of the longest axis, which grow as a decay slows.

    For white noise each sum, over its standard deviation, is a standard normal z. The limits leave
    room for the bias of a well-chosen weight, and for noise that a filter has correlated a little.
    """
    shape = residual.values.shape
    if residual.noise <= 0 or max(shape) < 8:
        return ""
    longest = int(np.argmax(shape))
    axis = axes[longest]
    trains = np.moveaxis(residual.values.real, longest, -1).reshape(-1, shape[longest])
    times = axis.values
    if np.any(times[1:] < times[:-1]):
        order = np.argsort(times, kind="stable")
        times, trains = times[order], trains[:, order]
    edges = _block_edges(len(times))
    counts = np.diff(edges)
    sums = np.add.reduceat(trains, edges[:-1], axis=1)
    # A noise level that is stated too low is no structure.
    noise = max(residual.noise, residual.rms)
    squares = (sums / noise) ** 2 / counts
    by_block = squares.sum(axis=0)
    rows = len(trains)
    if squares.sum() <= 2.5 * squares.size + 25 and by_block.max() <= 2.5 * rows + 30:
        return ""

    worst = int(by_block.argmax())
    if worst == 0 and by_block[0] > 0.4 * by_block.sum():
        side = "below" if sums[:, 0] @ np.abs(sums[:, 0]) < 0 else "above"
        return (
            f"The first point, at {format_quantity(times[0], axis.unit)}, lies well {side} the "
            "fit. A bad first point distorts the fastest components, so doubt those."
        )
    start, end = (
        format_quantity(times[k], axis.unit) for k in (edges[worst], edges[worst + 1] - 1)
    )
    excess = math.sqrt(by_block[worst] / rows) * noise / residual.noise
    where = f"at {start}" if start == end else f"from {start} to {end}"
    return (
        f"The residual has structure, most of all {where}, where it is "
        f"{excess:.0f} times what noise would leave. Drift, an offset, "
        "imperfect pulses, a wrong kernel, or too smooth or coarse a model can cause that."
    )


@functools.lru_cache(maxsize=8)
def _block_edges(length: int) -> Array:
    return np.unique(np.geomspace(1, length + 1, _BLOCKS + 1).round().astype(int)) - 1
