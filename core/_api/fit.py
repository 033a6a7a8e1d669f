"""`fit`, and what it returns."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.fit import PlainFit
from .._data.grids import GridRequest
from .._data.measurement import Measurement
from .._data.verdict import Verdict
from .._export.fits import fit_contents
from .._export.formats import export
from .._fit.search import Request, fit_each, fit_one
from .._pipeline.lines import by_lines
from .._plugins.registry import PluginSource, Registry
from .._text.fits import warnings_of
from .result import Pipeline, public


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(PlainFit):
    """`summary` is what `unspin fit --json` prints. `residual` is `data` less the fit."""

    def export(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the components as a .csv; return the files."""
        return export(fit_contents([self]), Path(path), None, overwrite)

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        _report([self], self.summary, path, overwrite)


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
        from .._report.positions import fit_section

        first = fit_section(self.items, self.summary["position"], self._spectrum)
        _report(self.items, self.summary, path, overwrite, first)


def fit(
    measurement: Measurement,
    components: int | Literal["auto"] | None = None,
    *,
    by: str | None = None,
    criterion: str = "bic",
    offset: bool = False,
    kernels: Sequence[str] = (),
    grids: Sequence[GridRequest] = (),
    steps: Sequence[str] | None = None,
    item: int | str | None = None,
    raw: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
) -> Fit | FitSeries:
    """Fit discrete exponentials, or whatever the kernels describe, with standard errors.

    Without `components`, their number is chosen by `criterion`, "bic" or "aic". `offset` adds a
    constant to the model. The other arguments are those of `invert`. A series gives a `FitSeries`,
    unless `item` picks one measurement out of it.

    `by` makes a series of a measurement that was read from FIDs: "peak" has an item for each line,
    "ppm" one for each point of the spectrum or each range of the reader's option `ppm`, and a text
    such as "7.7:8.6,1:2" one for each of those ranges. Each item has its `position` in ppm, and
    one component unless `components` is given, as a number or as "auto".
    """
    if not isinstance(measurement, Measurement):
        raise InputError("`fit` takes a measurement. Call fit(read(path)), or make a Measurement.")
    pipeline = Pipeline(
        kernels=kernels, grids=grids, steps=steps, item=item, raw=raw, options=options or {}
    )
    count = None if components == "auto" else 1 if by and components is None else components
    request, registry = Request(count, criterion, offset), Registry(plugins).warned()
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
    from .._report.fits import fit_page
    from .._report.page import write_page

    write_page(path, fit_page(fits, summary, first), overwrite)
