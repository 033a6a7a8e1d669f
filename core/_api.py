"""The two calls that most programs need."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from ._errors import InputError
from ._grids import Grid, GridRequest, grid_values
from ._kinds import Kernel
from ._measurement import Axis, Measurement, numeric_array
from ._pipeline.fields import normalized
from ._pipeline.reading import read_input
from ._pipeline.run import check_scale, run
from ._pipeline.spec import Pipeline
from ._problem import Problem
from ._registry import PluginSource, Registry
from ._result import Result

PathLike = str | os.PathLike[str]


def read(
    path: PathLike,
    *,
    kernels: Sequence[str] = (),
    axis_files: Sequence[PathLike] = (),
    time_unit: str | None = None,
    reader: str | None = None,
    imaging: bool = False,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[PluginSource] = (),
) -> Measurement:
    """Read a file or folder, in whichever format it is, into SI units.

    The other arguments supply what the file does not say; an error names the one that is missing.
    `imaging` says that it holds an MRI scan.
    """
    pipeline = Pipeline(
        input=normalized("input", path),
        kernels=kernels,
        axis_files=normalized("axis_files", axis_files),
        time_unit=time_unit,
        reader=reader,
        imaging=imaging,
        options={f"reader.{key}": value for key, value in (options or {}).items()},
    )
    return read_input(pipeline, Registry(plugins).warned())[0]


def invert(
    signal: Measurement | Problem | ArrayLike,
    *,
    axes: Sequence[ArrayLike] | None = None,
    kernels: Sequence[str] = (),
    grids: Sequence[GridRequest] = (),
    operator: pylops.LinearOperator | None = None,
    solver: str | None = None,
    factorization: str | None = None,
    weight: float | str | None = None,
    steps: Sequence[str] | None = None,
    model: str | None = None,
    start_from: str | None = None,
    item: int | str | None = None,
    options: Mapping[str, Any] | None = None,
    raw: bool = False,
    plugins: Iterable[PluginSource] = (),
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Invert a measurement, an array with its `axes` in SI units, or a ready-made problem.

    With `operator`, any PyLops operator takes the place of the kernels, and the signal is taken as
    it is. The other arguments are those of `Pipeline` and its `run`.
    """
    pipeline = Pipeline(
        kernels=kernels,
        grids=grids,
        solver=solver,
        factorization=factorization,
        weight=weight,
        steps=steps,
        model=model,
        start_from=start_from,
        item=item,
        options=options or {},
        raw=raw,
    )
    registry = Registry(plugins).warned()
    if operator is not None:
        if isinstance(signal, Measurement | Problem):
            raise InputError("With `operator`, give the signal as an array.")
        signal = _problem(operator, signal, pipeline, registry)
    if isinstance(signal, Problem):
        if pipeline.steps:
            raise InputError("A ready-made operator takes the signal as it is. Leave out `steps`.")
        check_scale(signal.data)
        _check_operator(signal)
        indices = [np.arange(size) for size in signal.data.shape]
        described = Measurement(
            signal.data,
            tuple(Axis(a, unit="") for a in indices)
            if axes is None
            else _axes(axes, pipeline, registry),
            metadata={"ready_made_operator": True},
        )
        return run(pipeline, described, registry, progress, given=signal)
    return run(pipeline, _measurement(signal, axes, pipeline, registry), registry, progress)


def _measurement(
    signal: Any, axes: Sequence[ArrayLike] | None, pipeline: Pipeline, registry: Registry
) -> Measurement:
    if isinstance(signal, Measurement):
        if axes is not None:
            raise InputError("A measurement has its own axes. Leave out `axes`.")
        return signal
    if isinstance(signal, str | os.PathLike):
        raise InputError("`invert` takes data, not a path. Call invert(read(path)).")
    if axes is None:
        raise InputError("An array needs its times. Give axes=[...], one for each dimension.")
    return Measurement(signal, _axes(axes, pipeline, registry))


def _axes(axes: Any, pipeline: Pipeline, registry: Registry) -> tuple[Axis, ...]:
    """One list of numbers is taken as one axis."""
    parts = list(axes) if np.iterable(axes) else [axes]
    lists: Any = [parts] if parts and np.isscalar(parts[0]) else parts
    units = [registry.get(Kernel, name).axis_unit for name in pipeline.kernels]
    units += ["s"] * len(lists)
    pairs = zip(lists, units, strict=False)
    return tuple(a if isinstance(a, Axis) else Axis(a, unit=unit) for a, unit in pairs)


def _check_operator(problem: Problem) -> None:
    """The dot test. With a wrong adjoint, a solver and its certificate would be wrong together."""
    random = np.random.default_rng(0)
    x = random.standard_normal(problem.size).astype(complex if problem.is_complex else float)
    x += 1j * random.standard_normal(problem.size) if problem.is_complex else 0
    y = problem.forward(x)
    if not (np.isfinite(y).all() and y.any()):
        raise InputError("The operator gives only zeros, or NaN or infinity. Check its entries.")
    other = y + np.linalg.norm(y) / np.sqrt(y.size) * random.standard_normal(y.size)
    difference = (np.vdot(y, other) - np.vdot(x, problem.adjoint(other))).real
    if not abs(difference) <= 1e-4 * np.linalg.norm(y) * np.linalg.norm(other):
        raise InputError(
            "The operator fails the dot test: its rmatvec is not the adjoint of its matvec. Mend "
            "it until pylops.utils.dottest passes."
        )


def _problem(
    operator: pylops.LinearOperator, signal: ArrayLike, pipeline: Pipeline, registry: Registry
) -> Problem:
    """`kernels` only label the grids here."""
    if not isinstance(operator, pylops.LinearOperator):
        raise InputError("`operator` must be a PyLops operator. Wrap a matrix in MatrixMult.")
    kernels = [registry.get(Kernel, name) for name in pipeline.kernels]
    if kernels and len(kernels) != len(pipeline.grids):
        raise InputError("With `operator`, `kernels` label the grids. Give one grid for each.")
    grids = [
        Grid(k.quantity, grid_values(request, k.unit), k.unit, kernel=k.name)
        for k, request in zip(kernels, pipeline.grids, strict=False)
    ]
    if not grids:
        bins = [grid_values(g, "s") if isinstance(g, str) else g for g in pipeline.grids]
        bins = bins or [np.arange(size, dtype=float) for size in operator.dims]
        grids = [Grid(f"x{k}", np.asarray(values)) for k, values in enumerate(bins)]
    return Problem(operator, numeric_array(signal, "The signal"), tuple(grids))
