"""Checks of a model."""

import copy
import dataclasses
from unittest import SkipTest

import numpy as np

from .._base.errors import InputError
from .._base.types import Array
from .._data.measurement import Axis, Measurement
from .._data.problem import Problem
from .._plugins.experiment import Kernel, Model, Setup, Step
from .._plugins.solver import Solver
from .._plugins.weight_search import WeightRule
from .._simulations import PROBLEMS, simulate
from . import _cases
from ._assertions import ROUNDING, SCALES, require, require_near, untouched
from ._operators import check_operator
from ._samples import given_measurements, rescaled
from ._suite import Subject, Suite

SUITE = Suite()


def _setup(subject: Subject[Model], measurement: Measurement) -> Setup:
    if not subject.plugin.uses_kernels:
        return Setup()
    kernels = tuple(subject.registry.get(Kernel, a.kernel or "t2")() for a in measurement.axes)
    pairs = zip(kernels, measurement.axes, strict=True)
    grids = tuple(np.geomspace(*kernel.default_range(axis.values), 12) for kernel, axis in pairs)
    return Setup(kernels=kernels, grids=grids)


def _build(subject: Subject[Model], measurement: Measurement) -> Problem:
    problem = subject.plugin.build(copy.deepcopy(measurement), _setup(subject, measurement))
    require(isinstance(problem, Problem), "`build` must return a Problem")
    return problem


def _pairs(subject: Subject[Model]) -> list[tuple[Measurement, Problem]]:
    """The author's samples; or else the kit's that it accepts, or a simulation made for it."""
    if subject.samples:
        return [(sample, _build(subject, sample)) for sample in given_measurements(subject)]
    pairs = []
    for measurement in _cases.measurements():
        try:
            pairs.append((measurement, _build(subject, measurement)))
        except InputError:
            continue
    for name in () if pairs else PROBLEMS:
        if (simulated := simulate(name)).model == subject.plugin.name:
            return [(simulated, _build(subject, simulated))]
    if not pairs:
        raise SkipTest("it refuses the kit's measurements: give a sample")
    return pairs


def _response(problem: Problem) -> Array:
    return problem.forward(np.random.default_rng(0).random(problem.size))


@SUITE.always
def dot_test(subject: Subject[Model]) -> None:
    """Its operator is linear, and has the right adjoint."""
    for _, problem in _pairs(subject):
        single = np.finfo(np.result_type(problem.operator.dtype, np.float32)).bits == 32
        check_operator(problem.operator, tolerance=1e-4 if single else 1e-8)


@SUITE.always
def defaults(subject: Subject[Model]) -> None:
    """The steps, solver and weight rule that it names exist, and the solver accepts its problem."""
    model, registry = subject.plugin, subject.registry
    require(getattr(model, "default_solvers", ()), "it must declare `default_solvers`")
    require(model.unknown in ("distribution", "image"), "`unknown` is 'distribution' or 'image'")
    try:
        for name in model.default_steps:
            registry.get(Step, name)
        registry.get(WeightRule, model.default_weight)
        solver = registry.get(Solver, model.default_solvers[0])()
    except InputError as error:
        raise AssertionError(str(error)) from None
    for _, problem in _pairs(subject):
        reason = solver.declines(problem.whitened)
        require(not reason, f"its first solver, '{solver.name}', declines its problem: {reason}")


@SUITE.always
def foreign_measurement(subject: Subject[Model]) -> None:
    """Given a measurement that is not meant for it, it builds a problem or raises `InputError`."""
    decay, table = _cases.measurements()
    series = dataclasses.replace(decay, signal=np.stack([decay.signal] * 3))
    cube = Measurement(np.ones((2, 3, 4)), tuple(Axis(np.arange(1, n + 1)) for n in (2, 3, 4)))
    cases = {"a decay": decay, "a T1–T2 signal": table, "a series": series, "3D data": cube}
    for what, measurement in cases.items():
        try:
            _build(subject, measurement)
        except InputError:
            continue
        except Exception as error:
            raise AssertionError(
                f"given {what} it fails ({type(error).__name__}: {error}); raise InputError, and "
                "say what it needs"
            ) from error


@SUITE.always
def scale_equivariance(subject: Subject[Model]) -> None:
    """The data follow the signal's scale, and the operator does not."""
    for measurement, problem in _pairs(subject):
        for scale in SCALES:
            other = _build(subject, rescaled(measurement, scale))
            change = f"with the signal times {scale:.0e}"
            require_near(other.data / scale, problem.data, 1e-6, f"{change} the data do not follow")
            # A fitted parameter is found only so closely.
            require_near(_response(other), _response(problem), 1e-3, f"{change} K changes")


@SUITE.always
def inputs_untouched(subject: Subject[Model]) -> None:
    """It leaves the measurement and the grids as they were."""
    for measurement, _ in _pairs(subject):
        setup = _setup(subject, measurement)
        with untouched(measurement=measurement, grids=setup.grids):
            subject.plugin.build(measurement, setup)


@SUITE.always
def determinism(subject: Subject[Model]) -> None:
    """The same measurement gives the same problem."""
    for measurement, problem in _pairs(subject):
        again = _build(subject, measurement)
        require_near(again.data, problem.data, ROUNDING, "a second run gives other data")
        require_near(_response(again), _response(problem), ROUNDING, "a second run gives another K")
