"""Checks of a preconditioner and of a line search."""

from collections.abc import Iterator
from unittest import SkipTest

import numpy as np

from .._base.types import Array
from .._linalg.dot_test import random_vector
from .._plugins.newton import Line, LineSearch, NewtonSystem, Preconditioner
from ..numerics import longest_step, pcg
from ..operators import Differences
from . import _cases
from ._assertions import SCALES, require, require_near, untouched
from ._suite import Subject, Suite

PRECONDITIONERS, LINE_SEARCHES = Suite(), Suite()
_TOLERANCE = 1e-6


def _systems(plugin: Preconditioner) -> Iterator[tuple[str, NewtonSystem]]:
    """As solvers pose them: with an uneven diagonal, and with a sparse penalty and held bins."""
    problems = {name: _cases.problem(name) for name in _cases.PROBLEMS}
    problems = {name: problem for name, problem in problems.items() if not plugin.declines(problem)}
    if not problems:
        raise SkipTest("it declines every problem of the kit")
    for name, problem in problems.items():
        random, weight = np.random.default_rng(0), 1e-3 * problem.norm**2
        diagonal = weight * random.uniform(0.1, 10, problem.size)
        yield f"on the {name} problem", NewtonSystem(problem, diagonal)
        steps = Differences(problem.shape).matrix
        held = np.where(np.arange(problem.size) % 5 == 1, np.inf, 0.0)
        penalty = weight * (steps.T @ steps)
        yield (
            f"on the {name} problem with a penalty and held bins",
            NewtonSystem(problem, held, penalty),
        )


def _vectors(system: NewtonSystem, count: int) -> list[Array]:
    random, problem = np.random.default_rng(1), system.problem
    return [
        system.free * random_vector(random, problem.size, problem.is_complex) for _ in range(count)
    ]


@PRECONDITIONERS.always
def linear_map(subject: Subject[Preconditioner]) -> None:
    """It is linear, leaves its arguments as they are, and gives 0 in the bins that are held."""
    for where, system in _systems(subject.plugin):
        u, v = _vectors(system, 2)
        with untouched(vector=(u, v), diagonal=(system.diagonal,)):
            apply = subject.plugin.build(system)
            first, second = np.array(apply(u)), np.array(apply(v))
        require(first.shape == u.shape, f"{where}, it gave shape {first.shape} for {u.shape}")
        require(not first[~system.free].any(), f"{where}, it moves bins that are held")
        for scale in SCALES:
            found = apply(scale * (u + v)) / scale
            require_near(
                found, first + second, _TOLERANCE, f"{where}, P(cu + cv) differs from c(Pu + Pv)"
            )


@PRECONDITIONERS.always
def positive_definite(subject: Subject[Preconditioner]) -> None:
    """It is Hermitian and positive definite, as conjugate gradients need."""
    for where, system in _systems(subject.plugin):
        apply, free = subject.plugin.build(system), system.free
        kind = complex if system.problem.is_complex else float
        matrix = np.array([apply(unit) for unit in np.eye(len(free), dtype=kind)[free]])[:, free]
        require_near(matrix, matrix.conj().T, _TOLERANCE, f"{where}, it differs from its transpose")
        require(np.linalg.eigvalsh(matrix)[0] > 0, f"{where}, it has an eigenvalue of 0 or less")


@PRECONDITIONERS.always
def solves(subject: Subject[Preconditioner]) -> None:
    """With it, conjugate gradients solve the Newton system."""
    for where, system in _systems(subject.plugin):
        (x,) = _vectors(system, 1)
        found, _ = pcg(system, system(x), subject.plugin.build(system), tolerance=1e-11)
        require_near(found, x, 1e-4, f"{where}, the solution differs from the true one")


def _lines(plugin: LineSearch, scale: float = 1.0) -> Iterator[tuple[str, Line]]:
    """A quadratic plus an entropy, with the minimum near the Newton step, far before and beyond."""
    random = np.random.default_rng(0)
    x, weight = scale * random.uniform(0.01, 1, 30), scale * 0.1
    gradient = scale * random.standard_normal(30)
    newton = -gradient / (1 + weight / x)
    for name, d in (
        ("Newton's direction", newton),
        ("a direction that is far too long", 1e3 * newton),
        ("a direction that is far too short", 1e-3 * newton),
        ("a direction with no boundary ahead", np.maximum(newton, 0.0)),
    ):
        slope, curvature = float(gradient @ d), float(d @ d)

        def change(step: float, d: Array = d) -> tuple[float, float]:
            logs = np.log1p(step * d / x)
            entropy = float(np.sum((x + step * d) * logs - step * d))
            value = step * (gradient @ d) + step**2 * (d @ d) / 2 + weight * entropy
            return float(value), float(gradient @ d + step * (d @ d) + weight * (d @ logs))

        for entropy in (weight,) if plugin.needs_entropy else (weight, None):
            limit = longest_step(x, d)
            line = Line(
                x, d, slope=slope, limit=limit, curvature=curvature, change=change, entropy=entropy
            )
            yield f"along {name}", line


@LINE_SEARCHES.always
def descends(subject: Subject[LineSearch]) -> None:
    """Its step stays inside the limit, and gains a fair share of what any step up to 1 could."""
    for where, line in _lines(subject.plugin):
        with untouched(line=(line.x, line.direction)):
            step = subject.plugin.step(line)
        require(0 < step < line.limit, f"{where}, its step {step:g} is outside 0 to {line.limit:g}")
        best = min(line(t)[0] for t in np.geomspace(1e-6, 0.999, 80) * min(line.limit, 1.0))
        gained = line(step)[0] / best
        require(gained > 0.05, f"{where}, its step gains {gained:.1%} of what the best does")


@LINE_SEARCHES.always
def step_scale(subject: Subject[LineSearch]) -> None:
    """Its step does not depend on the scale of the signal."""
    for scale in SCALES:
        pairs = zip(_lines(subject.plugin), _lines(subject.plugin, scale), strict=True)
        for (where, line), (_, scaled) in pairs:
            steps = [np.array(subject.plugin.step(each)) for each in (scaled, line)]
            require_near(
                steps[0], steps[1], 1e-4, f"{where}, scaling by {scale:g} changes the step"
            )
