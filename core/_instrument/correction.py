"""What was taken out of one item's data, as the analysis and the result need to know it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._analysis.jacobians import Jacobian
from .._analysis.parameters import kernels_in_use
from .._analysis.solved import FittedTerm
from .._base.types import Array
from .._data.problem import Problem
from .._data.quantity import Quantity
from .._plugins.instrument import Fitted, Term
from .fit import Instrument
from .request import Flaws


@dataclass(frozen=True, eq=False, kw_only=True)
class Correction:
    """The default is that of an ideal instrument.

    Attributes
    ----------
    removed, unfiltered
        What was taken from the data; and the problem of the rest, before any filter.
    imitated
        The amplitudes that a flaw could have added unnoticed.
    """

    terms: tuple[FittedTerm, ...] = ()
    noise_models: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    removed: Array | None = None
    unfiltered: Problem | None = None
    instrument: Instrument | None = None
    imitated: Array | None = None

    @property
    def noise_model(self) -> str:
        return "+".join(self.noise_models) or "white"


def fitted_terms(flaws: Flaws, instrument: Instrument) -> Iterator[FittedTerm]:
    for term in flaws.terms:
        if fitted := instrument.terms.get(term.name):
            yield _described(term, fitted, instrument)


def widened_terms(flaws: Flaws, problem: Problem) -> Iterator[FittedTerm]:
    """Those that have let a kernel's fitted parameter pass the end of its own range."""
    for kernel, asked in zip(kernels_in_use(problem), problem.kernels, strict=False):
        for term, name in ((t, name) for t in flaws.terms for name in t.parameters(kernel)):
            value, own = getattr(kernel, name), kernel.parameters[name]
            if getattr(asked, name) is None and not own.low <= value <= own.high:
                yield FittedTerm((_quantity(term, name, value, ""),))


def _described(term: Term, fitted: Fitted, instrument: Instrument) -> FittedTerm:
    """Its amplitude is what it adds to the signal where that is most."""
    effect, fit = fitted.effect, instrument.fit
    slopes = effect.spread * effect.jacobian(fit)
    row, point = np.unravel_index(np.abs(fitted.added).argmax(), fit.shape)
    gradient = slopes[:, row, point]
    if effect.per_row:
        gradient = np.outer(gradient, np.arange(len(fit)) == row).ravel()
    quantities = [_quantity(term, "amplitude", fitted.size, "")]
    quantities += [_quantity(term, key, *given) for key, given in effect.values.items()]
    white = instrument.whitening(slopes[None], fit.shape[1])
    return FittedTerm(
        tuple(quantities),
        Jacobian(white, effect.per_row),
        gradient,
        term.quantity,
        effect.per_row and effect.gain,
    )


def _quantity(term: Term, key: str, value: float, unit: str) -> Quantity:
    meaning = (term.__doc__ or term.name).strip().partition("\n")[0]
    name = f"{term.name.replace('-', '_')}_{key}"
    return Quantity(
        name, np.array([value]), unit=unit, meaning=meaning, group="term", owner=term.name
    )
