"""The public series, and the batch that makes one."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import STANDARD_STREAM, PathLike
from .._batch.run import Batch
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.lines import by_lines
from .._pipeline.reading import read_input
from .._plugins.registry import PluginSource, Registry
from .._storage.series import PlainSeries
from .parts import Parts
from .presented import Reported
from .result import Pipeline, public
from .signals import is_labelled, measurement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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

    def plot(self, ax: Axes | None = None, column: str | None = None) -> Figure:
        """Draw the quantities along the series or as maps; on `ax`, one `column` or a log mean."""
        if not column:
            return super().plot(ax)
        from matplotlib import pyplot

        from .._present.plots.series import draw_series

        axes: Any = ax or pyplot.subplots()[1]
        draw_series(axes, self, column)
        return axes.figure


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
