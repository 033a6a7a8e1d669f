"""`fit`, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.diagnostic import in_doubt, prefixed
from .._data.fit import PlainFit, PlainFitSeries
from .._data.grids import GridRequest
from .._data.measurement import Measurement
from .._data.summary import diagnostic_keys, diagnostics_in
from .._data.verdict import Verdict
from .._fit.search import Request, fit_each, fit_one
from .._pipeline.lines import by_lines
from .._pipeline.trend import check_unplaced
from .._plugins.registry import PluginSource
from .parts import Part, Parts
from .presented import Reported
from .result import Pipeline, public
from .series import SPREADING, Series, fit_series
from .signals import is_labelled, less_background, measurement_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(PlainFit, Reported):
    """`summary` is what `unspin fit --json` prints. `residual` is `data` less the fit."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FitSeries(PlainFitSeries, Reported):
    """A `Fit` for each of the `items` of a series. `summary` is what `unspin fit --json` prints."""

    items: tuple[Fit, ...]


def fit(
    measurement: Measurement | ArrayLike | PathLike,
    components: int | Literal["auto"] | None = None,
    *,
    output: PathLike | None = None,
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
) -> Fit | FitSeries | Series:
    """Fit discrete exponentials, or whatever the kernels describe, with standard errors.

    Without `components`, their number is chosen by `criterion`, "bic" or "aic". `offset` adds a
    constant to the model. The other arguments are those of `invert`, whose distribution is the
    start. A series gives a `FitSeries`, unless `item` picks one measurement out of it.

    `by` makes a series of a measurement that was read from FIDs: "peak" has an item for each line,
    "ppm" one for each point of the spectrum or each range of the reader's option `ppm`, and a text
    such as "7.7:8.6,1:2" one for each of those ranges. Each item has its `position` in ppm, and
    one component unless `components` is given, as a number or as "auto".

    With `output`, each item of a series is fitted into that zarr store, by default with one
    component, and a `Series` is returned. The input may then be whatever `batch` takes, and so may
    `mask`, `labels`, `chunk`, `workers`, `scheduler`, `resume` and `overwrite`.
    """
    given = {"kernels": kernels, "grids": grids, "steps": steps, "item": item, "raw": raw}
    if output is not None:
        own: dict[str, Any] = {"by": by, "criterion": criterion, "offset": offset, **given}
        own |= {"options": options, "plugins": plugins, "progress": progress}
        return fit_series(measurement, output, components=components, **own, **others)
    if spreading := [key for key in others if key in SPREADING]:
        raise InputError(f"`{spreading[0]}` is for a fit that is stored. Give `output` too.")
    if not isinstance(measurement, Measurement) and not is_labelled(measurement):
        raise InputError("`fit` takes a measurement. Call fit(read(path)), or make a Measurement.")
    parts, background = Parts(plugins), others.pop("background", None)
    fields = parts.fields({**others, **given, "options": options})
    # A pipeline that is shared with `invert` asks for an offset as an option of the model.
    offset |= bool(fields["options"].pop("model.offset", False))
    pipeline, registry = Pipeline.from_dict(fields), parts.registry()
    measurement = measurement_of(measurement, None, pipeline.kernels, registry)
    check_unplaced(pipeline)
    measurement = less_background(measurement, background, registry)
    count = None if components == "auto" else 1 if by and components is None else components
    request = Request(count, criterion, offset)
    measurement = by_lines(measurement, by, pipeline, registry) if by else measurement
    if item is not None or (math.prod(measurement.series_shape) == 1 and not by):
        return public(Fit, fit_one(pipeline, measurement, registry, request))
    fits, left_out = fit_each(pipeline, measurement, registry, request, progress)
    fits, position = _placed(fits, measurement)
    verdicts = {one.summary["verdict"] for one in fits}
    # What is wrong with the whole input is said once.
    warnings = [*measurement.warnings, *left_out] + [
        prefixed(f"{one.summary['label']}: ", own)
        for one in fits
        for own in diagnostics_in(one.summary)
        if own not in measurement.warnings
    ]
    summary = {
        "verdict": verdicts.pop()
        if len(verdicts) == 1 and not in_doubt(left_out)
        else Verdict.DOUBTFUL.word,
        "position": position,
        "converged": not left_out and all(one.summary["converged"] for one in fits),
        "items": [one.summary for one in fits],
        **diagnostic_keys(warnings),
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
