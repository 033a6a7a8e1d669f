"""`invert`, and the forms of input that it takes."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._data.grids import Grid, GridRequest, grid_values
from .._data.measurement import Axis, Measurement, numeric_array
from .._data.problem import Problem
from .._linalg.dot_test import dot_test, random_vector
from .._pipeline.run import check_scale, run
from .._plugins.experiment import Kernel
from .._plugins.registry import PluginSource, Registry
from .result import Pipeline, Result, public

# Loose enough for an operator in single precision, or one that interpolates.
_ADJOINT_ERROR = 1e-4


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
        return public(Result, run(pipeline, described, registry, progress, given=signal))
    measurement = _measurement(signal, axes, pipeline, registry)
    return public(Result, run(pipeline, measurement, registry, progress))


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
    """With a wrong adjoint, a solver and its certificate would be wrong together."""
    random = np.random.default_rng(0)
    x = random_vector(random, problem.size, problem.is_complex)
    y = problem.forward(x)
    if not (np.isfinite(y).all() and y.any()):
        raise InputError("The operator gives only zeros, or NaN or infinity. Check its entries.")
    other = y + np.linalg.norm(y) / np.sqrt(y.size) * random.standard_normal(y.size)
    difference = dot_test(problem.forward, problem.adjoint, x, other)[0].real
    if not abs(difference) <= _ADJOINT_ERROR * np.linalg.norm(y) * np.linalg.norm(other):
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
