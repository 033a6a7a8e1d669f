import numpy as np

from unspin.sdk import Measurement, Step, option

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
            for axis in reversed(measurement.axes):
                order = np.argsort(axis.values)
                order = order[::-1] if axis.kernel in RECOVERY_KERNELS else order
                relaxed = relaxed[..., order[: max(1, len(order) // 20)]].sum(axis=-1)
            if (relaxed.sum() * np.exp(-1j * angle)).real < 0:
                angle -= np.copysign(np.pi, angle)
        return measurement.changed(
            signal=signal * np.exp(-1j * angle),
            note=f"Removed a common phase of {np.degrees(angle):.1f}°.",
        )
