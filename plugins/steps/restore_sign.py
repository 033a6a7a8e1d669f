import numpy as np
import scipy.optimize

from unspin.sdk import Array, Measurement, Step

from ._trains import exponentials, finite_trains

# Both arms of the V must rise by this share of the highest point.
_ARM = 0.15


class RestoreSign(Step):
    """Give an inversion recovery that was saved as a magnitude its sign back.

    It acts on real data that are never negative and dip to a null. The points before the null are
    negated, and the lowest takes whichever sign lets a recovery fit better.
    """

    name = "restore-sign"

    def apply(self, measurement: Measurement) -> Measurement:
        signal, kernels = measurement.signal, [axis.kernel for axis in measurement.axes]
        if "ir" not in kernels or np.iscomplexobj(signal) or (signal < 0).any():
            return measurement
        axis = kernels.index("ir") - len(kernels)
        order = np.argsort(measurement.axes[axis].values, kind="stable")
        mean = finite_trains(signal, axis).sum(axis=0)[order]
        if min(mean[0], mean[-1]) - mean.min() <= _ARM * mean.max() or mean.min() > mean.max() / 2:
            return measurement
        times = measurement.axes[axis].values[order]
        shortest = times[mean.argmin()] / 10
        model = np.hstack([np.ones((len(times), 1)), -exponentials(times, shortest, 24)])
        curves = np.moveaxis(signal, axis, -1).copy()
        for curve in curves.reshape(-1, len(times)):
            if np.isfinite(curve).all() and curve.any():
                curve[order[: _negative_points(model, curve[order] / curve.max())]] *= -1
        return measurement.changed(
            signal=np.moveaxis(curves, -1, axis),
            note="The recovery is a magnitude, so the points before its null were made negative.",
        )

    def apply_many(self, series: Measurement) -> Measurement | None:
        if all(axis.kernel != "ir" for axis in series.axes) or np.iscomplexobj(series.signal):
            return series
        signed = (series.signal < 0).reshape(len(series.signal), -1).any(axis=1)
        return series if signed.all() else None


def _negative_points(model: Array, curve: Array) -> int:
    def misfit(count: int) -> float:
        signed = np.concatenate([-curve[:count], curve[count:]])
        return float(scipy.optimize.nnls(model, signed, maxiter=1000)[1])

    lowest = int(curve.argmin())
    return min(range(max(lowest - 1, 0), lowest + 3), key=misfit)
