"""`fit`, and what it returns."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.fit import PlainFit
from .._data.grids import GridRequest
from .._data.measurement import Measurement
from .._export.fits import fit_contents
from .._export.formats import export
from .._fit.search import Request, fit_each, fit_one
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
        _report([self], self.summary["warnings"], path, overwrite)


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSeries:
    """A `Fit` for each of the `items` of a series. `summary` is what `unspin fit --json` prints."""

    items: tuple[Fit, ...]
    summary: dict[str, Any]

    def export(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the components of every item as a .csv; return the files."""
        return export(fit_contents(self.items), Path(path), None, overwrite)

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        _report(self.items, self.summary["warnings"], path, overwrite)


def fit(
    measurement: Measurement,
    components: int | None = None,
    *,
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
    """
    if not isinstance(measurement, Measurement):
        raise InputError("`fit` takes a measurement. Call fit(read(path)), or make a Measurement.")
    pipeline = Pipeline(
        kernels=kernels, grids=grids, steps=steps, item=item, raw=raw, options=options or {}
    )
    request, registry = Request(components, criterion, offset), Registry(plugins).warned()
    if item is not None or math.prod(measurement.series_shape) == 1:
        return public(Fit, fit_one(pipeline, measurement, registry, request))
    fits, left_out = fit_each(pipeline, measurement, registry, request, progress)
    summary = {
        "converged": not left_out and all(one.summary["converged"] for one in fits),
        "items": [one.summary for one in fits],
        "warnings": [*left_out, *warnings_of(fits)],
    }
    return FitSeries(items=tuple(public(Fit, one) for one in fits), summary=summary)


def _report(fits: Sequence[Fit], warnings: Sequence[str], path: PathLike, overwrite: bool) -> None:
    from .._report.fits import fit_page
    from .._report.page import write_page

    write_page(path, fit_page(fits, warnings), overwrite)
