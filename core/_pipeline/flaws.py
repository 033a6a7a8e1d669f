"""After a first solve: fits the flaws that its residual shows, and solves again without them."""

import dataclasses

import numpy as np

from .._analysis.jacobians import from_trains
from .._base.progress import Progress, staged
from .._base.types import Array
from .._data.measurement import Measurement
from .._data.problem import Problem
from .._instrument.correction import Correction, fitted_terms, widened_terms
from .._instrument.fit import fit_instrument
from .._instrument.trains import has_trains, imitated, suspected, trains_of, working_data
from .._plugins.instrument import Trains
from .plan import Plan
from .solving import Outcome, solve, solver_from


def corrected(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    outcome: Outcome,
    progress: Progress = None,
) -> tuple[Problem, Outcome]:
    """The problem of the sample alone, with white noise, and its outcome."""
    flaws, data = plan.flaws.beside(problem), problem.data
    if not flaws or not has_trains(problem, processed):
        return problem, outcome

    def fitted_to(_: Array, working: Array) -> Array:
        other = problem.with_data(working[0])
        x = solver_from(plan, outcome)(other.whitened).x
        return working - other.residual(x).reshape(working.shape)

    trains, correction = trains_seen(processed, problem, outcome), Correction()
    (removed,), (level,), (name,) = working_data(flaws, trains, problem, fitted_to)
    if name:
        problem = _without(plan, processed, problem, removed, noise=level)
        outcome = solve(plan, problem, progress=staged(progress, f"With {name} noise"))
        correction = Correction(noise_models=(name,), removed=removed, unfiltered=problem)
        trains = trains_seen(processed, problem, outcome)
    x = outcome.solution.x
    if suspected(flaws, trains)[0] and (found := fit_instrument(flaws, problem, trains, x)):
        removed = removed + from_trains(found.removed[None], data.shape)[0]
        noise = None if found.is_weighted else problem.noise
        refit = not any(fitted.effect.per_row for fitted in found.terms.values())
        unfiltered = _without(plan, processed, problem, removed, noise, refit)
        problem = found.whitening.applied(unfiltered) if found.is_weighted else unfiltered
        outcome = solve(plan, problem, progress=staged(progress, "Without the instrument's flaws"))
        correction = Correction(
            terms=tuple(fitted_terms(flaws, found)),
            noise_models=(*correction.noise_models, *found.noise_models),
            warnings=found.warnings,
            removed=removed,
            unfiltered=unfiltered,
            instrument=found,
        )
        trains = trains_seen(processed, problem, outcome)
    terms = (*correction.terms, *widened_terms(flaws, problem))
    correction = dataclasses.replace(correction, terms=terms, imitated=imitated(flaws, trains))
    return problem, dataclasses.replace(outcome, correction=correction)


def trains_seen(processed: Measurement, problem: Problem, outcome: Outcome) -> Trains:
    """The problem's data, which may have been corrected, with the measurement's other channel."""
    signal = processed.signal
    signal = problem.data + 1j * signal.imag if np.iscomplexobj(signal) else problem.data
    x, residual = outcome.solution.x, outcome.score.residual
    is_magnitude = bool(processed.metadata.get("magnitude"))
    return trains_of(problem, signal[None], x[None], residual[None], is_magnitude)


def _without(
    plan: Plan,
    processed: Measurement,
    problem: Problem,
    removed: Array,
    noise: float | None,
    refit: bool = True,
) -> Problem:
    """Parameters such as γ are fitted again, since the flaws will have swayed them.

    Once each row has had a gain of its own, the rows say nothing new of them.
    """
    signal = processed.signal - removed
    is_open = any(getattr(k, name) is None for k in problem.kernels for name in k.parameters)
    if refit and is_open and plan.setup.kernels:
        return plan.build(processed.changed(signal=signal, noise=noise))
    return problem.with_data(np.real(signal), noise=noise)
