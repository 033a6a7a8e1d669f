import numpy as np

from unspin.sdk import Array, Diagnostic, Measurement, Step

from ._recovery import AS_GOOD, Recovery
from ._trains import finite_trains

# The least noise that is assumed, as a share of the highest point: what the fit's own bins leave.
_LEAST_NOISE = 5e-4
# A point's sign matters if the point is this many σ, and this share of the highest.
_CLEAR, _NOTICEABLE = 4.0, 0.02
_FEWEST_POINTS = 4
# With so few points or fewer, a sum of recoveries fits wrong signs too, and one T1 is asked first.
_FEW_POINTS = 12
# One T1 is believed outright where it fits the other signs this many times worse.
_DECISIVE = 30.0
_NOTE = "The recovery is a magnitude, so the points before its null were made negative."


class RestoreSign(Step):
    """Give an inversion recovery that was saved as a magnitude its sign back.

    It acts on real data that are never negative. The null may lie anywhere, also before the first
    point or after the last, and is put where a recovery fits best. If two places fit alike, a
    single T1 decides between them; and if that cannot, there is a warning.
    """

    name = "restore-sign"

    def apply(self, measurement: Measurement) -> Measurement:
        signal, kernels = measurement.signal, [axis.kernel for axis in measurement.axes]
        if "ir" not in kernels or np.iscomplexobj(signal) or (signal < 0).any():
            return measurement
        axis = kernels.index("ir") - len(kernels)
        order = np.argsort(measurement.axes[axis].values, kind="stable")
        trains = finite_trains(signal, axis)[:, order]
        if len(order) < _FEWEST_POINTS or not trains.any():
            return measurement
        recovery, rival = _recovery(measurement, axis, order), None
        count = int(_plain_nulls(recovery, trains)[0]) if signal.ndim == 1 else -1
        if count < 0:
            # The strongest curves decide whether this is a magnitude at all.
            count, rival = _null(recovery, trains.sum(axis=1) @ trains)
        if not count and rival is None:
            return measurement
        curves = np.moveaxis(signal, axis, -1).copy()
        for curve in curves.reshape(-1, len(order)):
            if np.isfinite(curve).all() and curve.any():
                own = count if len(trains) == 1 else _nearby_null(recovery, curve[order])
                curve[order[:own]] *= -1
        doubt = Diagnostic(
            "sign-in-doubt",
            f"The signs of the recovery are in doubt: it fits about as well with {rival} points "
            f"before its null as with the {count} that were taken. Measure more delays on both "
            "sides of the null, or keep the phase.",
        )
        return measurement.changed(
            signal=np.moveaxis(curves, -1, axis),
            note=_NOTE * bool(count),
            warning="" if rival is None else doubt,
        )

    def apply_many(self, series: Measurement) -> Measurement | None:
        if all(axis.kernel != "ir" for axis in series.axes) or np.iscomplexobj(series.signal):
            return series
        signed: Array = series.signal.reshape(len(series.signal), -1).min(axis=1) < 0
        order = np.argsort(series.axes[0].values, kind="stable")
        if signed.all() or (len(series.axes) == 1 and len(order) < _FEWEST_POINTS):
            return series
        if len(series.axes) > 1 or len(order) > _FEW_POINTS:
            return None
        counts = np.zeros(len(signed), int)
        counts[~signed] = _plain_nulls(
            _recovery(series, 0, order), series.signal[~signed][:, order]
        )
        signs = np.where(np.argsort(order) < counts[:, None], -1.0, 1.0)
        signs[counts < 0] = np.nan
        return series.changed(signal=series.signal * signs, note=_NOTE * bool(counts.max() > 0))


def _recovery(measurement: Measurement, axis: int, order: Array) -> Recovery:
    stated = np.ravel(measurement.arrays.get("repetition_times", ()))
    is_stated = len(measurement.axes) == 1 and len(stated) == len(order)
    return Recovery(measurement.axes[axis].values[order], stated[order] if is_stated else None)


