"""Finds out what series the user's paths stand for."""

import collections
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, import_extra
from .._base.naming import naming
from .._base.types import Array
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.reading import _by_number, choose_reader, hints_of, members, read_path
from .._plugins.experiment import Hints
from .._plugins.registry import Registry
from .._storage.groups import stored_kind
from .sources import ArraySource, FileSource, Source

_FILES_ASKED = 24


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
    if len(found) > 1:
        name = str(paths[0]) if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1:,} more"
        source, pipeline = _files(name, found, hints, pipeline, registry)
        if others:
            names = ", ".join(others if len(others) <= 5 else [*others[:5], "…"])
            source.warnings = (f"Left out, as of another type than the items: {names}.",)
        return source, pipeline
    path = found[0]
    reader, pipeline = choose_reader(path, hints, pipeline, registry)
    with naming(str(path)):
        lazy = reader.read_lazily(path, hints)
        if lazy and len(lazy[1].shape) > len(lazy[0].axes):
            return ArraySource(lazy[0].changed(source=str(path)), lazy[1], path), pipeline
    return _in_memory(read_path(reader, path, hints)), pipeline


def _in_memory(measurement: Measurement) -> Source:
    if not measurement.series_shape:
        measurement = measurement.changed(signal=measurement.signal[None])
    return ArraySource(measurement, measurement.signal)


def _detected(path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry) -> str | None:
    try:
        return choose_reader(path, hints, dataclasses.replace(pipeline, options={}), registry)[
            0
        ].name
    except InputError:
        return None


def _entries(
    path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry
) -> tuple[list[Path], list[str]]:
    """The items that a path stands for, and the names in a folder that are none.

    A file too damaged to be recognized is still an item if its ending is that of the others.
    """
    recognized = members(path, hints, pipeline, registry)
    if recognized == [path]:
        return recognized, []
    axes, known = {axis.resolve() for axis in hints.axes}, set(recognized)
    kinds = {(entry.suffix.lower(), entry.is_dir()) for entry in recognized}
    rest = [
        entry
        for entry in sorted(path.glob("[!.~]*"))
        if entry not in known and entry.resolve() not in axes and stored_kind(entry) is None
    ]
    damaged = [entry for entry in rest if (entry.suffix.lower(), entry.is_dir()) in kinds]
    stems = {entry.stem for entry in (*recognized, *damaged)}
    others = [entry.name for entry in rest if entry.stem not in stems]
    return sorted([*recognized, *damaged], key=_by_number), others


def _files(
    name: str, paths: list[Path], hints: Hints, pipeline: PlainPipeline, registry: Registry
) -> tuple[Source, PlainPipeline]:
    """All are read in the format that most of them have, so that a damaged one cannot mislead."""
    formats = {path: _detected(path, hints, pipeline, registry) for path in _some(paths)}
    votes = collections.Counter(filter(None, formats.values()))
    typical = max(formats, key=lambda path: votes[formats[path] or ""])
    reader, pipeline = choose_reader(typical, hints, pipeline, registry)
    whole = [os.path.abspath(path) for path in paths]  # noqa: PTH100  Links keep their names.
    common = os.path.commonpath([Path(path).parent for path in whole])
    labels = [os.path.relpath(path, common) for path in whole]
    return FileSource(name, paths, labels, reader, hints), pipeline


def _some(paths: Sequence[Path]) -> Sequence[Path]:
    return paths[:: -(-len(paths) // _FILES_ASKED)]


def read_mask(mask: Any, source: Source) -> Array:
    """True for the items to invert: those above 0 in an array, a .npy or .npz, or a NIfTI."""
    name = "The mask"
    if isinstance(mask, str | os.PathLike):
        name, mask = f"The mask {mask}", _mask_values(Path(mask), source)
    values = np.asarray(mask)
    if values.dtype.kind not in "biuf" or np.squeeze(values).shape != _squeezed(source.shape):
        raise InputError(
            f"{name} holds {values.dtype} values in the shape {values.shape}, and the series has "
            f"the shape {source.shape}. Give a number for each item: 1 to invert it, 0 to skip it."
        )
    inside = values.reshape(source.shape) > 0
    if not inside.any():
        raise InputError(f"{name} leaves no item. Mark those to invert with 1.")
    return inside


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)


def _mask_values(path: Path, source: Source) -> Any:
    try:
        if path.suffix.lower() == ".npy":
            return np.load(path, allow_pickle=False)
        if path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                return archive[archive.files[0] if len(archive.files) == 1 else "mask"]
        image = import_extra("nibabel", "formats").load(path)
        values, affine = np.asarray(image.dataobj), np.asarray(image.affine)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # nibabel's own errors derive from nothing narrower.
        raise InputError(
            f"The mask {path} cannot be read ({error}). Give a NIfTI or a .npy file."
        ) from error
    expected = np.asarray(source.metadata.get("affine", affine))
    if np.abs(affine - expected).max() > 0.01 * np.abs(expected[:3, :3]).max():
        raise InputError(
            f"The mask {path} lies elsewhere in space than {source.name}: their affines differ. "
            "Resample it onto the image."
        )
    return values
