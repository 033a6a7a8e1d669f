"""The result of an inversion."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._analysis.moments import marginal
from ._grids import Grid
from ._measurement import Axis, Measurement
from ._pipeline.spec import Pipeline
from ._types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """A distribution or an image, with all that is needed to judge it and to make it again.

    Attributes
    ----------
    distribution
        The amplitude in each bin, in the signal's units. `image` is another name for it.
    dimensions
        Name, unit and values of each of its dimensions; `grids` gives the values alone.
    summary
        The figures, notes and warnings, as `--json` prints them.
    measurement
        The input as it was read.
    data, data_axes, residual
        What was fitted after the steps, its axes, and `data` less the fit.
    weight_curve, history
        Columns of figures: a row for each weight tried, and for each iteration of the last solve.
    arrays
        Whatever else the model, the solver and the analysis kept.
    """

    distribution: Array
    dimensions: tuple[Grid, ...]
    summary: dict[str, Any]
    measurement: Measurement
    data: Array
    data_axes: tuple[Axis, ...]
    residual: Array
    pipeline: Pipeline
    weight_curve: Mapping[str, Array] = field(default_factory=dict)
    history: Mapping[str, Array] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)
    versions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def grids(self) -> tuple[Array, ...]:
        return tuple(dimension.values for dimension in self.dimensions)

    @property
    def image(self) -> Array:
        return self.distribution

    @property
    def marginals(self) -> tuple[Array, ...]:
        """For each axis, the distribution summed over the others."""
        return tuple(marginal(self.distribution, axis) for axis in range(self.distribution.ndim))

    @property
    def cumulative(self) -> tuple[Array, ...]:
        """For each axis, the amplitude up to and including each bin."""
        return tuple(values.cumsum() for values in self.marginals)

    def plot(self) -> "Figure":
        """Draw the distribution or image. pyplot holds the figure, so `pyplot.show()` shows it."""
        from matplotlib import pyplot

        from ._plots.solution import solution_figure

        figure = solution_figure(self)
        pyplot.figure(FigureClass=lambda *_, **__: figure)  # type: ignore[arg-type]
        return figure

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a zarr store. An earlier one stays whole until the new one has taken its place."""
        from ._storage.results import save

        save(self, path, overwrite=overwrite)

    def __repr__(self) -> str:
        shape = " × ".join(f"{d.name} ({len(d.values)})" for d in self.dimensions)
        state = "converged" if self.summary["converged"] else "not converged"
        return f"<Result: {shape}, {self.summary['solver']}, {state}>"
