"""The public series, and the batch that makes one."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import STANDARD_STREAM, PathLike
from .._batch.listed import ListSource
from .._batch.repeat import compared, mask_of, stage_of
from .._batch.run import Batch
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._fit.maps import FitBatch
from .._fit.search import Request
from .._pipeline.files import anchored_stage
from .._pipeline.lines import by_lines
from .._pipeline.reading import read_input
from .._pipeline.stages import Stage
from .._pipeline.trend import check_unplaced
from .._plugins.registry import PluginSource, Registry
from .._present.export.contents import contents_of
from .._present.export.formats import export
from .._storage.groups import stored_kind
from .._storage.series import FINISHED, PlainSeries, load_series
from .parts import Parts
from .presented import Reported
from .result import Pipeline, public
from .signals import is_labelled, measurement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The keywords that say how any batch is run, each with its value where it is not given.
SPREADING: dict[str, Any] = dict.fromkeys(("mask", "labels", "chunk", "workers", "scheduler"))
SPREADING |= {"resume": False, "overwrite": False, "plugins": (), "progress": None}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Series(PlainSeries, Reported):
    """The results of a batch. `series["total"]` reads one of its `columns`, in the series' shape.

    Attributes
    ----------
    summary
        The quantities, notes and diagnostics of the whole, as `--json` prints them.
    pipeline
        With every choice spelled out: run on one item, it gives that item's result.
    dimensions
        Name, unit and values of each dimension of one distribution.
    """

    pipeline: Pipeline

    def export(
        self,
        path: PathLike,
        *,
        table: str | None = None,
        maps: Sequence[str] = (),
        overwrite: bool = False,
        plugins: Iterable[PluginSource] = (),
    ) -> list[Path]:
        """Write the format that the name ends in, such as .csv or .nii.gz; return the files.

        A `table` has a row for each of the "labels", if there are any, or else of the "items".
        `maps` are the only ones to write or draw: each a column, a region's name for its share, or
        `NAME=` and either of those.
        """
        return export(contents_of(self, table, maps=maps), Path(path), overwrite, plugins)

    def report(self, path: PathLike, *, maps: Sequence[str] = (), overwrite: bool = False) -> None:
        """Write the report, which shows the `maps` of an image if any are named, as in `export`."""
        from .._present.report.page import write_page
        from .._present.report.subjects import page_of

        write_page(path, page_of(self, maps), overwrite)

    def plot(self, ax: Axes | None = None, column: str | None = None) -> Figure:
        """Draw the quantities along the series or as maps; on `ax`, one `column` or a log mean."""
        if not column:
            return super().plot(ax)
        from matplotlib import pyplot

        from .._present.plots.series import draw_series

        axes: Any = ax or pyplot.subplots()[1]
        draw_series(axes, self, column)
        return axes.figure

    def repeat(
        self, output: PathLike, changes: Mapping[str, Any] | None = None, **keywords: Any
    ) -> Series:
        """Run the batch again on its files, with `changes` as in `Pipeline.changed`.

        `keywords` are further ones of `batch`, such as `overwrite` and `workers`.
        """
        stage = stage_of(self, changes or {})
        fields = stage.pipeline.to_dict() | dict(stage.settings)
        make = batch if stage.command == "batch" else fit_series
        made = make(fields.pop("input"), output, **fields | keywords)
        return made if changes else compared(made, self)


def batch(
    series: Measurement | PathLike | Iterable[Measurement] | Iterable[PathLike],
    output: PathLike,
    *,
    by: str | None = None,
    mask: ArrayLike | PathLike | None = None,
    labels: ArrayLike | PathLike | None = None,
    per_item: bool = False,
    summaries_only: bool = False,
    chunk: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
    **pipeline: Any,
) -> Series:
    """Invert each item of a series into the zarr store `output`.

    Parameters
    ----------
    series
        A measurement or an `xarray.DataArray` with leading dimensions, a file or folder that holds
        one, or a path or a measurement for each item.
    by
        Divide one experiment's spectra into "peak"s, "ppm" points or ranges, as `fit` does. Lines
        differ in their strength and their γ, so this implies `per_item`.
    mask
        Above 0 for the items to invert: an array of the series' shape, a file of one, or the
        store of a series, whose mask is taken.
    labels
        A whole number above 0 for the items of each region, given as a mask is. The summary's
        `labels` then has a row for each, with the result for its pooled signal.
    per_item
        Choose the weight, γ and the echoes to drop for each item, not once for all.
    summaries_only
        Keep each item's quantities, but not its distribution.
    chunk
        The most items that are solved and saved together.
    workers, scheduler
        The number of local processes (one a core by default), or a Dask scheduler's address.
    resume
        Finish the store if it exists, provided that the input and settings are the same.
    **pipeline
        Fields of `Pipeline`, such as `kernels`, `grids`, `solver`, `weight`, `options` and `raw`.
    """
    own = {"by": by, "per_item": per_item, "summaries_only": summaries_only}
    make = functools.partial(Batch, per_item=per_item or bool(by), summaries_only=summaries_only)
    return stored_series(
        make,
        Stage("batch", PlainPipeline(), own),
        series,
        output,
        pipeline,
        mask=mask,
        labels=labels,
        chunk=chunk,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        plugins=plugins,
        progress=progress,
    )


def fit_series(
    series: Any,
    output: PathLike,
    *,
    components: int | str | None = None,
    by: str | None = None,
    criterion: str = "bic",
    offset: bool = False,
    **others: Any,
) -> Series:
    """`fit` with an `output`."""
    if components == "auto":
        raise InputError(
            "The items of a stored fit all have the same number of components. Give it, as in "
            "`components=1`."
        )
    spread = {key: others.pop(key, unset) for key, unset in SPREADING.items()}
    options = dict(others.get("options") or {})
    offset |= bool(options.pop("model.offset", False))
    request = Request(1 if components is None else int(components), criterion, offset)
    stage = Stage("fit", PlainPipeline(), {"components": str(request.components), "by": by})
    keywords = others | {"options": options | ({"model.offset": True} if offset else {})}
    make = functools.partial(FitBatch, request=request)
    return stored_series(make, stage, series, output, keywords, **spread)


def stored_series(
    make: Callable[..., Batch],
    stage: Stage,
    series: Any,
    output: PathLike,
    keywords: Mapping[str, Any],
    **spread: Any,
) -> Series:
    """Run a batch of this `make`. `stage` holds its own settings, `spread` those of any batch."""
    parts = Parts(spread["plugins"])
    in_memory = isinstance(series, Measurement) or is_labelled(series)
    paths, listed = ([], []) if in_memory else _items(series)
    asked: PlainPipeline = Pipeline.from_dict({**parts.fields(keywords), "input": paths})
    if not paths:
        check_unplaced(asked)
    spread["plugins"] = parts.checked()
    registry, by = Registry(spread["plugins"]), stage.settings.get("by")
    files = {k: spread[k] for k in ("mask", "labels") if isinstance(spread[k], str | os.PathLike)}
    stage = Stage(stage.command, asked, {**stage.settings, **files, "chunk": spread["chunk"]})
    if "mask" in files and stored_kind(Path(files["mask"])) == FINISHED:
        spread["mask"] = mask_of(load_series(files["mask"]))
    if listed and by:
        raise InputError("`by` divides one measurement. Give that alone, in place of a list.")
    measurement = measurement_of(series, None, asked.kernels, registry) if in_memory else None
    if paths and (by or STANDARD_STREAM in map(Path, paths)):
        measurement, asked = read_input(asked, registry)
    if measurement and by:
        measurement = by_lines(measurement, by, asked, registry)
    remembered = anchored_stage(stage, Path.cwd()).to_dict()
    work = make(pipeline=asked, output=Path(output), asked=remembered, **spread)
    return public(Series, work.run(ListSource(listed) if listed else measurement))


def _items(series: Any) -> tuple[list[PathLike], list[Measurement]]:
    items = [series] if isinstance(series, str | os.PathLike) else list(series)
    paths = [item for item in items if isinstance(item, str | os.PathLike)]
    listed = [item for item in items if isinstance(item, Measurement)]
    if paths and listed:
        raise InputError("The series mixes paths and measurements. Call `read` on the paths.")
    if len(paths) + len(listed) < len(items):
        raise InputError("An array needs its times. Give Measurement(signal, [Axis(times, 't2')]).")
    return paths, listed
