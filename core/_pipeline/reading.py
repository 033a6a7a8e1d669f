"""Finds the reader for a pipeline's input, and reads it."""

import collections
import dataclasses
import functools
import math
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.naming import naming
from .._base.types import STANDARD_STREAM
from .._base.units import to_si
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._plugins.experiment import Hints, Kernel, Reader
from .._plugins.registry import Registry
from .._plugins.solver import Solver
from .._storage.groups import stored_kind
from .amplitudes import SCALE_KEYS, scale_doubt, without_background
from .items import without_fids, without_series
from .routing import configure, no_such_option, owner_of, resolved_options
from .trend import NUMBER, trend_of

_FILES_ASKED, _MOST_JOINED = 24, 50_000_000
_PIPED, _MOST_PIPED = "standard input", 1 << 28


def read_input(pipeline: PlainPipeline, registry: Registry) -> tuple[Measurement, PlainPipeline]:
    """The measurement, and the pipeline with its reader and the reader's options spelled out.

    Several inputs are stacked along a new first dimension, and so are the measurements in a
    folder that is itself in no format, unless their reader takes them as parts of one.
    """
    if not pipeline.input:
        raise InputError("The pipeline has no input. Name a file or folder as `input`.")
    if STANDARD_STREAM in map(Path, pipeline.input):
        return _read_piped(pipeline, registry)
    hints = hints_of(pipeline, registry)
    given = [_existing(Path(path)) for path in pipeline.input]
    paths = [found for path in given for found in members(path, hints, pipeline, registry)]
    trend = trend_of(paths, pipeline)
    paths = trend.paths if trend else paths
    readers, source = Readers(paths, hints, pipeline, registry), ", ".join(map(str, given))
    if not trend and (joined := readers.together(source)):
        described, signal = joined
        if math.prod(signal.shape) > _MOST_JOINED:
            raise InputError(
                f"{source} holds {math.prod(signal.shape):,} values, and the limit is "
                f"{_MOST_JOINED:,}. Give it to `unspin batch`, which reads it in parts."
            )
        return described.changed(signal=signal[(slice(None),)]), readers.pipeline
    measurement = stack([readers.read(path) for path in paths])
    if trend:
        if len(measurement.series_shape) > 1:
            raise InputError(f"{paths[0]} holds a series itself. Leave out `sheet` and `along`.")
        measurement = measurement.changed(
            metadata={**measurement.metadata, **trend.metadata},
            arrays={**measurement.arrays, "series_values": trend.positions},
        )
    if paths != given:
        names = paths[0].name if len(paths) == 1 else f"{paths[0].name} to {paths[-1].name}"
        series = f", a series of {len(paths)}" if len(paths) > 1 else ""
        source = source if series else measurement.source
        measurement = measurement.changed(source=source, note=f"Read {names}{series}.")
    return measurement, readers.pipeline


