import numpy as np

from unspin.sdk import Array, Diagnostic, Measurement, Step, option

from ._recovery import AS_GOOD, Recovery
from ._trains import RECOVERY_KERNELS

# A recovery has clearly passed its null if both of its ends are this share of the higher.
_CROSSED = 0.2
_DOUBT = Diagnostic(
    "sign-in-doubt",
    "The sign of the recovery is in doubt: it fits as well as one that has not yet reached its "
    "null. Measure shorter and longer delays, or give the phase with `phase.angle=…`, in degrees.",
)


class Phase(Step):
    """Turn a complex signal onto the real axis with one common phase.

    That leaves its sign open. A decay is made positive, and an inversion recovery gets the sign
    with which a recovery fits better, since it may have been stopped before its null.
    """

    name = "phase"

    angle: float | None = option(None, "the signal's phase; found unless set", unit="°")

    def apply(self, measurement: Measurement) -> Measurement:
        signal = measurement.signal
        if not np.iscomplexobj(signal):
            return measurement
        doubt = False
        if self.angle is not None:
            angle = np.radians(self.angle)
        else:
            relaxed = np.where(np.isfinite(signal), signal, 0) if signal.ndim > 1 else signal
            # This leaves the least power in the imaginary part, and is blind to the sign.
            angle = np.angle(np.dot(relaxed.ravel(), relaxed.ravel())) / 2
            whole = relaxed.reshape(-1, *signal.shape[-len(measurement.axes) :]).sum(axis=0)
            (sign,), doubt = _signs(whole[None] * np.exp(-1j * angle), measurement)
            if sign < 0:
                angle -= np.copysign(np.pi, angle)
        return measurement.changed(
            signal=signal * np.exp(-1j * angle),
            note=f"Removed a common phase of {np.degrees(angle):.1f}°.",
            warning=_DOUBT if doubt else "",
        )

    def apply_many(self, series: Measurement) -> Measurement | None:
        signal = series.signal
        if self.angle is not None or not np.iscomplexobj(signal):
            return self.apply(series)
        flat = signal.reshape(len(signal), -1)
        turns = np.exp(-0.5j * np.angle(np.einsum("ni,ni->n", flat, flat)))
        signs, doubt = _signs((flat * turns[:, None]).reshape(signal.shape), series)
        turned = flat * (signs * turns)[:, None]
        return None if doubt else series.changed(signal=turned.reshape(signal.shape))


def _signs(items: Array, measurement: Measurement) -> tuple[Array, bool]:
    """1 or −1 for each item that lies along the real axis, and whether any is in doubt."""
    signs = np.where(_fullest(items, measurement).real < 0, -1.0, 1.0)
    kernels = [axis.kernel for axis in measurement.axes]
    if "ir" not in kernels:
        return signs, False
    times = measurement.axes[kernels.index("ir")].values
    curves = (
        _fullest(items, measurement, kernels.index("ir"))[:, np.argsort(times)] * signs[:, None]
    )
    first, last = curves.real[:, 0], curves.real[:, -1]
    recovery, doubt = Recovery(np.sort(times)), False
    for k in np.flatnonzero(np.minimum(-first, last) < _CROSSED * np.maximum(-first, last)):
        curve = curves[k] / (np.abs(curves[k]).max() or 1.0)
        kept, turned = recovery.misfit(curve.real), recovery.misfit(-curve.real)
        margin = AS_GOOD * max(np.mean(curve.imag**2), min(kept, turned) / len(curve))
        signs[k] *= -1 if turned < kept - margin else 1
        doubt |= bool(abs(turned - kept) < margin)
    return signs, doubt


def _fullest(items: Array, measurement: Measurement, kept: int | None = None) -> Array:
    """The sum of the points that have recovered most and decayed least, on all axes but `kept`."""
    for k, axis in reversed(list(enumerate(measurement.axes))):
        if k != kept:
            order = np.argsort(axis.values)
            order = order[::-1] if axis.kernel in RECOVERY_KERNELS else order
            items = items.take(order[: max(1, len(order) // 20)], k + 1).sum(axis=k + 1)
    return items
