"""Finds the reader for a pipeline's input, and reads it."""

import dataclasses
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._kinds import Hints, Kernel, Reader, Solver
from .._measurement import Measurement
from .._registry import Registry
from .._units import to_si
from .routing import configure, owner_of, resolved_options
from .spec import Pipeline


def read_input(pipeline: Pipeline, registry: Registry) -> tuple[Measurement, Pipeline]:
    """The measurement, and the pipeline with its reader and the reader's options spelled out.

    Several inputs are stacked along a new first dimension.
    """
    if not pipeline.input:
        raise InputError("The pipeline has no input. Name a file or folder as `input`.")
    paths = [Path(path) for path in pipeline.input]
    hints = hints_of(pipeline, registry)
    reader, pipeline = choose_reader(paths[0], hints, pipeline, registry)
    return stack([read_path(reader, path, hints) for path in paths]), pipeline


def hints_of(pipeline: Pipeline, registry: Registry) -> Hints:
    for name in pipeline.kernels:
        registry.get(Kernel, name)
    if pipeline.time_unit is not None and not to_si(pipeline.time_unit, "s") > 0:
        raise InputError(f"'{pipeline.time_unit}' is no time unit. Give s, ms or us.")
    return Hints(
        kernels=tuple(pipeline.kernels),
        axes=tuple(_existing(Path(path)) for path in pipeline.axis_files),
        time_unit=pipeline.time_unit,
        imaging=pipeline.imaging,
    )


def choose_reader(
    path: Path, hints: Hints, pipeline: Pipeline, registry: Registry
) -> tuple[Reader, Pipeline]:
    """The reader that is named or else detected, with the options that it claims."""
    _existing(path)
    kind = (
        registry.get(Reader, pipeline.reader) if pipeline.reader else _detect(path, hints, registry)
    )
    owners: dict[str, type] = {"reader": kind}
    if pipeline.solver:
        owners = {"solver": registry.get(Solver, pipeline.solver), **owners}
    own = {
        key: value
        for key, value in pipeline.options.items()
        if key.startswith("reader.") or owner_of(key, owners) == "reader"
    }
    instances = configure(own, {"reader": kind})
    others = {key: value for key, value in pipeline.options.items() if key not in own}
    options = resolved_options(instances) | others
    return instances["reader"], dataclasses.replace(pipeline, reader=kind.name, options=options)


def read_path(reader: Reader, path: Path, hints: Hints) -> Measurement:
    """Read one path; any error names it."""
    try:
        measurement = reader.read(_existing(path), hints)
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check the path and its rights."
        ) from error
    return measurement.changed(source=str(path))


def stack(items: list[Measurement]) -> Measurement:
    first = items[0]
    if len(items) == 1:
        return first
    for item in items[1:]:
        if item.signal.shape != first.signal.shape or not all(
            np.allclose(a.values, b.values, rtol=1e-6, atol=0)
            for a, b in zip(item.axes, first.axes, strict=False)
        ):
            raise InputError(
                f"{item.source} and {first.source} differ in their axes. Give inputs that were "
                "measured alike."
            )
    return first.changed(
        signal=np.stack([item.signal for item in items]),
        source=", ".join(item.source for item in items),
        notes=tuple(dict.fromkeys(note for item in items for note in item.notes)),
        warnings=tuple(dict.fromkeys(text for item in items for text in item.warnings)),
    )


def _existing(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    return path


def _detect(path: Path, hints: Hints, registry: Registry) -> type[Reader]:
    readers = registry.of_kind(Reader)
    votes, faults = {}, []
    for name, reader in readers.items():
        try:
            votes[name] = reader.detect(path, hints)
        except Exception as error:  # One broken reader must not keep the others from a file.
            faults.append(f" The reader '{name}' could not look at it ({error}).")
    best = max(votes, key=lambda name: votes[name], default="")
    if not best or votes[best] <= 0:
        raise InputError(
            f"{path} is in no format that unspin knows. Export it as a table of times and values, "
            f"or name its format with --reader: {', '.join(sorted(readers))}.{''.join(faults)}"
        )
    return readers[best]