def _read_piped(pipeline: PlainPipeline, registry: Registry) -> tuple[Measurement, PlainPipeline]:
    """Readers take paths, so standard input passes through a file."""
    if len(pipeline.input) > 1:
        raise InputError("`-` stands for standard input, and goes with no other input. Drop those.")
    content = (
        b"" if sys.stdin is None or sys.stdin.isatty() else sys.stdin.buffer.read(_MOST_PIPED + 1)
    )
    if not 0 < len(content) <= _MOST_PIPED:
        fault = f"holds over {_MOST_PIPED >> 20} MiB" if content else "is empty"
        raise InputError(f"Standard input {fault}. Pipe a table into the command, or name a file.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        path.write_bytes(content)
        try:
            measurement, read = read_input(
                dataclasses.replace(pipeline, input=[str(path)]), registry
            )
        except InputError as error:
            raise InputError(str(error).replace(str(path), _PIPED)) from None
    return measurement.changed(source=_PIPED), dataclasses.replace(read, input=pipeline.input)


class Readers:
    """Reads each of some paths in its own format.

    `pipeline` has the options of the readers spelled out, and the reader too if there is but one.
    """

    def __init__(
        self, paths: Sequence[Path], hints: Hints, pipeline: PlainPipeline, registry: Registry
    ) -> None:
        self.paths, self.hints, self._registry = paths, hints, registry
        self._asked, self._ties = pipeline, dict[Path, Diagnostic]()
        self._background = _background_of(pipeline, registry)
        by_ending = {path.suffix.lower(): path for path in paths}
        some = dict.fromkeys([*paths[:: -(-len(paths) // _FILES_ASKED)], *by_ending.values()])
        names = collections.Counter(filter(None, map(self._name, some)))
        # A file too damaged to be recognized is taken for one of the commonest format.
        self._usual = (names.most_common(1) or [(_surest(paths[0], hints, registry)[0], 0)])[0][0]
        self._is_mixed = len(names) > 1
        if not self._is_mixed:
            usual = dataclasses.replace(pipeline, reader=self._usual)
            reader, self.pipeline = choose_reader(paths[0], hints, usual, registry)
            self._made = {self._usual: reader}
            return
        self._made = {}
        taken = {key for name in names for key in self._options_of(name)}
        if strays := [k for k in pipeline.options if k.startswith("reader.") and k not in taken]:
            raise no_such_option(strays[0], {"reader": registry.get(Reader, self._usual)}, registry)
        options = {
            f"reader.{key.rpartition('.')[2]}" if key in taken else key: value
            for key, value in pipeline.options.items()
        }
        self.pipeline = dataclasses.replace(pipeline, options=options)

    def of(self, path: Path) -> Reader:
        name = (len(self.paths) > 1 and self._name(path)) or self._usual
        if name not in self._made:
            owners = {"reader": self._registry.get(Reader, name)}
            self._made[name] = configure(self._options_of(name), owners)["reader"]
        return self._made[name]

    def read(self, path: Path) -> Measurement:
        """Less the pipeline's background, and with a doubt if its scale may not be the first's."""
        own = self.with_tie(read_path(self.of(path), path, self.hints), path)
        if path != self.paths[0] and own.metadata.keys() & SCALE_KEYS and self._first:
            own = own.changed(warning=scale_doubt(own, self._first) or "")
        with naming(str(path)):
            return without_background(own, self._background) if self._background else own

    @functools.cached_property
    def _first(self) -> Measurement | None:
        try:
            return without_fids(read_path(self.of(self.paths[0]), self.paths[0], self.hints))
        except InputError:  # That is reported when the file's own turn comes.
            return None

    def with_tie(self, measurement: Measurement, path: Path) -> Measurement:
        """With a warning if another reader was as sure of `path` as the one that read it."""
        return measurement.changed(warning=self._ties[path]) if path in self._ties else measurement

    def together(self, source: str) -> tuple[Measurement, Any] | None:
        """The one measurement, named `source`, of which the paths are parts; if they are."""
        if self._is_mixed or len(self.paths) == 1 or self._background:
            return None
        with naming(source):
            found = self._made[self._usual].read_together(self.paths, self.hints)
        return found and (self.with_tie(found[0].changed(source=source), self.paths[0]), found[1])

    def _name(self, path: Path) -> str | None:
        if self._asked.reader:
            return self._asked.reader
        try:
            name, *others = _surest(path, self.hints, self._registry)
        except InputError:
            return None
        if others:
            self._ties[path] = Diagnostic(
                "assumed-format",
                f"The readers '{name}' and '{others[0]}' are equally sure of the format, and "
                f"'{name}' was used. Give `reader={name}` to say so, or name the other.",
                assumption=True,
            )
        return name

    def _options_of(self, name: str) -> dict[str, Any]:
        return claimed(
            self._registry.get(Reader, name), self._asked, self._registry, is_alone=False
        )


def _background_of(pipeline: PlainPipeline, registry: Registry) -> Measurement | None:
    if not pipeline.background:
        return None
    own = dataclasses.replace(
        pipeline, input=[pipeline.background], background=None, sheet=None, along=None
    )
    return without_fids(read_input(own, registry)[0])


def read_only(pipeline: PlainPipeline, registry: Registry) -> tuple[Measurement, str | None]:
    """The measurement and its reader's name, where nothing follows to take options or kernels."""
    measurement, pipeline = read_input(pipeline, registry)
    if pipeline.reader:
        configure(pipeline.options, {"reader": registry.get(Reader, pipeline.reader)})
    if not pipeline.kernels:
        return measurement, pipeline.reader
    if len(pipeline.kernels) != len(measurement.axes):
        raise InputError(
            f"{measurement.source} has {len(measurement.axes)} axis or axes, and `kernels` names "
            f"{len(pipeline.kernels)}. Name one kernel for each."
        )
    axes = tuple(
        dataclasses.replace(axis, kernel=name, unit=registry.get(Kernel, name).axis_unit)
        for axis, name in zip(measurement.axes, pipeline.kernels, strict=True)
    )
    return measurement.changed(axes=axes), pipeline.reader


def members(path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry) -> list[Path]:
    """`path` itself, or for a folder that no reader takes whole, the measurements in it.

    Those are the entries that are recognized most surely, which leaves out notes, parameter files
    and exports of the same data. They are sorted by name, with numbers by their value.
    """
    if not path.is_dir():
        return [path]
    named = [registry.get(Reader, pipeline.reader)] if pipeline.reader else []
    readers = named or list(registry.of_kind(Reader).values())

    def vote(entry: Path) -> float:
        return max(_votes(entry, hints, readers)[0].values(), default=0.0)

    if vote(path) > 0:
        return [path]
    try:
        entries = [entry for entry in path.iterdir() if entry.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error}). Check its rights.") from error
    beside = [Path(file).resolve() for file in pipeline._side_files]
    entries = [entry for entry in entries if entry.resolve() not in beside]
    # What unspin stored in a folder of data is no part of those data.
    entries = [entry for entry in entries if stored_kind(entry) is None] or entries
    votes = {entry: vote(entry) for entry in entries}
    best = max(votes.values(), default=0.0)
    return sorted((e for e in entries if votes[e] == best > 0), key=_by_number) or [path]


def _by_number(path: Path) -> list[tuple[str, float]]:
    parts = [*NUMBER.split(path.name.lower()), "0"]
    return list(zip(parts[::2], map(float, parts[1::2]), strict=True))


def hints_of(pipeline: PlainPipeline, registry: Registry) -> Hints:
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
    path: Path, hints: Hints, pipeline: PlainPipeline, registry: Registry
) -> tuple[Reader, PlainPipeline]:
    """The reader that is named or else detected, with the options that it claims."""
    _existing(path)
    kind = registry.get(Reader, pipeline.reader or _surest(path, hints, registry)[0])
    own = claimed(kind, pipeline, registry, is_alone=True)
    instances = configure(own, {"reader": kind})
    others = {key: value for key, value in pipeline.options.items() if key not in own}
    options = resolved_options(instances) | others
    return instances["reader"], dataclasses.replace(pipeline, reader=kind.name, options=options)


def claimed(
    kind: type[Reader], pipeline: PlainPipeline, registry: Registry, is_alone: bool
) -> dict[str, Any]:
    """The options that are this reader's. The only reader has to answer for all of `reader.*`."""
    owners: dict[str, type] = {"reader": kind}
    if pipeline.solver:
        owners = {"solver": registry.get(Solver, pipeline.solver), **owners}
    return {
        key: value
        for key, value in pipeline.options.items()
        if (is_alone and key.startswith("reader.")) or owner_of(key, owners) == "reader"
    }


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
                f"{item.source} and {first.source} differ in their axes. Give one of them, or "
                "inputs that were measured alike."
            )
    labels = {"series_labels": [Path(item.source).stem for item in items], "series_name": "file"}
    own = without_series(first.metadata)
    return first.changed(
        signal=np.stack([item.signal for item in items]),
        metadata=own if first.series_shape else own | labels,
        arrays=without_series(without_fids(first).arrays),
        **_stacked_noise(items),
        source=", ".join(item.source for item in items),
        notes=tuple(dict.fromkeys(note for item in items for note in item.notes)),
        warnings=tuple(dict.fromkeys(text for item in items for text in item.warnings)),
    )


def _stacked_noise(items: list[Measurement]) -> dict[str, Any]:
    """One noise level for the stack, with the items' differences in the relative variance."""
    first, noises = items[0], [item.noise for item in items]
    is_known = all(noises)
    if (len(set(noises)) == 1 or not is_known) and all(
        np.array_equal(item.variance, first.variance)  # type: ignore[arg-type]
        for item in items
    ):
        return {"noise": first.noise if len(set(noises)) == 1 else None}
    variances = [
        np.broadcast_to(1.0 if item.variance is None else item.variance, item.signal.shape)
        * ((item.noise / first.noise) ** 2 if is_known and item.noise and first.noise else 1.0)
        for item in items
    ]
    return {"noise": first.noise if is_known else None, "variance": np.stack(variances)}


def _existing(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    return path


def _votes(
    path: Path, hints: Hints, readers: Iterable[type[Reader]]
) -> tuple[dict[str, float], list[str]]:
    votes, faults = {}, []
    for reader in readers:
        try:
            votes[reader.name] = reader.detect(path, hints)
        except Exception as error:  # One broken reader must not keep the others from a file.
            faults.append(f" The reader '{reader.name}' could not look at it ({error}).")
    return votes, faults


def _surest(path: Path, hints: Hints, registry: Registry) -> list[str]:
    """The readers with the highest vote. The first is used: the one that was registered last."""
    readers = registry.of_kind(Reader)
    votes, faults = _votes(path, hints, readers.values())
    best = max(votes.values(), default=0.0)
    if best <= 0:
        raise InputError(
            f"{path} is in no format that unspin knows. Export it as a table of times and values, "
            f"or name its format with `reader`: {', '.join(sorted(readers))}.{''.join(faults)}"
        )
    return [name for name in reversed(votes) if votes[name] == best]
