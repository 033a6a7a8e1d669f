"""The Python calls for series."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._errors import InputError
from .._grids import GridRequest
from .._measurement import Measurement
from .._pipeline.spec import Pipeline
from .._registry import PluginSource
from .._result import Result
from .._storage import results
from .._storage.atomic import recover
from .._storage.groups import stored_kind
from .run import Batch
from .series import Series, load_series
from .store import SERIES_KINDS

PathLike = str | os.PathLike[str]


def batch(
    series: Measurement | PathLike | Iterable[PathLike],
    output: PathLike,
    *,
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
    return Batch(
        pipeline=Pipeline.from_dict({**pipeline, "input": paths}),
        output=Path(output),
        mask=mask,
        per_item=per_item,
        summaries_only=summaries_only,
        chunk=chunk,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        plugins=list(plugins),
        progress=progress,
    ).run(measurement)


def _paths(series: PathLike | Iterable[PathLike]) -> list[PathLike]:
    paths = [series] if isinstance(series, str | os.PathLike) else list(series)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("An array needs its times. Give Measurement(signal, [Axis(times, 't2')]).")
    return paths


def load(path: PathLike) -> Result | Series:
    """Open what `Result.save` or `batch` stored."""
    recover(Path(path))
    return load_series(path) if stored_kind(Path(path)) in SERIES_KINDS else results.load(path)
