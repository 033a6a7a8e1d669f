"""Tells a decay from a recovery by its shape."""

import numpy as np

from unspin.sdk import Array, InputError


def trend(signal: Array, dimension: int, values: Array) -> str | None:
    """`t2` for a clear decay along a dimension, `ir` or `sr` for a clear recovery, else None."""
    curves = np.nan_to_num(np.moveaxis(signal, dimension, -1), posinf=0, neginf=0)
    curves = curves.reshape(-1, len(values))
    peak = max(np.abs(curves.real).max(), np.abs(curves.imag).max())
    if len(values) < 4 or not np.finfo(float).tiny < peak:
        return None
    curves = curves / peak
    # The strongest curve weighs the others, so that signs and phases cannot cancel.
    strongest = curves[np.argmax(np.linalg.norm(curves, axis=1))]
    curve = ((curves @ strongest.conj()).conj() @ curves)[np.argsort(values, kind="stable")]
    curve = _real(curve)

    # Means over spans that widen with time: they average noise, and follow a fast decay.
    edges = np.unique(np.geomspace(1, len(curve) + 1, 40).astype(int)) - 1
    edges = np.arange(len(curve) + 1) if len(curve) <= 64 else edges[edges != 1]
    means = np.add.reduceat(curve, edges[:-1]) / np.diff(edges)
    start, end, span = means[0], means[-1], np.ptp(means)
    if span <= 0.05 * np.abs(means).max():
        return None
    lowest = int(np.argmin(np.abs(means)))
    if start * end > 0 and abs(means[lowest]) < 0.3 * min(abs(start), abs(end)) > 0.1 * span:
        unfolded = np.concatenate([-means[:lowest], means[lowest:]])
        return "ir" if _is_one_way(unfolded) else None
    if not _is_one_way(means):
        return None
    if abs(start) > abs(end):
        return "ir" if end / start < -0.25 else "t2"
    return "ir" if start / end < -0.25 else "sr"


def _real(curve: Array) -> Array:
    """The phased curve; or its height, if it is a decay in which some echoes have flipped sign."""
    curve = (curve * np.exp(-0.5j * np.angle(np.sum(curve**2)))).real
    height = np.abs(curve)
    flips = np.count_nonzero(np.diff(np.sign(curve[height > 0.2 * height.max()])))
    # An oscillation passes through zero on its way, and so its height falls and rises again.
    rebound = np.max(height - np.minimum.accumulate(height))
    return height if flips >= 2 and rebound < 0.2 * height.max() else curve


def _is_one_way(means: Array) -> bool:
    """Whether a curve goes from its start to its end with no large step back."""
    rise = means[-1] - means[0]
    rising = means * np.sign(rise)
    return bool(np.max(np.maximum.accumulate(rising) - rising) < 0.5 * abs(rise))


def check_is_decay(signal: Array, times: Array) -> None:
    if signal.shape == times.shape and _swings(signal[np.argsort(times)]):
        raise InputError(
            "Its signal oscillates or has a peak, like a FID or a spectrum, and is no decay. "
            "Give echo amplitudes or integrals against time."
        )


def _swings(signal: Array) -> bool:
    """Whether a curve clearly oscillates, or rises to a peak and falls: a FID or a spectrum."""
    peak = max(np.abs(signal.real).max(), np.abs(signal.imag).max())
    if len(signal) < 20 or not np.finfo(float).tiny < peak:
        return False
    curve = _real(signal / peak)
    height = np.abs(curve)
    if np.quantile(np.abs(np.diff(curve, 2)), 0.9) > 0.3 * height.max():
        return False  # Noise could do the same.
    signs = np.sign(curve[height > 0.4 * height.max()])
    ends = max(height[: max(3, len(curve) // 50)].max(), height[-3:].max())
    is_peak = ends < 0.15 * height.max() and len(signs) > 2
    return bool(np.count_nonzero(np.diff(signs)) >= 3 or is_peak)
