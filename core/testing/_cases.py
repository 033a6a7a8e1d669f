"""The small problems and measurements that plugins are tried on. Each call builds a new one."""

import functools
from collections.abc import Sequence

import numpy as np
import pylops

from .._base.types import Array
from .._data.grids import Grid
from .._data.measurement import Axis, Measurement
from .._data.problem import Problem
from ..operators import Cartesian, Separable

NOISE = 2e-3
# For each axis: kernel, points, bins. No two sizes agree, so that a transposed axis shows.
_LAYOUTS = {
    "1D": [("t2", 80, 24)],
    "2D": [("ir", 12, 9), ("t2", 70, 11)],
    "3D": [("ir", 7, 4), ("t2", 8, 5), ("t2", 20, 6)],
    "non-separable": [("t2", 10, 7), ("t2", 16, 8)],
    "complex": [("t2", 10, 7), ("t2", 16, 8)],
}
PROBLEMS = (*_LAYOUTS, "image")


def problem(name: str, scale: float = 1.0, second: float = 1.0) -> Problem:
    """One of `PROBLEMS`, with its signal multiplied by `scale` and its times by `second`."""
    if name == "image":
        return _image(scale)
    axes = _axes(name)
    matrices = [_kernel(axis) for axis in axes]
    operator = Separable(matrices)
    if name == "non-separable":
        operator = operator + Separable([matrix**3 for matrix in matrices])
    if name == "complex":
        phases = np.exp(1j * np.random.default_rng(1).uniform(-1, 1, operator.shape))
        operator = pylops.MatrixMult(operator.todense() * phases, dtype=complex)
    grids = tuple(
        Grid("T1" if a.kernel == "ir" else "T2", second * _bins(a), "s", kernel=a.kernel)
        for a in axes
    )
    return Problem(operator, scale * _signal(operator, axes), grids, noise=scale * NOISE)


def measurements() -> list[Measurement]:
    """A real decay, and a complex T1–T2 signal that is out of phase."""
    found = []
    for name, phase in (("1D", 1.0), ("2D", np.exp(0.6j))):
        axes = _axes(name)
        signal = _signal(Separable([phase * _kernel(axes[0]), *map(_kernel, axes[1:])]), axes)
        found.append(Measurement(signal, axes, metadata={"sample": name}, notes=("Simulated.",)))
    return found


def _image(scale: float) -> Problem:
    """The k-space of two overlapping blocks."""
    truth = np.zeros((12, 10))
    truth[2:8, 3:9], truth[5:10, 1:5] = 1.0, 0.5
    operator, noise = Cartesian(truth.shape), 100 * NOISE
    real, imaginary = noise * np.random.default_rng(0).standard_normal((2, *truth.shape))
    sides = zip("xy", truth.shape, strict=True)
    grids = tuple(Grid(name, np.arange(float(count)), "pixel") for name, count in sides)
    data = operator @ truth + real + 1j * imaginary
    return Problem(operator, scale * data, grids, noise=scale * noise)


def _axes(name: str) -> tuple[Axis, ...]:
    return tuple(
        Axis(
            np.geomspace(5e-3, 4, points) if kernel == "ir" else np.arange(1, points + 1) / points,
            kernel,
            grid=np.geomspace(0.02, 2, bins),
        )
        for kernel, points, bins in _LAYOUTS[name]
    )


def _bins(axis: Axis) -> Array:
    return np.asarray(axis.grid)


def _kernel(axis: Axis) -> Array:
    decay = np.exp(-np.divide.outer(axis.values, _bins(axis)))
    return 1 - 2 * decay if axis.kernel == "ir" else decay


def _signal(operator: pylops.LinearOperator, axes: Sequence[Axis]) -> Array:
    truth = 0.4 * _peak(axes, 0.08) + 0.6 * _peak(axes, 0.5)
    signal = operator.matvec(truth.ravel()).reshape([len(axis.values) for axis in axes])
    real, imaginary = NOISE * np.random.default_rng(0).standard_normal((2, *signal.shape))
    return signal + (real + 1j * imaginary if np.iscomplexobj(signal) else real)


def _peak(axes: Sequence[Axis], centre: float) -> Array:
    profiles = [np.exp(-0.5 * (np.log10(_bins(axis) / centre) / 0.18) ** 2) for axis in axes]
    peak = functools.reduce(np.multiply.outer, profiles)
    return peak / peak.sum()
