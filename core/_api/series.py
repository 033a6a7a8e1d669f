"""The public series, and the batch that makes one."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.errors import InputError, import_extra
from .._base.types import STANDARD_STREAM, PathLike
from .._batch.run import Batch
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.lines import by_lines
from .._pipeline.reading import read_input
from .._plugins.registry import PluginSource, Registry
from .._present.export.formats import export, table_of
from .._present.export.frames import data_frame
from .._present.export.series import series_contents
from .._storage.series import PlainSeries, arrays_of
from .figures import shown
from .parts import Parts
from .result import Pipeline, public
from .signals import is_labelled, measurement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Series(PlainSeries):
    """The results of a batch. `series["total"]` reads one of its `columns`, in the series' shape.

    Attributes
    ----------
    summary
        The figures, notes and warnings of the whole, as `--json` prints them.
    pipeline
        With every choice spelled out: run on one item, it gives that item's result.
    dimensions
        Name, unit and values of each dimension of one distribution.
    """

    pipeline: Pipeline

    def export(self, path: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write .csv, .mat, a figure (.png, .svg, .pdf) or .nii[.gz] maps; return the files."""
        return export(series_contents(self), Path(path), None, overwrite)

    def report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report: one HTML file that needs nothing else."""
        from .._present.report.page import write_page
        from .._present.report.series import series_page

        write_page(path, series_page(self), overwrite)

    def plot(self, ax: Axes | None = None, column: str | None = None) -> Figure:
        """Draw the figures along the series or as maps; on `ax`, one `column` or a log mean."""
        from .._present.plots.series import draw_series, series_figure

        if column and ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        return shown(ax, lambda: series_figure(self), lambda on: draw_series(on, self, column))

    def to_xarray(self) -> Any:
        """The store as a dataset, whose columns are read when they are used."""
        with arrays_of(self):
            return import_extra("xarray", "notebook").open_zarr(self.path, chunks=None)

    def to_pandas(self) -> Any:
        """A data frame with a row for each item."""
        return data_frame(table_of(series_contents(self)))

    def _repr_html_(self) -> str:
        from .._present.report.notebook import series_html

        return series_html(self.summary)


def batch(
    series: Measurement | PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    by: str | None = None,
    mask: ArrayLike | PathLike | None = None,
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
        one, or a path for each item.
    by
        Divide one experiment's spectra into "peak"s, "ppm" points or ranges, as `fit` does. Lines
        differ in their strength and their γ, so this implies `per_item`.
    mask
        Above 0 for the items to invert: an array of the series' shape, or a file of one.
    per_item
        Choose the weight, γ and the echoes to drop for each item, not once for all.
    summaries_only
        Keep each item's figures, but not its distribution.
    chunk
        The most items that are solved and saved together.
    workers, scheduler
        The number of local processes (one a core by default), or a Dask scheduler's address.
    resume
        Finish the store if it exists, provided that the input and settings are the same.
    **pipeline
        Fields of `Pipeline`, such as `kernels`, `grids`, `solver`, `weight`, `options` and `raw`.
    """
    parts, in_memory = Parts(plugins), isinstance(series, Measurement) or is_labelled(series)
    paths = [] if in_memory else _paths(series)
    asked: PlainPipeline = Pipeline.from_dict({**parts.fields(pipeline), "input": paths})
    plugins = parts.checked()
    registry = Registry(plugins)
    measurement = measurement_of(series, None, asked.kernels, registry) if in_memory else None
    if paths and (by or STANDARD_STREAM in map(Path, paths)):
        measurement, asked = read_input(asked, registry)
    if measurement and by:
        measurement = by_lines(measurement, by, asked, registry)
    done = Batch(
        pipeline=asked,
        output=Path(output),
        mask=mask,
        per_item=per_item or bool(by),
        summaries_only=summaries_only,
        chunk=chunk,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        plugins=plugins,
        progress=progress,
    ).run(measurement)
    return public(Series, done)


def _paths(series: Any) -> list[PathLike]:
    paths = [series] if isinstance(series, str | os.PathLike) else list(series)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("An array needs its times. Give Measurement(signal, [Axis(times, 't2')]).")
    return paths
