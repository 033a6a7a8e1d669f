"""The kinds of plugin that describe an instrument's flaws: term and noise model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._base.types import Array
from .._data.grids import Grid
from .experiment import Kernel, Parameter
from .plugin import Plugin


@dataclass(frozen=True, eq=False, kw_only=True)
class Trains:
    """One channel of fitted data, as trains along their longest axis.

    `fit` and `residual` have the shape (items, rows, points). A single curve has one row.

    Attributes
    ----------
    times, grid
        The values of the trains' axis, and the bins along it.
    amplitudes
        The distribution along that grid, a row for each item.
    fit, residual
        The sample's signal, and what is left of the channel by it and by the terms fitted so far.
    noise, variance
        The standard deviation for each item, and the relative variance of the rows' points.
    is_quadrature
        Whether this is the imaginary part of phased data, which holds the instrument's flaws and
        none of the sample. Terms are sought there first.
    quadrature, phase
        For the real part of complex data: the residual of the other channel, and the multiple of
        the fit that a wrong common phase left there.
    witness
        For the real part: what the term that is being asked has found in the other channel.
    is_magnitude
        Whether the file says that these are magnitudes.
    """

    times: Array
    grid: Grid
    amplitudes: Array
    fit: Array
    residual: Array
    noise: Array
    variance: Array = field(default_factory=lambda: np.ones((1, 1)))
    is_quadrature: bool = False
    quadrature: Array | None = None
    phase: float = 0.0
    witness: Fitted | None = None
    is_magnitude: bool = False

    @cached_property
    def height(self) -> Array:
        """The size of each item's fit."""
        return np.maximum(self.fit.max(axis=(1, 2)), -self.fit.min(axis=(1, 2)))

    def matched(self, patterns: Array, gain: bool = False) -> Array:
        """For each item, the residual's largest part along any pattern, in standard deviations."""
        length = patterns.shape[1]
        residual = self.residual[..., :length]
        weights = np.broadcast_to(1 / self.variance[:, :length], residual.shape[1:])
        if gain:
            fit = self.fit[..., :length]
            pull, energy = (
                np.einsum("nrl,nrl,rl->nl", fit, other, weights) for other in (residual, fit)
            )
        else:
            pull, energy = np.einsum("nrl,rl->nl", residual, weights), weights.sum(axis=0)
        lengths = np.sqrt(np.maximum(energy @ patterns.T**2, 1e-300))
        return np.abs(pull @ patterns.T / lengths).max(axis=1) / self.noise


@dataclass(frozen=True, eq=False)
class Effect:
    """One form that a term may take: a sum of patterns, whose amounts have a Gaussian prior.

    Attributes
    ----------
    patterns
        A row for each, from a train's first point on. They are zero beyond their end.
    spread
        The prior's standard deviation. With `exact`, it is as given; otherwise this is the most
        that it can be, and the data choose it.
    mean
        The prior's mean.
    gain
        Whether the patterns multiply the sample's signal. Otherwise they are added to it.
    per_row
        Whether each row of a map has amounts of its own.
    log_odds
        What is known for it or against it before the channel is looked at: less than 0 if it is
        the best of many that were searched, and infinite if the other channel has proved it.
    replaces
        The range of the grid whose amplitude it explains, and which must then be empty.
    values
        What describes its form, for the summary: each name's value and SI unit.
    """

    patterns: Array
    spread: float
    _: KW_ONLY
    exact: bool = False
    mean: float = 0.0
    gain: bool = False
    per_row: bool = False
    log_odds: float = 0.0
    replaces: tuple[float, float] | None = None
    values: Mapping[str, tuple[float, str]] = field(default_factory=dict)

    def jacobian(self, fit: Array) -> Array:
        """For the (rows, points) of a sample's signal, what a unit of each pattern adds to them."""
        start = fit[:, : self.patterns.shape[1]]
        return self.patterns[:, None] * (start if self.gain else np.ones_like(start))

    def apply(self, fit: Array, amounts: Array) -> Array:
        """What it adds at these amounts, which have a column for each row if they are `per_row`."""
        added, curves = np.zeros(fit.shape), np.atleast_2d(amounts.T @ self.patterns)
        length = curves.shape[1]
        added[:, :length] = curves * fit[:, :length] if self.gain else curves
        return added


@dataclass(frozen=True, eq=False)
class Fitted:
    """An effect with the spread that was chosen, its `amounts`, and what it adds to the rows."""

    effect: Effect
    amounts: Array
    added: Array

    @property
    def size(self) -> float:
        """What it adds where that is most, with its sign."""
        return float(self.added.flat[np.abs(self.added).argmax()])


class Term(Plugin):
    """A flaw of the instrument, which is fitted with the distribution where the data show it.

    It proposes effects. The framework weighs the evidence for each, fits the best, takes it out of
    the data, and carries its uncertainty into every interval.
    """

    kind: ClassVar[str] = "term"
    #: A key of the summary that gives its amplitude too, as "offset" does.
    quantity: ClassVar[str] = ""

    def suspects(self, trains: Trains) -> Array:
        """For each item, whether the flaw may be there. A quick "no" spares the fit."""
        return np.ones(len(trains.fit), bool)

    @abstractmethod
    def effects(self, trains: Trains) -> Iterable[Effect]:
        """The forms that the flaw may take in a single item."""

    def diagnose(self, trains: Trains, fitted: Fitted) -> str | None:
        """A warning, if what was fitted is too large to be trusted."""
        return None

    def imitates(self, trains: Trains) -> Array | None:
        """For single curves: the amplitudes, of either sign, that this flaw could add unnoticed.

        The intervals then allow for both, and a peak that is mostly such is not supported.
        """
        return None

    def parameters(self, kernel: Kernel) -> Mapping[str, Parameter]:
        """Wider ranges for a kernel's parameters, if this flaw can move them past their own."""
        return {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Noise:
    """What makes the noise of trains white and Gaussian, so that solvers stay least squares.

    Attributes
    ----------
    removed
        What to take from the data to get the working data, in the shape of the residual.
    filter
        The weights of each point and of those before it, whose sum is 1.
    variance
        The relative variance of each point of a train, after the filter.
    level
        Each item's standard deviation, where the residual would mislead about it.
    """

    removed: Array | None = None
    filter: Sequence[float] = (1.0,)
    variance: Array | float = 1.0
    level: Array | None = None


class NoiseModel(Plugin):
    """Noise that is not white, not alike at all points, or not Gaussian."""

    kind: ClassVar[str] = "noise"
    #: How often the working data are fitted again, if they depend on the fit at every point. Such
    #: a model comes before the terms, is given whole stacks, and may not filter or weight.
    iterations: ClassVar[int] = 0

    @abstractmethod
    def evidence(self, trains: Trains) -> Array:
        """For each item, the logarithm of the odds on this model against white noise."""

    @abstractmethod
    def fit(self, trains: Trains, iteration: int = 0) -> Noise:
        """The model for a single item; or with `iterations`, for each of a stack."""
