"""`compare`, and what it returns."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.types import STANDARD_STREAM, PathLike
from .._compare import comparison
from .._compare.runs import Choices
from .._data.comparison import PlainComparison
from .._data.fields import typed
from .._data.measurement import Measurement
from .._data.pipeline import PlainPipeline
from .._pipeline.plan import check_names
from .._pipeline.reading import read_input
from .._pipeline.repeat import problem_of
from .._plugins.registry import PluginSource, Registry
from .._simulations import PROBLEMS, simulate
from .._storage.groups import stored_kind
from .parts import Part, Parts
from .presented import Presented
from .result import Result, public
from .signals import is_labelled, measurement_of


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(PlainComparison, Presented):
    """Runs on one input. `summary["runs"]` holds the `columns` of each, and its course.

    Runs with the same `group` minimize the same objective at the same weight.
    """

    def __repr__(self) -> str:
        return f"<Comparison: {len(self._runs)} runs on {self.source or 'a measurement'}>"


def compare(
    input: Measurement | Result | PathLike | Sequence[PathLike],
    *,
    solver: Part | Sequence[Part] = (),
    factorization: Part | Sequence[Part] = (),
    vary: Mapping[str, Iterable[Any]] | None = None,
    conditioning: bool = False,
    time_limit: float = 60.0,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
    **pipeline: Any,
) -> Comparison:
    """Run solvers × factorizations × varied values on one input, and judge them all alike.

    Parameters
    ----------
    input
        A measurement, a result, a file or store, or the name of a test problem.
    solver, factorization
        Names, classes or instances. Without solvers, all that accept the problem take part.
    vary
        Values to try for any option or for `weight`, as in `{"rank": [2, 4]}`.
    conditioning
        Work out the spectrum of each run's last Newton matrix, before and after preconditioning.
        It is implied where the options name a preconditioner.
    time_limit
        In seconds, for each run.
    **pipeline
        Fields of `Pipeline`, such as `kernels`, `grids`, `weight` and `options`.
    """
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}. Give seconds above 0, or inf.")
    parts, varied = Parts(plugins), {key: _listed(v) for key, v in (vary or {}).items()}
    solvers = [parts.named(p) for p in (*_listed(solver), *varied.pop("solver", ()))]
    factorizations = [*_listed(factorization), *varied.pop("factorization", ())]
    asked = Choices(
        solvers,
        [parts.named(part) for part in factorizations],
        {key: [_value(parts, key, value) for value in values] for key, values in varied.items()},
    )
    given = PlainPipeline.from_dict(parts.fields(pipeline))
    for key in ("sweep", "output", "report", "start_from", "input"):
        if key in given.to_dict():
            raise InputError(f"A comparison takes no '{key}'. Leave it out.")
    registry = parts.registry()
    asked.check(registry)
    check_names(given, registry)
    if progress:
        progress("Reading the input")
    measurement, given = _read(input, given, registry)
    conditioning = conditioning or "solver.preconditioner" in given.options
    done = comparison.compare(
        given, asked, measurement, registry, time_limit, conditioning, progress
    )
    return public(Comparison, done)


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str):
        return [typed(part.strip()) for part in values.split(",") if part.strip()]
    return list(values) if isinstance(values, Iterable) else [] if values is None else [values]


def _value(parts: Parts, key: str, value: Any) -> Any:
    name, options = parts.named(value)
    if options:
        raise InputError(
            f"The options of '{name}' would be lost in `vary`. Vary them by a key of their own, "
            f"as in '{key}.{next(iter(options))}'."
        )
    return name


def _read(
    source: Any, pipeline: PlainPipeline, registry: Registry
) -> tuple[Measurement, PlainPipeline]:
    """A file, the problem of a result, or else the simulated problem of that name."""
    if isinstance(source, Measurement) or is_labelled(source):
        return measurement_of(source, None, pipeline.kernels, registry), pipeline
    if isinstance(source, Result):
        return source.measurement, problem_of(source, pipeline, registry)
    pipeline = dataclasses.replace(pipeline, input=source)
    name = os.fspath(pipeline.input[0]) if len(pipeline.input) == 1 else None
    if name and stored_kind(Path(name)) == "result":
        from .._storage.results import load

        stored = load(name)
        return stored.measurement.changed(source=name), problem_of(stored, pipeline, registry)
    if not name or Path(name).exists() or Path(name) == STANDARD_STREAM:
        return read_input(pipeline, registry)
    try:
        return simulate(name), pipeline
    except InputError:
        raise InputError(
            f"{name} does not exist. Check the path, or name a test problem: {', '.join(PROBLEMS)}."
        ) from None