def _plain_nulls(recovery: Recovery, curves: Array) -> Array:
    """For curves of few points, the number before the null if one T1 makes it plain, or else −1.

    The null lies just before or just after the lowest point.
    """
    points = curves.shape[1]
    if points > _FEW_POINTS:
        return np.full(len(curves), -1)
    curves = curves / curves.max(axis=1, keepdims=True)
    counts = curves.argmin(axis=1) + np.arange(2)[:, None]
    signed = np.where(np.arange(points) < counts[..., None], -curves, curves)
    misfits = recovery.single_misfits(signed.reshape(-1, points)).reshape(2, -1)
    best, rows = misfits.argmin(axis=0), np.arange(len(curves))
    variance = np.maximum(misfits.min(axis=0) / (points - 3), _LEAST_NOISE**2)
    matters = curves.min(axis=1) > np.maximum(_CLEAR * np.sqrt(variance), _NOTICEABLE)
    unclear = matters & (np.ptp(misfits, axis=0) <= AS_GOOD * variance)
    # Where one T1 fits badly, several may fit the other signs far better.
    is_open = (variance > (_NOTICEABLE / 2) ** 2) & (curves.min(axis=1) > _NOTICEABLE)
    for k in np.flatnonzero(is_open & (misfits.max(axis=0) < _DECISIVE * misfits.min(axis=0))):
        own, other = (recovery.misfit(signed[side, k]) for side in (best[k], 1 - best[k]))
        unclear[k] |= own > (1 + AS_GOOD) * max(other, _LEAST_NOISE**2)
    return np.where(unclear, -1, counts[best, rows])


def _signed(curve: Array, count: int) -> Array:
    return np.concatenate([-curve[:count], curve[count:]]) / curve.max()


def _null(recovery: Recovery, curve: Array) -> tuple[int, int | None]:
    """The number of points before the null; and another number that is as likely, if any."""
    misfits = _misfits(recovery, curve)
    best = min(misfits, key=misfits.__getitem__)
    variance = max(misfits[best] / max(len(curve) - 4, 1), _LEAST_NOISE**2)
    alike = [k for k, misfit in misfits.items() if misfit <= misfits[best] + AS_GOOD * variance]
    if len(alike) > 1:
        each = recovery.single_misfits(np.array([_signed(curve, k) for k in alike]))
        singles = dict(zip(alike, each.tolist(), strict=True))
        simplest = min(singles, key=singles.__getitem__)
        # Few points leave no misfit to a sum of recoveries, and so hide their noise from it.
        noise = max(variance, min(singles[simplest] / (len(curve) - 3), (_NOTICEABLE / 2) ** 2))
        if singles[simplest] <= misfits[best] + (AS_GOOD + len(curve)) * noise:
            best, variance = simplest, noise
            alike = [k for k in alike if singles[k] <= singles[best] + AS_GOOD * variance]
    matters = max(_CLEAR * variance**0.5, _NOTICEABLE) * curve.max()
    rivals = [k for k in alike if curve[min(k, best) : max(k, best)].max(initial=0.0) > matters]
    return best, rivals[0] if rivals else None


def _misfits(recovery: Recovery, curve: Array) -> dict[int, float]:
    """For each place of the null but those ruled out unseen, as a recovery never falls."""
    signed = np.array([_signed(curve, count) for count in range(len(curve) + 1)])
    least = (np.maximum.accumulate(signed, axis=1) - signed).max(axis=1) ** 2 / 2
    misfits: dict[int, float] = {}
    for count in np.argsort(least, kind="stable").tolist():
        best = min(misfits.values(), default=np.inf)
        if least[count] > (1 + AS_GOOD) * max(best, _LEAST_NOISE**2):
            break
        misfits[count] = recovery.misfit(signed[count])
    return misfits


def _nearby_null(recovery: Recovery, curve: Array) -> int:
    """For one of many curves, which each have their null beside their lowest point."""
    lowest = int(curve.argmin())
    counts = range(max(lowest - 1, 0), min(lowest + 2, len(curve)) + 1)
    return min(counts, key=lambda count: recovery.misfit(_signed(curve, count)))
