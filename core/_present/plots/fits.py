"""Discrete fits on one pair of axes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from ..._data.fit import PlainFit
from .style import ACCENT, LINE, label, log_axis


def draw_fit(axes: Axes, fit: PlainFit) -> None:
    """The data and the fit along the longest axis; in a map, of its strongest row."""
    longest = int(np.argmax(fit.data.shape))
    axis = fit.data_axes[longest]
    data, residual = (
        np.moveaxis(values, longest, -1).reshape(-1, len(axis.values))
        for values in (fit.data, fit.residual)
    )
    row, order = np.linalg.norm(data, axis=1).argmax(), np.argsort(axis.values)
    axes.plot(axis.values, data[row], ".", color=LINE, markersize=3, label="Data")
    axes.plot(axis.values[order], (data - residual)[row, order], color=ACCENT, label="Fit")
    axes.set(xlabel=label("Time" if axis.unit == "s" else "b", axis.unit), ylabel="Signal")
    axes.legend(frameon=False)


def draw_fits(axes: Axes, fits: Sequence[PlainFit], position: Mapping[str, str] | None) -> None:
    """Each component's value on the last axis, with its standard error, along the series."""
    for k, fit in enumerate(fits):
        for row in fit.summary["components"]:
            place, error = fit.summary.get("position", k), row["value_error"][-1]
            axes.errorbar(place, row["value"][-1], error, fmt="o", color=LINE, markersize=4)
    axis = fits[0].summary["axes"][-1]
    log_axis(axes, "y", axis["name"], axis["unit"])
    axes.set_xlabel(label(position["name"], position["unit"]) if position else "Item")
