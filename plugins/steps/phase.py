import numpy as np

from unspin.sdk import Array, Measurement, Step, option

from ._trains import RECOVERY_KERNELS


class Phase(Step):
    """Turn a complex signal onto the real axis with one common phase."""

    name = "phase"

    angle: float | None = option(None, "the signal's phase; found unless set", unit="°")

    def apply(self, measurement: Measurement) -> Measurement:
        signal = measurement.signal
        if not np.iscomplexobj(signal):
            return measurement
        if self.angle is not None:
            angle = np.radians(self.angle)
        else:
            relaxed = np.where(np.isfinite(signal), signal, 0) if signal.ndim > 1 else signal
            # This leaves the least power in the imaginary part, and is blind to the sign.
            angle = np.angle(np.dot(relaxed.ravel(), relaxed.ravel())) / 2
            if (_fullest(relaxed, measurement).sum() * np.exp(-1j * angle)).real < 0:
                angle -= np.copysign(np.pi, angle)
        return measurement.changed(
            signal=signal * np.exp(-1j * angle),
            note=f"Removed a common phase of {np.degrees(angle):.1f}°.",
        )

    def apply_many(self, series: Measurement) -> Measurement:
        signal = series.signal
        if self.angle is not None or not np.iscomplexobj(signal):
            return self.apply(series)
        flat = signal.reshape(len(signal), -1)
        turns = np.exp(-0.5j * np.angle(np.einsum("ni,ni->n", flat, flat)))
        turns[(_fullest(signal, series) * turns).real < 0] *= -1
        return series.changed(signal=(flat * turns[:, None]).reshape(signal.shape))


def _fullest(signal: Array, measurement: Measurement) -> Array:
    """The sum of the points that have recovered most and decayed least, which is positive."""
    for axis in reversed(measurement.axes):
        order = np.argsort(axis.values)
        order = order[::-1] if axis.kernel in RECOVERY_KERNELS else order
        signal = signal[..., order[: max(1, len(order) // 20)]].sum(axis=-1)
    return signal
