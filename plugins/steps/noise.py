import math

import numpy as np

from unspin.sdk import Array, Measurement, Step, option

from ._trains import finite_trains, longest_axis, whitened

_FEWEST_POINTS = 64
_MOST_SAMPLES = 20_000
_MEDIAN_OF_NORMAL = 0.6744897501960817


class Noise(Step):
    """Estimate the noise from the scatter along the longest axis, unless the file gives it."""

    name = "noise"
    alters = False

    noise: float | None = option(None, "standard deviation of the noise, if known", above=0)

    def apply(self, measurement: Measurement) -> Measurement:
        if self.noise is not None:
            return measurement.changed(noise=self.noise)
        axis = longest_axis(measurement)
        times = measurement.axes[axis].values
        if measurement.noise is not None or len(times) < _FEWEST_POINTS:
            return measurement
        trains = finite_trains(whitened(measurement), axis)
        trains = trains[:: max(1, trains.size // _MOST_SAMPLES)]
        late = trains[:, np.argsort(times)[len(times) // 4 :]]
        noise = float(_noise_of(late[None])[0]) if len(late) else math.nan
        if math.isnan(noise):
            return measurement
        note = f"Estimated the noise, {noise:.3g}, from the scatter between points."
        return measurement.changed(noise=noise, note=note)

    def apply_many(self, series: Measurement) -> Measurement | None:
        times = series.axes[longest_axis(series)].values
        if self.noise is not None or series.noise is not None or len(times) < _FEWEST_POINTS:
            return self.apply(series)
        if len(series.axes) > 1:
            return None
        late = whitened(series)[:, None, np.argsort(times)[len(times) // 4 :]]
        return series.changed(arrays={**series.arrays, "noise": _noise_of(late)})


def _noise_of(items: Array) -> Array:
    """The noise of each item's trains; NaN where their scatter does not show it."""
    noise = _scatter(items, 2)
    # Where higher differences are much smaller, the scatter is the curve's own bending.
    return np.where((noise == 0) | (noise > 1.5 * _scatter(items, 4)), np.nan, noise)


def _scatter(items: Array, order: int) -> Array:
    """From differences two points apart, which cancel the decay and any odd/even pattern."""
    for _ in range(order):
        items = items[..., 2:] - items[..., :-2]
    sizes = np.abs(items).reshape(len(items), -1) / math.sqrt(math.comb(2 * order, order))
    rough = np.median(sizes, axis=1, keepdims=True) / _MEDIAN_OF_NORMAL
    return np.sqrt(np.mean(sizes**2, axis=1, where=sizes <= 5 * rough))
