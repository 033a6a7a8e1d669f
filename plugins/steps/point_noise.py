import numpy as np

from unspin.sdk import InputError, Measurement, Step, option

from ._trains import exponentials, finite_trains, first_spacing, longest_axis, span, whitened

_FEWEST_POINTS = 32


class PointNoise(Step):
    """Estimate how the noise varies along the longest axis, and weight each point by it.

    The noise is what a free fit by exponentials leaves, pooled over trains and nearby points.
    """

    name = "point-noise"
    alters = False

    samples: int = option(100, "residuals behind each estimate; more is smoother", minimum=10)

    def apply(self, measurement: Measurement) -> Measurement:
        axis = longest_axis(measurement)
        times = measurement.axes[axis].values
        if len(np.unique(times)) < _FEWEST_POINTS:
            raise InputError(
                f"The step '{self.name}' needs at least {_FEWEST_POINTS} points along an axis. "
                "Leave it out of `steps`."
            )
        order = np.argsort(times, kind="stable")
        trains = finite_trains(whitened(measurement), axis)[:, order]
        decays = exponentials(times[order], first_spacing(times))
        known = measurement.variance
        if known is not None:
            along = np.moveaxis(known, axis, -1).reshape(-1, known.shape[axis]).mean(axis=0)
            decays = decays / np.sqrt(np.broadcast_to(along, times.shape)[order, None])
        basis = span(decays, 1e-5)
        squares = ((trains - trains @ basis @ basis.T) ** 2).sum(axis=0)
        if not squares.any():
            return measurement
        # The fit absorbs each point's leverage, so the first ones count for less.
        counts = len(trains) * (1 - (basis**2).sum(axis=1))
        window = np.hanning(min(2 * max(self.samples // len(trains), 8) + 1, len(times)) + 2)[1:-1]
        local = np.empty(len(times))
        local[order] = np.convolve(squares, window, "same") / np.convolve(counts, window, "same")
        typical = float(local.mean())
        # Rounded or zero-filled stretches have no scatter, and must not take all the weight.
        local = np.maximum(local, 1e-4 * typical)
        relative = np.expand_dims(local / typical, tuple(range(1, -axis)))
        return measurement.changed(
            noise=typical**0.5,
            variance=relative if known is None else relative * known,
            note=f"Weighted each point by its noise, which runs from {local.min() ** 0.5:.3g} to "
            f"{local.max() ** 0.5:.3g}.",
        )
