"""One component for each of many short curves, with intervals and a verdict."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from .._analysis.signal import NO_SIGNAL
from .._base.errors import InputError
from .._base.types import Array
from .._data.diagnostic import Diagnostic
from .._data.measurement import Measurement
from .._instrument.trains import working_data
from .._pipeline.plan import Plan
from .._plugins.instrument import Trains
from ..numerics import SingleComponent
from ..numerics._single_component import Components
from .exponentials import LEEWAY

# Longer curves show the instrument's flaws, and are fitted one by one with its terms.
_MOST_POINTS = 128
# How often noise may pass for a signal, or for a second component.
_CHANCE = 0.001
# A second component that takes less than this share of the height does not move T by much.
_NOTICEABLE = 0.008
# A residual this many times the stated noise is a misfit.
_LOUD = 2.5
# So is one this many times the noise that is usual in the series.
_UNUSUAL = 10.0
# The noise that a file states is taken where the residual has fewer degrees of freedom than this.
_ENOUGH_FREEDOM = 3
_STATED_FREEDOM = 20
# An interval that reaches further than this factor either way cannot be trusted to hold.
_WIDEST = 2.0

_POOR_FIT = Diagnostic(
    "poor-fit",
    "One component misses part of the data. Ask for more, or invert them with `unspin batch`.",
)
_LOOSE = Diagnostic(
    "poorly-determined",
    "The data do not place the component to within a factor of two. Measure where its signal "
    "changes, or pool voxels with `labels`.",
)
_NO_FREEDOM = Diagnostic(
    "few-points",
    "The fit passes through every point, so it has no interval. Measure more points, or give the "
    "standard deviation of the noise with `noise=…`.",
)
_AT_LIMIT = Diagnostic(
    "parameter-at-limit",
    "A parameter of the kernel is held at the end of its range. Check that the kernel is right.",
)


@dataclass(frozen=True, eq=False)
class Fitted:
    """`values` and `errors` have columns for ln a, ln T and any parameter of the kernel.

    `doubts` pairs each diagnostic with the curves that have it.
    """

    values: Array
    errors: Array
    freedom: Array
    noise: Array
    rms: Array
    iterations: Array
    converged: Array
    has_signal: Array
    doubts: list[tuple[Diagnostic, Array]]
    noise_models: Array


def open_parameters(plan: Plan) -> list[tuple[int, str]]:
    """The axis and the name of each of the kernels' parameters that a fit is to find."""
    return [
        (axis, name)
        for axis, kernel in enumerate(plan.setup.kernels)
        for name in kernel.parameters
        if getattr(kernel, name) is None and not plan.setup.raw
    ]


def suits(plan: Plan, item: Measurement) -> bool:
    """Whether a stack of such items can be fitted at once."""
    iterated = {model.name for model in plan.flaws.noise_models if model.iterations}
    is_short = len(item.axes) == 1 and item.signal.size <= _MOST_POINTS
    return is_short and len(open_parameters(plan)) <= 1 and plan.flaws.forced <= iterated


