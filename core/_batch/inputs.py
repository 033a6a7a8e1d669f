"""Finds out what series the user's paths stand for."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from .._base.errors import InputError
from .._base.naming import naming
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.items import without_fids
from .._pipeline.reading import Readers, _by_number, claimed, hints_of, members
from .._pipeline.trend import trend_of
from .._plugins.experiment import Hints
from .._plugins.registry import Registry
from .._storage.groups import stored_kind
from .sources import ArraySource, FileSource, Source


def open_source(
    pipeline: PlainPipeline, measurement: Measurement | None, registry: Registry
) -> tuple[Source, PlainPipeline]:
    """The series, and the pipeline with its reader spelled out."""
    if measurement is not None:
        return _in_memory(measurement), pipeline
    paths, hints = [Path(path) for path in pipeline.input], hints_of(pipeline, registry)
    if not paths:
        raise InputError("There is no input. Name files, a folder or an array.")
    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    found, others = [], []
    for path in paths:
        own, rest = _entries(path, hints, pipeline, registry)
        found += own
        others += rest
    trend = trend_of(found, pipeline)
    found = trend.paths if trend else found
    readers = Readers(found, hints, pipeline, registry)
    if len(found) > 1:
        name = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1:,} more"
        if not trend and (joined := readers.together(name)):
            return ArraySource(*joined, found), readers.pipeline
        source = FileSource(name, _labels(found), readers)
        if trend:
            source.metadata, source.positions = (
                {**source.metadata, **trend.metadata},
                trend.positions,
            )
        if others:
            names = ", ".join(others if len(others) <= 5 else [*others[:5], "…"])
            message = f"Left out, as of another type than the items: {names}."
            source.warnings = (Diagnostic("left-out", message),)
        return source, readers.pipeline
    path, reader = found[0], readers.of(found[0])
    with naming(str(path)):
        lazy = None if pipeline.background else reader.read_lazily(path, hints)
        if lazy and len(lazy[1].shape) > len(lazy[0].axes):
            described = readers.with_tie(lazy[0].changed(source=str(path)), path)
            return ArraySource(described, lazy[1], found), readers.pipeline
    return _in_memory(readers.read(path)), readers.pipeline


def _in_memory(measurement: Measurement) -> Source:
    measurement = without_fids(measurement)
    if not measurement.series_shape:
        measurement = measurement.changed(signal=measurement.signal[None])
    return ArraySource(measurement, measurement.signal)


def _entries(
    path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry
) -> tuple[list[Path], list[str]]:
    """The items that a path stands for, and the names in a folder that are none.

    A file too damaged to be recognized is still an item if its ending is that of the others. One
    in another format is an item if it reads as one, and is no export of a file of the same name.
    """
    recognized = members(path, hints, pipeline, registry)
    if recognized == [path]:
        return recognized, []
    axes, known = {Path(file).resolve() for file in pipeline._side_files}, set(recognized)
    kinds = {(entry.suffix.lower(), entry.is_dir()) for entry in recognized}
    rest = [
        entry
        for entry in sorted(path.glob("[!.~]*"))
        if entry not in known and entry.resolve() not in axes and stored_kind(entry) is None
    ]
    damaged = [entry for entry in rest if (entry.suffix.lower(), entry.is_dir()) in kinds]
    stems = {entry.stem for entry in (*recognized, *damaged)}
    # The parameters of NAME.1.pea are in NAME.par.
    stems |= {Path(stem).stem for stem in stems if Path(stem).suffix[1:].isdigit()}
    rest = [entry for entry in rest if entry.stem not in stems]
    foreign = [entry for entry in rest if _is_item(entry, hints, pipeline, registry)]
    others = [entry.name for entry in rest if entry not in foreign]
    return sorted([*recognized, *damaged, *foreign], key=_by_number), others


def _is_item(path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry) -> bool:
    try:
        readers = Readers([path], hints, dataclasses.replace(pipeline, options={}), registry)
        own = claimed(type(readers.of(path)), pipeline, registry, is_alone=False)
        readers = Readers([path], hints, dataclasses.replace(pipeline, options=own), registry)
        return not readers.read(path).series_shape
    except InputError:
        return False


def _labels(paths: Sequence[Path]) -> list[str]:
    """The paths from the folder that they share, written alike on every system."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100  Links keep their names.
    try:
        common = os.path.commonpath([path.parent for path in whole])
    except ValueError:  # They lie on different drives.
        return [path.as_posix() for path in whole]
    return [path.relative_to(common).as_posix() for path in whole]
