"""The section of a report on the lines of a spectrum, or on the fields of a field-cycling run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from ..._base.json import plain
from ..._base.types import Array
from ..._data.fit import PlainFitSeries
from ..._data.quantity import Quantity
from ..._storage.series import PlainSeries, attributes_of
from ..plots.positions import dispersion_figure, dosy_figure, lines_figure, log_means
from ..text.notation import interval, written
from . import page

_CONFIDENCE = 0.95
# The narrowest that a fitted D is drawn, as a standard deviation of its logarithm.
_NARROWEST = 0.03
_OPEN_ROWS = 40
_FIELD = ("field", "Hz")


def fit_section(series: PlainFitSeries) -> page.Html:
    """Every component is drawn, with the interval that its standard error gives."""
    fits, position, spectrum = series.items, series.summary["position"], series._spectrum
    if not position or len(fits[0].summary["axes"]) != 1:
        return page.Html()
    rows = [(fit, row) for fit in fits for row in fit.summary["components"]]
    values = np.array([row["value"][0] for _, row in rows])
    spreads = np.array([row["value_error"][0] for _, row in rows], float) / values
    # Two parameters a component, and one for γ or an offset.
    freedom = [max(fit.data.size - 2 * len(fit.summary["components"]) - 1, 1) for fit, _ in rows]
    reach = np.exp(np.minimum(scipy.special.stdtrit(freedom, (1 + _CONFIDENCE) / 2) * spreads, 50))
    axis, positions = fits[0].summary["axes"][0], [fit.summary["position"] for fit, _ in rows]
    found = Quantity(axis["name"], values, np.c_[values / reach, values * reach], unit=axis["unit"])
    grid = np.geomspace(values.min() / 3, values.max() * 3, 400)
    widths = np.clip(np.nan_to_num(spreads, nan=1), _NARROWEST, 0.5)[:, None]
    shapes = np.exp(-0.5 * (np.log(grid / values[:, None]) / widths) ** 2)
    labels = [fit.summary["label"] for fit, _ in rows]
    places = dict(position, labels=labels, values=np.array(positions))
    return _section(found, places, spectrum, (grid, shapes), f"{_CONFIDENCE:.0%} interval")


def series_section(series: PlainSeries) -> page.Html:
    """Each item is drawn by its log mean."""
    if "position" not in series.columns or len(series.dimensions) != 1 or len(series.shape) != 1:
        return page.Html()
    described, grid = attributes_of(series, "position"), series.dimensions[0]
    spectrum = attributes_of(series).get("series_spectrum")
    if not spectrum and (described["long_name"], described["unit"]) != _FIELD:
        return page.Html()
    spread = (grid.values, series.distribution) if "distribution" in series.columns else None
    places = {"name": described["long_name"], "unit": described["unit"]}
    places |= {"labels": series["label"].tolist(), "values": series["position"]}
    return _section(log_means(series), places, spectrum, spread, "interval")


def _section(
    found: Quantity,
    places: Mapping[str, Any],
    spectrum: Mapping[str, Any] | None,
    spread: tuple[Array, Array] | None,
    bars: str,
) -> page.Html:
    """`places` has the `name` and `unit` of the positions, and their `labels` and `values`."""
    header, at = [places["name"].capitalize(), found.label, bars.capitalize()], places["values"]
    rows = [
        [name, written(value, found.unit), interval(low, high, found.unit)]
        for name, value, low, high in zip(
            places["labels"], *plain([*found.columns.values()]), strict=True
        )
    ]
    if spectrum:
        title, what = "Line by line", spectrum["items"].removesuffix("s")
        caption = f"The spectrum, above the {found.label} of each {what} and its {bars}."
        caption += " A line that would dwarf the rest is cut off."
        drawn = [page.figure(lines_figure(spectrum, at, found), caption)]
        if spread and found.unit == "m²/s":
            caption = (
                "The DOSY plot: contours of the spectrum, spread out by diffusion coefficient."
            )
            drawn.insert(0, page.figure(dosy_figure(spectrum, at, *spread), caption))
    elif (places["name"], places["unit"], found.label) == (*_FIELD, "T1"):
        title, header = "R1 against field", [*header, "R1"]
        drawn = [
            page.figure(dispersion_figure(at, found), f"R1 = 1/T1 at each field, with its {bars}.")
        ]
        for row, value in zip(rows, found.values, strict=True):
            row.append(written(1 / value if value > 0 else None, "1/s"))
    else:
        return page.Html()
    table = page.table(header, rows)
    return page.section(
        title, *drawn, table if len(rows) <= _OPEN_ROWS else page.folded("All values", table)
    )
