import numpy as np

from unspin.sdk import Measurement, Step, option

_FEWEST_POINTS = 64
_MOST_SAMPLES = 20_000
_MEDIAN_OF_NORMAL = 0.6744897501960817


class Noise(Step):
    """Estimate the noise from the scatter along the longest axis."""

    name = "noise"
    alters = False

    noise: float | None = option(None, "standard deviation of the noise, if known", above=0)

    def apply(self, measurement: Measurement) -> Measurement:
        if self.noise is not None:
            return measurement.changed(noise=self.noise)
        longest = int(np.argmax([len(axis.values) for axis in measurement.axes]))
        times = measurement.axes[longest].values
        if measurement.noise is not None or len(times) < _FEWEST_POINTS:
            return measurement
        trains = np.moveaxis(measurement.signal.real, longest - len(measurement.axes), -1)
        trains = trains.reshape(-1, len(times))[:: max(1, trains.size // _MOST_SAMPLES)]
        late = trains[:, np.argsort(times)[len(times) // 4 :]]
        # Second differences two points apart cancel the decay and any odd/even pattern.
        scatter = (late[:, :-4] - 2 * late[:, 2:-2] + late[:, 4:]) / np.sqrt(6)
        rough = np.median(np.abs(scatter)) / _MEDIAN_OF_NORMAL
        noise = float(np.sqrt(np.mean(scatter[np.abs(scatter) <= 5 * rough] ** 2)))
        if noise == 0:
            return measurement
        note = f"Estimated the noise, {noise:.3g}, from the scatter between points."
        return measurement.changed(noise=noise, note=note)
