import numpy as np

from unspin.sdk import Array, Measurement, Step, option

from ._trains import longest_axis, resampled


class LogBin(Step):
    """Average the longest axis in windows of equal width in log time, and weight them to match.

    A mean of n points has 1/n of the variance, so χ², and with it the meaning of the weight, stay
    as they were.
    """

    name = "log-bin"

    bins: int = option(200, "most windows", minimum=8)

    def apply(self, measurement: Measurement) -> Measurement:
        axis = longest_axis(measurement)
        times = measurement.axes[axis].values
        if len(times) <= self.bins:
            return measurement
        order = np.argsort(times, kind="stable")
        times = times[order]
        edges = np.geomspace(times[times > 0][0], times[-1], self.bins)[:-1]
        starts = np.unique([0, *np.searchsorted(times, edges)])

        def along(values: Array) -> Array:
            return np.moveaxis(values, axis, -1)

        def sums(values: Array) -> Array:
            return np.add.reduceat(values, starts, axis=-1)

        signal, variance = measurement.signal, measurement.variance
        variance = along(np.ones((1,) * signal.ndim) if variance is None else variance)
        variance = np.broadcast_to(variance, (*variance.shape[:-1], len(times)))[..., order]
        weights = 1 / variance.reshape(-1, len(times)).mean(axis=0)
        total = sums(weights)
        return resampled(
            measurement,
            axis,
            sums(weights * times) / total,
            signal=np.moveaxis(sums(weights * along(signal)[..., order]) / total, -1, axis),
            variance=np.moveaxis(sums(weights**2 * variance) / total**2, -1, axis),
            note=f"Averaged {len(times):,} points in {len(starts)} logarithmic windows.",
        )
