"""`fit`, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.fit import PlainFit
from .._data.grids import GridRequest
from .._data.measurement import Measurement
from .._data.verdict import Verdict
from .._fit.search import Request, fit_each, fit_one
from .._pipeline.lines import by_lines
from .._plugins.registry import PluginSource
from .._present.export.fits import fit_contents
from .._present.export.formats import export, table_of
from .._present.export.frames import data_frame, fits_dataset
from .._present.text.fits import warnings_of
from .figures import shown
from .parts import Part, Parts
from .result import Pipeline, public
from .signals import is_labelled, measurement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(PlainFit):
    """`summary` is what `unspin fit --json` prints. `residual` is `data` less the fit."""

    def export(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the components as a .csv; return the files."""
        return export(fit_contents([self]), Path(path), None, overwrite)

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        _report([self], self.summary, path, overwrite)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the data and the fit, on `ax` or else with the residual in a figure of their own."""
        from .._present.plots.fits import draw_fit
        from .._present.plots.misfit import misfit_figure

        names, noise = [axis["name"] for axis in self.summary["axes"]], self.summary["noise"]
        return shown(
            ax,
            lambda: misfit_figure(self.data, self.residual, self.data_axes, names, noise)[0],
            lambda on: draw_fit(on, self),
        )

    def to_xarray(self) -> Any:
        """A dataset of the components, and of the data and the fit."""
        return fits_dataset([self], self.summary)

    def to_pandas(self) -> Any:
        """A data frame with a row for each component."""
        return data_frame(table_of(fit_contents([self])))

    def _repr_html_(self) -> str:
        from .._present.report.notebook import fits_html

        return fits_html([self], self.summary)


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSeries:
    """A `Fit` for each of the `items` of a series. `summary` is what `unspin fit --json` prints."""

    items: tuple[Fit, ...]
    summary: dict[str, Any]
    _spectrum: Mapping[str, Any] | None = field(default=None, repr=False)

    def export(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the components of every item as a .csv; return the files."""
        return export(fit_contents(self.items), Path(path), None, overwrite)

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        from .._present.report.positions import fit_section

        first = fit_section(self.items, self.summary["position"], self._spectrum)
        _report(self.items, self.summary, path, overwrite, first)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the components' values along the series, on `ax` or in a figure of their own."""
        from .._present.plots.fits import draw_fits, fits_figure

        drawn = self.items, self.summary["position"]
        return shown(ax, lambda: fits_figure(*drawn), lambda on: draw_fits(on, *drawn))

    def to_xarray(self) -> Any:
        """A dataset of the components, and of the data and the fit."""
        return fits_dataset(self.items, self.summary)

    def to_pandas(self) -> Any:
        """A data frame with a row for each component."""
        return data_frame(table_of(fit_contents(self.items)))

    def _repr_html_(self) -> str:
        from .._present.report.notebook import fits_html

        return fits_html(self.items, self.summary)


def fit(
    measurement: Measurement | ArrayLike,
    components: int | Literal["auto"] | None = None,
    *,
    by: str | None = None,
    criterion: str = "bic",
    offset: bool = False,
    kernels: Sequence[Part] = (),
    grids: Sequence[GridRequest] = (),
    steps: Sequence[Part] | None = None,
    item: int | str | None = None,
    raw: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
    **others: Any,
) -> Fit | FitSeries:
    """Fit discrete exponentials, or whatever the kernels describe, with standard errors.

    Without `components`, their number is chosen by `criterion`, "bic" or "aic". `offset` adds a
    constant to the model. The other arguments are those of `invert`, whose distribution is the
    start. A series gives a `FitSeries`, unless `item` picks one measurement out of it.

    `by` makes a series of a measurement that was read from FIDs: "peak" has an item for each line,
    "ppm" one for each point of the spectrum or each range of the reader's option `ppm`, and a text
    such as "7.7:8.6,1:2" one for each of those ranges. Each item has its `position` in ppm, and
    one component unless `components` is given, as a number or as "auto".
    """
    if not isinstance(measurement, Measurement) and not is_labelled(measurement):
        raise InputError("`fit` takes a measurement. Call fit(read(path)), or make a Measurement.")
    parts = Parts(plugins)
    given = {"kernels": kernels, "grids": grids, "steps": steps, "item": item, "raw": raw}
    fields = parts.fields({**others, **given, "options": options})
    # A pipeline that is shared with `invert` asks for an offset as an option of the model.
    offset |= bool(fields["options"].pop("model.offset", False))
    pipeline, registry = Pipeline.from_dict(fields), parts.registry()
    measurement = measurement_of(measurement, None, pipeline.kernels, registry)
    count = None if components == "auto" else 1 if by and components is None else components
    request = Request(count, criterion, offset)
    measurement = by_lines(measurement, by, pipeline, registry) if by else measurement
    if item is not None or (math.prod(measurement.series_shape) == 1 and not by):
        return public(Fit, fit_one(pipeline, measurement, registry, request))
    fits, left_out = fit_each(pipeline, measurement, registry, request, progress)
    fits, position = _placed(fits, measurement)
    verdicts = {one.summary["verdict"] for one in fits}
    # What is wrong with the whole input is said once.
    own = (text for text in warnings_of(fits) if not text.endswith(tuple(measurement.warnings)))
    summary = {
        "verdict": verdicts.pop() if len(verdicts) == 1 and not left_out else Verdict.DOUBTFUL.word,
        "position": position,
        "converged": not left_out and all(one.summary["converged"] for one in fits),
        "items": [one.summary for one in fits],
        "warnings": [*measurement.warnings, *left_out, *own],
    }
    items, spectrum = (
        (public(Fit, one) for one in fits),
        measurement.metadata.get("series_spectrum"),
    )
    return FitSeries(items=tuple(items), summary=summary, _spectrum=spectrum)


def _placed(
    fits: list[PlainFit], series: Measurement
) -> tuple[list[PlainFit], dict[str, str] | None]:
    """The fits with the `position` of each, and its name and unit; if the items have positions."""
    labels, values = series.metadata.get("series_labels", ()), series.arrays.get("series_values")
    if (
        values is None
        or np.shape(values) != (len(set(labels)),)
        or values.shape != series.series_shape
    ):
        return fits, None
    positions = dict(zip(labels, values.tolist(), strict=True))
    placed = [
        replace(one, summary={**one.summary, "position": positions[one.summary["label"]]})
        for one in fits
    ]
    return placed, {key: series.metadata.get(f"series_{key}", "") for key in ("name", "unit")}


def _report(
    fits: Sequence[Fit],
    summary: Mapping[str, Any],
    path: PathLike,
    overwrite: bool,
    first: str = "",
) -> None:
    from .._present.report.fits import fit_page
    from .._present.report.page import write_page

    write_page(path, fit_page(fits, summary, first), overwrite)
