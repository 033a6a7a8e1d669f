import functools

import numpy as np
import scipy

from unspin.sdk import Array, InputError, Measurement, Step, option

from ._trains import echo_axis, exponentials, finite_trains, first_spacing, resampled

_FEWEST_ECHOES = 8
_ECHOES_FITTED, _LONG_TRAIN = 48, 64
_MOST_DROPPED, _FEWEST_LEFT = 3, 6
# An echo is bad when it is off by this many standard errors, and by this share of its height.
_SIGNIFICANT, _NOTICEABLE = 4.0, 0.02
_FALSE_DROPS = 0.002


class DropEchoes(Step):
    """Drop early echoes: as many as asked, or else those that are too low to belong to the decay.

    A sum of decays is convex, so the echoes that follow set a floor under the first. One that is
    too high cannot be told from a fast component, and is kept, unless it follows a low one: the
    train of an inhomogeneous field starts low and then overshoots. In a long train the term
    `settling` fits such echoes, and none is dropped unasked.
    """

    name = "drop-echoes"

    count: int | None = option(None, "echoes to drop; found unless set", minimum=0)

    def apply(self, measurement: Measurement) -> Measurement:
        axis = echo_axis(measurement)
        if axis is None:
            if self.count:
                raise InputError("There is no echo train to drop echoes from. Leave out `count`.")
            return measurement
        times = measurement.axes[axis].values
        order = np.argsort(times, kind="stable")
        if self.count is None:
            errors = _errors(measurement, axis, order)
            count, by = len(errors), " and ".join(f"{error:+.0%}" for error in errors)
            reason = f", off the decay by {by} (`drop-echoes.count=0` keeps all)"
        else:
            count, reason = self.count, ""
        if count == 0:
            return measurement
        if count > len(times) - 2:
            raise InputError(f"Cannot drop {count} of {len(times)} echoes. Lower `count`.")
        kept, variance = np.sort(order[count:]), measurement.variance
        if variance is not None and variance.shape[axis] > 1:
            variance = variance.take(kept, axis)
        return resampled(
            measurement,
            axis,
            times[kept],
            signal=measurement.signal.take(kept, axis),
            variance=variance,
            note=f"Dropped the first {'echo' if count == 1 else f'{count} echoes'}{reason}.",
        )

    def settle(self, sample: Measurement) -> Step:
        """Figures would jump along a series if some items lost an echo and others did not."""
        dropped = echo_axis(sample)
        if dropped is None:
            return self
        kept = self.apply(sample).signal.shape[dropped]
        return DropEchoes(count=sample.signal.shape[dropped] - kept)

    def apply_many(self, series: Measurement) -> Measurement | None:
        is_open = self.count is None and not _is_fitted(series)
        return None if is_open and echo_axis(series) else self.apply(series)

    def leaves_alone(self, series: Measurement) -> Array | None:
        if self.count is not None or len(series.axes) > 1:
            return None
        order = np.argsort(series.axes[0].values, kind="stable")
        early = np.delete(order[: _ECHOES_FITTED + _MOST_DROPPED], 1)
        times, trains = series.axes[0].values[early], series.signal.real[:, early]
        if series.axes[0].kernel != "t2":
            return np.ones(len(trains), bool)
        if len(np.unique(times)) < _FEWEST_ECHOES:
            return None
        return np.array(
            [
                top > 0 and not _error(times, train / top, -1.0)
                for train, top in zip(trains, trains.max(axis=1), strict=True)
            ]
        )


def _is_fitted(measurement: Measurement) -> bool:
    axis = echo_axis(measurement)
    if axis is None or "settling" not in measurement.metadata.get("terms", ()):
        return False
    times = measurement.axes[axis].values
    is_longest = len(times) >= max(_LONG_TRAIN, *(len(a.values) for a in measurement.axes))
    return is_longest and bool((np.diff(times) > 0).all())


def _errors(measurement: Measurement, axis: int, order: Array) -> list[float]:
    """The relative error of each bad echo, from the first on."""
    early = order[: _ECHOES_FITTED + _MOST_DROPPED]
    times = measurement.axes[axis].values[early]
    if measurement.axes[axis].kernel != "t2" or len(np.unique(times)) < _FEWEST_ECHOES:
        return []
    if _is_fitted(measurement):
        return []
    trains = finite_trains(measurement.signal.real.take(early, axis), axis)
    heights = trains[:, :8].sum(axis=1)
    if heights.max(initial=0.0) <= 0:
        return []
    # Rows near the null of a recovery mix both signs, and need not be convex.
    train = trains[heights >= 0.8 * heights.max()].sum(axis=0)
    train = train / train.max()
    # The second echo may be too high, which would make a good first one look low.
    errors = [_error(np.delete(times, 1), np.delete(train, 1), -1.0)]
    while errors[-1] and len(errors) <= min(_MOST_DROPPED, len(times) - _FEWEST_LEFT):
        rest = times[len(errors) :], train[len(errors) :]
        errors.append(_error(*rest, -1.0) or (_error(*rest, 1.0) if errors[-1] < 0 else 0.0))
    # If yet more echoes are off, the decay has another shape, and dropping would hide that.
    return [] if errors[-1] else errors[:-1]


def _error(times: Array, train: Array, sign: float) -> float:
    """The first echo's relative error, if the fit gains much when it is free to err that way."""
    columns = _columns(times.tobytes(), sign)
    amounts, misfit = scipy.optimize.nnls(columns, train, maxiter=1000)
    share = amounts[0] / (amounts[1:].sum() or np.inf)
    if share <= _NOTICEABLE:
        return 0.0
    bound = scipy.optimize.nnls(columns[:, 1:], train, maxiter=1000)[1] ** 2
    # Few echoes know their noise badly, so Student's t stands in for so many standard errors.
    freedom = max(len(times) - 4, 1)
    errors = max(_SIGNIFICANT, scipy.special.stdtrit(freedom, 1 - _FALSE_DROPS))
    return sign * float(share) if bound - misfit**2 > errors**2 * misfit**2 / freedom else 0.0


@functools.lru_cache(maxsize=8)
def _columns(packed_times: bytes, sign: float) -> Array:
    """An error in the first echo, and then decays."""
    times = np.frombuffer(packed_times)
    return np.c_[
        sign * np.eye(len(times), 1), exponentials(times, 4 * first_spacing(times[1:]), 20)
    ]
