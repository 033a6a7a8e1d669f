"""`diff`, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._data.difference import PlainDifference
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .._diff.difference import difference
from .._pipeline.items import single
from .._pipeline.reading import hints_of, members, read_input
from .._plugins.registry import PluginSource, Registry
from .._storage.groups import stored_kind
from .files import load
from .parts import Parts
from .presented import Reported
from .result import Pipeline, Result, public
from .signals import is_labelled, less_background, measurement_of

Repeats = Measurement | Result | Sequence[Measurement | Result]
_NOT_FOR_A_DIFFERENCE = ("input", "output", "report", "item", "sweep", "sheet", "along")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Difference(PlainDifference, Reported):
    """How sample B differs from sample A.

    Attributes
    ----------
    summary
        What `unspin diff --json` prints.
    a, b
        The result of each repeat. All lie on the same grids.
    distributions
        The mean of A's results and that of B's, in the unit of A's amplitudes.
    changes
        By the name of each axis, three rows: B − A along it, and the ends of its band.
    """

    a: tuple[Result, ...]
    b: tuple[Result, ...]


def diff(
    a: Repeats,
    b: Repeats,
    *,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
    **pipeline: Any,
) -> Difference:
    """Say whether sample B differs from A, with an interval for the change in each quantity.

    Each is a decay or a map, or several repeats of one as a list or a series. A result stands for
    its measurement, which is inverted again. The other keywords are those of `invert`, and hold
    for both samples.
    """
    if strays := [key for key in _NOT_FOR_A_DIFFERENCE if pipeline.get(key) is not None]:
        raise InputError(f"`diff` takes no '{strays[0]}'. Leave it out.")
    parts, background = Parts(plugins), pipeline.pop("background", None)
    asked, registry = Pipeline.from_dict(parts.fields(pipeline)), parts.registry()
    ours, theirs = (
        [less_background(one, background, registry) for one in _measurements(side, asked, registry)]
        for side in (a, b)
    )
    return difference_of(asked, ours, theirs, registry, progress)


def difference_of(
    pipeline: PlainPipeline,
    a: Sequence[Measurement],
    b: Sequence[Measurement],
    registry: Registry,
    progress: Callable[[str], None] | None,
) -> Difference:
    found = difference(pipeline, a, b, registry, progress)
    results = {key: tuple(public(Result, one) for one in getattr(found, key)) for key in "ab"}
    return Difference(**{**vars(found), **results})


def _measurements(side: Any, pipeline: PlainPipeline, registry: Registry) -> list[Measurement]:
    found = []
    for one in side if isinstance(side, list | tuple) else [side]:
        if isinstance(one, PlainResult):
            found.append(_measured(one))
        elif isinstance(one, Measurement) or is_labelled(one):
            found.append(measurement_of(one, None, pipeline.kernels, registry))
        else:
            raise InputError("`diff` takes measurements or results. Call diff(read(a), read(b)).")
    return found


def read_repeats(
    path: Path, pipeline: PlainPipeline, registry: Registry
) -> tuple[list[Measurement], PlainPipeline]:
    """Those of a file, a folder or a stored result; and the pipeline as reading leaves it.

    The files of a folder are read one by one, so that each keeps its own times and metadata.
    """
    if stored_kind(path) not in (None, "measurement") and isinstance(stored := load(path), Result):
        own = less_background(_measured(stored), pipeline.background, registry)
        return [own.changed(source=str(path))], pipeline
    paths = members(path, hints_of(pipeline, registry), pipeline, registry)
    read = [read_input(replace(pipeline, input=[str(one)]), registry) for one in paths]
    return [one for one, _ in read], replace(pipeline, options=read[0][1].options)


def _measured(result: PlainResult) -> Measurement:
    """What a result was made from: its item of a series, with the kernels that it used."""
    own = single(result.measurement, result.pipeline.item, needed=True)
    if not result.pipeline.kernels:
        return own
    pairs = zip(own.axes, result.pipeline.kernels, strict=True)
    return own.changed(axes=tuple(replace(axis, kernel=name) for axis, name in pairs))
