"""Checks of a term or a noise model."""

import functools

import numpy as np

from .._base.options import options_of
from .._data.measurement import Axis, Measurement
from .._data.pipeline import PlainPipeline
from .._data.result import PlainResult
from .._instrument.trains import only, trains_of
from .._pipeline.run import planned, prepare_one, run
from .._pipeline.solving import solve
from .._plugins.instrument import Effect, NoiseModel, Term, Trains
from .._plugins.registry import Registry
from ._assertions import require, require_near, untouched
from ._suite import Subject, Suite

TERMS, NOISE_MODELS = Suite(), Suite()
_TIMES, _NOISE, _SEEDS = 2e-3 * np.arange(1, 401), 3e-3, 6
_Flaw = Subject[Term] | Subject[NoiseModel]


def _clean(seed: int, scale: float = 1.0) -> Measurement:
    """A complex echo train of an ideal instrument."""
    noise = _NOISE * np.random.default_rng(seed).standard_normal((len(_TIMES), 2)) @ [1, 1j]
    signal = np.exp(-_TIMES[:, None] / [0.03, 0.12]) @ [0.4, 0.6] + noise
    return Measurement(scale * signal, (Axis(_TIMES, "t2"),))


@functools.cache
def _trains() -> Trains:
    plan, first = planned(PlainPipeline(weight=1e-3, terms="none"), _clean(0), Registry())
    problem, signals = prepare_one(plan, first)[1], np.array([_clean(k).signal for k in range(3)])
    outcomes = [solve(plan, problem.with_data(signal.real)) for signal in signals]
    x = np.array([outcome.solution.x for outcome in outcomes])
    return trains_of(problem, signals, x, np.array([one.score.residual for one in outcomes]))


def _inverted(subject: _Flaw, measurement: Measurement, terms: str) -> PlainResult:
    plugin = subject.plugin
    options = {
        f"{plugin.kind}-{plugin.name}.{k}": getattr(plugin, k) for k in options_of(type(plugin))
    }
    return run(PlainPipeline(terms=terms, options=options), measurement, subject.registry)


@TERMS.always
def effects_are_well_formed(subject: Subject[Term]) -> None:
    """Each effect has finite rows of patterns no longer than the train, and a spread above 0."""
    trains = only(_trains(), [0])
    with untouched(fit=trains.fit, residual=trains.residual):
        effects = list(subject.plugin.effects(trains))
    for effect in effects:
        require(isinstance(effect, Effect), "`effects` must give Effect objects")
        patterns = np.asarray(effect.patterns)
        fits = patterns.ndim == 2 and patterns.shape[1] <= len(_TIMES)
        require(
            fits and np.isfinite(patterns).all(), "patterns must be finite rows along the train"
        )
        require(0 < effect.spread < np.inf, "a spread must be above 0 and finite")


@NOISE_MODELS.always
def noise_is_well_formed(subject: Subject[NoiseModel]) -> None:
    """Its variances are above 0, its filter sums to 1, and what it removes has the data's shape."""
    trains = only(_trains(), [0])
    with untouched(fit=trains.fit, residual=trains.residual):
        noise = subject.plugin.fit(trains)
    require(np.all(np.asarray(noise.variance) > 0), "variances must be above 0")
    require(np.shape(noise.variance) in ((), _TIMES.shape), "give a variance for each point")
    require(abs(sum(noise.filter) - 1) < 1e-9, "the filter's weights must sum to 1")
    shaped = noise.removed is None or noise.removed.shape == trains.residual.shape
    require(shaped, "`removed` must have the shape of the residual")


@TERMS.always
@NOISE_MODELS.always
def items_apart(subject: _Flaw) -> None:
    """Its quick look at a stack says of each item what it says of that item alone."""
    plugin, trains = subject.plugin, _trains()
    look = plugin.suspects if isinstance(plugin, Term) else plugin.evidence
    alone = np.concatenate([look(only(trains, [k])) for k in range(len(trains.fit))])
    together = np.asarray(look(trains))
    same = together.shape == alone.shape and np.allclose(together, alone)
    require(same, "an item of a stack is judged otherwise than alone")


@TERMS.always
@NOISE_MODELS.always
def not_invented(subject: _Flaw) -> None:
    """It is seldom found in the data of an ideal instrument."""
    summaries = [_inverted(subject, _clean(seed), "auto").summary for seed in range(_SEEDS)]
    names = [[t["name"] for t in s["terms"]] + s["noise_model"].split("+") for s in summaries]
    count = sum(subject.plugin.name in found for found in names)
    require(count <= 1, f"it is fitted to {count} of {_SEEDS} trains that have no flaw")


@TERMS.always
@NOISE_MODELS.always
def scale_equivariance(subject: _Flaw) -> None:
    """Forced on a train, it gives the same distribution at any scale of the signal."""
    usual, scaled = (_inverted(subject, _clean(0, s), subject.plugin.name) for s in (1.0, 1e6))
    fault = "with the signal times 1e6 the result changes; make spreads follow `trains.height`"
    require_near(scaled.distribution / 1e6, usual.distribution, 1e-2, fault)
