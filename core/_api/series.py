"""The public series, and the batch that makes one."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import PathLike
from .._batch.run import Batch
from .._data.grids import GridRequest
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._export.formats import export
from .._export.series import series_contents
from .._pipeline.lines import by_lines
from .._pipeline.reading import read_input
from .._plugins.registry import PluginSource, Registry
from .._storage.series import PlainSeries
from .result import Pipeline, public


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
        from .._report.page import write_page
        from .._report.series import series_page

        write_page(path, series_page(self), overwrite)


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
    **pipeline: str | float | bool | Sequence[str | GridRequest] | Mapping[str, Any] | None,
) -> Series:
    """Invert each item of a series into the zarr store `output`.

    Parameters
    ----------
    series
        A measurement with leading dimensions, a file or folder that holds one, or a path an item.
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
    measurement, paths = (series, []) if isinstance(series, Measurement) else (None, _paths(series))
    asked: PlainPipeline = Pipeline.from_dict({**pipeline, "input": paths})
    plugins = list(plugins)
    if by:
        registry = Registry(plugins)
        measurement, asked = (measurement, asked) if measurement else read_input(asked, registry)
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


def _paths(series: PathLike | Iterable[PathLike]) -> list[PathLike]:
    paths = [series] if isinstance(series, str | os.PathLike) else list(series)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("An array needs its times. Give Measurement(signal, [Axis(times, 't2')]).")
    return paths
