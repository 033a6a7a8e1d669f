"""`invert`, and `problem`, which stops before the solve."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.naming import naming
from .._base.threads import single_thread
from .._base.types import PathLike
from .._data.grids import GridRequest
from .._data.measurement import Axis, Measurement
from .._data.problem import Problem
from .._pipeline.run import planned, prepare_one, run
from .._plugins.registry import PluginSource, Registry
from .keywords import check_flags
from .operators import checked, problem_of, solver_for, with_complex_data
from .parts import Part, Parts
from .result import Pipeline, Result, public
from .signals import axes_of, less_background, measurement_of

if TYPE_CHECKING:
    import pylops


def invert(
    signal: Measurement | Problem | ArrayLike,
    *,
    axes: Sequence[ArrayLike] | None = None,
    kernels: Sequence[Part] = (),
    grids: Sequence[GridRequest] = (),
    operator: pylops.LinearOperator | None = None,
    unknown: str | None = None,
    solver: Part | None = None,
    factorization: Part | None = None,
    weight: float | Part | None = None,
    steps: Sequence[Part] | None = None,
    terms: str | None = None,
    model: Part | None = None,
    start_from: Part | Result | PathLike | None = None,
    background: Measurement | PathLike | None = None,
    item: int | str | None = None,
    options: Mapping[str, Any] | None = None,
    raw: bool = False,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
    **flags: Any,
) -> Result:
    """Invert a measurement, an array with its `axes` in SI units, an `xarray.DataArray` whose
    coordinates have units, or a ready-made problem.

    With `operator`, any PyLops operator takes the place of the kernels, and the signal is taken as
    it is. If either is complex, so is the solution, unless `unknown` is "real" or "nonnegative".
    The other arguments are those of `Pipeline` and its `run`, but a plugin may also be given as a
    class or an instance, `start_from` as a result and `background` as a measurement. The other
    flags of `unspin invert` that shape the result are keywords too, as in `cutoff="33ms"`.
    """
    check_flags(flags)
    start, parts = start_from if isinstance(start_from, Result) else None, Parts(plugins)
    fields = {
        "kernels": kernels,
        "solver": solver,
        "factorization": factorization,
        "weight": weight,
        "steps": steps,
        "terms": terms,
        "model": model,
        "start_from": None if start else start_from,
        "options": options,
    }
    pipeline = Pipeline(item=item, raw=raw, **parts.fields({"grids": grids, **fields, **flags}))
    registry = parts.registry()
    if operator is not None:
        if isinstance(signal, Measurement | Problem):
            raise InputError("With `operator`, give the signal as an array.")
        signal = problem_of(operator, signal, pipeline, registry)
    if not isinstance(signal, Problem):
        if unknown:
            raise InputError("`unknown` goes with `operator`. With kernels, the solver decides it.")
        measurement = measurement_of(signal, axes, pipeline.kernels, registry)
        measurement = less_background(measurement, background, registry)
        return public(Result, run(pipeline, measurement, registry, progress, start=start))
    if pipeline.steps or background is not None:
        name = "steps" if pipeline.steps else "background"
        raise InputError(f"A ready-made operator takes the signal as it is. Leave out `{name}`.")
    if signal._origin and not unknown and axes is None:
        asked, measurement, sources = signal._origin
        changes = pipeline.to_dict()
        options = {f"options.{key}": v for key, v in changes.pop("options", {}).items()}
        registry = Registry([*sources, *parts.checked()])
        return public(
            Result,
            run(asked.changed(changes | options), measurement, registry, progress, start=start),
        )
    given = checked(signal, unknown)
    if unknown:
        pipeline = dataclasses.replace(
            pipeline, solver=solver_for(unknown, given, pipeline, registry)
        )
    indices = signal.axes or tuple(Axis(np.arange(n), unit="") for n in signal.data.shape)
    described = Measurement(
        signal.data,
        indices if axes is None else axes_of(axes, pipeline.kernels, registry),
        metadata={"ready_made_operator": True},
    )
    given = given.changed(axes=described.axes) if not given.axes else given
    result = run(pipeline, described, registry, progress, given, start)
    return public(Result, with_complex_data(result) if unknown and signal.is_complex else result)


def problem(
    measurement: Measurement | ArrayLike,
    *,
    axes: Sequence[ArrayLike] | None = None,
    plugins: Iterable[PluginSource] = (),
    **pipeline: Any,
) -> Problem:
    """The problem that `invert` would solve: operator, data and grids, after steps and model.

    It takes what `invert` does. Give it to `invert`, which then also fits the instrument's flaws,
    to a solver, or to `unspin.numerics`.
    """
    parts = Parts(plugins)
    asked, registry = Pipeline.from_dict(parts.fields(pipeline)), parts.registry()
    plan, given = planned(
        asked, measurement_of(measurement, axes, asked.kernels, registry), registry
    )
    with naming(given.source), single_thread():
        made = prepare_one(plan, given)[1]
    vars(made)["_origin"] = asked, given, parts.checked()
    return made
