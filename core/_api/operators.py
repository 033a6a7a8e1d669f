"""Problems that are made of the user's own operator."""

from __future__ import annotations

import dataclasses
import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError, unknown
from .._data.grids import Grid, grid_values
from .._data.measurement import numeric_array
from .._data.problem import Problem
from .._data.result import PlainResult
from .._data.terms import is_operator
from .._linalg.dot_test import dot_test, random_vector
from .._objectives.score import constraint_of
from .._pipeline.run import check_scale
from .._plugins.experiment import Kernel, Model
from .._plugins.registry import Registry
from .._plugins.solver import Solver
from .result import Pipeline

if TYPE_CHECKING:
    import pylops

# Loose enough for an operator in single precision, or one that interpolates.
_ADJOINT_ERROR = 1e-4
_UNKNOWNS = ("real", "nonnegative")


def problem_of(
    operator: pylops.LinearOperator, signal: ArrayLike, pipeline: Pipeline, registry: Registry
) -> Problem:
    """`kernels` only label the grids here."""
    if not is_operator(operator):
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


def checked(problem: Problem, kind: str | None) -> Problem:
    """The problem as it is to be solved for this kind of unknown, once its operator has passed."""
    from .._data.complex_parts import OnBothParts

    if kind not in (None, *_UNKNOWNS):
        raise unknown("kind of unknown", str(kind), _UNKNOWNS)
    check_scale(problem.data)
    if problem.is_complex and problem.terms is None and not _takes_complex(problem):
        problem = dataclasses.replace(problem, operator=OnBothParts(problem.operator))
    if kind and problem.is_complex:
        problem = _with_real_unknown(problem)
    _check_adjoint(problem)
    return problem


def solver_for(kind: str, problem: Problem, pipeline: Pipeline, registry: Registry) -> str:
    """The solver that was named, or else the first default, if it gives this kind of unknown."""
    white, solvers = problem.whitened, dict(registry.of_kind(Solver).items())

    def suits(name: str) -> bool:
        solver = solvers[name]()
        if solver.declines(white):
            return False
        constraint = constraint_of(white, solver.objective(white, 1.0)) or "none"
        return constraint == ("none" if kind == "real" else kind)

    usual = registry.get(Model, pipeline.model or "separable").default_solvers
    names = [registry.get(Solver, pipeline.solver).name] if pipeline.solver else usual
    names = [name for name in names if name in solvers] or list(solvers)
    if found := next(filter(suits, names), None):
        return found
    raise InputError(
        f"The solver '{names[0]}' does not give an unknown that is {kind} here. Choose one of: "
        f"{', '.join(sorted(filter(suits, solvers)))}."
    )


def with_complex_data(result: PlainResult) -> PlainResult:
    """The result for a real unknown, with the two parts of its data and residual joined again."""
    data, residual = (parts[0] + 1j * parts[1] for parts in (result.data, result.residual))
    return dataclasses.replace(result, data=data, residual=residual)


def _with_real_unknown(problem: Problem) -> Problem:
    from .._data.complex_parts import OfRealUnknown, OnBothParts

    if problem.offset or is_operator(problem.covariance):
        raise InputError(
            "A real unknown goes with neither an offset nor correlated noise. Give `whitened`."
        )
    operator = problem.operator
    if np.dtype(operator.dtype).kind != "c":
        operator = OnBothParts(operator)
    data = np.stack([problem.data.real, problem.data.imag])
    return dataclasses.replace(problem, operator=OfRealUnknown(operator), data=data)


def _takes_complex(problem: Problem) -> bool:
    """Whether K(ix) = iKx. A real block inside a complex operator may drop the imaginary part."""

    if not getattr(problem.operator, "clinear", True):
        return True
    x = np.random.default_rng(0).standard_normal(problem.size)
    try:
        with warnings.catch_warnings(action="ignore"):
            y, turned = problem.forward(x + 0j), problem.forward(1j * x)
    except TypeError:
        return False
    return not np.linalg.norm(turned - 1j * y) > _ADJOINT_ERROR * np.linalg.norm(y)


def _check_adjoint(problem: Problem) -> None:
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
