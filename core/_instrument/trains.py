"""Solved data as terms and noise models see them, and the quick look for anything amiss."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from .._analysis.jacobians import as_trains, from_trains, train_axis
from .._base.types import Array
from .._data.grids import marginal
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._plugins.instrument import Trains
from .request import Flaws
from .selection import SHOWN
from .whitening import Whitening

# Data without noise are taken to have the first share of their height. The gaps between the bins
# can leave the second.
_LEAST_NOISE, _GAPS = 1e-6, 3e-3
# A fit shorter than this many σ may be mere noise, and no flaw would matter beside its error.
_CLEAR = 15.0
# The degrees of freedom of a usual fit.
_FREEDOM = 3


def is_real_and_separable(problem: Problem) -> bool:
    """Whether it has a real kernel for each axis of its data, and noise that is as separable."""
    return (
        len(problem.kernels) == len(problem.factors or ()) == problem.data.ndim
        and not problem.is_complex
        and problem._white_with_offset.factors is not None
    )


def has_trains(problem: Problem, processed: Measurement) -> bool:
    """Whether terms can be fitted: the problem must also be to fit the measurement's real part."""
    return is_real_and_separable(problem) and np.array_equal(problem.data, processed.signal.real)


def trains_of(
    problem: Problem, signals: Array, x: Array, residual: Array, is_magnitude: bool = False
) -> Trains:
    """For stacks of signals, real or complex, and of their solutions and whitened residuals."""
    shape, variance = problem.data.shape, Whitening.of(problem).variance
    train, white = train_axis(shape), as_trains(residual.reshape(-1, *shape))
    left = white if problem.covariance is None else white * np.sqrt(variance)
    trains = Trains(
        times=problem.axes[train].values,
        grid=problem.grids[train],
        amplitudes=marginal(x.reshape(-1, *problem.shape), train, items=True),
        fit=as_trains(signals.real) - left,
        residual=left,
        noise=np.zeros(len(x)),
        variance=variance,
        quadrature=as_trains(signals.imag) if np.iscomplexobj(signals) else None,
        is_magnitude=is_magnitude,
    )
    trains.noise[:] = _noise(white, trains.height)
    if trains.quadrature is not None and not trains.quadrature.any():
        return dataclasses.replace(trains, quadrature=None)
    return trains


def only(trains: Trains, items: Array | list[int]) -> Trains:
    fields = ("amplitudes", "fit", "residual", "noise", "quadrature")
    own = {name: getattr(trains, name) for name in fields}
    return dataclasses.replace(trains, **{k: v[items] for k, v in own.items() if v is not None})


def in_quadrature(trains: Trains) -> Trains | None:
    """The other channel, less what a wrong phase of each row leaves there."""
    if trains.quadrature is None:
        return None
    fit, other = trains.fit, trains.quadrature
    phases = np.vecdot(fit, other) / np.maximum(np.vecdot(fit, fit), 1e-300)
    left = other - phases[..., None] * fit
    noise = _noise(Whitening(trains.variance)(left), trains.height)
    return dataclasses.replace(
        trains, residual=left, noise=noise, quadrature=None, is_quadrature=True
    )


def suspected(flaws: Flaws, trains: Trains) -> Array:
    """For each item, whether a term or a noise model has reason to look closer."""
    models = [model for model in flaws.noise_models if not model.iterations]
    if flaws.is_forced:
        return trains.height > 0
    found = np.zeros(len(trains.fit), bool)
    for model in models:
        found |= model.evidence(trains) > SHOWN
    for channel in filter(None, (trains, in_quadrature(trains))):
        for term in flaws.terms:
            found |= term.suspects(channel)
    own = only(trains, np.flatnonzero(found))
    found[found] = (np.linalg.norm(own.fit, axis=(1, 2)) > _CLEAR * own.noise) & ~_is_exact(own)
    return found


def _is_exact(trains: Trains) -> Array:
    """Whether each item has no noise, and no more of a residual than the bins leave."""
    if len(trains.fit) == 0 or len(trains.times) < 3:
        return np.zeros(len(trains.fit), bool)
    noise = np.median(np.abs(np.diff(trains.residual[:, 0], 2)), axis=1)
    is_close = np.abs(trains.residual).max(axis=(1, 2)) < _GAPS * trains.height
    return is_close & (noise < _LEAST_NOISE * trains.height)


def imitated(flaws: Flaws, trains: Trains) -> Array | None:
    """For each single curve, the amplitudes that flaws could have added to it unnoticed."""
    if trains.fit.shape[1] > 1:
        return None
    parts = [part for term in flaws.terms if (part := term.imitates(trains)) is not None]
    return np.sum(parts, axis=0) if parts else None


def working_data(
    flaws: Flaws, trains: Trains, problem: Problem, refit: Callable[[Array, Array], Array]
) -> tuple[Array, Array, Array]:
    """For the items whose noise is not Gaussian: what least squares should fit in their place.

    `refit` is given some items' numbers and data, and returns their fits. Returns what is to be
    taken from each item, its noise, and the name of its model; those of the others are 0, NaN and
    empty.
    """
    shape, count = problem.data.shape, len(trains.fit)
    removed, level, names = (
        np.zeros((count, *shape)),
        np.full(count, np.nan),
        np.full(count, "", "O"),
    )
    for model in (model for model in flaws.noise_models if model.iterations):
        shown = np.full(count, True)
        if model.name not in flaws.forced:
            shown = model.evidence(trains) > SHOWN
            shown[shown] = ~_is_exact(only(trains, np.flatnonzero(shown)))
        items = np.flatnonzero(shown & (names == "") & (trains.height > 0))
        if not len(items):
            continue
        own = only(trains, items)
        data = own.fit + own.residual
        for iteration in range(model.iterations + 1):
            noise = model.fit(own, iteration)
            taken = np.zeros(data.shape) if noise.removed is None else noise.removed
            own = own if noise.level is None else dataclasses.replace(own, noise=noise.level)
            if iteration < model.iterations:
                fit = as_trains(refit(items, from_trains(data - taken, shape)))
                own = dataclasses.replace(own, fit=fit, residual=data - fit)
        changed = taken.any(axis=(1, 2))
        removed[items] = from_trains(taken, shape)
        level[items[changed]], names[items[changed]] = own.noise[changed], model.name
    return removed, level, names


def _noise(white: Array, height: Array) -> Array:
    flat = white.reshape(len(white), -1)
    rms = np.sqrt(np.vecdot(flat, flat)) / math.sqrt(max(flat.shape[1] - _FREEDOM, 1))
    return np.maximum(rms, _LEAST_NOISE * height + 1e-300)
