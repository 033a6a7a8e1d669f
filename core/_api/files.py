"""Reading, describing and converting files, and opening stores."""

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError
from .._base.json import plain
from .._base.naming import naming
from .._base.types import STANDARD_STREAM, PathLike
from .._data.fields import normalized
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.items import without_fids
from .._pipeline.plan import check_names, make_plan
from .._pipeline.reading import read_input, read_only
from .._pipeline.run import stepped
from .._plugins.registry import PluginSource, Registry
from .._present.export.csv import write_table
from .._present.export.measurement import measurement_table
from .._present.text.description import describe
from .._storage.archives import save_archive
from .._storage.atomic import check_outputs, recover
from .._storage.groups import stored_kind
from .._storage.measurements import save_measurement
from .parts import Part, Parts
from .result import Pipeline, Result, public

if TYPE_CHECKING:
    from .series import Series

_FOREIGN = (".csv", ".txt", ".dat", ".xlsx", ".mat", ".npy")


def read(
    path: PathLike,
    *,
    kernels: Sequence[str] = (),
    axis_files: Sequence[PathLike] = (),
    background: PathLike | None = None,
    sheet: PathLike | None = None,
    along: str | None = None,
    time_unit: str | None = None,
    reader: str | None = None,
    imaging: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
) -> Measurement:
    """Read a file or folder, in whichever format it is, into SI units.

    The other arguments supply what the file does not say; an error names the one that is missing.
    `imaging` says that it holds an MRI scan. `background` is an empty probe to subtract.
    `sheet` and `along` place the files of a folder, as in `Pipeline`.
    """
    own = {f"reader.{key}": value for key, value in (options or {}).items()}
    pipeline = _reading(path, kernels, axis_files, time_unit, reader, imaging, own)
    beside: dict[str, Any] = {"background": background, "sheet": sheet, "along": along}
    pipeline = dataclasses.replace(pipeline, **beside)
    return read_input(pipeline, Registry(plugins).warned())[0]


def info(
    source: Measurement | PathLike, *, plugins: Iterable[PluginSource] = (), **reading: Any
) -> dict[str, Any]:
    """What is understood of a measurement, a file or a store, as `unspin info --json` prints it.

    `reading` holds the keywords of `read`.
    """
    if not isinstance(source, Measurement):
        recover(Path(source))
        if stored_kind(Path(source)) not in (None, "measurement"):
            stored = load(source)
            if not isinstance(stored, Result):
                return stored.summary
            described = describe(stored.measurement, stored.pipeline.reader)
            return plain(described | {"summary": stored.summary})
    return plain(describe(*_labelled(source, plugins, reading)) | {"summary": None})


def convert(
    source: Measurement | PathLike,
    output: PathLike,
    *,
    steps: Sequence[Part] | None = None,
    overwrite: bool = False,
    plugins: Iterable[PluginSource] = (),
    **reading: Any,
) -> dict[str, Any]:
    """Store a measurement or a file's as .zarr or .npz, in SI units; return what `info` would.

    `reading` holds the keywords of `read`. The stored measurement needs none of them again.
    With `steps` it is stored as they leave it, and `options` may hold theirs too. The output "-"
    is a table on standard output.
    """
    ending = Path(output).suffix
    if ending.lower() in _FOREIGN:
        raise InputError(f"`convert` writes no {ending}. End {output} with .zarr or .npz.")
    inputs = [] if isinstance(source, Measurement) else [source]
    inputs += normalized("axis_files", reading.get("axis_files", ()))
    check_outputs([Path(output)], overwrite, inputs)
    if steps is None:
        measurement, reader = _labelled(source, plugins, reading)
    else:
        measurement, reader = _stepped(source, steps, plugins, reading)
    if Path(output) == STANDARD_STREAM:
        write_table(output, *measurement_table(measurement))
    elif ending.lower() == ".npz":
        metadata = np.array(json.dumps({"unspin": plain(measurement.metadata)}))
        arrays = {**measurement.arrays, **({"metadata": metadata} if measurement.metadata else {})}
        save_archive(measurement.changed(arrays=arrays), output, overwrite)
    else:
        save_measurement(measurement, output, overwrite)
    return plain(describe(measurement, reader))


def load(path: PathLike) -> "Result | Series":
    """Open what `Result.save` or `batch` stored."""
    from .._storage import results
    from .._storage.series import SERIES_KINDS, load_series
    from .series import Series

    recover(Path(path))
    if stored_kind(Path(path)) in SERIES_KINDS:
        return public(Series, load_series(path))
    return public(Result, results.load(path))


def _labelled(
    source: Measurement | PathLike, plugins: Iterable[PluginSource], reading: Mapping[str, Any]
) -> tuple[Measurement, str | None]:
    if not isinstance(source, Measurement):
        return read_only(_reading(source, **reading), Registry(plugins).warned())
    if reading:
        raise InputError(f"A measurement is already read. Leave out `{next(iter(reading))}`.")
    return source, None


def _stepped(
    source: Measurement | PathLike,
    steps: Sequence[Part],
    plugins: Iterable[PluginSource],
    reading: Mapping[str, Any],
) -> tuple[Measurement, str | None]:
    parts = Parts(plugins)
    pipeline: PlainPipeline = Pipeline.from_dict(parts.fields({**reading, "steps": steps}))
    registry = parts.registry()
    check_names(pipeline, registry)
    if not isinstance(source, Measurement):
        source, pipeline = read_input(dataclasses.replace(pipeline, input=[str(source)]), registry)
    with naming(source.source):
        prepared = stepped(make_plan(pipeline, source, registry), without_fids(source))
    return prepared, pipeline.reader


def _reading(
    path: PathLike,
    kernels: Sequence[str] = (),
    axis_files: Sequence[PathLike] = (),
    time_unit: str | None = None,
    reader: str | None = None,
    imaging: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Pipeline:
    return Pipeline(
        input=normalized("input", path),
        kernels=kernels,
        axis_files=normalized("axis_files", axis_files),
        time_unit=time_unit,
        reader=reader,
        imaging=imaging,
        options=options or {},
    )
