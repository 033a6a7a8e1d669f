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
        noise = _scatter(late, 2) if len(late) else 0.0
        # Where higher differences are much smaller, the scatter is the curve's own bending.
        if noise == 0 or noise > 1.5 * _scatter(late, 4):
            return measurement
        note = f"Estimated the noise, {noise:.3g}, from the scatter between points."
        return measurement.changed(noise=noise, note=note)


def _scatter(trains: Array, order: int) -> float:
    """From differences two points apart, which cancel the decay and any odd/even pattern."""
    for _ in range(order):
        trains = trains[:, 2:] - trains[:, :-2]
    sizes = np.abs(trains) / math.sqrt(math.comb(2 * order, order))
    rough = np.median(sizes) / _MEDIAN_OF_NORMAL
    return float(np.sqrt(np.mean(sizes[sizes <= 5 * rough] ** 2)))
