"""Fits the flaws of one item: terms and noise models in turns, as each clouds the other."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.types import Array
from .._data.problem import Problem
from .._plugins.instrument import Fitted, Noise, Trains
from .channels import Channel, Estimate, RealChannel
from .request import Flaws
from .selection import SHOWN, select
from .trains import in_quadrature, only, suspected
from .whitening import Whitening

_MOST_TURNS = 3


@dataclass(frozen=True, eq=False)
class Instrument:
    """What was fitted. `removed` is all that is to be taken from the rows to leave the sample."""

    terms: Mapping[str, Fitted]
    noise_models: Mapping[str, Noise]
    whitening: Whitening
    removed: Array
    fit: Array
    warnings: tuple[str, ...]

    @property
    def is_weighted(self) -> bool:
        """Whether a noise model has changed what counts as white."""
        return any(noise.removed is None for noise in self.noise_models.values())


def flawed(flaws: Flaws, problem: Problem, trains: Trains, x: Array) -> Array:
    """For each item of a stack with these rows of x, whether any flaw would be fitted."""
    found = suspected(flaws, trains)
    for k in () if flaws.is_forced else np.flatnonzero(found).tolist():
        fitted = fit_instrument(flaws, problem, only(trains, [k]), x[k].reshape(problem.shape))
        found[k] = fitted is not None
    return found


def fit_instrument(flaws: Flaws, problem: Problem, trains: Trains, x: Array) -> Instrument | None:
    """From the `trains` of a first solution x; None if the data show no flaw."""
    data, other = trains.fit[0] + trains.residual[0], in_quadrature(trains)
    own = Whitening.of(problem)
    noises: dict[str, Noise] = {}
    estimate = Estimate(trains, x, {}, 0.0, 0.0)
    spikes = other_spikes = np.zeros(data.shape)
    for turn in range(_MOST_TURNS):
        whitening, witnesses = own.with_noise(noises.values()), {}
        if other is not None and trains.quadrature is not None:
            channel = Channel(trains.quadrature[0] - other_spikes, whitening)
            witness = select(channel, Estimate(other, x, {}, 0.0, 0.0), flaws.terms, (), {})
            left = witness.trains.residual + other_spikes
            told = dataclasses.replace(estimate.trains, quadrature=left, phase=witness.trains.phase)
            estimate, witnesses = dataclasses.replace(estimate, trains=told), dict(witness.terms)
        white = (whitening.applied(problem) if noises else problem)._white_with_offset
        real = RealChannel(data - spikes, whitening, problem, white, trains, x)
        estimate = select(real, estimate, flaws.terms, flaws.forced, witnesses)
        if turn == _MOST_TURNS - 1:
            break
        residual = estimate.trains.residual + spikes
        seen = dataclasses.replace(estimate.trains, residual=residual, variance=own.variance)
        found, in_other = _noise_models(flaws, seen)
        if found.keys() == noises.keys():
            break
        noises, spikes, other_spikes = found, _removed(found, data.shape), in_other
    if not estimate.terms and not noises:
        return None
    warnings = (
        term.diagnose(
            dataclasses.replace(estimate.trains, witness=witnesses.get(term.name)), fitted
        )
        for term in flaws.terms
        if (fitted := estimate.terms.get(term.name))
    )
    removed = spikes + sum(fitted.added for fitted in estimate.terms.values())
    fit = estimate.trains.fit[0]
    return Instrument(
        estimate.terms, noises, whitening, removed, fit, tuple(filter(None, warnings))
    )


def _noise_models(flaws: Flaws, trains: Trains) -> tuple[dict[str, Noise], Array]:
    """Those that the residual shows, and what they take from the other channel.

    Outliers are taken out of both channels before the other models are judged.
    """

    def shown(trains: Trains) -> dict[str, Noise]:
        fits = {
            model.name: model.fit(trains)
            for model in flaws.noise_models
            if not model.iterations
            if model.name in flaws.forced or model.evidence(trains)[0] > SHOWN
        }
        return {name: noise for name, noise in fits.items() if _changes_anything(noise)}

    shape, found, other = trains.residual.shape[1:], shown(trains), trains.quadrature
    outliers = {name: noise for name, noise in found.items() if noise.removed is not None}
    in_other = np.zeros(shape)
    if other is not None:
        in_other = _removed(
            shown(dataclasses.replace(trains, residual=other, quadrature=None)), shape
        )
    if not outliers and not in_other.any():
        return found, in_other
    residual, other = (
        trains.residual - _removed(outliers, shape),
        other if other is None else other - in_other,
    )
    return shown(
        dataclasses.replace(trains, residual=residual, quadrature=other)
    ) | outliers, in_other


def _changes_anything(noise: Noise) -> bool:
    return noise.removed is not None or len(noise.filter) > 1 or bool(np.any(noise.variance != 1))


def _removed(noises: Mapping[str, Noise], shape: tuple[int, ...]) -> Array:
    parts = (noise.removed[0] for noise in noises.values() if noise.removed is not None)
    return sum(parts, np.zeros(shape))