class StackFit:
    """For items that were measured as `item` was, and taken through the steps."""

    def __init__(self, plan: Plan, item: Measurement) -> None:
        setup, times = plan.setup.informed(item), item.axes[0].values
        (kernel,), (grid,), names = setup.kernels, setup.grids, open_parameters(plan)
        self._plan, self._times = plan, times
        self._is_magnitude = bool(item.metadata.get("magnitude"))
        self._problem = plan.build(item, dataclasses.replace(setup, raw=True))
        self._variance = np.ones(1) if item.variance is None else item.variance
        self._weights = self._variance**-0.5
        self._freedom = len(times) - 2 - len(names)
        if self._freedom < 0:
            raise InputError(f"{len(times)} points are too few for a fit. Measure more.")

        def matrix(values: Array, value: float) -> Array:
            own = dataclasses.replace(kernel, **{name: value for _, name in names})
            return own.matrix(times, values) * self._weights[:, None]

        self._limits = [setup.ranges.get(key, kernel.parameters[key[1]]) for key in names]
        self._model = SingleComponent(
            matrix,
            (grid[0] / LEEWAY, grid[-1] * LEEWAY),
            *((limits.low, limits.high) for limits in self._limits),
        )

    def trains(self, signals: Array) -> Trains:
        """The signals with their plain fits, as noise models see them."""
        return self._trains(signals, self._model.fit(signals.real * self._weights))

    def __call__(self, signals: Array, stated: Array, usual: float = math.nan) -> Fitted:
        """`stated` is the noise of each signal, or NaN; `usual` is that of the series."""
        sizes = np.abs(signals.real).max(axis=1, keepdims=True) + 1e-300
        signals, stated = signals / sizes, stated / sizes[:, 0]
        data = signals.real * self._weights
        found = self._model.fit(data)

        def refit(items: Array, working: Array) -> Array:
            found.put(items, self._model.fit(working * self._weights, found.places[items]))
            return found.fits[items] / self._weights

        names = np.full(len(data), "", object)
        if self._freedom:
            trains = self._trains(signals, found)
            removed, _, names = working_data(self._plan.flaws, trains, self._problem, refit)
            if len(items := np.flatnonzero(names != "")):
                refit(items, signals.real[items] - removed[items])
                data = data - removed * self._weights
        is_stated = (stated > 0) & (self._freedom < _ENOUGH_FREEDOM)
        variance = np.where(is_stated, stated**2, found.misfits / (self._freedom or math.nan))
        freedom = np.where(is_stated, _STATED_FREEDOM, self._freedom)
        gains = None
        if (names != "").any():  # The slope of a magnitude's mean, over its standard deviation.
            floor = np.where(names != "", np.sqrt(variance), 0.0)[:, None]
            gains = np.abs(found.fits) / (np.hypot(found.fits, floor) + 1e-300)
        errors = self._model.errors(found, np.nan_to_num(variance), gains)
        errors[np.isnan(variance)] = np.nan
        least = variance * quantiles(freedom, 1 - _CHANCE) ** 2
        has_signal = (found.amplitudes > 0) & ~(np.vecdot(found.fits, found.fits) < least)
        doubts = dict(self._doubts(found, data, errors, freedom, stated))
        # Where tissues mix, a misfit that is large enough to hide the signal is no noise.
        is_mixed = ~has_signal & (np.sqrt(variance) * sizes[:, 0] > _UNUSUAL * usual)
        is_mixed &= found.amplitudes > 0
        has_signal, doubts[_POOR_FIT] = has_signal | is_mixed, doubts[_POOR_FIT] | is_mixed
        amplitudes = np.maximum(found.amplitudes * sizes[:, 0], 1e-300)
        return Fitted(
            values=np.c_[np.log(amplitudes), found.places],
            errors=errors,
            freedom=freedom,
            noise=np.sqrt(variance) * sizes[:, 0],
            rms=np.sqrt(found.misfits / len(self._times)) * sizes[:, 0],
            iterations=found.iterations,
            # Where the data fix nothing, there is no minimum to converge to.
            converged=found.converged | doubts[_LOOSE] | is_mixed | ~has_signal,
            has_signal=has_signal,
            doubts=[
                (NO_SIGNAL, ~has_signal),
                *((one, rows & has_signal) for one, rows in doubts.items()),
            ],
            noise_models=names,
        )

    def _trains(self, signals: Array, found: Components) -> Trains:
        fits = found.fits / self._weights
        return Trains(
            times=self._times,
            grid=self._problem.grids[0],
            amplitudes=np.zeros((len(fits), 0)),
            fit=fits[:, None],
            residual=(signals.real - fits)[:, None],
            noise=np.sqrt(found.misfits / max(self._freedom, 1)) + 1e-9 * found.amplitudes + 1e-150,
            variance=self._variance[None],
            quadrature=signals.imag[:, None] if np.iscomplexobj(signals) else None,
            is_magnitude=self._is_magnitude,
        )

    def _doubts(
        self, found: Components, data: Array, errors: Array, freedom: Array, stated: Array
    ) -> Iterator[tuple[Diagnostic, Array]]:
        model, points = self._model, len(self._times)
        yield _NO_FREEDOM, freedom == 0
        at_low, at_high = np.isclose(found.places, model.low), np.isclose(found.places, model.high)
        is_wide = errors[:, 1] * quantiles(freedom, 0.975) > math.log(_WIDEST)
        close = found.misfits * (1 + quantiles(freedom, 0.975) ** 2 / np.maximum(freedom, 1))
        yield _LOOSE, is_wide | (found.rivals < close) | at_low[:, 0] | at_high[:, 0]
        least = points * (_NOTICEABLE * np.abs(found.fits).max(axis=1)) ** 2
        rows, is_poor = np.flatnonzero(found.misfits > least), np.zeros(len(data), bool)
        is_poor[rows] = (found.misfits > points * (_LOUD * stated) ** 2)[rows]
        if self._freedom > 1:
            shares = model.unexplained(found, data - found.fits)
            by_chance = scipy.special.betaincinv(0.5, (self._freedom - 1) / 2, 1 - _CHANCE)
            is_poor |= (shares > by_chance) & (shares * found.misfits > least)
        yield _POOR_FIT, is_poor
        for limits in self._limits:
            ends = at_low[:, 1] & (limits.low != limits.nominal)
            ends |= at_high[:, 1] & (limits.high != limits.nominal)
            # Noise alone takes a loosely held parameter there, and then the interval allows for it.
            yield _AT_LIMIT, ends & (found.misfits > least)


def quantiles(freedom: Array, probability: float) -> Array:
    """Of Student's t; NaN without any freedom."""
    kinds, places = np.unique(freedom, return_inverse=True)
    return scipy.special.stdtrit(kinds.astype(float), probability)[places]
