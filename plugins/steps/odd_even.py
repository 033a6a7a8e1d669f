import numpy as np

from unspin.sdk import Measurement, Step

from ._trains import exponentials, finite_trains, first_spacing, required_echo_axis, span


class OddEven(Step):
    """Remove the difference between odd and even echoes.

    Each train is fitted as decays plus decays of alternating sign, and the second part is taken
    away. Unlike averaging pairs, that keeps every echo and does not blur a fast component.
    """

    name = "odd-even"

    def apply(self, measurement: Measurement) -> Measurement:
        axis = required_echo_axis(measurement, self.name, 16)
        times = measurement.axes[axis].values
        spacing, signs = first_spacing(times), (-1.0) ** np.argsort(np.argsort(times))
        smooth = span(exponentials(times, 2 * spacing), 1e-4)
        zigzag = signs[:, None] * span(exponentials(times, 4 * spacing), 3e-3)
        amounts = np.linalg.pinv(np.hstack([zigzag, smooth]))[: zigzag.shape[1]]
        trains = np.moveaxis(measurement.signal, axis, -1)
        pattern = trains @ amounts.T @ zigzag.T
        largest = np.abs(finite_trains(pattern, -1)).max(initial=0.0)
        return measurement.changed(
            signal=np.moveaxis(trains - pattern, -1, axis),
            note=f"Removed an odd/even pattern of up to {largest:.3g}.",
        )
